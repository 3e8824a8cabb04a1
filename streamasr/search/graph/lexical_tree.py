"""A state graph with lexical trees for free text, and what their look-ahead needs."""

import functools
from typing import NamedTuple

import numpy as np

from streamasr.language.lm.ngrams import BITS, LAST_WORD, SPECIAL, UNKNOWN, Ngrams
from streamasr.language.word_graph import Vocabulary, WordGraph
from streamasr.search.graph.phone_graph import Leaf
from streamasr.search.graph.state_graph import StateGraph, ranges
from streamasr.util.arrays import Floats, Ints


class Successors(NamedTuple):
    """The bigrams, by leaf. So the words below a branch are one run of each history's list."""

    first: Ints  # for each history, and one more
    leaves: Ints
    costs: Floats
    backoffs: Floats  # for each history


class Branches(NamedTuple):
    """A row for each arc of the phone graph. Outside the trees, an arc has no leaves.

    In a class's tree, every arc has just the class's first leaf, which stands for the class.
    """

    of_state: Ints
    first_leaf: Ints
    stop_leaf: Ints
    unigram: Floats  # of the likeliest word below
    in_class: Floats  # the cost of the likeliest member below


class TreeLeaves(NamedTuple):
    """A leaf for each pronunciation. Those of one tree that begin alike stand together."""

    trees: list[list[Leaf]]  # the n-gram's own words, and then the members of each class
    tokens: Ints  # for each leaf, its word or class in the n-gram
    heads: Ints  # the leaf that stands for it
    in_class: Floats
    successors: Successors


class TreeGraph(NamedTuple):
    states: StateGraph
    branches: Branches
    successors: Successors
    ngrams: Ngrams
    histories: Ints  # for each of the graph's words, its number in `ngrams`
    first_free: int
    weight: float  # of the language model against the scaled acoustic scores
    in_class: Floats  # for each of the graph's words, its cost within its class
    has_classes: bool


@functools.lru_cache(2)
def leaves_of(vocabulary: Vocabulary) -> TreeLeaves:
    by_class: dict[int, list[Leaf]] = {-1: []}
    for word, prons in enumerate(vocabulary.pronunciations):
        member = vocabulary.member(word)
        tree = by_class.setdefault(member.token if member else -1, [])
        tree += [
            Leaf(pron, word, member.breaks[k] if member else ()) for k, pron in enumerate(prons)
        ]
    trees = [sorted(tree, key=lambda leaf: (leaf.pron[:-2], leaf)) for tree in by_class.values()]
    words = np.array([leaf.word for tree in trees for leaf in tree], np.int32)
    word_tokens, word_costs = _class_columns(vocabulary)
    tokens, in_class = word_tokens[words], word_costs[words]
    sizes = np.array([len(tree) for tree in trees])
    heads = np.repeat(sizes.cumsum() - sizes, sizes).astype(np.int32)
    heads[: sizes[0]] = np.arange(sizes[0])
    return TreeLeaves(trees, tokens, heads, in_class, _successors(vocabulary.ngrams, tokens, heads))


def _class_columns(vocabulary: Vocabulary) -> tuple[Ints, Floats]:
    """For each word, its number in the n-gram and its cost within its class."""
    plain, members = len(vocabulary.ngrams.words), vocabulary.members
    return (
        np.r_[np.arange(plain), [member.token for member in members]].astype(np.int32),
        np.r_[np.zeros(plain), [member.cost for member in members]].astype(np.float32),
    )


def _successors(ngrams: Ngrams, tokens: Ints, heads: Ints) -> Successors:
    unigrams, bigrams = ngrams.tables[:2]
    leaves = np.unique(heads)
    counts = np.bincount(tokens[leaves], minlength=len(unigrams.keys))
    bigram, rank = ranges(counts[bigrams.keys & LAST_WORD])
    keys, by_token = bigrams.keys[bigram], leaves[np.argsort(tokens[leaves], kind="stable")]
    leaf = by_token[(counts.cumsum() - counts)[keys & LAST_WORD] + rank]
    order = np.argsort((keys >> BITS) << 32 | leaf)
    first = np.searchsorted(keys >> BITS, np.arange(len(counts) + 1))
    return Successors(
        first.astype(np.int32),
        leaf[order].astype(np.int32),
        bigrams.costs[bigram[order]],
        unigrams.backoffs,
    )


def _least(costs: Floats, spans: Ints) -> Floats:
    order = np.argsort(spans[:, 0], kind="stable")  # so that the gaps between spans are short
    least = np.empty(len(spans), np.float32)
    least[order] = np.minimum.reduceat(np.append(costs, costs[0]), spans[order].ravel())[::2]
    return least


def tree_graph(
    words: WordGraph, states: StateGraph, arc_of_state: Ints, spans: Ints, weight: float
) -> TreeGraph:
    """`spans` has each arc's first leaf, and the one after its last."""
    assert words.free is not None
    vocabulary, first_free = words.free.vocabulary, words.free.first
    ngrams, leaves = vocabulary.ngrams, leaves_of(vocabulary)
    first, stop = spans.T
    branches = Branches(
        arc_of_state,
        leaves.heads[first],
        np.where(first < stop, leaves.heads[stop - 1] + 1, 0).astype(np.int32),
        _least(ngrams.tables[0].costs[leaves.tokens], spans),
        _least(leaves.in_class, spans),
    )
    known = {word.lower(): k for k, word in enumerate(ngrams.words) if k >= len(SPECIAL)}
    grammar_words = [known.get(word, UNKNOWN) for word in words.words[:first_free]]
    tokens, in_class = _class_columns(vocabulary)
    return TreeGraph(
        states,
        branches,
        leaves.successors,
        ngrams,
        np.r_[grammar_words, tokens].astype(np.int32),
        first_free,
        weight,
        np.r_[np.zeros(first_free, np.float32), in_class],
        bool(vocabulary.members),
    )
