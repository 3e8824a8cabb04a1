"""The symbols of a grammar's text, for the parsers that read one symbol ahead."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.limits import MAX_BRACKETS
from streamasr.language.syntax.rules import Place, quoted

CLOSERS = {"(": ")", "[": "]"}


class Symbol(NamedTuple):
    kind: str  # a group of the format's pattern, a mark itself, or "end"
    text: str
    place: Place


def after(place: Place, text: str) -> Place:
    """Where a text that begins at `place` ends."""
    if "\n" in text:
        return Place(place.origin, place.line + text.count("\n"), len(text) - text.rindex("\n"))
    return Place(place.origin, place.line, place.column + len(text))


def scan(pattern: re.Pattern[str], text: str, place: Place) -> Iterator[Symbol]:
    """The pattern has a named group for each kind, among them `space` and `mark`."""
    at = 0
    while at < len(text):
        found = pattern.match(text, at)
        if found is None:
            raise place.error(f"{text[at]!r} has no partner here; add it, or remove this one")
        if found.lastgroup != "space":
            kind = found[0] if found.lastgroup == "mark" else str(found.lastgroup)
            yield Symbol(kind, found[0], place)
        at, place = found.end(), after(place, found[0])
    yield Symbol("end", "", place)


class SymbolReader:
    """The base of a recursive-descent parser. `ending` names the text's end in errors."""

    def __init__(self, symbols: Iterator[Symbol], ending: str = "the end of the grammar") -> None:
        self._symbols, self._ending = symbols, ending
        self._next = next(symbols)

    def _take(self) -> Symbol:
        taken, self._next = self._next, next(self._symbols, self._next)
        return taken

    def _expect(self, kind: str, wanted: str) -> Symbol:
        if self._next.kind != kind:
            raise self._unexpected(wanted)
        return self._take()

    def _unexpected(self, wanted: str) -> GrammarError:
        found = self._ending if self._next.kind == "end" else quoted(self._next.text)
        return self._next.place.error(f"found {found}, but expected {wanted}")

    def _open(self, opener: Symbol, depth: int) -> int:
        if depth == MAX_BRACKETS:
            raise opener.place.error(
                f"brackets nest more than {MAX_BRACKETS} deep; flatten the rule"
            )
        return depth + 1

    def _close(self, opener: Symbol) -> None:
        closer, (_, line, column) = CLOSERS[opener.kind], opener.place
        self._expect(closer, f"'{closer}' to close the '{opener.kind}' at {line}:{column}")
