"""Confidence features: how well a sentence, and each of its words, explains the audio."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from streamasr.combine.confidence.competition import Competition
from streamasr.search.alignment import Alignment
from streamasr.search.graph.phone_graph import FILLER, PAUSE
from streamasr.search.hypothesis import Hypothesis
from streamasr.util.arrays import Doubles, Flags, Floats

Features = dict[str, float]
_SPAN_FEATURES = (
    *("gap", "phone_gap", "worst_phone", "free_gap", "over_silence", "brevity", "haste"),
    *("rushed", "support", "phone_support", "rivalry"),
)
REVIEW_FEATURES = (
    *("skipped", "both_sides", "unknown", "unknown_share", "unknown_inside", "dispute"),
    *("unconfirmed", "crowd", "runs_on"),
)
# What a model's confidence weights may name.
FEATURE_NAMES = {
    "word": {*_SPAN_FEATURES, "dispute", "sentence", "bias"},
    "dictated": {"haste", "odds", "faintness", "bias"},
    "result": {
        *_SPAN_FEATURES,
        *("aside", "aside_touches", "aside_share", "aside_excess", "other_speech", "margin"),
        *("surprise", "free_lead", "phone_lead", "brief_phone_lead", "worst_word", "lone_word"),
        *REVIEW_FEATURES,
        *("choice", "choice_gap", "choice_dispute", "silent_word", "lone_free_gap", "lone_choice"),
        *("choice_unknown", "faintness", "bias"),
    },
    "request": {
        *("odds", "posterior", "content_gap", "worst_gap", "content_support", "worst_support"),
        *("content_haste", "content_brevity", "unknown", "unknown_share", "content_share"),
        *("doubts", "verb", "unnamed", "follows_talk", "gap", "phone_support", "aside_touches"),
        *("content_length", "skipped_later", "faintness", "bias"),
    },
    "wake": {
        *_SPAN_FEATURES,
        *("phone_lead", "total_lead", "worst_word", "skips", "isolation", "bias"),
        *("unconfirmed", "confirmed", "dispute", "agreement", "overhang"),
    },
    "finished": {
        *("final_pitch", "pitch_rise", "pitch_fall", "unvoiced", "lengthening", "fading"),
        *("pause", "resumption", "loud", "bias"),
    },
    "talker": {
        *("quieter", "much_quieter", "louder", "touches", "pause", "length", "pitch", "timbre"),
        *("fine_timbre", "long_length", "bias"),
    },
}
_SAME_TALKER_DB = 12.0  # other speech that is this much quieter is someone else's
_ASIDE_SECONDS = 0.5  # the length of an "um" or a "please"
_COMPETITOR_REACH, _WIDEST_MARGIN = 8.0, 20.0
_RUSHED_SECONDS = 0.041  # a phone this short was squeezed in, not heard
_EDGE_SECONDS = 0.1  # around a sentence, where its first or last sound may have been missed
_OWN_SPAN_SECONDS = 0.3  # around a sentence; what happens further away is not held against it
_LARGE_CHOICE = 8.0  # nats, as of a list of 3,000
_UNOPPOSED = Competition()


@dataclass(frozen=True)
class ConfidenceFeatures:
    sentence: Features
    words: list[Features]
    spans: list[tuple[float, float]]  # each word's start and end, in seconds of the utterance
    snr_db: float

    def with_silent_word(self, bears_meaning: Sequence[bool]) -> Self:
        """A grammar can force a word into a pause, where the sentence's averages hardly show it.

        Words that bear no meaning are left out, since people often swallow them.
        """
        fits = [word["over_silence"] for word in itertools.compress(self.words, bears_meaning)]
        shortfall = max(0.0, 1 - min(fits, default=1.0))
        return dataclasses.replace(self, sentence=self.sentence | {"silent_word": shortfall})

    def with_review(self, review: Features, word_disputes: Mapping[int, float]) -> Self:
        """Add what decoding without the grammar showed."""
        sentence = self.sentence | review
        sentence["choice_dispute"] = sentence["choice"] * sentence["dispute"]
        # The longer the list, the likelier that an entry beside unknown sounds is part of a word.
        sentence["choice_unknown"] = sentence["choice"] * sentence["unknown"]
        words = [
            word | {"dispute": math.log1p(word_disputes.get(place, 0.0))}
            for place, word in enumerate(self.words)
        ]
        return dataclasses.replace(self, sentence=sentence, words=words)


def posteriors(hypotheses: Sequence[Hypothesis]) -> Doubles:
    """Each hypothesis's posterior probability, if one of them was said."""
    weights = np.exp([hypotheses[0].cost - sentence.cost for sentence in hypotheses])
    return np.asarray(weights / weights.sum())


def _snr_db(levels_db: Floats, alignment: Alignment) -> float:
    power, quiet = 10 ** (levels_db.astype(float) / 10), alignment.word == PAUSE
    noise = float(np.median(power[quiet]) if quiet.any() else power.min())
    speech = max(power[alignment.word >= 0].mean() - noise, 0.1 * noise)
    return min(60.0, 10 * float(np.log10(speech / noise)))


def faintness(snr_db: float) -> float:
    """Talk that hardly rises above the room is the room's. 0 from 8 dB up, and 1 from 0 dB down."""
    return min(1.0, max(0.0, 1 - snr_db / 8))


def _asides(alignment: Alignment, aside: Flags, frame_seconds: float) -> Features:
    """The speaker's other words. A few are normal; more make the sentence part of another."""
    spoken = np.flatnonzero(alignment.word >= 0)
    before, after = aside[: spoken[0]], aside[spoken[-1] + 1 :]
    near = round(0.06 / frame_seconds)
    beyond = [max(0.0, side.sum() * frame_seconds - _ASIDE_SECONDS) for side in (before, after)]
    return {
        "aside": float(aside.any()),
        "aside_touches": float(before[-near:].any()) + float(after[:near].any()),
        "aside_share": float(aside.sum() / (aside.sum() + len(spoken))),
        "aside_excess": float(np.log1p(sum(beyond))),
        "other_speech": float(np.log1p(aside.sum() * frame_seconds)),
    }


def _against_competitors(
    alignment: Alignment, competition: Competition, frame_seconds: float
) -> Features:
    """The competitors are the grammar's other sentences, and the phone loop."""
    spoken, edge = np.flatnonzero(alignment.word >= 0), round(_EDGE_SECONDS / frame_seconds)
    leads = np.where(alignment.word == FILLER, 0, alignment.score - alignment.free_score)
    reach = round(_OWN_SPAN_SECONDS / frame_seconds)
    own_span = leads[max(0, spoken[0] - reach) : spoken[-1] + 1 + reach]
    near = leads[max(0, spoken[0] - edge) : spoken[-1] + 1 + edge]
    phones = int(alignment.phone.max()) + 1
    lead = float(np.clip((near.sum() - competition.surprise) / phones, -4, 4))
    return {
        "rivalry": max(0.0, 1 - competition.margin / _COMPETITOR_REACH) * phones**-0.5,
        "margin": float(np.log1p(np.clip(competition.margin, 0, _WIDEST_MARGIN))),
        "surprise": float(np.log1p(competition.surprise / phones)),
        "free_lead": float(np.arcsinh(-own_span.sum() / 4)),
        "phone_lead": lead,
        "brief_phone_lead": lead * phones**-0.5,
    }


def confidence_features(
    alignment: Alignment,
    hypotheses: Sequence[Hypothesis],
    levels_db: Floats,
    frame_seconds: float,
    competition: Competition = _UNOPPOSED,
    aside: Flags | None = None,
) -> ConfidenceFeatures:
    """`alignment` is of the first sentence, and `levels_db` has the level of each of its frames.

    `aside` flags the frames of the speaker's other words. Without it, any loud filler counts.
    """
    spoken = alignment.word >= 0
    if aside is None:
        is_loud = levels_db > np.percentile(levels_db[spoken], 80) - _SAME_TALKER_DB
        aside = (alignment.word == FILLER) & is_loud
    word, phone = alignment.word[spoken], alignment.phone[spoken]
    per_20_ms = 0.02 / frame_seconds
    weights = per_20_ms * (alignment.word != FILLER)  # skipped words are judged apart
    gaps = weights * np.maximum(0, alignment.best_score - alignment.score)
    free_gaps = weights * (alignment.free_score - alignment.score)
    over_silence = per_20_ms * np.clip(alignment.score - alignment.silence_score, -3, 3)
    phone_frames = np.bincount(phone)
    phone_gaps = np.bincount(phone, gaps[spoken]) / phone_frames
    word_of_phone = np.bincount(phone, word) / phone_frames
    whole = slice(spoken.argmax(), len(spoken) - spoken[::-1].argmax())

    phone_support = np.bincount(phone, alignment.support[spoken]) / phone_frames

    def span_features(frames: slice, chosen: Flags) -> Features:
        said, phones = spoken[frames], phone_gaps[chosen]
        return {
            "gap": float(np.sqrt(gaps[frames].sum() / said.sum())),
            "phone_gap": float(np.sqrt(phones.mean())),
            "worst_phone": float(np.sqrt(phones.max())),
            "free_gap": float(np.arcsinh(free_gaps[frames].sum() / said.sum())),
            "over_silence": float(over_silence[frames][said].mean()),
            "brevity": float(len(phones) ** -0.5),
            "haste": float(np.sqrt(0.08 * len(phones) / (said.sum() * frame_seconds))),
            "rushed": float(np.mean(phone_frames[chosen] * frame_seconds < _RUSHED_SECONDS)),
            "support": float(alignment.support[frames][said].mean()),
            "phone_support": float(np.log(phone_support[chosen] + 0.01).mean()),
        }

    words, spans = [], []
    probabilities = posteriors(hypotheses)
    for place, word_id in enumerate(hypotheses[0].words):
        first, last = np.flatnonzero(alignment.word == place)[[0, -1]].tolist()
        count = hypotheses[0].words.count(word_id)
        agreed = sum(
            share
            for share, other in zip(probabilities, hypotheses, strict=True)
            if other.words.count(word_id) >= count
        )
        found = span_features(slice(first, last + 1), word_of_phone == place)
        words.append(found | {"rivalry": float(-np.log(agreed))})
        spans.append((first * frame_seconds, (last + 1) * frame_seconds))

    sentence = span_features(whole, word_of_phone >= 0) | _asides(alignment, aside, frame_seconds)
    sentence |= _against_competitors(alignment, competition, frame_seconds)
    sentence["worst_word"] = max(features["gap"] for features in words)
    sentence["lone_word"] = float(len(words) == 1)
    sentence["choice"] = competition.widest_choice / _LARGE_CHOICE
    sentence["choice_gap"] = sentence["choice"] * sentence["worst_word"]
    # A lone word has no other words to vouch for it, so it is judged on its own terms.
    sentence["lone_free_gap"] = sentence["lone_word"] * sentence["free_gap"]
    sentence["lone_choice"] = sentence["lone_word"] * sentence["choice"]
    snr_db = _snr_db(levels_db, alignment)
    sentence["faintness"] = faintness(snr_db)
    return ConfidenceFeatures(sentence, words, spans, snr_db)


def wake_features(alignment: Alignment, frame_seconds: float) -> Features:
    """For a phrase in running speech, where nothing but its own frames may count against it."""
    words = Hypothesis(tuple(range(alignment.word.max() + 1)), 0.0)
    blank = np.zeros(len(alignment.word), np.float32)
    sentence = confidence_features(alignment, [words], blank, frame_seconds).sentence
    spoken = np.flatnonzero(alignment.word >= 0)
    whole, edge = slice(spoken[0], spoken[-1] + 1), round(_EDGE_SECONDS / frame_seconds)
    lead = float((alignment.score - alignment.free_score)[spoken].sum())
    sides = alignment.word[: whole.start][-edge:], alignment.word[whole.stop :][:edge]
    return {name: sentence[name] for name in (*_SPAN_FEATURES, "worst_word")} | {
        "phone_lead": float(np.clip(lead / (alignment.phone.max() + 1), -4, 4)),
        "total_lead": float(np.clip(lead, -30, 30)) / 10,
        "skips": float(np.sqrt(np.mean(alignment.word[whole] < 0))),
        "isolation": sum(float(np.mean(side == PAUSE)) for side in sides if len(side)),
    }
