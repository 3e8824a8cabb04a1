"""The result of an utterance, and its fields in a `final` or `rejected` event."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from streamasr.combine.confidence.calibration import Weights, dictated, probability, word_features
from streamasr.combine.confidence.features import ConfidenceFeatures, posteriors
from streamasr.events import Alternative, Item, Skipped, Tag, Word
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.grammar.semantics import Meaning, TagNode
from streamasr.search.hypothesis import Hypothesis

Clock = Callable[[float], float]  # from the online decoder's seconds to the stream's


class SkippedRun(NamedTuple):
    start: float  # the online decoder's seconds
    end: float
    text: str


@dataclass(frozen=True)
class RecognitionResult:
    """What the winning decoder made of an utterance that began at `offset` seconds."""

    decoder: str
    grammar: Grammar
    hypotheses: list[Hypothesis]  # best first
    features: ConfidenceFeatures
    calibration: Mapping[str, Weights]
    offset: float
    fields: Mapping[str, Any]  # what the rescorers add
    skipped: Sequence[SkippedRun] = ()
    has_unknown_words: bool = False  # some that were skipped are not known to be harmless
    changes_meaning: bool = False  # some may change what the sentence means
    most_alternatives: int | None = None

    @cached_property
    def meaning(self) -> Meaning:
        return self.grammar.interpret(self.hypotheses[0].words)

    @property
    def is_refused(self) -> bool:
        """Whether it is rejected at any sensitivity."""
        return self.changes_meaning

    @property
    def items(self) -> tuple[Item, ...]:
        return ()

    @property
    def start(self) -> float:
        return self.offset + self.features.spans[0][0]

    @property
    def end(self) -> float:
        return self.offset + self.features.spans[-1][1]

    @cached_property
    def word_confidences(self) -> list[float]:
        """For each spoken word."""
        features, weights, best = self.features, self.calibration, self.hypotheses[0]
        found = [
            probability(weights["word"], word)
            for word in word_features(features, weights["result"])
        ]
        for place, posterior in enumerate(best.posteriors):
            if self.grammar.graph.is_free(best.words[place]):
                found[place] = dictated(
                    weights["dictated"], posterior, features.words[place], features.sentence
                )
        return found

    @cached_property
    def confidence(self) -> float:
        if self.grammar.is_dictation:
            return round(sum(self.word_confidences) / len(self.word_confidences), 4)
        if self.changes_meaning:
            return 0.0
        return round(probability(self.calibration["result"], self.features.sentence), 4)


def result_fields(result: RecognitionResult, clock: Clock) -> dict[str, Any]:
    meaning, spans = result.meaning, result.features.spans

    def measured(first: int, after: int) -> tuple[float, float, float]:
        """The start, end and confidence of a run of spoken words, which may be empty."""
        if first == after:
            moment = clock(result.offset + (spans[first - 1][1] if first else spans[0][0]))
            return moment, moment, result.confidence
        start, end = (
            clock(result.offset + edge) for edge in (spans[first][0], spans[after - 1][1])
        )
        return start, end, round(min(result.word_confidences[first:after]), 4)

    def tag(node: TagNode) -> Tag:
        inner = tuple(map(tag, node.tags))
        return Tag(node.name, node.value, node.text, *measured(node.first, node.after), inner)

    return {
        "text": meaning.text,
        "start": clock(result.start),
        "end": clock(result.end),
        "confidence": result.confidence,
        "words": tuple(Word(text, *measured(first, after)) for text, first, after in meaning.words),
        "intent": meaning.intent,
        "slots": meaning.slots,
        "values": meaning.values,
        "tags": tuple(map(tag, meaning.tags)),
        "items": result.items,
        "skipped": tuple(
            Skipped(clock(run.start), clock(run.end), run.text) for run in result.skipped
        ),
        "alternatives": _alternatives(result)[: result.most_alternatives],
        "decoder": result.decoder,
        "snr_db": round(result.features.snr_db, 1),
        **result.fields,
    }


def _alternatives(result: RecognitionResult) -> tuple[Alternative, ...]:
    """Each is as likely, against the result, as the search found it; together they fit in 1."""
    found: dict[str, float] = {}
    weights = posteriors(result.hypotheses)
    for hypothesis, weight in zip(result.hypotheses[1:], weights[1:], strict=True):
        text = result.grammar.interpret(hypothesis.words).text
        found.setdefault(text, float(weight / weights[0]))
    found.pop(result.meaning.text, None)
    scale = min(result.confidence, (1 - result.confidence) / (sum(found.values()) + 1e-12))
    return tuple(Alternative(other, round(scale * odds, 4)) for other, odds in found.items())
