"""The cepstral streams with ML-SSS tying, as an ordered AT-HMM, or with full covariances."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm, Variant
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.model_dir import hmm_to_arrays
from streamasr.errors import ConfigError
from streamasr.frontend.pitch import REGRESSORS
from streamasr.training.data import align
from streamasr.training.data.material import Material, TrainedStream
from streamasr.training.gmm import cepstral, mixtures, retraining, segmental, tying
from streamasr.training.gmm.bootstrap import Bootstrap
from streamasr.training.gmm.cepstral_bank import train_cepstral_bank
from streamasr.training.gmm.features import DIMENSIONS, STREAMS, AugmentedFeatures
from streamasr.training.gmm.segmental import Form
from streamasr.training.gmm.segments import Segments
from streamasr.training.sss import ordered
from streamasr.training.sss.splits import Limits
from streamasr.training.sss.sss import Splitter
from streamasr.training.workspace import Arrays, Workspace
from streamasr.util.arrays import Flags, Ints

_MOST_FRAMES = 3_000_000  # eight hours, which are held in memory
_SEGMENTS_TO_SPLIT = 6000  # of each phone
_FEWEST_FRAMES = 200  # in a state
_DIAGONAL_COMPONENTS, _FULL_COMPONENTS = 8, 2
_PARAMETERS = cepstral.STATES * (2 * DIMENSIONS + 1)  # at one Gaussian a state
_HALVED = ("regression", "variances", "correlations")  # stored in half precision


@dataclass(frozen=True)
class Design:
    tying: str = "tree"  # or "ml-sss", or "ordered"
    covariance: str = "diagonal"  # or "full"

    def __post_init__(self) -> None:
        if (self.tying, self.covariance) == ("ordered", "full"):
            raise ConfigError("--tying ordered shares single dimensions: leave out --covariance")


def sample_segments(
    augmented: AugmentedFeatures, stream: str, most_frames: int = _MOST_FRAMES
) -> Segments:
    """The phones of a seeded sample of clips, with one stream's features and the regressors."""
    alignments = augmented.train.alignments
    clips = np.random.default_rng(0).permutation(alignments.filled()).astype(np.int32)
    frames = alignments.rows[alignments.offsets[clips + 1] - 1, -1]
    clips = clips[np.cumsum(frames) - frames < most_frames]
    segments = Segments.of_clips(augmented.aligned(clip, stream) for clip in clips.tolist())
    return dataclasses.replace(segments, clip=clips[segments.clip])


def train_design(
    design: Design,
    train: Material,
    bootstrap: Bootstrap,
    workspace: Workspace,
    tracker: str,
    regress: bool,
) -> tuple[dict[str, TrainedStream], Arrays]:
    """The streams, and the known noises if the design has a model for each."""
    if design == Design():
        return train_cepstral_bank(train, bootstrap, workspace, tracker, regress)
    augmented = AugmentedFeatures(train, workspace, tracker)
    design_workspace = Workspace(workspace.folder / f"{design.tying}-{design.covariance}")

    def tie() -> Arrays:
        if design.tying == "tree":
            return {"tied": bootstrap.tie(train.alignments, cepstral.STATES)}
        return {"tied": _split(augmented, design.tying == "ordered")}

    tied = design_workspace.stage("tying", tie)["tied"]
    if design == Design("ml-sss"):
        return train_cepstral_bank(
            train, bootstrap, workspace, tracker, regress, (tied, design_workspace)
        )
    full, streams = design.covariance == "full", {}
    components = _FULL_COMPONENTS if full else _DIAGONAL_COMPONENTS
    form = Form(DIMENSIONS, REGRESSORS * regress, full, components)
    for name in STREAMS:
        stage = f"{name}-{tracker}-{'regression' if regress else 'plain'}"
        arrays = design_workspace.stage(
            stage, functools.partial(_train_stream, augmented, name, tied, form)
        )
        variants = {key: part for key, part in arrays.items() if "." in key}
        hmm = {key: part for key, part in arrays.items() if key not in variants}
        frontend = {"prior": augmented.priors[name]}
        streams[name] = TrainedStream(frontend, hmm, variants, cepstral.SCALE, cepstral.FILLER_COST)
    return streams, {}


def _train_stream(augmented: AugmentedFeatures, stream: str, tied: Ints, form: Form) -> Arrays:
    """Trains one model on clean and noisy speech together, and then its variants.

    The keys of the variants' arrays contain a dot, and the model's do not.
    """
    segments = sample_segments(augmented, stream)
    monophones = tying.monophone_tying(len(tied), tied.shape[3])
    loop, loop_labels = _fitted(segments, monophones, form)
    pauses = loop
    if tied.shape[3] == ordered.POSITIONS:
        hmm, labels = ordered.train_ordered(segments, tied, form, _PARAMETERS)
        # A filler of mixtures would explain speech better than these single Gaussians do.
        single = Form(form.dimensions, form.regressors)
        loop, loop_labels = _fitted(segments, monophones, single)
    else:
        hmm, labels = _fitted(segments, tied, form)
    spoken = loop_labels != SILENCE
    loop_labels += hmm.states - 1
    hmm = _with_loop(hmm, loop, pauses)

    def retrain(clips: Flags) -> Variant:
        wanted = np.repeat(clips[segments.clip], segments.lengths)
        parts = [
            retraining.residuals(hmm, segments.frames[rows], states[rows])
            for rows, states in ((wanted, labels), (wanted & spoken, loop_labels))
        ]
        return retraining.shifts(hmm, retraining.Residuals(*map(np.add, *parts, strict=False)))

    variants = {name: retrain(clips) for name, clips in cepstral.variant_clips(augmented).items()}
    arrays = hmm_to_arrays(hmm)
    arrays |= {name: arrays[name].astype(np.float16) for name in _HALVED}
    return arrays | cepstral.pack_variants(variants, hmm)


def _split(augmented: AugmentedFeatures, is_ordered: bool) -> Ints:
    """The ordered AT-HMM starts from twice the states, and ties them back."""
    limits = Limits(ordered.POSITIONS if is_ordered else align.POSITIONS, _FEWEST_FRAMES)
    segments = sample_segments(augmented, "mfcc").at_most(_SEGMENTS_TO_SPLIT).narrowed(DIMENSIONS)
    splitter = Splitter(segments, len(augmented.train.corpus.phones), DIMENSIONS, limits)
    return splitter.grow(_PARAMETERS * (1 + is_ordered)).tied(limits.positions)


def _fitted(segments: Segments, tied: Ints, form: Form) -> tuple[MrHmm, Ints]:
    """Aligns the frames with single Gaussians, and then fits states of the given form."""
    labels = segmental.even_labels(segments, tied)
    _, labels = segmental.viterbi_training(segments, tied, Form(form.dimensions), labels, 3)
    return segmental.viterbi_training(segments, tied, form, labels, 0)


def _with_loop(hmm: MrHmm, loop: MrHmm, pauses: MrHmm) -> MrHmm:
    """Appends the phone loop's states to `hmm`.

    The silence state is taken from `pauses`, where it is always a mixture.
    """
    sources = [(pauses, SILENCE)]
    sources += [
        (model, state) for model in (hmm, loop) for state in range(SILENCE + 1, model.states)
    ]
    gaussians, first_component = mixtures.pack([model.state_gaussians(k) for model, k in sources])
    slots = np.r_[0, np.full(hmm.states - 1, -1), tying.loop_slots(loop.tied)[1:]]
    return dataclasses.replace(
        hmm,
        stay_cost=np.array([model.stay_cost[k] for model, k in sources]),
        leave_cost=np.array([model.leave_cost[k] for model, k in sources]),
        first_component=first_component,
        gaussians=gaussians,
        loop_slot=slots.astype(np.int32),
        correlations=np.vstack(
            [model.correlations[slice(*model.first_component[k : k + 2])] for model, k in sources]
        ),
    )
