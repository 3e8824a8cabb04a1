"""Accepts a result, or gives the reason for which it is rejected."""

from streamasr.combine.result import RecognitionResult
from streamasr.language.word_classes import WordClass

_REASONS = {"fault": "fault", "max_utterance": "too_long", "incomplete": "incomplete"}
_ONE_ANSWER_SECONDS = 0.8  # two wordings of one meaning this close together are one answer


def rejection_reason(
    result: RecognitionResult | None,
    rule: str,
    previous: RecognitionResult | None,
    threshold: float,
) -> str | None:
    """`rule` is the endpoint rule that fired, and `previous` the last accepted result."""
    if result is None:
        return _REASONS.get(rule, "out_of_grammar")
    if rule == "max_utterance" and not result.grammar.is_dictation:
        return "too_long"
    if result.is_refused:
        return "out_of_grammar"
    if result.confidence < threshold:
        if rule == "incomplete":
            return "incomplete"
        return "out_of_grammar" if result.has_unknown_words else "low_confidence"
    return "repeated" if previous and _repeats(previous, result) else None


def _repeats(first: RecognitionResult, second: RecognitionResult) -> bool:
    """As in "yep, that's right". The same words twice may be two requests, as for two coffees."""
    if first.grammar is not second.grammar or first.grammar.graph.free:
        return False
    one, other = first.meaning, second.meaning
    if second.start - first.end > _ONE_ANSWER_SECONDS or one.intent != other.intent:
        return False
    if one.slots or other.slots:
        return one.slots == other.slots and one.text != other.text and not one.values
    return any(
        _is_only(first, kind) and _is_only(second, kind)
        for kind in (WordClass.AFFIRMATION, WordClass.NEGATION)
    )


def _is_only(result: RecognitionResult, kind: WordClass) -> bool:
    """Whether the sentence is words of that class, and perhaps harmless ones."""
    words = (result.grammar.graph.words[word] for word in result.hypotheses[0].words)
    return set(map(result.grammar.word_class, words)) - {
        WordClass.HARMLESS,
        WordClass.HESITATION,
        WordClass.POLITENESS,
    } == {kind}
