"""The lexical tree, its look-ahead and the lattice, against trying every sentence."""

import itertools

import numpy as np
import pytest

from streamasr.config import load_config
from streamasr.language.lm.ngrams import END, SPECIAL, START
from streamasr.language.word_graph import FreeText, Member, Vocabulary, WordGraph, word_loop
from streamasr.search.beam import tree_kernels
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.graph import phone_graph
from streamasr.search.graph.builder import GraphBuilder
from streamasr.search.graph.state_graph import GraphCompiler
from streamasr.training.lm.kneser_ney import estimate
from tests.search.beam.test_beam import FILLER_COST, PHONES, chain_cost, random_scores
from tests.support.models import random_hmm

SOUNDS = ["a", "ab b", "aba", "abb", "baab", "aba"]  # with a homophone, and two ways to say one
WAYS = ((),) * len(SPECIAL) + tuple(tuple(map(tuple, sounds.split())) for sounds in SOUNDS)
WORDS = range(len(SPECIAL), len(WAYS))
WEIGHT, WORD_COST = 0.8, 0.3


def random_ngrams(random):
    hypotheses = [[START, *random.choice(WORDS, random.integers(1, 5)), END] for _ in range(12)]
    return estimate([*SPECIAL, *"uvwxyz"], np.concatenate(hypotheses), 1000)


def dictation(ngrams):
    ends, costs = np.array([[0, 1], [1, 1]], np.int32), np.zeros(2, "f")
    free = FreeText(0, 1, Vocabulary(ngrams, WAYS), is_all=False)
    arcs = ends[:, 0], ends[:, 1], np.zeros(2, np.int32), costs
    return WordGraph(("", *ngrams.words), ((), *WAYS), *arcs, np.array([np.inf, 0], "f"), free)


def search(model, ngrams, pause_after=(), **settings):
    topology = GraphBuilder(GraphCompiler(model.topology, FILLER_COST), PHONES, pause_after, WEIGHT)
    config = load_config(dictation={"weight": 1.0, "word_cost": WORD_COST, **settings})
    return SearchFactory(topology.compile_any(dictation(ngrams)), config).start()


def language_cost(ngrams, sentence, order):
    words = np.array([START, *sentence, END])[:, None]
    costs = [ngrams.costs(*words[max(0, k + 1 - order) : k + 1])[0] for k in range(1, len(words))]
    return WEIGHT * (sum(costs if order == 3 else costs[:-1]) + WORD_COST * len(sentence))


def acoustic_costs(model, scores):
    best = {}
    for sentence in itertools.chain(*(itertools.product(WORDS, repeat=n) for n in range(1, 4))):
        for ways in itertools.product(*(WAYS[word] for word in sentence)):
            for pauses in itertools.product((0, 1), repeat=len(ways) - 1):
                phones = [0]
                for way, pause in zip(ways, (*pauses, 1), strict=True):
                    phones += [PHONES.index(phone) for phone in way] + [0] * pause
                if 2 * len(phones) - phones.count(0) <= len(scores) + 1:
                    cost = (sum(pauses) + 1) * phone_graph._PAUSE_COST
                    cost += chain_cost(model, phones, scores)
                    best[sentence] = min(cost, best.get(sentence, np.inf))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_beam_finds_the_bigrams_best_and_the_lattice_the_trigrams(seed):
    random = np.random.default_rng(seed)
    model, ngrams = random_hmm(random, halves=seed % 2), random_ngrams(random)
    scores = random_scores(random, model, 8)  # too few frames for a fourth word
    beam = search(model, ngrams, beam=1000.0, max_active=5000)
    [(_, endings)] = beam.advance(scores)
    found, acoustic = beam.hypotheses(endings), acoustic_costs(model, scores)
    by_order = {
        order: {
            words: cost + language_cost(ngrams, words, order) for words, cost in acoustic.items()
        }
        for order in (2, 3)
    }
    assert endings.costs.min() == pytest.approx(min(by_order[2].values()), abs=1e-3)
    said = [tuple(word - 1 for word in hypothesis.words) for hypothesis in found]
    assert len(set(said)) == len(said) == 4
    assert found[0].cost == pytest.approx(min(by_order[3].values()), abs=1e-3)
    assert found[0].cost == pytest.approx(by_order[3][said[0]], abs=1e-3)
    for hypothesis, words in zip(found, said, strict=True):
        assert hypothesis.cost > by_order[3].get(words, 50) - 1e-3  # any other one needs the filler
    assert all(0 < posterior <= 1 for posterior in found[0].posteriors)


@pytest.mark.parametrize("pause_after", [(), ("a",)])
def test_a_pruned_search_needs_only_the_scores_that_it_asked_for(pause_after):
    random = np.random.default_rng(0)
    model, ngrams = random_hmm(random), random_ngrams(random)
    scores = random_scores(random, model, 200)
    lazy, whole = (search(model, ngrams, pause_after, beam=40.0, max_active=100) for _ in range(2))
    for block in scores.reshape(50, 4, -1):
        needed, asked = np.zeros(scores.shape[1], bool), np.full_like(block, -1e4)
        lazy.mark_needed(4, needed)
        asked[:, needed] = block[:, needed]
        [(lead, _)] = lazy.advance(asked)
        assert 0 < lazy._trellis.counts[tree_kernels.ACTIVE] <= 100
    assert len(lead.words) > 10
    assert lead == whole.advance(scores)[0][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_class_costs_what_its_members_would_as_words(seed):
    """Words v and w become members of a class that takes v's place in the n-gram."""
    random = np.random.default_rng(seed)
    model, ngrams = random_hmm(random), random_ngrams(random)
    token, in_class = WORDS[1], {WORDS[1]: 0.4, WORDS[2]: 1.7}
    members = [Member(token, cost, (), ((),) * len(WAYS[word])) for word, cost in in_class.items()]
    ways = [() if word in in_class else way for word, way in enumerate(WAYS)]
    ways += [WAYS[word] for word in in_class]
    graph = word_loop(
        Vocabulary(ngrams, tuple(ways), tuple(members)), [*ngrams.words, "v", "w"], ways
    )
    builder = GraphBuilder(GraphCompiler(model.topology, FILLER_COST), PHONES, (), WEIGHT)
    config = load_config(catalog={"weight": 1.0, "word_cost": WORD_COST, "beam": 1000.0})
    beam, scores = (
        SearchFactory(builder.compile_any(graph), config).start(),
        random_scores(random, model, 8),
    )
    best = beam.hypotheses(beam.advance(scores)[0][1])[0]
    totals = {
        sentence: cost
        + language_cost(ngrams, [token if word in in_class else word for word in sentence], 3)
        + WEIGHT * sum(in_class.get(word, 0) for word in sentence)
        for sentence, cost in acoustic_costs(model, scores).items()
    }
    as_words = dict(enumerate(in_class, len(WAYS)))
    found = tuple(as_words.get(word - 1, word - 1) for word in best.words)
    assert best.cost == pytest.approx(totals[found], abs=1e-3)
    assert best.cost == pytest.approx(min(totals.values()), abs=1e-3)
