"""Confidence features to probabilities, by logistic weights that training calibrates."""

import math
from collections.abc import Mapping

from streamasr.combine.confidence.features import ConfidenceFeatures, Features

Weights = Mapping[str, float]
_SUREST = 12.0


def log_odds(weights: Weights, features: Features) -> float:
    total = sum(weight * features[name] for name, weight in weights.items() if name != "bias")
    return max(-_SUREST, min(_SUREST, total + weights["bias"]))


def word_features(found: ConfidenceFeatures, weights: Weights) -> list[Features]:
    """A word is judged by its own features, and by the odds of its sentence."""
    odds = log_odds(weights, found.sentence)
    return [word | {"sentence": odds} for word in found.words]


def probability(weights: Weights, features: Features) -> float:
    return 1 / (1 + math.exp(-log_odds(weights, features)))


def dictated(weights: Weights, posterior: float, word: Features, sentence: Features) -> float:
    """For a word of free text, from its posterior in the lattice."""
    held = min(max(posterior, 1e-3), 1 - 1e-3)
    odds = math.log(held / (1 - held))
    return probability(weights, {**word, "odds": odds, "faintness": sentence["faintness"]})
