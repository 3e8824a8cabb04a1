"""Reranks an n-best list by how well each hypothesis parses."""

from collections.abc import Iterable

from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.word_graph import WordGraph
from streamasr.search.hypothesis import Hypothesis

# In nats. The language model has already charged for an unknown word, and a larger cost for one
# would turn what is not on the menu into something that is.
_DOUBT_COST, _UNKNOWN_COST, _NO_REQUEST_COST = 3.0, 2.0, 2.0


def in_words(hypotheses: Iterable[Hypothesis], graph: WordGraph) -> list[Hypothesis]:
    """With each phrase that was searched as one unit cut into its words. They share its figures."""
    found: dict[tuple[int, ...], Hypothesis] = {}
    for hypothesis in hypotheses:
        pairs = [(k, part) for k, word in enumerate(hypothesis.words) for part in graph.parts(word)]
        words = tuple(part for _, part in pairs)
        posteriors = tuple(hypothesis.posteriors[k] for k, _ in pairs if hypothesis.posteriors)
        frames = tuple(hypothesis.frames[k] for k, _ in pairs if hypothesis.frames)
        found.setdefault(words, Hypothesis(words, hypothesis.cost, posteriors, frames))
    return list(found.values())


def reranked(hypotheses: Iterable[Hypothesis], grammar: CatalogGrammar) -> list[Hypothesis]:
    def with_parse_cost(hypothesis: Hypothesis) -> Hypothesis:
        parse = grammar.parse(hypothesis.words)
        cost = _DOUBT_COST * parse.doubts + _UNKNOWN_COST * parse.unknown
        cost += _NO_REQUEST_COST * (not parse.meaning.items)
        return hypothesis._replace(cost=hypothesis.cost + cost)

    return sorted(map(with_parse_cost, hypotheses), key=lambda hypothesis: hypothesis.cost)
