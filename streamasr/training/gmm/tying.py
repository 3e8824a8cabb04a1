"""State tying by decision trees, whose questions come from the data and so suit any language."""

import heapq
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.training.data.align import PHONE, contexts
from streamasr.util.arrays import Doubles, Flags, Floats, Ints
from streamasr.util.jit import kernel

LEFT, RIGHT = 0, 1


@kernel
def _accumulate(features: Floats, cells: Ints, lengths: Ints, sums: Doubles) -> None:
    t, dimensions = 0, features.shape[1]
    for segment in range(len(cells)):
        row = sums[cells[segment]]
        for _ in range(lengths[segment]):
            row[0] += 1
            for k in range(dimensions):
                row[1 + k] += features[t, k]
                row[1 + dimensions + k] += features[t, k] ** 2
            t += 1


def context_statistics(
    clips: Iterable[tuple[Floats, Ints, Ints]], shape: tuple[int, ...], dimensions: int
) -> Doubles:
    """[count, Σx, Σx²] for each (left, phone, right, position).

    A clip is its features, its alignment, and the frames in each position of each phone.
    """
    cells = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    sums = np.zeros((cells.size, 1 + 2 * dimensions))
    for features, alignment, lengths in clips:
        _accumulate(features, cells[contexts(alignment[:, PHONE])].ravel(), lengths, sums)
    return sums.reshape(*shape, -1)


def _log_likelihood(sums: Doubles) -> Doubles:
    """The log-likelihood of each row's frames under their ML Gaussian, up to a constant."""
    counts = np.maximum(sums[..., :1], 1e-9)
    means, squares = np.split(sums[..., 1:] / counts, 2, axis=-1)
    variances = np.maximum(squares - means**2, 1e-4)
    return np.asarray(-0.5 * sums[..., 0] * np.log(variances).sum(axis=-1))


def _questions(sums: Doubles) -> Flags:
    """The phone sets that the trees may ask about: each cluster of a bottom-up clustering.

    The phones are clustered once for each position, and once over all positions.
    """
    phones = len(sums)
    found = list(np.eye(phones, dtype=bool))
    by_phone = sums.sum(axis=(0, 2))
    for rows in [*by_phone.transpose(1, 0, 2), by_phone.sum(axis=1)]:
        rows = rows / np.maximum(rows[:, :1], 1)  # rare phones weigh as much as common ones
        members = np.eye(phones, dtype=bool)
        while len(members) > 2:
            alone = _log_likelihood(rows)
            loss = alone[:, None] + alone - _log_likelihood(rows[:, None] + rows)
            np.fill_diagonal(loss, np.inf)
            kept, merged = sorted(divmod(int(loss.argmin()), len(loss)))
            rows[kept] += rows[merged]
            members[kept] |= members[merged]
            found.append(members[kept].copy())
            rows, members = np.delete(rows, merged, axis=0), np.delete(members, merged, axis=0)
    return np.unique(found, axis=0)


@dataclass(frozen=True)
class _Leaf:
    phone: int
    position: int
    neighbours: tuple[Flags, Flags]  # the phones allowed on each side

    def restricted(self, side: int, answer: Flags) -> _Leaf:
        left, right = self.neighbours
        neighbours = (left & answer, right) if side == LEFT else (left, right & answer)
        return _Leaf(self.phone, self.position, neighbours)


def _best_split(
    leaf: _Leaf, sums: Doubles, questions: Flags, sides: Sequence[int], fewest: int
) -> tuple[float, list[_Leaf]]:
    leaf_sums = sums[:, leaf.phone, :, leaf.position] * np.outer(*leaf.neighbours)[..., None]
    best: tuple[float, list[_Leaf]] = (0.0, [])
    for side in sides:
        by_neighbour = leaf_sums.sum(axis=1 - side)
        yes, no = questions @ by_neighbour, ~questions @ by_neighbour
        gains = _log_likelihood(yes) + _log_likelihood(no) - _log_likelihood(yes + no)
        gains[np.minimum(yes[:, 0], no[:, 0]) < fewest] = 0
        if gains.max() > best[0]:
            answer = questions[gains.argmax()]
            best = gains.max(), [leaf.restricted(side, answer), leaf.restricted(side, ~answer)]
    return best


def tie_states(sums: Doubles, states: int, sides: Sequence[Sequence[int]], fewest: int) -> Ints:
    """Split greedily up to `states`. `sides` says which neighbours each position may depend on.

    The contexts of a state are always some left phones × some right ones: the search needs that.
    """
    questions, everyone = _questions(sums), np.ones(len(sums), bool)
    heap: list[tuple[float, int, _Leaf, list[_Leaf]]] = []
    order = itertools.count()

    def add(leaf: _Leaf) -> None:
        gain, halves = _best_split(leaf, sums, questions, sides[leaf.position], fewest)
        heapq.heappush(heap, (-gain, next(order), leaf, halves))

    for phone, position in itertools.product(range(SILENCE + 1, len(sums)), range(len(sides))):
        add(_Leaf(phone, position, (everyone, everyone)))
    while len(heap) + 1 < states and heap[0][3]:
        for half in heapq.heappop(heap)[3]:
            add(half)
    tied = np.full(sums.shape[:4], SILENCE, np.int32)
    leaves = sorted((entry[2] for entry in heap), key=lambda leaf: (leaf.phone, leaf.position))
    for state, leaf in enumerate(leaves, SILENCE + 1):
        tied[:, leaf.phone, :, leaf.position][np.ix_(*leaf.neighbours)] = state
    return tied


def monophone_tying(phones: int, positions: int) -> Ints:
    states = np.arange(phones * positions, dtype=np.int32).reshape(phones, positions)
    states = np.maximum(states - positions + 1, SILENCE)
    return np.broadcast_to(states[None, :, None], (phones, phones, phones, positions)).copy()


def loop_slots(tied: Ints) -> Ints:
    """Each state's phone × positions + position."""
    phones, positions = tied.shape[2:]
    slots = np.zeros(tied.max() + 1, np.int32)
    slots[tied] = np.arange(phones * positions).reshape(1, phones, 1, positions)
    slots[SILENCE] = 0
    return slots
