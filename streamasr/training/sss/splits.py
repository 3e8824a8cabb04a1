"""One track of one phone: its states, their best splits, and re-training after one.

This is ML-SSS (Ostendorf and Singer) as Matsuda and others use it in §3.1, within fixed phones.
"""

from dataclasses import dataclass, replace

import numpy as np

from streamasr.training.gmm.segments import Segments
from streamasr.training.sss import split_kernels as kernels
from streamasr.util.arrays import Doubles, Flags, Floats, Longs

_TRIAL_VISITS = 200  # a temporal split is tried on about this many segments
_TRIAL_ROUNDS = 4
# A temporal split is refused if more than this fraction of the segments would have fewer frames
# than their chain has states.
_TOO_SHORT = 0.05


@dataclass(frozen=True)
class Limits:
    positions: int = 3  # states in a chain
    fewest: float = 20.0  # frames in a state
    prior_frames: float = 5.0
    split_silence: bool = False  # the beam search knows silence as one state


@dataclass(frozen=True)
class State:
    neighbours: tuple[Flags, Flags]  # the left and the right contexts that it accepts
    time: tuple[int, ...] = ()  # which half it was in each temporal split


@dataclass(frozen=True)
class Split:
    gain: float
    halves: tuple[State, State]
    side: int | None  # 0 or 1 for a split by left or right context; None for a temporal split
    start: Doubles | None = None  # the halves' parameters from the trial of a temporal split


class Strand:
    """The states of one track (a group of feature dimensions) of one phone."""

    def __init__(
        self,
        segments: Segments,
        frames: Floats,
        variance: Doubles,
        distances: Doubles,
        limits: Limits,
    ) -> None:
        """`frames` holds the track's dimensions, and `variance` their variance over all phones.

        `distances` is between phones. In a split, a neighbour that was never seen goes with the
        nearest one that was.
        """
        self._frames, self._distances, self._limits = frames, distances, limits
        self._neighbours, self._lengths = (segments.left, segments.right), segments.lengths
        self._spans = np.stack([segments.starts, segments.starts + segments.lengths], axis=1)
        # The 1/D of eq. 2: each of D tracks has transitions, where an ordinary HMM has one set.
        self._transition_weight = frames.shape[1] / segments.frames.shape[1]
        self._prior = kernels.Prior(frames.var(axis=0) + 0.01 * variance, limits.prior_frames)
        self._chains = np.full((len(segments), limits.positions), -1, np.int32)
        self._chains[:, 0] = 0
        self._sums = np.zeros((*self._chains.shape, 1 + 2 * frames.shape[1]))
        self._depth = np.ones(distances.shape, int)  # of the chain between each pair of neighbours
        everyone = np.ones(len(distances), bool)
        self.states = [State((everyone, everyone))]
        self.parameters = np.zeros((1, 2 + 2 * frames.shape[1]))  # rows as the kernels take them
        self.train(1)

    def train(self, rounds: int, chosen: Longs | None = None) -> None:
        """EM, in which the segments that are not `chosen` keep their occupancies."""
        chosen = np.arange(len(self._chains)) if chosen is None else chosen
        for _ in range(rounds):
            kernels.expect(
                self._frames, self._spans, self._chains, chosen, self.parameters, self._sums
            )
            kernels.maximise(self._chains, self._sums, self._prior, self.parameters)

    def adopt(self, other: Strand, dimensions: slice) -> None:
        """Takes the topology and occupancies of a wider track of the same segments (§3.2)."""
        self.states, self._chains = list(other.states), other._chains.copy()
        self._depth = other._depth.copy()
        first, second = np.split(other._sums[..., 1:], 2, axis=2)
        parts = (other._sums[..., :1], first[..., dimensions], second[..., dimensions])
        self._sums = np.ascontiguousarray(np.concatenate(parts, axis=2))
        self.parameters = np.zeros((len(self.states), self.parameters.shape[1]))
        kernels.maximise(self._chains, self._sums, self._prior, self.parameters)

    def best_split(self, state: int) -> Split | None:
        segments, places = self._visits(state)
        sums = self._sums[segments, places]
        if sums[:, 0].sum() < 2 * self._limits.fewest:
            return None
        splits = [self._by_neighbour(state, side, segments, sums) for side in (0, 1)]
        splits.append(self._in_time(state, segments, places))
        return max(filter(None, splits), key=lambda split: split.gain, default=None)

    def split(self, state: int, split: Split) -> None:
        """The first half keeps the state's number, and the second takes the next free one."""
        (segments, places), new = self._visits(state), len(self.states)
        self.states[state] = split.halves[0]
        self.states.append(split.halves[1])
        self.parameters = np.vstack([self.parameters, self.parameters[state]])
        if split.side is None:
            columns = np.arange(self._limits.positions)
            sources = columns - (columns > places[:, None])
            self._chains[segments] = self._chains[segments[:, None], sources]
            self._chains[segments, places + 1] = new
            self._depth += np.outer(*split.halves[0].neighbours)
            self.parameters[[state, new]] = split.start
        else:
            moved = split.halves[1].neighbours[split.side][self._neighbours[split.side][segments]]
            self._chains[segments[moved], places[moved]] = new
            kernels.maximise(self._chains, self._sums, self._prior, self.parameters)
        self.train(3 if split.side is None else 1, segments)

    def _visits(self, state: int) -> tuple[Longs, Longs]:
        return np.divmod(np.flatnonzero(self._chains == state), self._limits.positions)

    def _by_neighbour(self, state: int, side: int, segments: Longs, sums: Doubles) -> Split | None:
        totals = kernels.sums_by(self._neighbours[side][segments], sums, len(self._distances))
        seen = np.flatnonzero(totals[:, 0])
        gain, group = kernels.partition(totals[seen], self._prior, self._limits.fewest)
        if gain <= 0:
            return None
        answer, parent = group[self._distances[:, seen].argmin(axis=1)], self.states[state]
        answer[seen] = group
        left, right = parent.neighbours

        def half(kept: Flags) -> State:
            return replace(
                parent, neighbours=(left, right & kept) if side else (left & kept, right)
            )

        return Split(gain, (half(answer), half(~answer)), side)

    def _in_time(self, state: int, segments: Longs, places: Longs) -> Split | None:
        """Trains two states on the frames that one is expected to hold. The gain is eq. 2."""
        parent, count = self.states[state], len(segments)
        if (
            self._depth[parent.neighbours[0]][:, parent.neighbours[1]].max()
            >= self._limits.positions
        ):
            return None
        depths = self._depth[self._neighbours[0][segments], self._neighbours[1][segments]]
        if (self._lengths[segments] <= depths).mean() > _TOO_SHORT:
            return None
        segments, places = (part[:: 1 + count // _TRIAL_VISITS] for part in (segments, places))
        every, frames = np.arange(len(segments)), self._sums[segments, :, 0]
        ends = self._spans[segments, 0] + frames.cumsum(axis=1)[every, places]
        starts = np.minimum(np.rint(ends - frames[every, places]), self._spans[segments, 1] - 1)
        spans = np.stack([starts, np.maximum(np.rint(ends), starts + 1)], axis=1).astype(np.int32)
        chains = np.tile(np.arange(2, dtype=np.int32), (len(spans), 1))
        halves, sums = self.parameters[[state, state]], np.empty((len(spans), 2, self._width))
        for _ in range(_TRIAL_ROUNDS):
            kernels.expect(self._frames, spans, chains, every, halves, sums)
            first, second = kernels.maximise(chains, sums, self._prior, halves)
        sampled = len(spans) / count
        if min(first[0], second[0]) < sampled * self._limits.fewest:
            return None
        emission = [
            kernels.log_likelihood(part, self._prior) for part in (first, second, first + second)
        ]
        loops = [_self_loops(n, len(spans)) for n in (first[0], second[0], first[0] + second[0])]
        transition = loops[0] + loops[1] - loops[2] + len(spans) * np.log1p(-halves[0, 0])
        gain = emission[0] + emission[1] - emission[2] + self._transition_weight * transition
        early, late = (replace(parent, time=(*parent.time, half)) for half in (0, 1))
        return Split(gain / sampled, (early, late), None, halves) if gain > 0 else None

    @property
    def _width(self) -> int:
        return int(self._sums.shape[2])


def _self_loops(frames: float, visits: int) -> float:
    """N₂(s, s) log a_ss."""
    stays = max(frames - visits, 1e-9)
    return float(stays * np.log(stays / frames))
