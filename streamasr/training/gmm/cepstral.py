"""The stages that build a cepstral stream's MR-HMM, and its variants for each sex and SNR."""

import functools
from collections.abc import Mapping

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm, Variant
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.model_dir import hmm_from_arrays, hmm_to_arrays
from streamasr.acoustic.noise.compensation import SNR_VARIANTS
from streamasr.acoustic.quantization import quantized
from streamasr.frontend.pitch import REGRESSORS
from streamasr.training.data import align, augment
from streamasr.training.data.material import TrainedStream
from streamasr.training.gmm import mixtures, retraining, tying
from streamasr.training.gmm.features import DIMENSIONS, AugmentedFeatures
from streamasr.training.gmm.states import StateFrames, fit_states
from streamasr.training.workspace import Arrays, Table, Workspace, on_every_core
from streamasr.util.arrays import Flags, Ints

SCALE = 0.14
FILLER_COST = 1.0  # any less, and the filler swallows the first and last words of a word loop
STATES, _COMPONENTS = 1100, 8
_LOOP_COMPONENTS = 6
_MOST_FRAMES = 5000
_MOST_RETRAINING_FRAMES = 2_500_000
_STEPS_A_DEVIATION = 6  # rounding then adds 0.2% to a variance
_LOG_VARIANCE_STEP = 0.08


def loop_tying(tied: Ints) -> Ints:
    """The phone loop's monophone states. They are numbered after the tied ones, but for silence."""
    monophones = tying.monophone_tying(len(tied), align.POSITIONS)
    return np.where(monophones == SILENCE, SILENCE, monophones + tied.max()).astype(np.int32)


def variant_clips(augmented: AugmentedFeatures) -> dict[str, Flags]:
    """The clips that each variant is trained on."""
    is_female, snr_db = augmented.is_female(), augmented.snr_db
    clips = {"female": is_female, "male": ~is_female, "clean": snr_db >= augment.CLEAN_DB}
    return clips | {name: abs(snr_db - level) <= 5 for name, level in SNR_VARIANTS.items()}


class CepstralTrainer:
    """Trains one cepstral stream.

    MFCC's speech states train on clean clips only, because PMC needs a clean model. DMFCC's speech
    states, and silence in both streams, train on the noisy clips too.
    """

    def __init__(
        self, stream: str, augmented: AugmentedFeatures, tied: Ints, workspace: Workspace
    ) -> None:
        self._stream, self._augmented, self._tied = stream, augmented, tied
        self._workspace = workspace
        self._is_clean = augmented.snr_db >= augment.CLEAN_DB

    def train(self, name: str, regress: bool) -> TrainedStream:
        """`name` is the prefix of the stages in the workspace."""
        stage, kind = self._workspace.stage, "regression" if regress else "plain"
        plain = hmm_from_arrays(stage(f"{name}-grown", self._grow_mixtures), SCALE)
        arrays = stage(f"{name}-{kind}-hmm", lambda: self._refine(plain, REGRESSORS * regress))
        hmm = hmm_from_arrays(arrays, SCALE)
        variants = stage(f"{name}-{kind}-shifts", lambda: pack_variants(self._variants(hmm), hmm))
        frontend = {"prior": self._augmented.priors[self._stream]}
        return TrainedStream(frontend, arrays, variants, SCALE, FILLER_COST)

    @functools.cached_property
    def _table(self) -> Table:
        return self._augmented.table(self._stream)

    @functools.cached_property
    def _labels(self) -> list[Ints]:
        """Each frame's tied state, and its state in the phone loop. A frame with -1 is unused."""
        tied_labels, loop_labels = (
            self._augmented.labels(tied) for tied in (self._tied, loop_tying(self._tied))
        )
        loop_labels[loop_labels == SILENCE] = -1
        if self._stream == "mfcc":
            for labels in (tied_labels, loop_labels):
                labels[(labels != SILENCE) & ~self._augmented.rows_of(self._is_clean)] = -1
        return [tied_labels, loop_labels]

    @functools.cached_property
    def _frames(self) -> tuple[StateFrames, StateFrames]:
        tied_labels, loop_labels = self._labels
        loop_labels = np.where(loop_labels < 0, -1, loop_labels - self._tied.max())
        counts = int(self._tied.max()) + 1, 1 + (len(self._tied) - 1) * align.POSITIONS
        return (
            StateFrames(self._table, tied_labels, counts[0], _MOST_FRAMES),
            StateFrames(self._table, loop_labels, counts[1], _MOST_FRAMES),
        )

    def _grow_mixtures(self) -> Arrays:
        alignments, tied = self._augmented.train.alignments, self._tied
        states = fit_states(self._frames[0], _COMPONENTS, DIMENSIONS)
        loop = fit_states(self._frames[1], _LOOP_COMPONENTS, DIMENSIONS)[1:]
        gaussians, first_component = mixtures.pack(states + loop)
        monophones = tying.monophone_tying(len(tied), align.POSITIONS)
        slots = np.r_[0, np.full(len(states) - 1, -1), tying.loop_slots(monophones)[1:]]
        visits, frames = np.ones(len(slots)), np.full(len(slots), 2.0)
        for clip in alignments.filled():
            visited = tied[align.contexts(alignments[clip][:, align.PHONE])].ravel()
            # ML-SSS pads a short chain by repeating a state, which is not a new visit.
            is_padding = (np.diff(visited, prepend=-1) == 0) & (visited != SILENCE)
            np.add.at(visits, visited[~is_padding], 1)
            np.add.at(frames, visited, align.durations(alignments[clip]))
        leave = np.clip(visits / frames, 0.05, 0.9).astype(np.float32)
        costs = -np.log1p(-leave), -np.log(leave)
        return hmm_to_arrays(MrHmm(tied, *costs, first_component, gaussians, slots, SCALE))

    def _refine(self, hmm: MrHmm, count: int) -> Arrays:
        """EM with `count` regressors.

        It also runs with none, so that the plain HMM and the MR-HMM get equal training and compare
        fairly.
        """
        tied_frames, loop_frames = self._frames
        floor = tied_frames.variance_floor(DIMENSIONS)

        def refine(state: int) -> Gaussians:
            frames = (
                tied_frames.of(state)
                if state < len(tied_frames)
                else loop_frames.of(state - len(tied_frames) + 1)
            )
            features, xi = frames[:, :DIMENSIONS], frames[:, DIMENSIONS : DIMENSIONS + count]
            return mixtures.refine(hmm.state_gaussians(state), features, xi, floor, iterations=5)

        gaussians, first = mixtures.pack(list(on_every_core(refine, range(hmm.states), "refining")))
        step = np.sqrt(np.median(gaussians.variances, axis=0)) / _STEPS_A_DEVIATION
        return (
            hmm_to_arrays(hmm)
            | {"first_component": first, "log_weights": gaussians.log_weights}
            | quantized("regression", gaussians.regression, step)
            | quantized("variances", gaussians.variances, _LOG_VARIANCE_STEP, log=True)
        )

    def _variants(self, hmm: MrHmm) -> dict[str, Variant]:
        clips = variant_clips(self._augmented)
        found = on_every_core(
            lambda subset: self._retrain(hmm, subset), list(clips.values()), "variants"
        )
        variants = dict(zip(clips, found, strict=True))
        if self._stream == "mfcc":  # its speech states are clean already
            for part in vars(variants["clean"]).values():
                part[hmm.first_component[1] :] = 0
        return variants

    def _retrain(self, hmm: MrHmm, clips: Flags) -> Variant:
        wanted, parts = self._augmented.rows_of(clips), []
        for labels in self._labels:
            rows = np.flatnonzero(wanted & (labels >= 0))
            rows = rows[:: 1 + len(rows) // _MOST_RETRAINING_FRAMES]
            parts.append(retraining.residuals(hmm, self._table.rows[rows], labels[rows]))
        return retraining.shifts(hmm, retraining.Residuals(*map(np.add, *parts, strict=False)))


def pack_variants(variants: Mapping[str, Variant], hmm: MrHmm) -> Arrays:
    step = np.sqrt(np.median(hmm.gaussians.variances, axis=0)) / _STEPS_A_DEVIATION
    steps: Arrays = {"mean_shift": step, "log_variance_shift": 0.15, "log_weight_shift": 0.05}
    arrays: Arrays = {}
    for name, variant in variants.items():
        for part, shift in vars(variant).items():
            arrays |= quantized(f"{name}.{part}", shift, steps[part])
    return arrays
