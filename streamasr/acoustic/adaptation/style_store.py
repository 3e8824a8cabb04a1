"""Where style models are kept: a speaker's in a profile, and the model's own axes beside it."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from streamasr.acoustic.adaptation.profile import Profile, fingerprint, read_profile, write_profile
from streamasr.acoustic.adaptation.style import StyleModel
from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.errors import ModelError
from streamasr.util.arrays import Floats
from streamasr.util.npz import require_kind

PART = "style"
SUFFIX = ".profile"
# This stream's Gaussians were trained discriminatively. They rank states, but do not model the
# density of the features, which maximum-likelihood adaptation needs.
DISCRIMINATIVE = "learned"
_STEPS_PER_DEVIATION = 24


def has_axes(model: ModelFolder, stream: str) -> bool:
    """Whether the stream has style axes that were fitted to its current Gaussians."""
    return model.has(stream, PART) and model.read(
        stream, PART, lambda arrays: str(arrays["fits"]) == fingerprint(model, stream)
    )


def read_axes(model: ModelFolder, stream: str) -> StyleModel:
    hmm = model.hmm(stream)
    return _read_part(model, stream, lambda arrays: StyleModel.from_arrays(arrays, hmm))


def class_gaussians(hmm: MrHmm, means: Floats, variances: Floats) -> MrHmm:
    """The same states, each with one Gaussian that was fitted to its frames."""
    require_kind("f", means, variances)
    means = means.reshape(hmm.states, 1, hmm.gaussians.variances.shape[1])
    if variances.shape != means.shape[2:] or variances.min() <= 0:
        raise ValueError("its arrays do not fit together")
    weights = np.zeros(hmm.states, np.float32)
    gaussians = Gaussians(weights, means, np.tile(variances, (hmm.states, 1)))
    first = np.arange(hmm.states + 1, dtype=np.int32)
    return dataclasses.replace(hmm, gaussians=gaussians, first_component=first)


def read_classes(model: ModelFolder, stream: str) -> MrHmm | None:
    """Generative Gaussians for a discriminatively trained stream; None for other streams."""
    if stream != DISCRIMINATIVE:
        return None
    hmm = model.hmm(stream)
    return _read_part(
        model,
        stream,
        lambda arrays: class_gaussians(hmm, arrays["class_means"], arrays["class_variances"]),
    )


def _read_part[Built](
    model: ModelFolder, stream: str, build: Callable[[dict[str, Any]], Built]
) -> Built:
    if not has_axes(model, stream):
        raise ModelError(
            f"{model.path} has no style axes for {stream}: run its `streamasr train` command again"
        )
    return model.read(stream, PART, build)


def offset_step(hmm: MrHmm) -> Floats:
    return np.asarray(np.sqrt(np.median(hmm.gaussians.variances, axis=0)) / _STEPS_PER_DEVIATION)


def write_speaker(path: Path, styles: Mapping[str, StyleModel], model: ModelFolder) -> None:
    streams = {name: style.arrays(offset_step(model.hmm(name))) for name, style in styles.items()}
    write_profile(path, Profile("speaker", streams), model)


def read_speaker(path: Path, model: ModelFolder, streams: Collection[str]) -> dict[str, StyleModel]:
    def build(profile: Profile) -> dict[str, StyleModel]:
        if missing := sorted(set(streams) - profile.streams.keys()):
            raise ModelError(f"{path} has nothing for {missing[0]}: enrol again with this config")
        return {
            name: StyleModel.from_arrays(profile.streams[name], model.hmm(name)) for name in streams
        }

    return read_profile(path, "speaker", model, build)
