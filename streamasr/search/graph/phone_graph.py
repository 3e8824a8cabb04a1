"""A word graph as a graph of phones, with optional pauses, and fillers for other speech."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.language.word_graph import Pronunciation, WordGraph
from streamasr.util.arrays import Floats, Ints

# What leaving an arc is recorded as, besides a word's own number.
UNLABELLED, PAUSE, FILLER, SYLLABLE = -1, -2, -3, -4
# Fillers that lead back to the start: from an unfinished sentence, and from a whole one.
ABANDON, NEXT = -5, -6
FILLERS = (FILLER, ABANDON, NEXT)
_PAUSE_COST = 1.0
_SYLLABLE_PAUSE_COST = 1.0
_PHRASE_PAUSE_COST = 2.0
_HYPERARTICULATION_COST = 5.0  # once a sentence, so that fluent speech goes to the normal decoders
_FILLER_COST = 4.0
_INNER_COST, _ABANDON_COST, _NEXT_COST = 5.0, 4.0, 4.0  # beyond that of any filler


class Completeness(IntEnum):
    """How much of a sentence a path holds. An extendable one is whole, and could go on."""

    NOTHING = 0
    INCOMPLETE = 1
    EXTENDABLE = 2
    COMPLETE = 3


class Leaf(NamedTuple):
    pron: Pronunciation
    word: int  # in the vocabulary
    breaks: tuple[int, ...] = ()  # in a phrase, the phones after which its speaker may pause


@dataclass(frozen=True)
class PhoneGraph:
    """Arc 0 is the opening silence. A filler counts as silence in its neighbours' contexts."""

    source: Ints
    target: Ints
    phone: Ints
    label: Ints
    cost: Floats
    final_cost: Floats  # for each node
    completeness: Ints  # for each node
    spans: Ints  # (arcs, 2): the leaves below an arc of a lexical tree; elsewhere none


class _Builder:
    def __init__(self, phones: Mapping[str, int], vowels: Collection[str]) -> None:
        self._phones, self._vowels = phones, frozenset(vowels)
        self.arcs: list[tuple[int, int, int, int, float]] = []
        self.nodes: list[tuple[float, Completeness]] = []
        self._children: dict[tuple[int, str], tuple[int, float]] = {}
        self.spans: dict[int, list[int]] = {}  # by arc

    def node(
        self, final_cost: float = math.inf, completeness: Completeness = Completeness.INCOMPLETE
    ) -> int:
        self.nodes.append((final_cost, completeness))
        return len(self.nodes) - 1

    def pause(self, node: int, cost: float = _PAUSE_COST) -> None:
        self.arcs.append((node, node, SILENCE, PAUSE, cost))

    def filler(self, source: int, target: int, cost: float = 0.0, label: int = FILLER) -> None:
        self.arcs.append((source, target, SILENCE, label, cost + _FILLER_COST))

    def word(self, node: int, target: int, word: int, pron: tuple[str, ...], cost: float) -> None:
        """Words share their first phones. Add the cheapest first: its cost is then paid early."""
        paid, may_pause = 0.0, False
        for phone in pron[:-1]:
            may_pause = may_pause or phone in self._vowels
            if (node, phone) not in self._children:
                child, label = self.node(), SYLLABLE if may_pause else UNLABELLED
                self._children[node, phone] = child, cost
                self.arcs.append((node, child, self._phones[phone], label, cost - paid))
                if may_pause:
                    self.pause(child, _SYLLABLE_PAUSE_COST)
            node, paid = self._children[node, phone]
        self.arcs.append((node, target, self._phones[pron[-1]], word, cost - paid))

    def tree(
        self,
        roots: Sequence[tuple[int, float]],
        target: int,
        leaves: Iterable[tuple[int, Leaf]],
        first_word: int,
    ) -> None:
        """Every word, from each root at its cost. The word label is emitted before the last phone.

        So all words share their last phones, and the many cross-word contexts that follow those.
        Each leaf comes with its number, in the order of the tree.
        """
        tails: dict[tuple[str, bool], int] = {}
        path: list[tuple[str, int, list[int]]] = []  # each phone, its node, and its leaves
        paused: set[int] = set()

        def branch(to: int, phone: str, label: int, span: list[int]) -> None:
            for source, cost in ((path[-1][1], 0.0),) if path else roots:
                self.spans[len(self.arcs)] = span
                self.arcs.append((source, to, self._phones[phone], label, cost))

        def inner_node(prefix: Sequence[str]) -> int:
            node = self.node()
            if may_pause(prefix):
                self.pause(node, _SYLLABLE_PAUSE_COST)
            return node

        def may_pause(prefix: Sequence[str]) -> bool:
            return not self._vowels.isdisjoint(prefix)

        for leaf, (pron, number, breaks) in leaves:
            shared, stem, word = 0, pron[:-2], first_word + number
            while shared < min(len(path), len(stem)) and path[shared][0] == stem[shared]:
                path[shared][2][1] = leaf + 1
                shared += 1
            del path[shared:]
            for length, phone in enumerate(stem[shared:], shared + 1):
                node, span = inner_node(stem[:length]), [leaf, leaf + 1]
                branch(node, phone, UNLABELLED, span)
                path.append((phone, node, span))
            for length in breaks:
                if (
                    length <= len(stem)
                    and not may_pause(stem[:length])
                    and path[length - 1][1] not in paused
                ):
                    paused.add(path[length - 1][1])
                    self.pause(path[length - 1][1], _PHRASE_PAUSE_COST)
            if len(pron) == 1:
                branch(target, pron[0], word, [leaf, leaf + 1])
                continue
            if (ending := (pron[-1], may_pause(pron[:-1]))) not in tails:
                tails[ending] = inner_node(pron[:-1])
                self.arcs.append((tails[ending], target, self._phones[pron[-1]], UNLABELLED, 0.0))
            branch(tails[ending], pron[-2], word, [leaf, leaf + 1])


def phone_graph(
    words: WordGraph,
    phones: Mapping[str, int],
    pause_after: Collection[str] = (),
    trees: Sequence[Sequence[Leaf]] = (),
    may_restart: bool = False,
) -> PhoneGraph:
    """With vowels as `pause_after`, a word may pause anywhere after its first (Matsuda §2.4).

    With `may_restart`, a sentence can begin at any moment, whatever the path held before.
    """
    builder = _Builder(phones, pause_after)
    goes_on = set(words.arc_source.tolist())
    for node, final_cost in enumerate(words.final_cost.tolist()):
        whole = Completeness.EXTENDABLE if node in goes_on else Completeness.COMPLETE
        builder.node(final_cost, whole if final_cost < math.inf else Completeness.INCOMPLETE)
    # The grammar may loop back to its node 0, where no filler belongs.
    start = builder.node(completeness=Completeness.NOTHING)
    builder.pause(start)
    builder.filler(start, start)
    after = {
        completeness: builder.node(0.0, completeness)
        for completeness in (Completeness.EXTENDABLE, Completeness.COMPLETE)
    }
    for node in after.values():
        builder.pause(node)
        builder.filler(node, node)
        if may_restart:
            builder.filler(node, start, _NEXT_COST, NEXT)
    for node in np.unique(words.arc_target).tolist():
        builder.pause(node)
        final_cost, completeness = builder.nodes[node]
        if completeness in after:
            builder.filler(node, after[completeness], final_cost)
        if node in goes_on and not words.free:
            builder.filler(node, node, _INNER_COST)
        if may_restart and completeness in after:
            builder.filler(node, start, final_cost + _NEXT_COST, NEXT)
        elif may_restart:
            builder.filler(node, start, _ABANDON_COST, ABANDON)

    handicap = _HYPERARTICULATION_COST if pause_after else 0.0
    openings = (start, 0) if 0 in words.arc_target else (start,)
    columns = (words.arc_cost, words.arc_source, words.arc_target, words.arc_word)
    roots: dict[int, list[tuple[int, float]]] = {}  # by the node that their tree leads to
    for cost, source, target, word in sorted(zip(*(c.tolist() for c in columns), strict=True)):
        for origin in openings if source == 0 else (source,):
            arc_cost = cost + handicap * (origin == start)
            if words.free and word == words.free.placeholder:
                # Whether free text goes on is for its language model to say.
                roots.setdefault(target, []).append((origin, arc_cost * (origin != target)))
            for pron in words.pronunciations[word]:
                builder.word(origin, target, word, pron, arc_cost)
    for target, tree_roots in roots.items():
        assert words.free
        numbers = itertools.count()
        for tree in trees:
            leaves = [(next(numbers), leaf) for leaf in tree]
            builder.tree(tree_roots, target, leaves, words.free.first)
    spans = np.zeros((len(builder.arcs), 2), np.int32)
    spans[list(builder.spans)] = np.reshape(list(builder.spans.values()), (-1, 2))

    *whole_numbers, costs = zip(*builder.arcs, strict=True)
    final_costs, completenesses = zip(*builder.nodes, strict=True)
    sources, targets, arc_phones, labels = (np.array(part, np.int32) for part in whole_numbers)
    return PhoneGraph(
        sources,
        targets,
        arc_phones,
        labels,
        np.array(costs, np.float32),
        np.array(final_costs, np.float32),
        np.array(completenesses, np.int32),
        spans,
    )
