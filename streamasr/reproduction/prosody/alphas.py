"""What the choice of α does to a list of recognised words, and how it is tuned."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamasr.acoustic.prosody.templates import UNTUNED, CueWeights
from streamasr.config.rescoring import ProsodyConfig
from streamasr.training.prosody.alpha import Answer
from streamasr.util.arrays import Flags

ALPHAS = (*np.arange(0, 0.9, 0.05).round(2).tolist(), 0.9, 0.92, 0.94, 0.96, 0.98, 0.99)
_LIMIT_QUANTILES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)  # of the phonetic fit


def errors(
    answers: Sequence[Answer], config: ProsodyConfig, cue_weights: CueWeights = UNTUNED
) -> Flags:
    return np.array([answer.is_wrong(config, cue_weights) for answer in answers], bool)


def oracle_errors(answers: Sequence[Answer], config: ProsodyConfig) -> Flags:
    """The clips that are wrong at every α (Kawasaki §3.4.3)."""
    wrong = [errors(answers, replace(config, alpha=alpha)) for alpha in ALPHAS]
    return np.asarray(np.all(wrong, axis=0))


def tune_alpha(answers: Sequence[Answer], config: ProsodyConfig) -> ProsodyConfig:
    return min((replace(config, alpha=a) for a in ALPHAS), key=lambda c: errors(answers, c).sum())


def tune_limits(answers: Sequence[Answer], config: ProsodyConfig) -> ProsodyConfig:
    fits = np.quantile([answer.nbest.fit for answer in answers if answer.nbest], _LIMIT_QUANTILES)
    pairs = itertools.combinations(sorted({*fits.round(3).tolist(), -100.0}), 2)
    choices = (replace(config, limits=pair) for pair in pairs)
    return min(choices, key=lambda choice: errors(answers, choice).sum())
