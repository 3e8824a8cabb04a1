"""Kawasaki's chapter 5: can the prosodic score alone tell a word from its homophones?"""

from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.prosody.templates import Templates
from streamasr.reproduction.prosody.spoken_words import SpokenWords, listed_accents
from streamasr.training.prosody.nbest import ClipNBest

ACCENT_TYPES = ("flat", "first mora", "middle", "last mora")
_RESAMPLES = 2000


def _wins(
    templates: Templates, result: ClipNBest | None, competitors: Sequence[tuple[int, ...]]
) -> float:
    """The fraction of its competitors that a word outscores.

    A tie counts as half a win, and a word that could not be aligned wins nothing.
    """
    if result is None:
        return 0.0
    word = result[1].hypotheses[0][0]
    pitch = word.pitch(result[1].contour)
    true_score, *others = (
        templates.likelihood_score(word.entry._replace(word="", nuclei=nuclei), pitch)
        for nuclei in (word.entry.nuclei, *competitors)
    )
    return float(np.mean(np.sign(true_score - np.array(others)) + 1) / 2)


def competitor_wins(speaker: SpokenWords, templates: Templates) -> dict[str, list[float]]:
    """The wins of each of the first fold's test words, grouped by accent type.

    A word with a listed accent competes with every other accent that its number of morae allows.
    """
    wins: dict[str, list[float]] = {name: [] for name in ACCENT_TYPES}
    places = speaker.fold(0).test
    for place, result in zip(places, speaker.aligned(places), strict=True):
        row = speaker.words[place]
        accents = listed_accents(row)
        morae = sum(letter not in "ゃゅょぁぃぅぇぉ" for letter in row.columns["reading"])
        competitors = [(accent,) for accent in range(morae + 1) if accent not in accents]
        if accents and competitors:
            kind = min(accents[0], 2) if accents[0] < max(morae, 2) else 3
            wins[ACCENT_TYPES[kind]].append(_wins(templates, result, competitors))
    return wins


def mean_over_types(wins: dict[str, list[float]]) -> tuple[float, float, float]:
    """The mean of the accent types' win rates, and the ends of its 95% bootstrap interval."""
    random, groups = np.random.default_rng(0), [group for group in wins.values() if group]
    draws = np.mean(
        [random.choice(group, (_RESAMPLES, len(group))).mean(1) for group in groups], axis=0
    )
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return float(np.mean([np.mean(group) for group in groups])), low, high


def pair_wins(speaker: SpokenWords, templates: Templates) -> list[float]:
    """The wins of each word against a real homophone that has another accent."""
    return [
        _wins(templates, result, [listed_accents(competitor)])
        for (_, competitor), result in zip(speaker.pairs, speaker.aligned_pairs(), strict=True)
    ]
