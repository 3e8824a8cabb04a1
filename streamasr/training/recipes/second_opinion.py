"""`streamasr train --second-opinion-for`: a copy of a model, with new weights for Whisper's say."""

import dataclasses
import functools
import hashlib
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.model_dir import ModelFolder, bundled_ngrams
from streamasr.acoustic.whisper.store import open_whisper
from streamasr.config import load_config
from streamasr.errors import ConfigError, ManifestError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording, in_split, read_manifests
from streamasr.training.confidence.excerpts import Excerpts
from streamasr.training.confidence.mora_trials import MoraTrials
from streamasr.training.confidence.opinion_trials import Case, OpinionTrials, Recorder, Round
from streamasr.training.confidence.second_opinion import fit_second_opinion, summary
from streamasr.training.data.corpus import Corpus
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import NoiseSources
from streamasr.training.gmm.bootstrap import Bootstrap
from streamasr.training.recipes.full import Plan
from streamasr.training.workspace import Arrays, Workspace, on_threads, report
from streamasr.util.atomic import install_folder
from streamasr.util.parallel import PerThread

_ROUNDS = 80
_ALIGNER_CLIPS = 1500  # enough to find where the words of `dev` begin and end


def train_second_opinion(source: Path, plan: Plan) -> None:
    """Whisper's scores are kept in the plan's `work` folder, so a second run only fits."""
    model = ModelFolder(source)
    if source.resolve() in plan.out.parents:
        raise ConfigError(f"--out is inside {source}: give a folder beside it")
    language = model.description.language
    config = load_config(
        "accurate", model=source, language=language, speaking_style="off", bank={"workers": 0}
    )
    whisper = open_whisper(config.accurate.model, language)
    rows = read_manifests(plan.manifests)
    noises, rooms = read_manifests(plan.noises, ()), read_manifests(plan.rooms, ())
    workspace = Workspace(plan.work / f"second-opinion-{_digest([*rows, *noises, *rooms], plan)}")
    lexicon = Lexicon.load(source / "lexicon")
    lexicon = lexicon.with_file(plan.lexicon) if plan.lexicon else lexicon
    dev = _dev_material(rows, noises, rooms, lexicon, workspace)
    excerpts = Excerpts(dev)
    trials = OpinionTrials(excerpts, lexicon)
    recorders = PerThread(lambda: Recorder(config, whisper, lexicon))

    def record(kind: Round, count: int) -> Arrays:
        rounds = on_threads(lambda number: recorders.get().run(*kind(number)), range(count))
        found = [dataclasses.asdict(case) for part in rounds for case in part]
        return {"cases": np.array(json.dumps(found).encode())}

    rounds, cases = min(_ROUNDS, len(dev.corpus)), list[Case]()
    counts: dict[Round, int] = {
        trials.command_round: rounds,
        trials.round: rounds,
        trials.list_round: -(-rounds // 20),
        trials.omission_round: rounds // 3,
        trials.idle_round: -(-rounds // 12),
        trials.catalog_round: -(-rounds // 4) if trials.has_requests else 0,
        trials.dictation_round: rounds // 2 if bundled_ngrams(language) else 0,
    }
    if lexicon.language.mora_ends:
        counts[MoraTrials(excerpts, lexicon).lone_word_round] = rounds // 2
    for kind, count in counts.items():
        first_pass = _first_pass_digest(model, is_catalog=kind == trials.catalog_round)
        name = f"{kind.__name__}s-{count}-{first_pass}"
        stored = workspace.stage(name, functools.partial(record, kind, count))
        cases += map(Case.from_json, json.loads(stored["cases"].item()))
    threshold = 1 - config.sensitivity
    weights = fit_second_opinion(cases)
    report("on dev, without the second opinion and with it:")
    both = (summary(cases, each, threshold) for each in (None, weights))
    for without, with_it in zip(*both, strict=True):
        report(f"{without} -> {with_it.partition(': ')[2]}")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model")
        install_folder(source, draft) if source.resolve() != plan.out else draft.mkdir()
        weights.write(draft)
        install_folder(draft, plan.out)
    report(f"wrote {plan.out}")


def _digest(rows: Sequence[Recording], plan: Plan) -> str:
    """Stages that were kept from other data would be silently wrong."""
    listing = repr([(row.audio.name, row.text, row.split) for row in rows]).encode()
    lexicon = plan.lexicon.read_bytes() if plan.lexicon else b""
    return hashlib.sha256(listing + lexicon).hexdigest()[:12]


def _first_pass_digest(model: ModelFolder, is_catalog: bool) -> str:
    """Both the network and its own confidence weights decide what Whisper is asked."""
    stream, unused = model.description.streams["learned"], {"wake"}
    if not is_catalog:
        unused.add("request")
    weights = {kind: each for kind, each in stream.confidence.items() if kind not in unused}
    described = json.dumps(vars(stream) | {"confidence": weights}, sort_keys=True)
    return hashlib.sha256((fingerprint(model, "learned") + described).encode()).hexdigest()[:12]


def _dev_material(
    rows: Sequence[Recording],
    noises: Sequence[Recording],
    rooms: Sequence[Recording],
    lexicon: Lexicon,
    workspace: Workspace,
) -> Material:
    if not (held_out := in_split(rows, "dev")):
        raise ManifestError("no row is marked `dev`: mark speech that the model was not trained on")
    known = in_split(rows, "train") or held_out
    some = known[:: -(-len(known) // _ALIGNER_CLIPS)]
    corpus = Corpus("dev", held_out, lexicon, workspace)
    alignments = Bootstrap(Corpus("train", some, lexicon, workspace), workspace).alignments(corpus)
    if not len(alignments.rows):
        raise ManifestError("no `dev` recording fits its text: check the text")
    sounds = [in_split(each, "dev") or in_split(each, "train") for each in (noises, rooms)]
    return Material(corpus, alignments, NoiseSources(sounds[0], sounds[1], corpus))
