"""Takes off the end of a sentence that another, quieter voice said, as in "... and cream"."""

import dataclasses
from collections.abc import Sequence

from streamasr.combine.confidence.calibration import Weights, probability
from streamasr.combine.interface import NBest
from streamasr.combine.skipped.attribution import TOUCHING_SECONDS
from streamasr.combine.skipped.talker import UtteranceAudio, talker_features
from streamasr.language.grammar.grammar import Grammar

_QUIETER_DB = 7.0
_QUIETER_IF_TOUCHING_DB = 12.0  # another voice seldom takes up a sentence without a pause
_MOST_IF_OTHER = 0.1  # the probability of one talker, since voices trail off by themselves too


def without_other_talker(
    nbest: NBest,
    spans: Sequence[tuple[int, int]],
    grammar: Grammar,
    sound: UtteranceAudio,
    talker: Weights,
) -> NBest:
    """`spans` are the frames of the best hypothesis's words."""
    best = nbest.hypotheses[0]
    for length in range(1, len(best.words)):
        head, tail = (spans[0][0], spans[length - 1][1]), (spans[length][0], spans[-1][1])
        touches = (tail[0] - head[1]) * sound.frame_seconds < TOUCHING_SECONDS
        least_db = _QUIETER_IF_TOUCHING_DB if touches else _QUIETER_DB
        if sound.peak_db(*head) - sound.peak_db(*tail) < least_db:
            continue
        features = talker_features(sound.segment_stats(*head), sound.segment_stats(*tail))
        if probability(talker, features) < _MOST_IF_OTHER and grammar.accepts(best.words[:length]):
            # A competitor that differs only in the other voice's words is none.
            kept = [
                other for other in nbest.hypotheses if other.words[:length] != best.words[:length]
            ]
            trimmed = best._replace(words=best.words[:length])
            return dataclasses.replace(nbest, hypotheses=[trimmed, *kept])
    return nbest
