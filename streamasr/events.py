"""What a recognizer reports, and its JSON form."""

import dataclasses
import itertools
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar


@dataclass(frozen=True)
class Word:
    """One word as the grammar wrote it. Times are seconds of audio since the stream began."""

    word: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Tag:
    """A tag of the grammar, with the words that it covers and the tags inside it."""

    name: str
    value: Any  # the fixed value, or else a built-in rule's typed value, or else the words
    text: str
    start: float
    end: float
    confidence: float
    tags: tuple[Tag, ...] = ()


@dataclass(frozen=True)
class Item:
    """One thing of a catalog that was asked for. Outside an `add`, what was not said is None."""

    kind: str | None
    action: str  # "add", "remove", "change" or "ask"
    count: int | None
    confidence: float | None  # None in a partial result
    missing: list[str]  # the required slots that were not said
    slots: dict[str, Any]  # what is wanted: a value, or a list of them for a `many` slot
    without: dict[str, list[Any]]  # what is refused
    amounts: dict[str, str]  # "extra" or "light", by value
    # In a `change`, the slots and kind that name the old item. With neither, it is the last one.
    target: dict[str, Any] = field(default_factory=dict)
    target_kind: str | None = None


@dataclass(frozen=True)
class Skipped:
    """A run of the speaker's words that the grammar did not cover."""

    start: float
    end: float
    text: str


@dataclass(frozen=True)
class Alternative:
    """An n-best alternative: another sentence that the speech could have been."""

    text: str
    confidence: float


@dataclass(frozen=True)
class AccentPhrase:
    """An accent is the mora after which the pitch falls, counted from 1; 0 is no fall."""

    text: str
    morae: tuple[str, ...]
    start: float
    accents: tuple[int, ...]  # the accents that the dictionary allows
    heard: int | None  # the accent that the F0 contour suggests
    f0: tuple[int, ...]  # Hz, every 10 ms from `start`; 0 where there is none
    template: tuple[int, ...]  # the pitch template on the same frames; empty if there is no F0


@dataclass(frozen=True)
class Prosody:
    """The pitch accents of a result. `alpha` is the prosodic score's weight in rescoring."""

    alpha: float
    phrases: tuple[AccentPhrase, ...]


@dataclass(frozen=True, kw_only=True)
class Event:
    """The fields of every event. `seq` counts up by one within a `run`; `time` is Unix seconds."""

    type: ClassVar[str] = "event"
    run: str
    seq: int
    time: float
    source: str

    def to_dict(self) -> dict[str, Any]:
        """The event as it is published, ready for `json.dumps`."""
        is_flat = all(type(value) in (str, int, float) for value in vars(self).values())
        return {"type": self.type, **(vars(self) if is_flat else dataclasses.asdict(self))}


@dataclass(frozen=True, kw_only=True)
class Status(Event):
    """The daemon's health. Levels are dB below full scale; `lag` and `dropped` are seconds."""

    type: ClassVar[str] = "status"
    state: str
    level_db: float
    noise_db: float
    lag: float
    dropped: float
    workers: int
    grammar: str  # the first of `active`
    noises: dict[str, float] = field(default_factory=dict)  # noise weights, by the noise's name
    active: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Speech(Event):
    """Speech began. Exactly one `Final` or `Rejected` with the same `utterance` follows."""

    type: ClassVar[str] = "speech"
    utterance: int
    start: float


@dataclass(frozen=True, kw_only=True)
class Partial(Event):
    """The best partial hypothesis changed. It has a meaning once it is a whole request."""

    type: ClassVar[str] = "partial"
    utterance: int
    text: str
    intent: str | None = None
    slots: dict[str, str] = field(default_factory=dict)
    items: tuple[Item, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Final(Event):
    """A sentence of the grammar was accepted.

    `slots` holds the words that each tag covers, and `values` the typed value of those that
    hold a built-in rule. `endpoint` names the rule that ended the utterance.
    """

    type: ClassVar[str] = "final"
    utterance: int
    text: str
    start: float
    end: float
    confidence: float
    words: tuple[Word, ...]
    intent: str | None
    slots: dict[str, str]
    values: dict[str, Any] = field(default_factory=dict)
    tags: tuple[Tag, ...] = ()
    items: tuple[Item, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    alternatives: tuple[Alternative, ...]
    decoder: str
    snr_db: float
    grammar: str
    endpoint: str
    prosody: Prosody | None = None  # from a model with pitch templates
    profile: str | None = None  # the speaker that it was decoded for
    style: str | None = None  # the nearest of the profile's styles, or of the model's own
    style_vector: dict[str, float] = field(default_factory=dict)  # by axis


@dataclass(frozen=True, kw_only=True)
class Rejected(Event):
    """Speech or noise that is outside the grammar, or was cut off. `text` is the 1-best."""

    type: ClassVar[str] = "rejected"
    utterance: int
    start: float
    end: float
    reason: str
    text: str
    confidence: float
    grammar: str
    endpoint: str
    heard: str = ""  # the words, as far as they can be told without the grammar


@dataclass(frozen=True, kw_only=True)
class Wake(Event):
    """A wake phrase was spotted."""

    type: ClassVar[str] = "wake"
    phrase: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True, kw_only=True)
class NoAnswer(Event):
    """Nobody spoke within a grammar's `timeout`."""

    type: ClassVar[str] = "no_answer"
    grammar: str


@dataclass(frozen=True, kw_only=True)
class Error(Event):
    """A fault that did not stop recognition."""

    type: ClassVar[str] = "error"
    code: str
    message: str


_KINDS: dict[str, type[Event]] = {
    kind.type: kind for kind in (Status, Speech, Partial, Final, Rejected, Wake, NoAnswer, Error)
}
_PARTS = {"words": Word, "alternatives": Alternative, "skipped": Skipped, "items": Item}


def _known_fields(kind: type[Any], data: Mapping[str, Any]) -> dict[str, Any]:
    return {
        known.name: data[known.name] for known in dataclasses.fields(kind) if known.name in data
    }


def _accent_phrase(data: Mapping[str, Any]) -> AccentPhrase:
    known = _known_fields(AccentPhrase, data)
    known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
    return AccentPhrase(**known)


def _tag(data: Mapping[str, Any]) -> Tag:
    known = _known_fields(Tag, data)
    known["tags"] = tuple(map(_tag, data.get("tags", ())))
    return Tag(**known)


def event_from_dict(data: Mapping[str, Any]) -> Event:
    """Undo `Event.to_dict`. Unknown fields are skipped, and an unknown type is a bare `Event`."""
    kind = _KINDS.get(data["type"], Event)
    values = _known_fields(kind, data)
    if "active" in values:
        values["active"] = tuple(values["active"])
    for name, part in _PARTS.items():
        if name in values:
            values[name] = tuple(part(**_known_fields(part, item)) for item in values[name])
    if "tags" in values:
        values["tags"] = tuple(map(_tag, values["tags"]))
    if prosody := values.get("prosody"):
        values["prosody"] = Prosody(
            prosody["alpha"], tuple(map(_accent_phrase, prosody["phrases"]))
        )
    return kind(**values)


class Run:
    """Numbers the events and utterances of one run."""

    def __init__(self) -> None:
        self.id = secrets.token_hex(4)
        self._seq = itertools.count(1)
        self._utterances = itertools.count(1)

    def event[AnyEvent: Event](self, kind: type[AnyEvent], source: str, **fields: Any) -> AnyEvent:
        return kind(run=self.id, seq=next(self._seq), time=time.time(), source=source, **fields)

    def next_utterance(self) -> int:
        return next(self._utterances)
