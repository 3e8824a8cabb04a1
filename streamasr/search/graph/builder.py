"""Compiles a word graph to the decoding graph of one acoustic model and one speaking style."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.language.word_graph import WordGraph
from streamasr.search.graph.lexical_tree import TreeGraph, leaves_of, tree_graph
from streamasr.search.graph.phone_graph import phone_graph
from streamasr.search.graph.state_graph import GraphCompiler, StateGraph

Graph = StateGraph | TreeGraph

_CUT_OFF_COST = 20.0  # dictation that is cut off inside a word keeps the words before it


@dataclass(frozen=True)
class GraphBuilder:
    """All the variants of a model share one builder, and its graphs, for each speaking style."""

    compiler: GraphCompiler
    phones: Sequence[str]
    pause_after: Collection[str] = ()  # the vowels, for hyperarticulated speech
    language_weight: float = 1.0  # of an n-gram's costs, against the scaled acoustic scores

    @property
    def _phone_ids(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phones)}

    def compile(self, words: WordGraph, may_restart: bool = False) -> StateGraph:
        phones = phone_graph(words, self._phone_ids, self.pause_after, may_restart=may_restart)
        return self.compiler.compile(phones)

    def compile_any(self, words: WordGraph) -> Graph:
        """For the first pass: with a lexical tree for free text, and otherwise with restarts."""
        if words.free is None:
            return self.compile(words, may_restart=True)
        trees = leaves_of(words.free.vocabulary).trees
        phones = phone_graph(words, self._phone_ids, self.pause_after, trees)
        states, arc_of_state = self.compiler.compile_with_arcs(phones)
        if words.free.is_all:
            np.minimum(
                states.final_cost, _CUT_OFF_COST * self.language_weight, out=states.final_cost
            )
        return tree_graph(words, states, arc_of_state, phones.spans, self.language_weight)
