"""G2P with a joint-sequence model: an n-gram over (letter, phones) units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.errors import ModelError
from streamasr.language.word_graph import Pronunciation
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel
from streamasr.util.npz import DAMAGE, open_archive

BOUNDARY = 0  # the unit before and after each word
COST_STEP = 1 / 12  # costs are stored as one byte each

_BEAM_WIDTH = 20
_BEAM_COST = 9.0
_PATHS = 6  # several paths can spell the same phones
_MAX_GUESSES = 3
_CLOSE_RATIO = 0.3  # a further guess must be this likely, relative to the best


@dataclass(frozen=True)
class UnitTrie:
    """A back-off n-gram. Node 0 is the empty history; nodes are in order of parent, then unit."""

    unit: Ints
    children: Ints  # how many each node has
    cost: Floats
    backoff_cost: Floats


class G2p:
    """Reads words from right to left, as English endings decide the vowels before them.

    `units` are sorted strings such as "x K S": a letter and the phones that it stands for.
    """

    def __init__(self, units: Sequence[str], trie: UnitTrie) -> None:
        self._units = list(units)
        self._trie = trie
        self._phones = [tuple(unit.split()[1:]) for unit in units]
        letters, first_unit = np.unique([unit[0] for unit in units], return_index=True)
        self._letter_ids = {str(letter): index for index, letter in enumerate(letters)}
        self._first_unit = np.append(first_unit, len(units)).astype(np.int32)
        self._first_child = np.cumsum(np.append(1, trie.children)).astype(np.int32)
        self._backoff_node = _link_suffixes(self._first_child, trie.unit)

    @classmethod
    def load(cls, path: Path) -> G2p:
        try:
            with open_archive(path) as stored:
                units = [str(unit) for unit in stored["units"]]
                trie = UnitTrie(
                    stored["unit"].astype(np.int32),
                    stored["children"].astype(np.int32),
                    stored["cost"].astype(np.float32) * COST_STEP,
                    stored["backoff_cost"].astype(np.float32) * COST_STEP,
                )
            _check(units, trie)
        except DAMAGE as fault:
            raise ModelError(f"{path} is missing or damaged; reinstall the model") from fault
        return cls(units, trie)

    def save(self, path: Path) -> None:
        trie = self._trie
        np.savez_compressed(
            path,
            units=np.array(self._units),
            unit=trie.unit.astype(np.uint16),
            children=trie.children.astype(np.uint16),
            cost=np.rint(trie.cost / COST_STEP).clip(0, 255).astype(np.uint8),
            backoff_cost=np.rint(trie.backoff_cost / COST_STEP).clip(-128, 127).astype(np.int8),
        )

    def guess(self, word: str) -> tuple[Pronunciation, ...]:
        """The likeliest pronunciation and any close to it; none if a letter is unknown."""
        if not word or not all(self._letter_ids.get(letter) for letter in word):
            return ()
        letters = [self._letter_ids[letter] for letter in reversed(word)] + [BOUNDARY]
        trie = self._trie
        paths, costs = _search(
            np.array(letters, np.int32),
            self._first_unit,
            self._first_child,
            self._backoff_node,
            trie.unit,
            trie.cost,
            trie.backoff_cost,
        )
        probabilities: dict[Pronunciation, float] = {}
        for path, cost in zip(paths.tolist(), costs.tolist(), strict=True):
            if phones := tuple([phone for unit in path for phone in self._phones[unit]]):
                probabilities[phones] = probabilities.get(phones, 0.0) + math.exp(-cost)
        ranked = sorted(probabilities, key=probabilities.__getitem__, reverse=True)[:_MAX_GUESSES]
        return tuple(
            each
            for each in ranked
            if probabilities[each] >= _CLOSE_RATIO * probabilities[ranked[0]]
        )


def _check(units: list[str], trie: UnitTrie) -> None:
    """Check that the file is a valid trie, because the kernels do not check bounds."""
    nodes = len(trie.unit)
    arrays = (trie.unit, trie.children, trie.cost, trie.backoff_cost)
    if not (
        all(units)
        and units == sorted(units)
        and all(array.shape == (nodes,) for array in arrays)
        and nodes > len(units) > 0
        and trie.children.min() >= 0
        and trie.children.sum() == nodes - 1
        and (np.cumsum(trie.children)[:-1] > np.arange(nodes - 1)).all()
        and trie.children[0] == len(units)
        and (trie.unit[1 : len(units) + 1] == np.arange(len(units))).all()
        and 0 <= trie.unit.min() <= trie.unit.max() < len(units)
    ):
        raise ValueError("not an n-gram trie")


@kernel
def _first_at_least(unit: Ints, low: int, high: int, wanted: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if unit[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _link_suffixes(first_child: Ints, unit: Ints) -> Ints:
    """For each n-gram, the node of the same n-gram without its oldest unit."""
    backoff_node = np.zeros(len(unit), np.int32)
    for parent in range(1, len(unit)):
        low, high = first_child[backoff_node[parent]], first_child[backoff_node[parent] + 1]
        for child in range(first_child[parent], first_child[parent + 1]):
            backoff_node[child] = min(_first_at_least(unit, low, high, unit[child]), child - 1)
    return backoff_node


@kernel
def _search(
    letters: Ints,
    first_unit: Ints,
    first_child: Ints,
    backoff_node: Ints,
    unit: Ints,
    cost: Floats,
    backoff_cost: Floats,
) -> tuple[Ints, Floats]:
    """The best unit sequences, in writing order, and their costs above the best one's."""
    steps = len(letters)
    nodes = np.zeros((steps + 1, _BEAM_WIDTH), np.int32)
    parents = np.zeros((steps + 1, _BEAM_WIDTH), np.int32)
    totals = np.zeros((steps + 1, _BEAM_WIDTH), np.float32)
    scored_for = np.zeros(first_unit[-1], np.int32)
    nodes[0, 0] = 1 + BOUNDARY
    alive, visit = 1, 0
    for step in range(1, steps + 1):
        low, high = first_unit[letters[step - 1]], first_unit[letters[step - 1] + 1]
        kept, limit = 0, np.inf
        for parent in range(alive):
            history, so_far = nodes[step - 1, parent], totals[step - 1, parent]
            visit += 1
            while so_far < limit:
                end = first_child[history + 1]
                for child in range(_first_at_least(unit, first_child[history], end, low), end):
                    if unit[child] >= high:
                        break
                    total = so_far + cost[child]
                    is_new = scored_for[unit[child]] != visit  # else a longer history had it
                    scored_for[unit[child]] = visit
                    if not is_new or total >= limit:
                        continue
                    kept = min(kept + 1, _BEAM_WIDTH)
                    place = kept - 1
                    while place > 0 and totals[step, place - 1] > total:
                        totals[step, place] = totals[step, place - 1]
                        nodes[step, place] = nodes[step, place - 1]
                        parents[step, place] = parents[step, place - 1]
                        place -= 1
                    totals[step, place] = total
                    nodes[step, place] = child
                    parents[step, place] = parent
                    limit = totals[step, 0] + _BEAM_COST
                    if kept == _BEAM_WIDTH:
                        limit = min(limit, totals[step, kept - 1])
                if history == 0:
                    break
                so_far += backoff_cost[history]
                history = backoff_node[history]
        alive = kept
    paths = np.zeros((min(alive, _PATHS), steps), np.int32)
    excess = np.zeros(len(paths), np.float32)
    for rank in range(len(paths)):
        excess[rank] = totals[steps, rank] - totals[steps, 0]
        place = rank
        for step in range(steps, 0, -1):
            paths[rank, steps - step] = unit[nodes[step, place]]
            place = parents[step, place]
    return paths, excess
