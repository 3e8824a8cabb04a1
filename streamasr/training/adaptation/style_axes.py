"""The stage that gives a model style axes. Their labels are measured on the audio, not given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.acoustic import model_dir
from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.adaptation.residuals import Residuals, prosodic_sums, residuals
from streamasr.acoustic.adaptation.style import StyleModel, StyleSpace
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.quantization import quantized
from streamasr.audio import RATE
from streamasr.frontend.pipeline import Frames
from streamasr.frontend.pitch import VOICED, LagWindowTracker
from streamasr.frontend.spectrum import FRAME_SECONDS, HOP, clip_spans, power_spectra
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import chain_graph
from streamasr.training.adaptation.estimation import state_phones, sums_by
from streamasr.training.data import align
from streamasr.training.data.material import Material
from streamasr.training.offline import ClipFrontEnd, plain_adapter
from streamasr.training.workspace import Arrays, on_every_core, report
from streamasr.util.arrays import Doubles, Floats, Ints

AXES = ("rate", "effort", "pitch_range")
_ENDS = ("fast", "forceful", "lively", "slow", "soft", "level")
_END_AT = 2.0  # standard deviations, so "usual" reaches to 1 on each axis
SPACE = StyleSpace(AXES, ("usual", *_ENDS), _END_AT * np.vstack([[0] * 3, np.eye(3), -np.eye(3)]))
_TRAIN_CLIPS, _DEV_CLIPS = 2400, 400
_LONGEST = 350  # frames: about the length of one request to a kiosk
_FEWEST_VOICED = 10
_PHONE_FRAMES, _STATE_FRAMES, _CLASS_FRAMES = 100.0, 300.0, 5.0  # the weights of priors
# Eq. 7 treats frames as independent, which overstates their evidence by about this factor. The
# prior and the prosodic terms are scaled up to match.
_OVERCOUNT = 30.0


@dataclass(frozen=True)
class _Excerpt:
    frames: Frames
    words: WordGraph
    measures: Doubles


def measure_style(samples: Floats, phones: int, spoken_frames: int) -> Doubles | None:
    """Log phones a second; energy above 1 kHz against that below; the spread of log F0."""
    spans = clip_spans(samples)
    track = LagWindowTracker().push(spans)
    voiced = track[:, 1] >= VOICED
    if voiced.sum() < _FEWEST_VOICED:
        return None
    power = power_spectra(spans[voiced]).sum(axis=0)
    hertz = np.linspace(0, RATE / 2, len(power))
    tilt = power[(hertz >= 1000) & (hertz < 4000)].sum() / power[hertz < 1000].sum()
    spread = np.ptp(np.percentile(np.log(track[voiced, 0]), [15, 85]))
    return np.log(
        [phones / (spoken_frames * FRAME_SECONDS), float(tilt + 1e-9), float(spread + 0.02)]
    )


def _excerpts(material: Material, front_end: ClipFrontEnd, most: int) -> list[_Excerpt]:
    def opening(clip: int) -> _Excerpt | None:
        rows = material.alignments[clip]
        cuts = np.r_[np.flatnonzero(rows[:, align.STARTS_WORD])[1:], len(rows)]
        cuts = cuts[rows[cuts - 1, -1] <= _LONGEST]
        rows = rows[: cuts.max(initial=0)]
        spoken = rows[:, align.PHONE] != SILENCE
        if not spoken.any():
            return None
        samples = material.corpus.samples(clip, 0, rows[-1, -1] * HOP)
        lengths = np.diff(rows[:, -1], prepend=0)
        measures = measure_style(samples, spoken.sum(), lengths[spoken].sum())
        words = [
            (tuple(material.corpus.phones[phone] for phone in word),)
            for word in np.split(rows[:, align.PHONE], cuts[:-1])
            if word[0] != SILENCE
        ]
        if measures is None:
            return None
        return _Excerpt(front_end.frames(samples), chain_graph(words), measures)

    clips = np.random.default_rng(0).permutation(material.alignments.filled())[:most].tolist()
    return [excerpt for excerpt in on_every_core(opening, clips, "style axes") if excerpt]


def _fit_classes(hmm: MrHmm, features: Floats, states: Ints) -> tuple[Floats, Floats]:
    """Each state's mean, smoothed towards its phone's, and one variance for all states."""
    phone_of, phones = state_phones(hmm), len(hmm.tied)
    by_phone = sums_by(phone_of[states], features, phones)
    by_phone /= np.bincount(phone_of[states], minlength=phones)[:, None] + 1
    means = sums_by(states, features, hmm.states) + _CLASS_FRAMES * by_phone[phone_of]
    means /= np.bincount(states, minlength=hmm.states)[:, None] + _CLASS_FRAMES
    variances = (features - means[states])[states != SILENCE].var(axis=0) + 1e-3
    return means.astype(np.float32), variances.astype(np.float32)


def _fit_prosody(sums: Doubles, frames: Doubles, vectors: Doubles) -> tuple[Floats, Floats]:
    """Regresses each prosodic measure on the style vector, with one observation a clip.

    Returns the coefficients, and precisions that are scaled by `_OVERCOUNT`.
    """
    rows, precisions = [], []
    for clip_sums, roots in zip(sums.T, np.sqrt(frames.T), strict=True):
        terms, observed = SPACE.terms(vectors) * roots[:, None], clip_sums / np.maximum(roots, 1)
        rows.append(np.linalg.lstsq(terms, observed)[0])
        precisions.append(_OVERCOUNT / (np.mean((observed - terms @ rows[-1]) ** 2) + 1e-4))
    return np.array(rows, np.float32).T, np.array(precisions, np.float32)


def _fit_slopes(hmm: MrHmm, observed: Residuals, vectors: Doubles) -> Doubles:
    """Ridge regression of the residuals on the style vector: by phone, then by state."""

    def solve(groups: Ints, count: int, errors: Floats | Doubles, ridge: float) -> Doubles:
        normal = sums_by(groups, vectors[:, :, None] * vectors[:, None], count)
        products = np.stack(
            [sums_by(groups, axis_values[:, None] * errors, count) for axis_values in vectors.T], 1
        )
        return np.asarray(np.linalg.solve(normal + ridge * np.eye(len(AXES)), products), float)

    phone_of = state_phones(hmm)
    slopes = solve(phone_of[observed.states], len(hmm.tied), observed.errors, _PHONE_FRAMES)[
        phone_of
    ]
    remaining = observed.errors - sum(
        axis_values[:, None] * slopes[observed.states, axis]
        for axis, axis_values in enumerate(vectors.T)
    )
    return slopes + solve(observed.states, hmm.states, remaining, _STATE_FRAMES)


def fit_axes(hmm: MrHmm, clips: Sequence[tuple[Floats, Ints]], vectors: Doubles) -> StyleModel:
    """Fits the style model. Each clip is its frames and their states, and has a style vector."""
    by_clip, size = [residuals(hmm, *clip) for clip in clips], hmm.gaussians.variances.shape[1]
    of_frames = np.repeat(vectors, [len(clip.states) for clip in by_clip], axis=0)
    slopes = _fit_slopes(hmm, Residuals.joined(by_clip), of_frames)
    sums, frames = np.stack([prosodic_sums(*clip, hmm.states) for clip in clips], axis=1)
    prosody = _fit_prosody(sums, frames, vectors)
    offsets = np.insert(slopes.transpose(1, 0, 2), 0, 0, axis=0).astype(np.float32)
    transforms = np.zeros((1 + len(AXES), size + 1, size), np.float32)
    return StyleModel(SPACE, transforms, offsets, np.ones(size, np.float32), _OVERCOUNT, *prosody)


def _stream_axes(
    model: model_dir.ModelFolder, stream: str, train: list[_Excerpt], dev: list[_Excerpt]
) -> Arrays:
    hmm, arrays = model.hmm(stream), {"fits": np.array(fingerprint(model, stream))}
    aligner = plain_adapter(model, hmm).unadapted

    def aligned(excerpts: list[_Excerpt]) -> list[tuple[Floats, Ints, Doubles]]:
        paths = on_every_core(lambda e: aligner.states(e.words, e.frames[stream]), excerpts, stream)
        return [
            (excerpt.frames[stream], path, excerpt.measures)
            for excerpt, path in zip(excerpts, paths, strict=True)
            if path is not None
        ]

    blocks, paths, measures = zip(*aligned(train), strict=True)
    step = style_store.offset_step(hmm)
    if stream == style_store.DISCRIMINATIVE:
        features = np.concatenate(np.concatenate(blocks))[:, : len(step)]
        means, variances = _fit_classes(hmm, features, np.concatenate(paths))
        hmm = style_store.class_gaussians(hmm, means, variances)
        arrays |= quantized("class_means", means, step) | {"class_variances": variances}
    standard = (measures - np.mean(measures, axis=0)) / (np.std(measures, axis=0) + 1e-6)
    axes = fit_axes(hmm, list(zip(blocks, paths, strict=True)), standard.clip(-3, 3))

    if len(held_out := aligned(dev)) > 2:
        estimates = [axes.estimate(hmm, frames, path) for frames, path, _ in held_out]
        both = np.hstack([estimates, [measured for _, _, measured in held_out]])
        agreement = np.diagonal(np.corrcoef(both.T), len(AXES))
        figures = ", ".join(f"{axis} {r:.2f}" for axis, r in zip(AXES, agreement, strict=True))
        report(f"{stream}, on dev: style estimates correlate with the measures by {figures}")
    return arrays | axes.arrays(step)


def write_style_axes(folder: Path, train: Material, dev: Material) -> None:
    """Adds `style.npz` to each stream of a finished model that has none for its Gaussians."""
    model = model_dir.ModelFolder(folder)
    streams = [name for name in model.description.streams if not style_store.has_axes(model, name)]
    if not streams:
        return
    front_end = ClipFrontEnd(model, streams)
    excerpts = _excerpts(train, front_end, _TRAIN_CLIPS), _excerpts(dev, front_end, _DEV_CLIPS)
    if not excerpts[0]:
        report("no recording opens with voiced words, so the model gets no style axes")
        return
    for stream in streams:
        model_dir.write_arrays(
            folder, stream, style_store.PART, _stream_axes(model, stream, *excerpts)
        )
