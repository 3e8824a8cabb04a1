"""Lets a new network open the profiles of one that it was trained on from, or replaces."""

from pathlib import Path

import numpy as np

from streamasr.acoustic import model_dir
from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.migration import PART_PREFIX, Migration
from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.quantization import quantized
from streamasr.errors import ModelError
from streamasr.frontend.pitch import REGRESSORS
from streamasr.language.languages import Language
from streamasr.training.data import augment
from streamasr.training.data.material import Material
from streamasr.training.nnet.warm_start import Start
from streamasr.training.offline import ClipFrontEnd
from streamasr.training.workspace import Workspace, on_every_core, report
from streamasr.util.arrays import Floats

_STREAM = style_store.DISCRIMINATIVE
_CLIPS, _SNR_DB = 300, 10.0


def keep_states(
    replaced: Path, language: Language, start: Start | None, workspace: Workspace
) -> None:
    """Gives the network the replaced model's tied states, since a profile has a row for each."""
    earlier = model_dir.ModelFolder(replaced)
    hmm = Start.read(replaced, language).hmm if earlier.has(_STREAM, "hmm") else None
    if hmm is None:
        raise ModelError(f"{replaced} has no network for this language: leave out --replaces")
    if start and start.hmm and not np.array_equal(start.hmm.tied, hmm.tied):
        raise ModelError(f"{replaced} has other states than --start-from: leave out one of them")
    kept = workspace.stage("half-phones", lambda: {"tied": hmm.tied})["tied"]
    if not np.array_equal(kept, hmm.tied):
        raise ModelError(f"{workspace.folder} holds work on other states: give another --work")


def _affine(inputs: Floats, outputs: Floats) -> Floats:
    terms = np.pad(inputs.astype(float), ((0, 0), (0, 1)), constant_values=1)
    return np.asarray(np.linalg.lstsq(terms, outputs)[0], np.float32)


def _paired_features(models: list[model_dir.ModelFolder], train: Material) -> list[Floats]:
    """Each model's features of the same speech. Every second clip is in noise, for sites."""
    front_ends = [ClipFrontEnd(model, [_STREAM]) for model in models]

    def features(clip: int) -> list[Floats]:
        samples = train.corpus.samples(clip)
        if clip % 2:
            samples = augment.corrupt(samples, _SNR_DB, train.sounds, np.random.default_rng(clip))
        return [np.concatenate(f.frames(samples)[_STREAM])[:, :-REGRESSORS] for f in front_ends]

    clips = np.random.default_rng(0).permutation(len(train.corpus))[:_CLIPS].tolist()
    pairs = on_every_core(features, clips, "profile migration")
    return [np.concatenate(parts) for parts in zip(*pairs, strict=True)]


def write_migrations(folder: Path, earlier_folder: Path, train: Material) -> None:
    """From the earlier model, and from every model whose profiles that one opens."""
    earlier, model = (model_dir.ModelFolder(path) for path in (earlier_folder, folder))
    if not all(each.has(_STREAM, "hmm") for each in (earlier, model)):
        return
    hmm, source = earlier.hmm(_STREAM), fingerprint(earlier, _STREAM)
    same_states = np.array_equal(hmm.tied, model.hmm(_STREAM).tied)
    if not (same_states and style_store.has_axes(earlier, _STREAM)):
        return
    old, new = _paired_features([earlier, model], train)
    silence = hmm.state_gaussians(SILENCE)
    step = Migration(
        _affine(old, new),
        _affine(new, old),
        earlier.arrays(_STREAM, style_store.PART)["class_means"],
        silence.regression[:, 0],
        silence.variances,
    )
    residual = new - old @ step.forward[:-1]
    explained = 1 - residual.var(axis=0).sum() / new.var(axis=0).sum()
    report(f"profiles carry over: the earlier features explain {explained:.0%} of the new ones")
    migrations = {f"{PART_PREFIX}{source}": step}
    for path in sorted((earlier_folder / _STREAM).glob(f"{PART_PREFIX}*.npz")):
        if str(earlier.arrays(_STREAM, path.stem)["fits"]) == source:
            before = earlier.read(_STREAM, path.stem, Migration.from_arrays)
            migrations[path.stem] = before.then(step)
    for part, migration in migrations.items():
        means = quantized("class_means", migration.class_means, style_store.offset_step(hmm))
        fits = {"fits": np.array(fingerprint(model, _STREAM))}
        model_dir.write_arrays(folder, _STREAM, part, vars(migration) | means | fits)
