"""Estimates, prunes and mixes trigram models.

The smoothing is interpolated modified Kneser-Ney (Chen and Goodman, "An Empirical Study of
Smoothing Techniques for Language Modeling", eq. 17 and 18). A pruned n-gram leaves its whole count
to the order below (Siivola, Hirsimäki and Virpioja, "On Growing and Pruning Kneser-Ney Smoothed
N-Gram Models").
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.language.lm.ngrams import (
    BITS,
    END,
    NEVER,
    ORDER,
    START,
    UNKNOWN,
    Ngrams,
    Table,
    keys_of,
    words_of,
)
from streamasr.util.arrays import Doubles, Flags, Ints, Longs

_FALLBACK_DISCOUNTS = np.array([0, 0.5, 1.0, 1.5])  # for a text too small to estimate them from


class _Counts(NamedTuple):
    """The distinct n-grams of one order, and their rows in the order below."""

    keys: Longs
    counts: Longs
    history: Longs  # without the last word
    shorter: Longs  # without the first


def _count(tokens: Ints, words: int) -> list[_Counts]:
    none = np.zeros(words, np.int64)
    orders = [_Counts(np.arange(words), np.bincount(tokens, minlength=words), none, none)]
    for order in range(2, ORDER + 1):
        columns = [tokens[k : len(tokens) - order + 1 + k] for k in range(order)]
        is_inside = np.all([column != END for column in columns[:-1]], axis=0)
        keys, counts = np.unique(keys_of(*columns)[is_inside], return_counts=True)
        below, tail = orders[-1].keys, keys & (1 << BITS * (order - 1)) - 1
        orders.append(
            _Counts(keys, counts, np.searchsorted(below, keys >> BITS), below.searchsorted(tail))
        )
    return orders


def _discounts(counts: Longs) -> Doubles:
    """The Kneser-Ney discounts for counts of 0, 1, 2, and 3 or more."""
    n = np.bincount(counts.clip(0, 5), minlength=6)[1:5]
    if not n.all():
        return _FALLBACK_DISCOUNTS
    ranks = np.arange(1, 4)
    found = ranks - (ranks + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
    return np.r_[0, found] if (found > 0.1).all() else _FALLBACK_DISCOUNTS


def _smoothed(orders: list[_Counts], kept: list[Flags]) -> tuple[list[Doubles], list[Doubles]]:
    """Each n-gram's probability, and each history's back-off weight."""
    counts = [ngrams.counts for ngrams in orders]
    for k in reversed(range(1, ORDER)):
        withheld = np.bincount(orders[k].shorter, (counts[k] - 1) * kept[k], len(counts[k - 1]))
        rest = np.bincount(orders[k].shorter, orders[k].counts - counts[k], len(counts[k - 1]))
        counts[k - 1] = (orders[k - 1].counts - withheld - rest).astype(np.int64)
    counts[0][START] = 0
    probabilities: list[Doubles] = [np.full(1, 1 / (len(counts[0]) - 1))]  # of all words but START
    backoffs: list[Doubles] = []
    for ngrams, count, keep in zip(orders, counts, kept, strict=True):
        size = len(probabilities[-1])
        total = np.bincount(ngrams.history, count, size).clip(1)
        direct = keep * (count - _discounts(count)[count.clip(0, 3)]) / total[ngrams.history]
        backoffs.append(np.ones(size) - np.bincount(ngrams.history, direct, size))
        probabilities.append(
            direct + backoffs[-1][ngrams.history] * probabilities[-1][ngrams.shorter]
        )
    return probabilities[1:], backoffs[1:]


def _worth_keeping(orders: list[_Counts], everything: list[Flags], most: int) -> list[Flags]:
    """Flags about `most` n-grams: those that add most to the text's log-likelihood.

    Each count is first reduced by nearly one, as in leave-one-out, so that singletons gain little.
    """
    probabilities, backoffs = _smoothed(orders, everything)
    gains = [
        (ngrams.counts - 0.95)
        * np.log(probability / (backoff[ngrams.history] * below[ngrams.shorter]))
        for ngrams, probability, backoff, below in zip(
            orders[1:], probabilities[1:], backoffs, probabilities, strict=False
        )
    ]
    least = -np.partition(-np.concatenate(gains), most)[most]
    kept = [everything[0], *(gain > least for gain in gains)]
    kept[1][orders[2].history[kept[2]]] = kept[1][orders[2].shorter[kept[2]]] = True
    return kept


def estimate(words: Sequence[str], tokens: Ints, most: int) -> Ngrams:
    """A model of `tokens`, which holds sentences between START and END.

    It is pruned to about `most` bigrams and trigrams.
    """
    orders = _count(tokens, len(words))
    kept = [np.ones(len(ngrams.keys), bool) for ngrams in orders]
    if sum(len(ngrams.keys) for ngrams in orders[1:]) > most:
        kept = _worth_keeping(orders, kept, most)
    probabilities, backoffs = _smoothed(orders, kept)
    tables = [
        Table(
            ngrams.keys[keep],
            *(-np.log(part[keep]).astype(np.float32) for part in (probability, backoff)),
        )
        for ngrams, keep, probability, backoff in zip(
            orders, kept, probabilities, [*backoffs, np.ones(len(kept[-1]))], strict=True
        )
    ]
    tables[0].costs[START] = NEVER
    return Ngrams(tuple(words), tuple(tables))


def mix(models: Sequence[Ngrams], weights: Sequence[float]) -> Ngrams:
    """Linear interpolation of every n-gram that any model has, with new back-off weights."""
    words = tuple(dict.fromkeys(word for model in models for word in model.words))
    ids = {word: number for number, word in enumerate(words)}
    id_maps = [np.array([ids[word] for word in model.words]) for model in models]
    tables: list[Table] = []
    for order in range(1, ORDER + 1):
        listed = [
            keys_of(
                *(mixed_ids[column] for column in words_of(model.tables[order - 1].keys, order))
            )
            for model, mixed_ids in zip(models, id_maps, strict=True)
        ]
        keys = np.unique(np.concatenate(listed))
        columns, probabilities = words_of(keys, order), np.zeros(len(keys))
        for model, mixed_ids, weight in zip(models, id_maps, weights, strict=True):
            model_ids = np.full(len(words), UNKNOWN)
            model_ids[mixed_ids] = np.arange(len(mixed_ids))
            costs = model.costs(*(model_ids[column] for column in columns)).astype(float)
            probabilities += weight * np.exp(-costs) * np.isin(columns[-1], mixed_ids)
        if tables:
            _normalise(Ngrams(words, tuple(tables)), keys, probabilities)
        costs = -np.log(probabilities.clip(np.exp(-NEVER))).astype(np.float32)
        tables.append(Table(keys, costs, np.zeros(len(keys), np.float32)))
    return Ngrams(words, tuple(tables))


def _normalise(lower: Ngrams, keys: Longs, probabilities: Doubles) -> None:
    """Set the last table's back-offs, so that each history's probabilities sum to one."""
    table = lower.tables[-1]
    rows, found = table.find(keys >> BITS)
    shorter = np.exp(-lower.costs(*words_of(keys[found], len(lower.tables))).astype(float))
    left, below = (
        (1 - np.bincount(rows, part, len(table.keys))).clip(1e-4)
        for part in (probabilities[found], shorter)
    )
    table.backoffs[:] = np.log(below / left)
