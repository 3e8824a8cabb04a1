"""What a grammar compiles to: all that the search needs to know of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamasr.language.lm.ngrams import UNKNOWN, Ngrams
from streamasr.util.arrays import Floats, Ints

Pronunciation = tuple[str, ...]
Pronouncer = Callable[[str], tuple[Pronunciation, ...]]
_MOST_PAIRS_AT_A_NODE = 1000


class Accent(NamedTuple):
    """A word's pitch accent. The pitch falls after its nucleus, counted from 1; 0 is flat."""

    morae: tuple[str, ...]
    nuclei: tuple[int, ...]  # each one in use, the commonest first; none if it is not known


class Member(NamedTuple):
    """A word or a phrase in a class of the n-gram. Words go by the vocabulary's ids."""

    token: int  # the class
    cost: float  # within the class
    parts: tuple[int, ...]  # its words
    breaks: tuple[tuple[int, ...], ...]  # for each pronunciation, the phones before each later word


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The words of free text: the n-gram's own, and then the members of its classes.

    One that cannot be said has no pronunciations.
    """

    ngrams: Ngrams
    pronunciations: tuple[tuple[Pronunciation, ...], ...]
    members: tuple[Member, ...] = ()

    def member(self, word: int) -> Member | None:
        place = word - len(self.ngrams.words)
        return self.members[place] if 0 <= place < len(self.members) else None

    def token(self, word: int) -> int:
        """What the n-gram knows a word as."""
        member = self.member(word)
        return member.token if member else word if word < len(self.ngrams.words) else UNKNOWN


class FreeText(NamedTuple):
    """An arc with the word `placeholder` takes any word of the vocabulary."""

    placeholder: int
    first: int  # the graph's number for the vocabulary's word 0
    vocabulary: Vocabulary
    is_all: bool  # whether the grammar is free text alone (dictation)


@dataclass(frozen=True)
class WordGraph:
    """A weighted acceptor with one word on each arc. Node 0 is the start.

    Every node lies on a path from the start to a final node. Costs are negative natural
    logarithms; `final_cost` is infinite where a sentence cannot end.
    """

    words: tuple[str, ...]
    pronunciations: tuple[tuple[Pronunciation, ...], ...]  # at least one for each word
    arc_source: Ints
    arc_target: Ints
    arc_word: Ints
    arc_cost: Floats
    final_cost: Floats  # one for each node
    free: FreeText | None = None

    def is_free(self, word: int) -> bool:
        return self.free is not None and word >= self.free.first

    def on_arcs(self, word: int) -> int:
        """A word's label in `arc_word`: the placeholder for a free-text word, else its id."""
        return self.free.placeholder if self.free and word >= self.free.first else word

    def parts(self, word: int) -> tuple[int, ...]:
        """The words of a phrase that is searched as one unit; any other word is its own part."""
        if self.free and (member := self.free.vocabulary.member(word - self.free.first)):
            return tuple(self.free.first + part for part in member.parts)
        return (word,)

    def word_pairs(self, most_words: float = np.inf) -> list[tuple[int, int, int]]:
        """Each word (-1 at the start), one that may follow it, and how many choices there are."""
        arriving: dict[int, set[int]] = {0: {-1}}
        leaving: dict[int, set[int]] = {}
        columns = (self.arc_source.tolist(), self.arc_target.tolist(), self.arc_word.tolist())
        for source, target, word in zip(*columns, strict=True):
            if word < most_words:
                arriving.setdefault(target, set()).add(word)
                leaving.setdefault(source, set()).add(word)
        return sorted(
            {
                (first, second, len(seconds))
                for node, seconds in leaving.items()
                if len(seconds) * len(arriving.get(node, ())) <= _MOST_PAIRS_AT_A_NODE
                for first in arriving.get(node, ())
                for second in seconds
            }
        )


def word_loop(
    vocabulary: Vocabulary, words: Sequence[str], prons: Sequence[tuple[Pronunciation, ...]]
) -> WordGraph:
    """Any sequence of a vocabulary's words, which `words` and `prons` begin with."""
    return WordGraph(
        words=("", *words),
        pronunciations=((), *prons),
        arc_source=np.array([0, 1], np.int32),
        arc_target=np.array([1, 1], np.int32),
        arc_word=np.zeros(2, np.int32),
        arc_cost=np.zeros(2, np.float32),
        final_cost=np.array([np.inf, 0], np.float32),
        free=FreeText(0, 1, vocabulary, is_all=True),
    )
