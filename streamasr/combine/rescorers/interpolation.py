"""Interpolates phonetic and prosodic scores by α (Kawasaki §2.2), behind the gates of §3.5."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.prosody.templates import CueWeights, Templates
from streamasr.combine.confidence.features import confidence_features
from streamasr.combine.interface import NBest, UtteranceContext
from streamasr.combine.rescorers.morae import TimedWord, timed_words
from streamasr.config.rescoring import ProsodyConfig
from streamasr.frontend.contour import Contour, contour_of
from streamasr.search.alignment import Alignment
from streamasr.util.arrays import Doubles

_SENTENCE_TRUST = 0.5
_WIDEST_MARGIN = 10.0


@dataclass(frozen=True)
class ProsodyNBest:
    """An n-best list, with the F0 contour and all else that the prosodic score needs."""

    costs: Sequence[float]  # phonetic, lowest first
    hypotheses: Sequence[Sequence[TimedWord]]  # one that could not be aligned has no words
    contour: Contour
    snr_db: float
    fit: float  # how far the first falls below the best state, in nats for each 20 ms

    @property
    def cues(self) -> Doubles:
        """1, then the phonetic margin, F0 reliability and SNR, each about 0 ± 1."""
        margin = self.costs[1] - self.costs[0] if len(self.costs) > 1 else _WIDEST_MARGIN
        spoken = np.concatenate([self.contour.reliability[w.frames] for w in self.hypotheses[0]])
        return np.array(
            [
                1.0,
                (min(margin, _WIDEST_MARGIN) - 3) / 3,
                (spoken.mean() - 0.5) / 0.2,
                (min(max(self.snr_db, 0), 35) - 20) / 10,
            ]
        )

    @property
    def trust(self) -> float:
        """A factor on α's odds: the words of a sentence have a less clear melody."""
        return 1.0 if self.hypotheses[0][0].entry.alone else _SENTENCE_TRUST

    def prosodic_scores(self, templates: Templates, kind: str) -> Doubles:
        score = templates.distance_score if kind == "distance" else templates.likelihood_score
        return np.array(
            [
                sum(score(w.entry, w.pitch(self.contour)) for w in words) if words else -np.inf
                for words in self.hypotheses
            ]
        )


def prosody_nbest(context: UtteranceContext, nbest: NBest) -> ProsodyNBest | None:
    """None if there is no best sentence, or it cannot be aligned."""
    prons = context.grammar.graph.pronunciations
    by_sound: dict[object, Alignment | None] = {}  # homophones share one
    hypotheses = []
    for sentence in nbest.hypotheses:
        sound = tuple(prons[word] for word in sentence.words)
        if sound not in by_sound:
            by_sound[sound] = nbest.align(sentence)
        alignment = by_sound[sound]
        hypotheses.append(timed_words(context, sentence.words, alignment) if alignment else [])
    if (best := next(iter(by_sound.values()), None)) is None:
        return None
    levels_db = 10 * np.log10(context.samples.reshape(len(best.word), -1).var(axis=1) + 1e-10)
    confidence = confidence_features(best, nbest.hypotheses, levels_db, context.frame_seconds)
    costs = [sentence.cost for sentence in nbest.hypotheses]
    fit = -(confidence.sentence["gap"] ** 2)
    return ProsodyNBest(costs, hypotheses, contour_of(context.samples), confidence.snr_db, fit)


def choose_alpha(prosodic: ProsodyNBest, config: ProsodyConfig, cue_weights: CueWeights) -> float:
    if config.limits and not config.limits[0] <= prosodic.fit <= config.limits[1]:
        return 0.0
    if config.alpha != "auto":
        return config.alpha
    odds = prosodic.trust * float(np.exp(prosodic.cues @ cue_weights[config.score]))
    return odds / (1 + odds)


def mixed_costs(costs: Sequence[float], scores: Doubles, alpha: float, two_best: bool) -> Doubles:
    """−S / (1 − α), which ranks as S does and keeps the scale that confidence expects."""
    judged = np.isfinite(scores)
    if two_best:
        judged[2:] = False
    scores = np.where(judged, scores, scores[judged].min())  # the others cannot move up
    return np.asarray(costs - alpha / (1 - alpha) * scores)
