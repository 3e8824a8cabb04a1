"""The result of a request for a catalog: the customer's own words, as the parser ranks them."""

from collections.abc import Mapping

from streamasr.combine.confidence.calibration import Weights
from streamasr.combine.confidence.features import confidence_features
from streamasr.combine.interface import NBest
from streamasr.combine.requests.reranking import in_words, reranked
from streamasr.combine.requests.result import RequestResult
from streamasr.combine.requests.talkers import TalkerFilter, without_spans
from streamasr.combine.result import SkippedRun
from streamasr.combine.skipped.attribution import PAUSE_SECONDS
from streamasr.combine.skipped.review import Review
from streamasr.engine.online.finalization.sentence_result import Finalized, frame_levels
from streamasr.engine.online.finalization.surroundings import Window
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.search.alignment import Alignment
from streamasr.search.graph.phone_graph import PAUSE

_MOST_ALTERNATIVES = 3  # the parser is given far more


def request_result(
    nbest: NBest,
    grammar: CatalogGrammar,
    window: Window,
    calibration: Mapping[str, Weights],
    follows_talk: bool,
) -> Finalized | None:
    hypotheses = in_words(nbest.hypotheses, grammar.graph)
    if (alignment := nbest.align(hypotheses[0])) and hypotheses[0].frames:
        spans = [(window.offset + a, window.offset + b) for a, b in alignment.word_spans()]
        talkers = TalkerFilter(
            hypotheses[0].words, spans, grammar, window.sound, calibration["talker"]
        )
        if others := [(a - window.offset, b - window.offset) for a, b in talkers.other_talk()]:
            hypotheses = without_spans(hypotheses, others)
    hypotheses = reranked(hypotheses, grammar)
    if (alignment := nbest.align(hypotheses[0])) is None:
        return None
    features = (
        confidence_features(alignment, hypotheses, frame_levels(window), window.frame_seconds)
        .with_review(Review().features, {})
        .with_silent_word([])
    )
    offset, parse = window.search.start * BLOCK_SECONDS, grammar.parse(hypotheses[0].words)
    result = RequestResult(
        decoder=window.spec.name,
        grammar=grammar,
        hypotheses=hypotheses,
        features=features,
        calibration=calibration,
        offset=offset,
        fields=nbest.fields,
        skipped=[
            SkippedRun(
                offset + features.spans[first][0],
                offset + features.spans[after - 1][1],
                grammar.written(hypotheses[0].words[first:after]),
            )
            for first, after in parse.meaning.skipped
        ],
        has_unknown_words=parse.unknown > 0,
        most_alternatives=_MOST_ALTERNATIVES,
        follows_talk=follows_talk and not _opens_with_pause(alignment, window.frame_seconds),
    )
    return Finalized(result, result.end, speech_follows=False)


def _opens_with_pause(alignment: Alignment, frame_seconds: float) -> bool:
    before = alignment.word[: alignment.word_spans()[0][0]]
    return bool((before == PAUSE).sum() * frame_seconds >= PAUSE_SECONDS)
