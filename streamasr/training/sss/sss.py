"""Successive state splitting: ML-SSS, FWSSS and DRSSS (Matsuda and others, table 1)."""

import heapq

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.acoustic.interface import SILENCE
from streamasr.training.gmm.segments import Segments
from streamasr.training.sss.splits import Limits, Split, Strand
from streamasr.util.arrays import Doubles

_FINAL_ROUNDS = 2
_RESOLVING_ROUNDS = 6
_STAND_INS = 50  # a phone that was never seen trains on this many segments of other phones


class Splitter:
    """Starts from one state for each track of each phone."""

    def __init__(self, segments: Segments, phones: int, width: int, limits: Limits) -> None:
        """A `width` of all the dimensions makes this ML-SSS, and a width of 1 FWSSS."""
        self._segments, self._phones, self._limits = segments, phones, limits
        self._width, self._tracks = width, segments.frames.shape[1] // width
        stand_in = segments.chosen(np.arange(0, len(segments), 1 + len(segments) // _STAND_INS))
        by_phone = [segments.of_phone(phone) for phone in range(phones)]
        training_data = [part or stand_in for part in by_phone]
        variance = segments.frames.var(axis=0, dtype=float) + 1e-2
        distances = _distances(
            np.array([part.frames.mean(axis=0) for part in training_data]) / np.sqrt(variance)
        )
        self._strands = [
            Strand(part, part.frames[:, columns].copy(), variance[columns], distances, limits)
            for part in training_data
            for columns in map(self._columns, range(self._tracks))
        ]
        self._unqueued = [
            phone * self._tracks + track
            for phone in range(phones)
            if phone != SILENCE or limits.split_silence
            for track in range(self._tracks if by_phone[phone] else 0)
        ]
        self._states = len(self._strands)
        # A heap of candidate splits. Each is the negated gain, the strand's index, the state,
        # the number of states that the strand had when the split was found, and the split.
        self._candidates: list[tuple[float, int, int, int, Split]] = []

    def grow(self, parameters: int) -> HmNet:
        """Makes the best split again and again, until the net is that large or none gains."""
        while self._unqueued:
            self._queue_best_split(self._unqueued.pop(), 0)
        while self._candidates and self._states * (2 * self._width + 1) < parameters:
            _, index, state, size, split = heapq.heappop(self._candidates)
            strand = self._strands[index]
            if size == len(strand.states):
                strand.split(state, split)
                self._states += 1
                self._queue_best_split(index, size)
            # If the strand has changed since the split was found, the split is only recomputed.
            self._queue_best_split(index, state)
        return self._trained(_FINAL_ROUNDS)

    def resolved(self) -> HmNet:
        """DRSSS: every dimension takes a copy of this synchronous topology, and trains alone."""
        scalar = type(self)(self._segments, self._phones, 1, self._limits)
        for index, strand in enumerate(scalar._strands):
            phone, track = divmod(index, scalar._tracks)
            strand.adopt(self._strands[phone], scalar._columns(track))
        return scalar._trained(_RESOLVING_ROUNDS)

    def _columns(self, track: int) -> slice:
        return slice(track * self._width, (track + 1) * self._width)

    def _queue_best_split(self, index: int, state: int) -> None:
        strand = self._strands[index]
        if split := strand.best_split(state):
            heapq.heappush(self._candidates, (-split.gain, index, state, len(strand.states), split))

    def _trained(self, rounds: int) -> HmNet:
        states, rows = [], []
        for strand in self._strands:
            strand.train(rounds)
            order = [n for _, n in sorted((state.time, n) for n, state in enumerate(strand.states))]
            states += [strand.states[number].neighbours for number in order]
            rows.append(strand.parameters[order])
        sizes, neighbours = [len(track_rows) for track_rows in rows], np.array(states)
        parameters = np.vstack(rows).astype(np.float32)
        means, weights = np.split(parameters[:, 2:], 2, axis=1)
        return HmNet(
            first_state=np.cumsum([0, *sizes], dtype=np.int32)[:: self._tracks].copy(),
            track=np.repeat(np.arange(len(sizes), dtype=np.int32) % self._tracks, sizes),
            left=neighbours[:, 0].copy(),
            right=neighbours[:, 1].copy(),
            means=means.copy(),
            variances=0.5 / weights,
            stay=parameters[:, 0].copy(),
        )


def _distances(points: Doubles) -> Doubles:
    return np.asarray(np.square(points[:, None] - points).sum(axis=2))
