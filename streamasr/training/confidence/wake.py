"""Fits the weights that tell a wake phrase from the other speech that the spotter proposes."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.audio import RATE
from streamasr.combine.confidence.calibration import log_odds
from streamasr.combine.confidence.features import Features
from streamasr.engine.resources import RecognizerResources
from streamasr.engine.wake.spotter import Detection, WakeSpotter
from streamasr.frontend.pipeline import BLOCK_SAMPLES
from streamasr.frontend.spectrum import clip_spans
from streamasr.language.wake import FEWEST_SAFE_PHONES
from streamasr.training.confidence.excerpts import Excerpt, Excerpts, at_level, silence
from streamasr.training.logistic import fit_named
from streamasr.util.arrays import Floats

_PHRASES = 12  # a round; each is spoken once, and is sought in all the round's speech
_FALSE_ALARMS_AN_HOUR = 0.15  # for each phrase, at a confidence of 0.5
_FEWEST_FOUND = 100


class WakeRound(NamedTuple):
    found: list[Features]  # of the phrases that the first stage proposed
    false_alarms: list[Features]
    phrases: int
    hours: float  # of speech, times the phrases that were sought in it


def _phrase(dev: Excerpts, engine: RecognizerResources, random: np.random.Generator) -> Excerpt:
    for _ in range(20):
        excerpt = dev.draw(int(random.choice([1, 2, 2, 2, 3])), random)
        phones = sum(min(map(len, engine.lexicon.pronounce(word))) for word in excerpt.words)
        if FEWEST_SAFE_PHONES <= phones <= 13:
            break
    return excerpt


def wake_round(number: int, dev: Excerpts, engine: RecognizerResources) -> WakeRound:
    random = np.random.default_rng([4, number])
    excerpts = [_phrase(dev, engine, random) for _ in range(_PHRASES)]
    parts: list[Floats] = []
    spans, other_text = [], ""
    for excerpt in excerpts:
        before, after = (dev.by_another_speaker(excerpt, 9, random) for _ in range(2))
        pauses = (silence(float(random.choice([0, 0.1, 0.4]))) for _ in range(2))
        pieces = [at_level(dev.samples(before)), next(pauses), at_level(dev.samples(excerpt))]
        pieces += [next(pauses), at_level(dev.samples(after))]
        spans.append((sum(map(len, parts)) + np.cumsum([len(p) for p in pieces])[1:3]) / RATE)
        parts.append(dev.recorded(np.concatenate(pieces), random.triangular(5, 10, 40), random))
        parts[-1] = at_level(parts[-1])
        other_text += f" {before.text} {after.text}"
    samples = np.concatenate(parts)
    samples = samples[: len(samples) // BLOCK_SAMPLES * BLOCK_SAMPLES]
    frames = engine.front_end.start().push(clip_spans(samples))

    def spot(phrase: str) -> list[Detection]:
        phrases = engine.wake_phrases([phrase], engine.lexicon, seconds=1)
        eager = dataclasses.replace(phrases, model=dataclasses.replace(phrases.model, threshold=0))
        blocks = frames[phrases.model.stream]
        spotter = WakeSpotter(eager, lambda start, stop: blocks[start:stop], 0)
        spotter.advance(len(blocks))
        return list(iter(lambda: spotter.take(len(blocks)), None))

    found, false_alarms = [], []
    for k, (excerpt, (start, end)) in enumerate(zip(excerpts, spans, strict=True)):
        detections = spot(excerpt.text)
        hits = [hit for hit in detections if start < (hit.start + hit.end) / 2 < end]
        found += [hit.features for hit in hits[:1]]
        elsewhere = other_text + " ".join(one.text for one in excerpts[:k] + excerpts[k + 1 :])
        if excerpt.text not in elsewhere:
            false_alarms += [alarm.features for alarm in detections if alarm not in hits]
    return WakeRound(found, false_alarms, _PHRASES, _PHRASES * len(samples) / RATE / 3600)


def fit_wake(rounds: Sequence[WakeRound]) -> dict[str, dict[str, float]]:
    """Empty if there is too little to fit, so that the model keeps the usual weights."""
    found = [(features, True, 1.0) for part in rounds for features in part.found]
    false_alarms = [(features, False, 3.0) for part in rounds for features in part.false_alarms]
    if min(len(found), len(false_alarms)) < _FEWEST_FOUND:
        return {}
    weights = fit_named(found + false_alarms)
    odds = sorted((log_odds(weights, features) for features, _, _ in false_alarms), reverse=True)
    allowed = math.floor(_FALSE_ALARMS_AN_HOUR * sum(part.hours for part in rounds))
    weights["bias"] = round(weights["bias"] - odds[min(allowed, len(odds) - 1)], 4)
    return {"wake": weights}
