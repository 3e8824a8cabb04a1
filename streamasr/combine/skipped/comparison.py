"""Compares the grammar's sentence with the transcript that was decoded without the grammar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.combine.skipped.transcriber import TimedWord, Transcript
from streamasr.search.alignment import Alignment
from streamasr.util.arrays import Ints

_DOUBTFUL_NATS = 4.0  # by which the phone loop beats the sentence, over some stretch


class Dispute(NamedTuple):
    """A word of the transcript that lies on other words of the sentence."""

    word: TimedWord
    advantage: float  # of the transcript's log-likelihood over the sentence's, on that word


class Comparison(NamedTuple):
    uncovered: list[TimedWord]  # the transcript's words where the sentence has none
    disputes: list[Dispute]
    confirmed: list[bool]  # for each word of the sentence: the transcript has the same sounds


def is_doubtful(alignment: Alignment) -> bool:
    """Whether any stretch fits other phones clearly better. If none does, all is said."""
    totals = np.cumsum(np.r_[0, alignment.free_score - alignment.score])
    return bool((totals - np.minimum.accumulate(totals)).max() > _DOUBTFUL_NATS)


def _phones(sound: Ints) -> list[int]:
    return [int(phone) for phone in sound[np.diff(sound, prepend=-1) != 0] if phone != SILENCE]


def compare(
    spoken: Sequence[str], alignment: Alignment, transcript: Transcript, offset: int
) -> Comparison:
    """The alignment's frame 0 is frame `offset` of the transcript, which may be longer."""
    margins = offset, len(transcript.score) - offset - len(alignment.word)
    place = np.pad(alignment.word, margins, constant_values=-1)
    sound = np.pad(alignment.sound, margins)
    # A profile shifts all of a frame's scores, so each side is measured from its best state.
    score = alignment.score - alignment.best_score
    gains = np.pad(transcript.score[offset:][: len(score)] - score, margins)
    gains[place < 0] = 0
    confirmed = [
        _phones(transcript.sound[offset + start : offset + stop])
        == _phones(sound[offset + start : offset + stop])
        for start, stop in alignment.word_spans()
    ]
    uncovered, disputes = [], []
    for word in transcript.words:
        places = place[word.start : word.stop]
        under = np.unique(places[places >= 0]).tolist()
        if same := [k for k in under if spoken[k] == word.word and np.mean(places == k) > 0.3]:
            confirmed[same[0]] = True
        elif np.mean(places >= 0) < 0.5:
            uncovered.append(word)
        elif _phones(transcript.sound[word.start : word.stop]) != _phones(
            sound[word.start : word.stop]
        ):
            disputes.append(Dispute(word, float(gains[word.start : word.stop].sum())))
    return Comparison(uncovered, disputes, confirmed)


def transcript_features(
    spoken: Sequence[str], alignment: Alignment, transcript: Transcript
) -> dict[str, float]:
    """How far the transcript of the same frames bears out a wake phrase."""
    comparison, spans = compare(spoken, alignment, transcript, 0), alignment.word_spans()
    start, stop = spans[0][0], spans[-1][1]
    gain = float((transcript.score - alignment.score + alignment.best_score)[start:stop].sum())
    overhang = max((start - w.start for w in transcript.words if w.stop > start + 2), default=0)
    return {
        "unconfirmed": comparison.confirmed.count(False) / len(spoken),
        "confirmed": float(all(comparison.confirmed)),
        "dispute": float(np.sign(gain) * np.log1p(abs(gain))),
        "agreement": float(np.mean((transcript.sound == alignment.sound)[start:stop])),
        "overhang": float(np.log1p(max(0, overhang))),
    }
