"""Follows written text through a word graph, whatever its spaces and punctuation."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

from streamasr.language.word_graph import WordGraph


class JoinedText:
    """The keys of a sentence's pieces, as one string."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.text = "".join(keys)
        self.offsets = [0, *itertools.accumulate(map(len, keys))]
        # Of several pieces at one offset, all but the last are empty.
        self.place_at = {offset: place for place, offset in enumerate(self.offsets)}
        self.end_at = {offset: place for place, offset in reversed([*enumerate(self.offsets)])}

    def key(self, first: int, after: int) -> str:
        return self.text[self.offsets[first] : self.offsets[after]]


class GraphMatcher:
    def __init__(self, graph: WordGraph, key: Callable[[str], str]) -> None:
        self.is_final = (graph.final_cost < math.inf).tolist()
        keys = [key(word) for word in graph.words[: graph.free.first if graph.free else None]]
        self._arcs: dict[tuple[int, str], list[tuple[str, int, int]]] = {}
        columns = (graph.arc_source.tolist(), graph.arc_word.tolist(), graph.arc_target.tolist())
        for source, word, target in zip(*columns, strict=True):
            self._arcs.setdefault((source, keys[word][:1]), []).append((keys[word], word, target))

    def steps(self, text: JoinedText, offset: int, node: int) -> Iterator[tuple[int, int, int]]:
        """Each word that the text has here, with the offset and the node after it."""
        for key, word, target in self._arcs.get((node, text.text[offset : offset + 1]), ()):
            if key and text.text.startswith(key, offset):
                yield word, offset + len(key), target

    def matches(self, text: JoinedText, first: int) -> dict[int, tuple[int, ...]]:
        """The sentences that begin at a piece, by the piece after their last."""
        found: dict[int, tuple[int, ...]] = {}
        paths = {(text.offsets[first], 0): tuple[int, ...]()}
        while paths:
            paths = {
                (offset, target): (*words, word)
                for state, words in paths.items()
                for word, offset, target in self.steps(text, *state)
                # Or any English word would be a run of letters.
                if offset in text.place_at or not text.text[offset].isascii()
            }
            for (offset, node), words in paths.items():
                if self.is_final[node] and offset in text.place_at:
                    found.setdefault(text.end_at[offset], words)
        return found
