"""Decides which of the words around a sentence its own speaker said."""

from collections.abc import Sequence

from streamasr.combine.confidence.calibration import Weights, probability
from streamasr.combine.skipped.talker import UtteranceAudio, talker_features
from streamasr.combine.skipped.transcriber import TimedWord
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.word_classes import WordClass

PAUSE_SECONDS = 0.25  # a shorter gap does not part two phrases
TOUCHING_SECONDS = 0.1  # words of fluent speech are closer than this
_REACH_SECONDS = 1.5  # speech beyond a pause this long is another utterance
_SAME_LEVEL_DB = 9.0
_LEAST_IF_SLOT = 0.1  # where a phrase is rich in slot words, which other people seldom say
_LEAST_IF_TOUCHING = 0.03  # the probability of one talker, at the same level and with no pause


def gap(one: TimedWord, other: TimedWord) -> int:
    """The frames between two words, whichever comes first."""
    return max(other.start - one.stop, one.start - other.stop)


def _phrase(words: Sequence[TimedWord], sound: UtteranceAudio, peak_db: float) -> list[TimedWord]:
    """The first words up to a pause. It ends sooner where the level changes for good."""
    phrase = [words[0]]
    for word in words[1:]:
        if gap(phrase[-1], word) * sound.frame_seconds >= PAUSE_SECONDS:
            break
        phrase.append(word)
    loud = [
        k
        for k, word in enumerate(phrase)
        if sound.peak_db(word.start, word.stop) > peak_db - _SAME_LEVEL_DB
    ]
    return phrase[: loud[-1] + 1] if loud else phrase


def same_talker(
    sentence: TimedWord,
    outwards: Sequence[TimedWord],
    sound: UtteranceAudio,
    weights: Weights,
    grammar: Grammar,
) -> list[list[TimedWord]]:
    """The talker's phrases on one side of a sentence, up to the first that is someone else's.

    `outwards` has that side's words, and the result their phrases, from the nearest on.
    """
    phrases: list[list[TimedWord]] = []
    customer, nearest = sound.segment_stats(sentence.start, sentence.stop), sentence
    while outwards and gap(nearest, outwards[0]) * sound.frame_seconds < _REACH_SECONDS:
        phrase = _phrase(outwards, sound, customer.peak_db)
        other = sound.segment_stats(
            min(word.start for word in phrase), max(word.stop for word in phrase)
        )
        # Dropping the speaker's own "not" costs far more than asking again.
        touches = gap(nearest, phrase[0]) * sound.frame_seconds < TOUCHING_SECONDS
        is_likely = touches and other.peak_db > customer.peak_db - _SAME_LEVEL_DB
        slots = sum(grammar.word_class(word.word) is WordClass.SLOT for word in phrase)
        least = _LEAST_IF_TOUCHING if is_likely else 0.5
        if 3 * slots >= len(phrase):
            least = _LEAST_IF_TOUCHING if touches else _LEAST_IF_SLOT
        if probability(weights, talker_features(customer, other)) < least:
            break
        phrases.append(phrase)
        nearest, outwards = phrase[-1], outwards[len(phrase) :]
    return phrases
