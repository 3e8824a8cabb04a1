"""Judges a sentence by what its speaker said around it, inside it, and in its place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from streamasr.combine.confidence.calibration import Weights
from streamasr.combine.confidence.features import REVIEW_FEATURES, Features
from streamasr.combine.skipped.attribution import PAUSE_SECONDS, TOUCHING_SECONDS, gap, same_talker
from streamasr.combine.skipped.comparison import Comparison
from streamasr.combine.skipped.talker import UtteranceAudio
from streamasr.combine.skipped.transcriber import TimedWord
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.word_classes import WordClass

_LEAST_POSTERIOR = 0.3  # of a word that rejects a result
_OVERRULING_NATS = 10.0  # by which another word must fit better to count as said
_MOST_UNKNOWN = 3  # words in one breath with the sentence; more make it part of another
_LONG_SENTENCE = 4  # words
_FRAGMENT = 2  # so few words, straight beside another request, may well be part of it
_ACROSS_A_PAUSE = 3  # only the nearest words of another phrase can bear on the sentence
_FAINT_DB = 12.0  # words inside the sentence that are this much quieter are someone else's
_AS_LOUD_DB = 6.0
_NEARBY_SECONDS = 0.5
# These govern the words beside them, so a sentence cannot be split off from them.
_BINDS_FORWARDS = (WordClass.NEGATION, WordClass.NUMBER)
_BINDS_BACKWARDS = (WordClass.NEGATION, WordClass.CORRECTION, WordClass.APOLOGY)


@dataclass(frozen=True)
class FollowingSentence:
    """A second sentence that the first pass found straight after this one."""

    start: int  # frames
    words: Sequence[str]


@dataclass(frozen=True)
class Review:
    """The default is that of a sentence that explains all the speech."""

    skipped: list[TimedWord] = field(default_factory=list)  # the speaker's, in order
    unexplained: list[TimedWord] = field(default_factory=list)  # of those, all but the harmless
    changes_meaning: bool = False
    speech_follows: bool = False  # another request, or another talker
    features: Features = field(default_factory=lambda: dict.fromkeys(REVIEW_FEATURES, 0.0))
    word_disputes: dict[int, float] = field(default_factory=dict)  # by place in the sentence


class Reviewer:
    def __init__(
        self,
        sentence: Sequence[TimedWord],
        grammar: Grammar,
        sound: UtteranceAudio,
        talker: Weights,
    ) -> None:
        self._words, self._grammar, self._sound, self._talker = sentence, grammar, sound, talker
        self._span = TimedWord("", sentence[0].start, sentence[-1].stop, 1.0)
        self._peak_db = sound.peak_db(self._span.start, self._span.stop)

    def review(
        self, comparison: Comparison, floor: int, sequel: FollowingSentence | None
    ) -> Review:
        """Words before frame `floor` belong to an earlier result."""
        span = self._span
        outside = [word for word in comparison.uncovered if word.start + word.stop > 2 * floor]
        before = [word for word in outside if word.start < span.start][::-1]
        after = [word for word in outside if word.start >= span.start and word.stop > span.stop]
        inside = [word for word in outside if word not in (*before, *after)]
        inside = [word for word in inside if self._below_peak(word) < _FAINT_DB]
        has_sequel = sequel is not None and self._is_separate(sequel, after)
        if sequel and has_sequel:
            after = [word for word in after if word.start + word.stop < 2 * sequel.start]
        # A long sentence is seldom part of another by chance, so a shorter pause sets it apart.
        same_breath = TOUCHING_SECONDS if len(self._words) >= _LONG_SENTENCE else PAUSE_SECONDS
        near, far = list(inside), []
        for side in (before, after):
            phrases = same_talker(span, side, self._sound, self._talker, self._grammar)
            if phrases and self._seconds(gap(span, phrases[0][0])) < same_breath:
                near += phrases.pop(0)
            far.append([word for phrase in phrases for word in phrase])
        overruling = [
            dispute.word
            for dispute in comparison.disputes
            if dispute.advantage > _OVERRULING_NATS and self._may_overrule(dispute.word)
        ]
        said = [*near, *far[0], *far[1], *overruling]
        bearing = [*near, *far[0][:_ACROSS_A_PAUSE], *far[1][:_ACROSS_A_PAUSE], *overruling]
        slot_words = [word for word in said if self._class_of(word) is WordClass.SLOT]
        bearing += slot_words if len(slot_words) > 1 else []
        unknown = [word for word in near if not self._class_of(word).is_harmless]
        others = [word for word in (*before, *after) if word not in said]
        # What may be the opening of another request is left to the next search.
        is_talking = (
            bool(after) and self._seconds(self._sound.frames - after[-1].stop) < PAUSE_SECONDS
        )
        goes_on = is_talking or sequel is not None
        reported_until = self._sound.frames
        if goes_on:
            reported_until = sequel.start if sequel and has_sequel else span.stop
        neighbours = [floor, *([sequel.start] if sequel else [])]
        runs_on = any(
            edge > 0 and self._seconds(gap(span, TimedWord("", edge, edge, 1))) < PAUSE_SECONDS / 2
            for edge in neighbours
        )
        features = self._features(comparison, near, unknown, inside, others)
        return Review(
            skipped=sorted(
                [word for word in said if word.start < reported_until], key=lambda word: word.start
            ),
            unexplained=unknown,
            changes_meaning=len(unknown) > min(_MOST_UNKNOWN, len(self._words))
            or any(map(self._changes_meaning, bearing)),
            speech_follows=goes_on or any(word in after for word in others),
            features=features
            | {"runs_on": (runs_on and len(self._words) <= _FRAGMENT) / len(self._words)},
            word_disputes={
                place: max(0.0, dispute.advantage)
                for dispute in sorted(comparison.disputes, key=lambda dispute: dispute.advantage)
                for place, word in enumerate(self._words)
                if gap(word, dispute.word) < 0
            },
        )

    def _features(
        self,
        comparison: Comparison,
        near: Sequence[TimedWord],
        unknown: Sequence[TimedWord],
        inside: Sequence[TimedWord],
        others: Sequence[TimedWord],
    ) -> Features:
        """The arguments are skipped words.

        `near` are the speaker's, with no pause between them and the sentence; `unknown` are those
        of them that are not harmless, and `inside` those within it. `others` are other talkers'.
        """
        crowd = [
            word
            for word in others
            if self._seconds(gap(self._span, word)) < _NEARBY_SECONDS
            and self._below_peak(word) < _AS_LOUD_DB
        ]
        near = self._without_interjections(near)
        sides = {word.start < self._span.start for word in near if word not in inside}
        is_embedded = len(sides) == 2 and len(self._words) < _LONG_SENTENCE
        advantage = sum(max(0.0, dispute.advantage) for dispute in comparison.disputes)
        return {
            "skipped": math.log1p(len(near)) / len(self._words) ** 0.5,
            "both_sides": is_embedded / len(self._words) ** 0.5,
            "unknown": math.log1p(len(unknown)),
            "unknown_share": len(unknown) / (len(unknown) + len(self._words)),
            "unknown_inside": math.log1p(sum(word in inside for word in unknown)),
            "dispute": math.log1p(advantage / len(self._words) ** 0.5),
            "unconfirmed": comparison.confirmed.count(False) / len(self._words),
            "crowd": math.log1p(len(crowd)) / len(self._words),
        }

    def _without_interjections(self, words: Sequence[TimedWord]) -> list[TimedWord]:
        """A harmless word that follows one belongs to it, as in "thank you" and "excuse me"."""
        stops = {word.stop for word in words if self._class_of(word) is WordClass.POLITENESS}
        return [
            word
            for word in words
            if not (found := self._class_of(word)).is_interjection
            and not (found.is_harmless and word.start in stops)
        ]

    def _class_of(self, word: TimedWord) -> WordClass:
        found = self._grammar.word_class(word.word)
        is_stutter = any(word.word == other.word for other in self._words)
        is_lone_negation = found is WordClass.NEGATION and len(self._words) == 1
        if is_stutter and (found not in _BINDS_FORWARDS or is_lone_negation):
            return WordClass.HARMLESS
        if found is WordClass.APOLOGY and word.start < self._span.start:
            return WordClass.HARMLESS
        return found

    def _changes_meaning(self, word: TimedWord) -> bool:
        return word.posterior >= _LEAST_POSTERIOR and self._class_of(word).may_change_meaning

    def _may_overrule(self, word: TimedWord) -> bool:
        """As "twelve" for "two", or "can't" for "can". A drink misheard as "no" does not."""
        under = {
            self._grammar.word_class(each.word) for each in self._words if gap(word, each) < -1
        }
        found = self._class_of(word)
        is_plausible = found is not WordClass.CORRECTION and WordClass.SLOT not in under
        is_plausible &= found is WordClass.NUMBER or WordClass.NUMBER not in under
        return is_plausible and self._changes_meaning(word)

    def _is_separate(self, sequel: FollowingSentence, after: Sequence[TimedWord]) -> bool:
        """Whether the sequel is a request of its own, and not more words of this one."""
        transcribed = {word.word for word in after if word.stop > sequel.start}
        if sum(word in transcribed for word in sequel.words) <= len(sequel.words) / 2:
            return False
        if self._seconds(sequel.start - self._span.stop) >= PAUSE_SECONDS:
            return True
        last, first = map(self._grammar.word_class, (self._words[-1].word, sequel.words[0]))
        return last not in _BINDS_FORWARDS and first not in _BINDS_BACKWARDS

    def _below_peak(self, word: TimedWord) -> float:
        return self._peak_db - self._sound.peak_db(word.start, word.stop)

    def _seconds(self, frames: int) -> float:
        return frames * self._sound.frame_seconds
