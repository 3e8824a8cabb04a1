"""How much competition the best hypothesis had. The best of many fits well by chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.language.grammar.grammar import Grammar
from streamasr.language.word_graph import WordGraph
from streamasr.search.hypothesis import Hypothesis


class Competition(NamedTuple):
    """All are in nats."""

    margin: float = np.inf  # over the best sentence that means something else
    surprise: float = 0.0  # if every way on from each word were equally likely
    widest_choice: float = 0.0  # the largest of those words' shares, as at a long list


def choices(graph: WordGraph, words: Sequence[int]) -> list[float]:
    """For each word, the logarithm of the number of ways on that the grammar had there."""
    here, found = np.arange(len(graph.final_cost)) == 0, []
    for word in map(graph.on_arcs, words):
        leaving = np.flatnonzero(here[graph.arc_source])
        may_end = np.isfinite(graph.final_cost[here]).any()
        found.append(math.log(max(1, len(np.unique(graph.arc_word[leaving])) + may_end)))
        here[:] = False
        here[graph.arc_target[leaving[graph.arc_word[leaving] == word]]] = True
    return found


def competition_of(grammar: Grammar, hypotheses: Sequence[Hypothesis]) -> Competition:
    """Another wording of the same meaning does not compete. Without slots, the text counts."""

    def sense(hypothesis: Hypothesis) -> object:
        if grammar.graph.free:  # its words are judged one by one
            return [word for word in hypothesis.words if not grammar.graph.is_free(word)]
        meaning = grammar.interpret(hypothesis.words)
        return (meaning.intent, meaning.slots) if meaning.slots else meaning.text

    best, *others = hypotheses
    meant = sense(best)
    competitor_cost = next((other.cost for other in others if sense(other) != meant), np.inf)
    each = choices(grammar.graph, best.words)
    return Competition(competitor_cost - best.cost, sum(each), max(each))
