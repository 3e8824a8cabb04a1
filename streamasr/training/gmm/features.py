"""MFCC and DMFCC features of the training speech, with some clips clean and some in noise."""

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.frontend.mfcc import CEPSTRA, clip_cepstra, mean_speech_cepstrum
from streamasr.frontend.pitch import REGRESSORS, TRACKERS, regressors
from streamasr.frontend.spectrum import HOP, clip_spans, power_spectra
from streamasr.training.data import align, augment
from streamasr.training.data.material import Material
from streamasr.training.workspace import Arrays, Table, Workspace, on_every_core
from streamasr.util.arrays import Flags, Floats, Ints

STREAMS = ("mfcc", "dmfcc")
DIMENSIONS = 3 * CEPSTRA
_LEAD, _TAIL = 30, 10  # frames of silence around each clip, as a stream's pre-roll gives
_CLEAN_SHARE = 0.4
_SNR_RANGE_DB = (6, 35)


class AugmentedFeatures:
    """The alignments come from the clean audio, and hold for its noisy copy."""

    def __init__(self, train: Material, workspace: Workspace, tracker: str) -> None:
        self.train, self._tracker = train, TRACKERS[tracker]
        self.priors = workspace.stage("channel-priors", self._channel_priors)
        random, clips = np.random.default_rng(0), range(len(train.corpus))
        is_clean = random.random(len(clips)) < _CLEAN_SHARE
        drawn = random.uniform(*_SNR_RANGE_DB, len(clips))
        self.snr_db = np.where(is_clean, augment.CLEAN_DB, drawn)
        self._table = workspace.table(
            f"hearings-{tracker}",
            lambda: on_every_core(self._augmented_clip, clips, "mixing"),
            np.float16,
        )

    def _channel_priors(self) -> Arrays:
        corpus = self.train.corpus
        clips = self.train.alignments.filled()[:: max(1, len(corpus) // 500)]
        spectra = [power_spectra(clip_spans(corpus.samples(clip))) for clip in clips]
        return {
            stream: np.mean(
                [mean_speech_cepstrum(power, stream == "dmfcc") for power in spectra], 0
            )
            for stream in STREAMS
        }

    def speech(self, clip: int) -> Floats:
        return np.pad(self.train.corpus.samples(clip), (_LEAD * HOP, _TAIL * HOP))

    def features(self, samples: Floats) -> Floats:
        """Rows of MFCC, DMFCC and the regressors."""
        spans = clip_spans(samples)
        power = power_spectra(spans)
        cepstra = [clip_cepstra(power, self.priors[name], name == "dmfcc") for name in STREAMS]
        return np.hstack([*cepstra, regressors(self._tracker().push(spans))])

    def _augmented_clip(self, clip: int) -> Floats:
        random, sounds = np.random.default_rng([1, clip]), self.train.sounds
        return self.features(augment.corrupt(self.speech(clip), self.snr_db[clip], sounds, random))

    def table(self, stream: str) -> Table:
        """One stream's features and the regressors."""
        return Table(of_stream(self._table.rows, stream), self._table.offsets)

    def aligned(self, clip: int, stream: str) -> tuple[Floats, Ints]:
        """One clip's rows, and its alignment with the added silences."""
        rows, spoken = of_stream(self._table[clip], stream), self.train.alignments[clip].copy()
        spoken[:, align.ENDS :] += _LEAD
        before, after = ([SILENCE, 1, *[end] * align.POSITIONS] for end in (_LEAD, len(rows)))
        return rows, np.vstack([before, spoken, after]).astype(np.int32)

    def clip_labels(self, clip: int, tied: Ints) -> Ints:
        labels = np.full(len(self._table[clip]), SILENCE, np.int32)
        states = align.frame_states(self.train.alignments[clip], tied)
        labels[_LEAD : _LEAD + len(states)] = states
        return labels

    def labels(self, tied: Ints) -> Ints:
        """The state of each row of the table, or -1 in a clip that does not fit its text."""
        labels, offsets = np.full(len(self._table.rows), -1, np.int32), self._table.offsets
        for clip in self.train.alignments.filled():
            labels[offsets[clip] : offsets[clip + 1]] = self.clip_labels(clip, tied)
        return labels

    def rows_of(self, clips: Flags) -> Flags:
        """Flags the table's rows that belong to the flagged clips, or all if none is flagged."""
        return np.repeat(clips | ~clips.any(), np.diff(self._table.offsets))

    def is_female(self) -> Flags:
        """By the manifest's `sex`; without one, by whether the voice lies above the centre F0."""

        def of(clip: int, sex: str) -> bool:
            return sex == "f" if sex in ("f", "m") else self._table[clip][:, -1].sum(dtype="f") > 0

        sexes = (row.columns.get("sex", "")[:1].lower() for row in self.train.corpus.recordings)
        return np.array([of(clip, sex) for clip, sex in enumerate(sexes)])


def of_stream(rows: Floats, stream: str) -> Floats:
    first = STREAMS.index(stream) * DIMENSIONS
    return np.hstack([rows[:, first : first + DIMENSIONS], rows[:, -REGRESSORS:]])
