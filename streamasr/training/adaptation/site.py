"""Builds a site profile from a recording of the site's background noise."""

from pathlib import Path
from typing import Any

import numpy as np

from streamasr.acoustic.adaptation.profile import Profile, write_profile
from streamasr.acoustic.gmm.mrhmm import expand, tilted
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.noise.noise_gmm import NoiseGmm
from streamasr.acoustic.noise.site import SITE
from streamasr.audio import RATE
from streamasr.audio.files import read_blocks
from streamasr.config import Config
from streamasr.errors import AudioError, ModelError
from streamasr.frontend.mfcc import raw_cepstra
from streamasr.frontend.pipeline import BLOCK_SAMPLES, FrontEnd, feature_type
from streamasr.frontend.pitch import REGRESSORS
from streamasr.frontend.spectrum import clip_spans, power_spectra
from streamasr.training.data.noise_sources import loudness
from streamasr.training.gmm.known_noises import describe_noise
from streamasr.training.logistic import fit_logistic
from streamasr.util.arrays import Floats

_SHORTEST, _LONGEST = 5, 300  # seconds
_PIECE = 100 * BLOCK_SAMPLES  # each gets a fresh front end, as a stream does after idling
_NOISE_WEIGHT = 0.3  # the total weight of the noise frames, relative to all speech states
_RIDGE = 100.0


def _read(recording: Path) -> Floats:
    blocks, length = [], 0
    for block in read_blocks(recording):
        blocks.append(block)
        if (length := length + len(block)) >= _LONGEST * RATE:
            break
    if length < _SHORTEST * RATE:
        raise AudioError(f"{recording} is under {_SHORTEST} s long: record a minute of the hall")
    samples = np.concatenate(blocks)[: _LONGEST * RATE]
    if loudness(samples) < 1e-5:
        raise AudioError(f"{recording} is silent: check the microphone with `streamasr doctor`")
    return samples


def _learned_silence(model: ModelFolder, samples: Floats) -> dict[str, Any]:
    """Adapts the `learned` stream's silence state to the site's noise.

    A logistic regression tells the noise's frames from the means of the speech states, and its
    weights are added to the silence state's log density.
    """
    hmm = model.hmm("learned")
    streams = {"learned": feature_type("learned", model.arrays("learned", "frontend"))}
    pieces = samples[: len(samples) // _PIECE * _PIECE].reshape(-1, _PIECE)
    by_piece = [FrontEnd(streams, model.description.f0_tracker).push(clip_spans(p)) for p in pieces]
    noise = np.concatenate([frames["learned"] for frames in by_piece], axis=1)
    noise = noise.reshape(-1, noise.shape[2])
    means = hmm.gaussians.regression[:, 0]
    rows = np.vstack([noise, np.pad(means[SILENCE + 1 :], ((0, 0), (0, REGRESSORS)))])
    features, is_noise = rows[:, :-REGRESSORS], np.arange(len(rows)) < len(noise)
    scores = hmm.scale * expand(features, rows[:, -REGRESSORS:]) @ hmm.gaussians.rows().T
    odds = scores[:, SILENCE] - scores[:, SILENCE + 1 :].max(axis=1)
    weights = np.where(is_noise, _NOISE_WEIGHT * hmm.states / len(noise), 1)
    fitted = fit_logistic(features.astype(float), is_noise, weights, _RIDGE, odds)
    return vars(tilted(hmm.state_gaussians(SILENCE), fitted[None] / hmm.scale))


def enroll_site(recording: Path, config: Config, out: Path) -> str:
    """Write the profile, and return a line that describes it."""
    model, samples = ModelFolder(config.model or bundled_model(config.language)), _read(recording)
    if not model.has("noise", "gmm"):
        raise ModelError(f"{model.path} knows no noises: train it again with `streamasr train`")
    known = model.read("noise", "gmm", NoiseGmm.from_arrays)
    mean, variance = describe_noise(samples, float(model.arrays("noise", "gmm")["speech_peak"]))
    mix = known.weights_for(raw_cepstra(power_spectra(clip_spans(samples)))[::10])
    like = {known.names[noise]: weight for noise, weight in mix}
    notes = {"mean": mean.tolist(), "variance": variance.tolist(), "like": like}
    has_network = "learned" in model.description.streams
    streams = {"learned": _learned_silence(model, samples)} if has_network else {}
    write_profile(out, Profile(SITE, streams, notes), model)
    sounds = ", ".join(f"{name} {weight:.0%}" for name, weight in like.items())
    return f"{len(samples) / RATE:.0f} s of the hall, most like {sounds}. Use it: --site {out}"
