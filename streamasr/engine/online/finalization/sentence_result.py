"""The result of a grammar's sentence, after a review of the words that it skipped."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamasr.combine.confidence.calibration import Weights
from streamasr.combine.confidence.competition import competition_of
from streamasr.combine.confidence.features import confidence_features
from streamasr.combine.interface import NBest
from streamasr.combine.result import RecognitionResult, SkippedRun
from streamasr.combine.skipped.attribution import PAUSE_SECONDS
from streamasr.combine.skipped.comparison import compare, is_doubtful
from streamasr.combine.skipped.review import Review, Reviewer
from streamasr.combine.skipped.transcriber import TimedWord
from streamasr.combine.skipped.trimming import without_other_talker
from streamasr.engine.online.finalization.surroundings import Window
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.language.grammar.grammar import Grammar
from streamasr.search.alignment import Alignment
from streamasr.search.graph.phone_graph import FILLER
from streamasr.util.arrays import Floats


class Finalized(NamedTuple):
    result: RecognitionResult | None  # None if the search finished no sentence
    speech_end: float  # of the sentence and its speaker's skipped words, in seconds
    speech_follows: bool


def frame_levels(window: Window) -> Floats:
    levels = window.around.audio.levels(window.search.start, window.search.position)
    return np.repeat(levels, window.frames_a_block)


def sentence_result(
    nbest: NBest,
    alignment: Alignment,
    window: Window,
    calibration: Mapping[str, Weights],
    has_context: bool,
    rival_margin: float,
) -> Finalized:
    """`rival_margin` is the best hypothesis's lead over the other active grammars."""
    grammar, review = window.grammar, Review()
    if not grammar.graph.free:
        spans = [(window.offset + a, window.offset + b) for a, b in alignment.word_spans()]
        trimmed = without_other_talker(nbest, spans, grammar, window.sound, calibration["talker"])
        if shorter := trimmed.align(trimmed.hypotheses[0]):
            nbest, alignment = trimmed, shorter
    spoken = [grammar.graph.words[word] for word in nbest.hypotheses[0].words]
    is_plain = not (has_context or (alignment.word == FILLER).any() or is_doubtful(alignment))
    if not (grammar.graph.free or is_plain):
        review = _review(spoken, alignment, window, calibration["talker"])
    unexplained = np.zeros(len(window.blocks) * window.frames_a_block, bool)
    for word in review.unexplained:
        unexplained[word.start : word.stop] = True
    competition = competition_of(grammar, nbest.hypotheses)
    features = confidence_features(
        alignment,
        nbest.hypotheses,
        frame_levels(window),
        window.frame_seconds,
        competition._replace(margin=min(competition.margin, rival_margin)),
        None if grammar.graph.free else unexplained[window.offset :][: len(alignment.word)],
    ).with_review(review.features, review.word_disputes)
    result = RecognitionResult(
        decoder=window.spec.name,
        grammar=grammar,
        hypotheses=nbest.hypotheses,
        features=features.with_silent_word([not grammar.word_class(w).is_harmless for w in spoken]),
        calibration=calibration,
        offset=window.search.start * BLOCK_SECONDS,
        fields=nbest.fields,
        skipped=_runs(review.skipped, window),
        has_unknown_words=bool(review.unexplained),
        changes_meaning=review.changes_meaning,
    )
    speech_end = max([result.end, *(run.end for run in result.skipped)])
    return Finalized(result, speech_end, review.speech_follows)


def _review(spoken: Sequence[str], alignment: Alignment, window: Window, talker: Weights) -> Review:
    sentence = [
        TimedWord(word, window.offset + start, window.offset + stop, 1.0)
        for word, (start, stop) in zip(spoken, alignment.word_spans(), strict=True)
    ]
    comparison = compare(spoken, alignment, window.transcript, window.offset)
    return Reviewer(sentence, window.grammar, window.sound, talker).review(
        comparison, window.frame_of(window.around.floor), window.sequel
    )


def text_of(words: Sequence[TimedWord], grammar: Grammar) -> str:
    language = grammar.lexicon.language
    return language.separator.join(language.shown(word.word) for word in words)


def _runs(words: Sequence[TimedWord], window: Window) -> list[SkippedRun]:
    """A pause or a word of the sentence ends a run."""
    longest_gap = PAUSE_SECONDS / 2 / window.frame_seconds
    breaks = [k for k in range(1, len(words)) if words[k].start - words[k - 1].stop > longest_gap]
    return [
        SkippedRun(
            window.seconds(words[first].start),
            window.seconds(words[after - 1].stop),
            text_of(words[first:after], window.grammar),
        )
        for first, after in itertools.pairwise([0, *breaks, len(words)] if words else [])
    ]
