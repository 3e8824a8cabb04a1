"""The audio that Whisper is given. Other words near the sentence would count against it."""

from collections.abc import Iterable

from streamasr.audio import RATE
from streamasr.combine.interface import UtteranceContext
from streamasr.combine.result import RecognitionResult
from streamasr.search.alignment import Alignment
from streamasr.util.arrays import Floats

_MARGIN_SECONDS = 0.3  # holds the rest of a longer word that the grammar matched in part


def clip_of(
    context: UtteranceContext, result: RecognitionResult, alignments: Iterable[Alignment]
) -> Floats:
    """It covers the words of every alignment, and stops short of skipped words beside them."""
    spans = [span for alignment in alignments for span in alignment.word_spans()]
    first = min(start for start, _ in spans) * context.frame_seconds
    last = max(stop for _, stop in spans) * context.frame_seconds
    runs = [(run.start - result.offset, run.end - result.offset) for run in result.skipped]
    start = max(0, first - _MARGIN_SECONDS, *(min(b, first) for a, b in runs if a < first))
    stop = min([last + _MARGIN_SECONDS, *(max(a, last) for a, b in runs if b > last)])
    return context.samples[round(start * RATE) : round(stop * RATE)]
