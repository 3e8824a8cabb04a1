"""The whole of training: manifests in, a model folder out."""

import hashlib
import importlib.util
import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from streamasr.acoustic import model_dir
from streamasr.acoustic.description import Description, StreamDescription
from streamasr.acoustic.prosody.templates import PLACE
from streamasr.errors import ConfigError, ManifestError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording, in_split, read_manifests
from streamasr.training.adaptation.migration import keep_states, write_migrations
from streamasr.training.adaptation.style_axes import write_style_axes
from streamasr.training.confidence.calibration import UNDECIDED, Calibration, calibrate_model
from streamasr.training.data.corpus import Corpus
from streamasr.training.data.material import Material, TrainedStream
from streamasr.training.data.noise_sources import NoiseSources
from streamasr.training.data.word_runs import sampling_weight
from streamasr.training.gmm.bootstrap import Bootstrap
from streamasr.training.nnet.budget import Budget
from streamasr.training.nnet.warm_start import Start
from streamasr.training.prosody.templates import train_templates
from streamasr.training.sss.topologies import Design, train_design
from streamasr.training.workspace import Arrays, Workspace, report, reuse_freed_memory
from streamasr.util.atomic import install_folder

NO_NETWORK = Budget(minutes=0)
_FEWEST_CLIPS = 10
_HELD_OUT = 20  # with no `dev` rows, one clip in this many stands in for them


@dataclass(frozen=True)
class Plan:
    manifests: Sequence[Path]
    out: Path
    work: Path
    noises: Sequence[Path] = ()
    rooms: Sequence[Path] = ()
    lexicon: Path | None = None
    budget: Budget = NO_NETWORK
    regress: bool = True
    f0_tracker: str = "lag-window"
    language: str = "en"
    start_from: Path | None = None  # a model whose network is trained further
    replaces: Path | None = None  # a model whose states are kept, so that its profiles still open
    design: Design = field(default_factory=Design)  # of the cepstral streams
    cepstral: bool = True  # False leaves them out


def _has_torch() -> bool:
    return importlib.util.find_spec("torch") is not None


def default_budget() -> Budget:
    if not _has_torch():
        report("without PyTorch (the `train` extra), only the cepstral model is trained")
    return Budget(minutes=120) if _has_torch() else NO_NETWORK


def _speech_splits(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    train, dev = in_split(recordings, "train"), in_split(recordings, "dev")
    if len(train) < _FEWEST_CLIPS:
        raise ManifestError(f"there are {len(train)} `train` rows: give at least {_FEWEST_CLIPS}")
    if not dev:
        report("no row is marked `dev`, so dev scores come from speakers that are also trained on")
        dev = train[::_HELD_OUT]
        del train[::_HELD_OUT]
    return train, dev


def _claim(workspace: Workspace, recordings: Sequence[Recording], plan: Plan) -> None:
    """Ties the workspace to these inputs: stages kept from other data would be silently wrong."""
    listing = [
        (row.audio.name, row.audio.stat().st_size, row.text, row.split) for row in recordings
    ]
    lexicon = plan.lexicon.read_bytes() if plan.lexicon else b""
    digest = hashlib.sha256(repr(listing).encode() + lexicon).hexdigest()
    if workspace.stage("inputs", lambda: {"digest": np.array(digest)})["digest"] != digest:
        raise ManifestError(f"{workspace.folder} holds work on other data: give another --work")


def credits_of(recordings: Sequence[Recording]) -> list[dict[str, Any]]:
    counts = Counter(recording.corpus for recording in recordings)

    def listed(corpus: str, column: str) -> list[str]:
        return sorted(
            {row.columns.get(column, "") for row in recordings if row.corpus == corpus} - {""}
        )

    return [
        {
            "corpus": name,
            "recordings": count,
            "licences": listed(name, "licence"),
            "credits": listed(name, "credit"),
        }
        for name, count in counts.items()
    ]


class Recipe:
    """The constructor reads and aligns the data. Stages are kept in the plan's `work` folder."""

    def __init__(self, plan: Plan) -> None:
        if plan.budget and not _has_torch():
            raise ConfigError(
                "the network needs PyTorch: install the `train` extra, or give --minutes 0"
            )
        if plan.budget and plan.f0_tracker != "lag-window":
            raise ConfigError("the network trains on the lag-window tracker: give --minutes 0")
        if plan.start_from and not plan.budget:
            raise ConfigError("--start-from is for the network: give --minutes above 0")
        if plan.replaces and not plan.budget:
            raise ConfigError("--replaces is for the network: give --minutes above 0")
        if not plan.cepstral and not plan.budget:
            raise ConfigError("--no-cepstral leaves only the network: give --minutes above 0")
        if not plan.cepstral and (plan.design != Design() or not plan.regress):
            raise ConfigError(
                "--tying, --covariance and --no-regression shape what --no-cepstral leaves out"
            )
        reuse_freed_memory()
        self.plan = plan
        self.extras: dict[tuple[str, str], Arrays] = {}  # by folder and part
        train, dev = _speech_splits(read_manifests(plan.manifests))
        for recording in train + dev:
            sampling_weight(recording)  # a bad one is refused before any long stage
        noises, rooms = read_manifests(plan.noises, ()), read_manifests(plan.rooms, ())
        self.trained_on = [*train, *in_split(noises, "train"), *in_split(rooms, "train")]
        self._lexicon = Lexicon.load(model_dir.BUNDLED / plan.language / "lexicon")
        self.start = (
            Start.read(plan.start_from, self._lexicon.language) if plan.start_from else None
        )
        lexicon = self._lexicon.with_file(plan.lexicon) if plan.lexicon else self._lexicon
        self.workspace = Workspace(plan.work)
        _claim(self.workspace, self.trained_on + dev, plan)
        if plan.replaces:
            keep_states(plan.replaces, self._lexicon.language, self.start, self.workspace)
        corpora = [
            Corpus(*named, lexicon, self.workspace) for named in (("train", train), ("dev", dev))
        ]
        self.bootstrap = Bootstrap(corpora[0], self.workspace)

        def material(corpus: Corpus) -> Material:
            split_rows = [
                in_split(rows, corpus.name) or in_split(rows, "train") for rows in (noises, rooms)
            ]
            alignments = self.bootstrap.alignments(corpus)
            if not len(alignments.rows):
                raise ManifestError(f"no `{corpus.name}` recording fits its text: check the text")
            return Material(corpus, alignments, NoiseSources(split_rows[0], split_rows[1], corpus))

        self.train, self.dev = map(material, corpora)

    def train_streams(self) -> dict[str, TrainedStream]:
        plan = self.plan
        streams = self._train_cepstral() if plan.cepstral else {}
        if plan.budget:
            from streamasr.training.nnet.recipe import train_learned

            streams["learned"] = train_learned(
                self.train, self.dev, self.bootstrap, self.workspace, plan.budget, self.start
            )
        return streams

    def _train_cepstral(self) -> dict[str, TrainedStream]:
        plan = self.plan
        streams, noises = train_design(
            plan.design, self.train, self.bootstrap, self.workspace, plan.f0_tracker, plan.regress
        )
        if noises:
            self.extras["noise", "gmm"] = noises
        return streams

    def run(self) -> None:
        plan, streams = self.plan, self.train_streams()
        draft, finished = plan.work / "uncalibrated", plan.work / "finished"
        for folder in (draft, finished):
            shutil.rmtree(folder, ignore_errors=True)
        self.write(streams, dict.fromkeys(streams, UNDECIDED), draft)
        self.write(streams, calibrate_model(draft, self.dev, self.workspace), finished)
        write_style_axes(finished, self.train, self.dev)
        for earlier in filter(None, (plan.start_from, plan.replaces)):
            write_migrations(finished, earlier, self.train)
        if self._lexicon.language.mora_ends:
            report("pitch templates")
            corpus = self.train.corpus
            templates = train_templates(
                finished, corpus.recordings, corpus.lexicon, self.dev.corpus.recordings
            )
            model_dir.write_arrays(finished, *PLACE, templates.to_arrays())
        # An earlier model there may have had more parts.
        install_folder(finished, plan.out, [f"{name}/*.npz" for name in streams])
        report(f"wrote {plan.out}")

    def write(
        self, streams: dict[str, TrainedStream], calibrations: dict[str, Calibration], folder: Path
    ) -> None:
        description = Description(
            language=self.plan.language,
            phones=list(self.train.corpus.phones),
            vowels=sorted(self._lexicon.language.vowels),
            f0_tracker=self.plan.f0_tracker,
            streams={
                name: StreamDescription.with_defaults(
                    name,
                    scale=stream.scale,
                    filler_cost=stream.filler_cost,
                    confidence=calibrations[name],
                )
                for name, stream in streams.items()
            },
            data=credits_of(self.trained_on),
        )
        for name, stream in streams.items():
            for part in ("frontend", "hmm", "variants"):
                model_dir.write_arrays(folder, name, part, getattr(stream, part))
            for part, arrays in stream.further.items():
                model_dir.write_arrays(folder, name, part, arrays)
        for place, arrays in self.extras.items():
            model_dir.write_arrays(folder, *place, arrays)
        self._lexicon.save(folder / "lexicon")
        model_dir.write_description(folder, description)
