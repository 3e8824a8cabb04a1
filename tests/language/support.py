"""Reads word graphs the slow and plain way."""

import math
from pathlib import Path

from hypothesis import settings

import streamasr
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.language.lexicon.lexicon import Lexicon

FOLDER = Path(streamasr.__file__).parent / "models" / "en" / "lexicon"
LEXICON = Lexicon.load(FOLDER)

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)


def jsgf(text, **lists):
    return compile_jsgf(text, LEXICON, lists)


def rule(expansion, **lists):
    return jsgf(f"public <main> = {expansion};", **lists)


def _advance(graph, costs, word_id):
    reached = {}
    for arc in (graph.arc_word == word_id).nonzero()[0]:
        if (source := int(graph.arc_source[arc])) in costs:
            target, total = int(graph.arc_target[arc]), costs[source] + float(graph.arc_cost[arc])
            reached[target] = min(total, reached.get(target, math.inf))
    return reached


def _ending(graph, costs):
    return min(
        (so_far + graph.final_cost[node] for node, so_far in costs.items()), default=math.inf
    )


def sentences(grammar, longest=8):
    """Each sentence of spoken words up to a length, with its cheapest cost."""
    graph, found, prefixes = grammar.graph, {}, [((), {0: 0.0})]
    for words, costs in prefixes:
        if (total := _ending(graph, costs)) < math.inf:
            found[" ".join(words)] = float(total)
        for word_id, word in enumerate(graph.words if len(words) < longest else ()):
            if reached := _advance(graph, costs, word_id):
                prefixes.append(((*words, word), reached))
    return found


def accepts(grammar, spoken):
    if not set(spoken.split()) <= set(grammar.graph.words):
        return False
    costs = {0: 0.0}
    for word_id in ids(grammar, spoken):
        costs = _advance(grammar.graph, costs, word_id)
    return _ending(grammar.graph, costs) < math.inf


def ids(grammar, spoken):
    return [grammar.graph.words.index(word) for word in spoken.split()]


def hear(grammar, spoken):
    assert accepts(grammar, spoken)
    return grammar.interpret(ids(grammar, spoken))
