import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from streamasr.acoustic.description import MergeWeights
from streamasr.combine.interface import NBest
from streamasr.combine.merging import Path, best_words, merge
from streamasr.language.word_graph import WordGraph
from streamasr.search.hypothesis import Hypothesis

WEIGHTS = MergeWeights()


def grammar_of(sentences):
    """A tree, over words that are their own numbers."""
    nodes = {(): 0}
    for sentence in sentences:
        for length in range(1, len(sentence) + 1):
            nodes.setdefault(sentence[:length], len(nodes))
    arcs = np.array(
        [(nodes[words[:-1]], node, words[-1]) for words, node in nodes.items() if words], "i"
    )
    final = np.array([0 if words in sentences else np.inf for words in nodes], "f")
    return WordGraph((), (), *arcs.T, np.zeros(len(arcs), "f"), final)


def path(words, costs, edges=None):
    """Each frame has its cost, and without `edges` each word has one frame."""
    edges = np.array(edges or range(len(words) + 1)) / len(costs)
    return Path(words, np.stack([edges, edges], 1), np.cumsum([0, *costs]) / np.sum(costs))


@pytest.mark.parametrize("seed", range(20))
def test_the_merged_sentence_is_the_cheapest_that_the_grammar_allows(seed):
    random = np.random.default_rng(seed)
    one, other, costs = (0, 1, 2, 3), (4, 5, 6, 7), random.uniform(1, 5, (2, 4))
    mixtures = itertools.product(*zip(one, other, strict=True))
    allowed = {one, other, *(words for words in mixtures if random.random() < 0.5)}
    shares = (costs / costs.sum(axis=1, keepdims=True)).ravel()
    found = best_words([path(one, costs[0]), path(other, costs[1])], grammar_of(allowed), WEIGHTS)
    assert found in allowed
    assert shares[list(found)].sum() == pytest.approx(min(shares[list(s)].sum() for s in allowed))


def test_streams_join_only_where_their_boundaries_meet():
    grammar, one = grammar_of({(0, 1), (2, 3), (0, 3)}), path((0, 1), [1, 1, 9, 9], [0, 2, 4])
    assert best_words([one, path((2, 3), [9, 9, 1, 1], [0, 2, 4])], grammar, WEIGHTS) == (0, 3)
    assert best_words([one, path((2, 3), [9, 9, 1, 1], [0, 3, 4])], grammar, WEIGHTS) == (0, 1)


def stream_of(random, frames, **log_likelihoods):
    """Its n-best of the lone words `a` (0) and `b` (1), each aligned over all the frames."""
    totals = {(k,): log_likelihoods[name] for k, name in enumerate("ab") if name in log_likelihoods}
    shape = random.dirichlet(np.ones(frames))

    def align(hypothesis):
        if hypothesis.words not in totals:
            return None
        scores = (totals[hypothesis.words] * shape).astype(np.float32)
        return SimpleNamespace(word=np.zeros(frames, int), score=scores)

    ranked = sorted(totals, key=totals.get, reverse=True)
    return NBest([Hypothesis(words, -totals[words]) for words in ranked], align)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("surer", [0, 1])
def test_a_lone_word_goes_to_the_stream_with_more_evidence(seed, surer):
    random, margins = np.random.default_rng(seed), [9 if k == surer else 2 for k in range(2)]
    streams = [
        stream_of(random, 57, a=-500, b=-500 - margins[0]),
        stream_of(random, 83, a=-40 - margins[1], b=-40),
    ]
    judge, nbest = merge(streams, grammar_of({(0,), (1,)}), WEIGHTS)
    assert judge == surer
    assert [hypothesis.words for hypothesis in nbest.hypotheses] == [(surer,), (1 - surer,)]


def test_streams_that_agree_or_found_nothing_leave_the_first_list_as_it_is():
    random, grammar = np.random.default_rng(0), grammar_of({(0,), (1,)})
    empty, one, other = (stream_of(random, 50, **found) for found in ({}, {"a": -9}, {"a": -1}))
    assert merge([empty, one, other], grammar, WEIGHTS) == (1, one)
    assert merge([empty, empty], grammar, WEIGHTS) == (0, empty)
