"""Events and faults as lines on a terminal."""

import json
import sys
from collections.abc import Mapping
from typing import Any

from streamasr.events import Error, Event, Final, NoAnswer, Partial, Rejected, Status, Wake


def printable(text: object) -> str:
    """Escape line breaks and control codes, so that a name cannot drive the terminal."""
    return "".join(
        letter if letter.isprintable() or letter in "\u00a0\u3000" else ascii(letter)[1:-1]
        for letter in str(text)
    )


def complain(problem: object) -> None:
    print(f"streamasr: {printable(problem)}", file=sys.stderr)


def print_json(event: Event) -> None:
    print(json.dumps(event.to_dict()), flush=True)


def describe_item(item: Mapping[str, Any]) -> str:
    """As in `add 2 drink: latte, large, extra foam, no cinnamon`."""

    def values(slots: Mapping[str, Any]) -> list[str]:
        return [
            str(v) for held in slots.values() for v in (held if isinstance(held, list) else [held])
        ]

    parts = [
        f"{item['amounts'].get(value, '')} {value}".lstrip() for value in values(item["slots"])
    ]
    parts += [f"no {value}" for value in values(item["without"])]
    parts += [f"{name}?" for name in item["missing"]]
    old = f" (was {', '.join(values(item['target']))})" if item["target"] else ""
    title = " ".join(str(item[name]) for name in ("action", "count", "kind") if item[name])
    return f"{title}{old}: {', '.join(parts)}".removesuffix(": ")


def describe(event: Event) -> str | None:
    """One line for a result or a fault; None for the events in between."""
    match event:
        case Final():
            meaning = [describe_item(vars(item)) for item in event.items]
            meaning += [event.intent] if event.intent and not event.items else []
            meaning += [f"{name}={value!r}" for name, value in event.slots.items()]
            meaning += [f"style {event.style}"] if event.profile and event.style else []
            meaning += [f"skipped {run.text!r}" for run in event.skipped]
            details = ", ".join([*meaning, f"confidence {event.confidence:.2f}"])
            return printable(f"{event.start:7.2f} s  {event.text}  ({details})")
        case Rejected():
            heard = f"  heard: {event.heard}" if event.heard else ""
            return printable(f"{event.start:7.2f} s  [rejected: {event.reason}]{heard}")
        case Wake():
            return printable(f"{event.start:7.2f} s  [wake: {event.phrase}]")
        case NoAnswer():
            return printable(f"[no answer: {event.grammar}]")
        case Error():
            return printable(f"[{event.code}] {event.message}")
    return None


class LiveDisplay:
    """Prints results and changes of state. On a terminal, a partial result is redrawn in place."""

    def __init__(self) -> None:
        self._erase = "\r\x1b[K" if sys.stdout.isatty() else ""
        self._situations: dict[str, str] = {}  # by input

    def show(self, event: Event) -> None:
        line = self._status_line(event) if isinstance(event, Status) else describe(event)
        if line is not None and len(self._situations) > 1 and not isinstance(event, Status):
            line = f"{printable(event.source)}: {line}"
        if line is not None:
            print(self._erase + line, flush=True)
        elif isinstance(event, Partial) and self._erase:
            print(f"{self._erase}{'...':>9}  {printable(event.text)[-60:]}", end="", flush=True)

    def _status_line(self, status: Status) -> str | None:
        state = "listening" if status.state == "speech" else status.state
        situation = printable(f"[{state}: input {status.source}, grammar {status.grammar}]")
        previous, self._situations[status.source] = self._situations.get(status.source), situation
        return situation if situation != previous else None
