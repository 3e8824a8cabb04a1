"""Adds words and word pairs to an n-gram model. The result is not normalised again."""

from collections.abc import Mapping, Sequence

import numpy as np

from streamasr.language.lm.ngrams import NEVER, SPECIAL, Ngrams, Table, keys_of


def _table(costs: Sequence[float]) -> Table:
    return Table(np.arange(len(costs)), np.array(costs, np.float32), np.zeros(len(costs), "f"))


def no_words() -> Ngrams:
    return Ngrams(SPECIAL, (_table([NEVER, 1.0, NEVER]), _table([]), _table([])))


def with_unigrams(model: Ngrams, costs: Mapping[str, float]) -> Ngrams:
    """A copy that has these words, each at no more than its cost."""
    unigrams = dict(zip(model.words, model.tables[0].costs.tolist(), strict=True))
    for word, cost in costs.items():
        unigrams[word] = min(cost, unigrams.get(word, cost))
    table = _table(list(unigrams.values()))
    table.backoffs[: len(model.words)] = model.tables[0].backoffs
    return Ngrams(tuple(unigrams), (table, *model.tables[1:]))


def with_bigrams(model: Ngrams, pairs: Sequence[tuple[str, str, float]]) -> Ngrams:
    """A copy that has these pairs of its words, each at no more than its cost."""
    numbers = {word: number for number, word in enumerate(model.words)}
    ids = np.array([(numbers[first], numbers[second]) for first, second, _ in pairs], int)
    unigrams, bigrams, trigrams = model.tables
    keys = np.r_[bigrams.keys, keys_of(*ids.reshape(-1, 2).T)]
    costs = np.r_[bigrams.costs, [cost for _, _, cost in pairs]].astype(np.float32)
    order = np.lexsort((costs, keys))
    cheapest = order[np.diff(keys[order], prepend=-1) > 0]
    table = Table(keys[cheapest], costs[cheapest], np.zeros(len(cheapest), np.float32))
    rows, found = bigrams.find(table.keys)
    table.backoffs[found] = bigrams.backoffs[rows]
    return Ngrams(model.words, (unigrams, table, trigrams))
