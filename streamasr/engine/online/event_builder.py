"""Turns segment events into the public ones."""

from collections.abc import Iterable, Sequence
from typing import Any

from streamasr.combine.result import Clock, result_fields
from streamasr.engine.online.segment_events import (
    PartialResult,
    SegmentEvent,
    SpeechEnd,
    SpeechStart,
    WorkerReplaced,
)
from streamasr.engine.wake.spotter import Detection
from streamasr.events import Error, Event, Final, NoAnswer, Partial, Rejected, Run, Speech, Wake
from streamasr.language.grammar.grammar import Grammar


class EventBuilder:
    def __init__(self, run: Run, source: str) -> None:
        self._run, self._source = run, source
        self._utterance = 0  # the number of the open one, or 0
        self._start = 0.0
        self._text = ""

    @property
    def in_utterance(self) -> bool:
        return self._utterance > 0

    def build(self, segment_events: Iterable[SegmentEvent], clock: Clock) -> list[Event]:
        events: list[Event] = []
        for event in segment_events:
            match event:
                case SpeechStart(start):
                    self._utterance = self._run.next_utterance()
                    self._start, self._text = clock(start), ""
                    events.append(self._event(Speech, start=self._start))
                case PartialResult(grammar, words):
                    if (text := grammar.grammar.written(words)) != self._text:
                        self._text, fields = text, _partial_meaning(grammar.grammar, words)
                        events.append(self._event(Partial, text=text, **fields))
                case SpeechEnd():
                    events.append(self._result(event, clock))
                case Detection(phrase, start, end, confidence):
                    fields = {"start": clock(start), "end": clock(end)}
                    fields["confidence"] = round(confidence, 4)
                    events.append(self._run.event(Wake, self._source, phrase=phrase, **fields))
                case WorkerReplaced(message):
                    events.append(self.error("worker_lost", message))
        return events

    def _result(self, ended: SpeechEnd, clock: Clock) -> Event:
        name, result = ended.grammar.name, ended.result
        if result and not ended.rejection:
            fields = result_fields(result, clock)
            return self._ending(Final, grammar=name, endpoint=ended.rule, **fields)
        self._text = result.meaning.text if result else self._text
        confidence = result.confidence if result else 0.0
        reason = ended.rejection or "out_of_grammar"
        return self.reject(reason, name, ended.rule, clock(ended.end), confidence, ended.heard)

    def no_answer(self, grammar: str) -> Event:
        return self._run.event(NoAnswer, self._source, grammar=grammar)

    def error(self, code: str, message: str) -> Event:
        return self._run.event(Error, self._source, code=code, message=message)

    def reject(
        self,
        reason: str,
        grammar: str,
        rule: str,
        end: float,
        confidence: float = 0.0,
        heard: str = "",
    ) -> Event:
        return self._ending(
            Rejected,
            start=self._start,
            end=round(max(self._start, end), 3),
            reason=reason,
            text=self._text,
            confidence=confidence,
            grammar=grammar,
            endpoint=rule,
            heard=heard,
        )

    def _ending(self, kind: type[Event], **fields: Any) -> Event:
        event = self._event(kind, **fields)
        self._utterance = 0
        return event

    def _event(self, kind: type[Event], **fields: Any) -> Event:
        return self._run.event(kind, self._source, utterance=self._utterance, **fields)


def _partial_meaning(grammar: Grammar, words: Sequence[int]) -> dict[str, Any]:
    if grammar.is_dictation or not grammar.accepts(words):
        return {}
    meaning = grammar.interpret(words)
    return {"intent": meaning.intent, "slots": meaning.slots, "items": meaning.items}
