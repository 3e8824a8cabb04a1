"""Fits the automatic α: the weight of the prosodic score, predicted from confidence features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.prosody.templates import UNTUNED, CueWeights, Templates
from streamasr.combine.rescorers.interpolation import ProsodyNBest, choose_alpha, mixed_costs
from streamasr.config.rescoring import ProsodyConfig
from streamasr.training.prosody.nbest import ClipNBest
from streamasr.util.arrays import Doubles

_RIDGE = 4.0
_STEPS = 600


@dataclass(frozen=True)
class Answer:
    """One clip's hypotheses, and which are right. `nbest` is None if the search found none."""

    nbest: ProsodyNBest | None
    is_right: Sequence[bool]
    scores: dict[str, Doubles]

    @classmethod
    def of(cls, result: ClipNBest | None, truth: str, templates: Templates) -> Answer:
        if result is None:
            return cls(None, (), {})
        texts, nbest = result
        scores = {score: nbest.prosodic_scores(templates, score) for score in UNTUNED}
        return cls(nbest, [text == truth for text in texts], scores)

    @property
    def is_open(self) -> bool:
        """Whether any rescoring could change whether it is right."""
        return any(self.is_right) and not all(self.is_right)

    def is_wrong(self, config: ProsodyConfig, cue_weights: CueWeights) -> bool:
        if self.nbest is None or not self.is_open:
            return not any(self.is_right)
        alpha = choose_alpha(self.nbest, config, cue_weights)
        costs = mixed_costs(self.nbest.costs, self.scores[config.score], alpha, config.two_best)
        return not self.is_right[int(costs.argmin())]


def fit_cue_weights(answers: Sequence[Answer]) -> CueWeights:
    return {score: _fit(answers, score) for score in UNTUNED}


def _fit(answers: Sequence[Answer], score: str) -> tuple[float, ...]:
    """The feature weights that maximise the posterior of the right hypotheses.

    The softmax's scale is fitted along with them, by gradient ascent, and is then discarded.
    """
    undecided = [(answer, answer.nbest) for answer in answers if answer.nbest and answer.is_open]
    if not undecided:
        return tuple(UNTUNED[score])
    shape = (len(undecided), max(len(answer.is_right) for answer, _ in undecided))
    costs, scores, is_right = np.full(shape, 1e3), np.zeros(shape), np.zeros(shape, bool)
    for row, (answer, nbest) in enumerate(undecided):
        count = len(answer.is_right)
        costs[row, :count] = np.subtract(nbest.costs, nbest.costs[0])
        scores[row, :count] = -mixed_costs([0.0] * count, answer.scores[score], 0.5, False)
        is_right[row, :count] = answer.is_right
    features = np.array([nbest.cues for _, nbest in undecided])
    scores *= np.array([[nbest.trust] for _, nbest in undecided])
    weights, log_scale, step = np.array(UNTUNED[score]), 0.0, 2 / (len(features) + 4 * _RIDGE)
    for _ in range(_STEPS):
        prosodic = np.exp(features @ weights + log_scale)[:, None] * scores
        totals = prosodic - np.exp(log_scale) * costs
        posterior_error = _softmax(np.where(is_right, totals, -np.inf)) - _softmax(totals)
        gradient = (
            features.T @ (posterior_error * prosodic).sum(axis=1) - _RIDGE * np.r_[0, weights[1:]]
        )
        weights += np.clip(step * gradient, -0.1, 0.1)
        log_scale += np.clip(step * (posterior_error * totals).sum(), -0.1, 0.1)
    return tuple(weights.round(2).tolist())


def _softmax(totals: Doubles) -> Doubles:
    odds = np.exp(totals - totals.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
