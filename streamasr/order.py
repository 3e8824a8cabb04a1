"""A running order, to which the `items` of each result are applied."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from streamasr.events import Item

_MOST_UNDOS = 100


@dataclass
class Line:
    """One line of an order. Its fields are those of the item that added it."""

    kind: str
    count: int
    slots: dict[str, Any] = field(default_factory=dict)
    without: dict[str, list[Any]] = field(default_factory=dict)
    amounts: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)


class Question(NamedTuple):
    line: Line
    slot: str


class Order:
    def __init__(self) -> None:
        self.lines: list[Line] = []
        self._history: list[list[Line]] = []

    @property
    def question(self) -> Question | None:
        """The first required slot that is still missing."""
        return next((Question(line, line.missing[0]) for line in self.lines if line.missing), None)

    def apply(self, items: Iterable[Item]) -> list[Item]:
        """Apply one result's items, as one step of `undo`.

        Returns those that changed nothing: each `ask`, and what names no line of the order.
        """
        before, asked = copy.deepcopy(self.lines), self.question
        left = [item for item in items if not self._apply(item, asked)]
        self._keep_for_undo(before)
        return left

    def replace(self, index: int, line: Line | None) -> None:
        """Put another line, or none, in the place of one, as one step of `undo`."""
        before = copy.deepcopy(self.lines)
        if line is None:
            del self.lines[index]
        else:
            self.lines[index] = line
        self._keep_for_undo(before)

    def _keep_for_undo(self, before: list[Line]) -> None:
        if self.lines != before:
            self._history = [*self._history, before][-_MOST_UNDOS:]

    def undo(self) -> bool:
        """Take back the last step. False if there was none."""
        if not self._history:
            return False
        self.lines = self._history.pop()
        return True

    def clear(self) -> None:
        """Start afresh. This cannot be undone, since the next order may be someone else's."""
        self.lines, self._history = [], []

    def _apply(self, item: Item, asked: Question | None) -> bool:
        is_open = asked is not None and asked.slot in asked.line.missing
        if asked and is_open and _answers(item, asked):
            _change(asked.line, item, asked.line.count if item.count == 1 else item.count)
        elif item.action == "add" and item.kind:
            parts = copy.deepcopy((item.slots, item.without, item.amounts, item.missing))
            self.lines.append(Line(item.kind, item.count or 1, *parts))
        elif item.action == "remove":
            return self._remove(item)
        elif item.action == "change" and (line := self._latest(item.target_kind, item.target)):
            _change(line, item, item.count)
        else:
            return False
        return True

    def _latest(self, kind: str | None, slots: Mapping[str, Any]) -> Line | None:
        return next((line for line in reversed(self.lines) if _matches(line, kind, slots)), None)

    def _remove(self, item: Item) -> bool:
        """Without a count, the whole of the latest line that fits goes."""
        line = self._latest(item.kind, item.slots)
        left, was_found = item.count or (line.count if line else 0), line is not None
        while line and left:
            taken = min(left, line.count)
            line.count, left = line.count - taken, left - taken
            self.lines = [each for each in self.lines if each.count]
            line = self._latest(item.kind, item.slots)
        return was_found


def _values(held: Any) -> list[Any]:
    return held if isinstance(held, list) else [] if held is None else [held]


def _matches(line: Line, kind: str | None, slots: Mapping[str, Any]) -> bool:
    wanted = ((name, value) for name, held in slots.items() for value in _values(held))
    return kind in (None, line.kind) and all(v in _values(line.slots.get(n)) for n, v in wanted)


def _answers(item: Item, asked: Question) -> bool:
    """Whether it gives the slot that was asked for, and contradicts nothing of that line."""
    line = asked.line
    if item.action not in ("add", "change") or item.target or asked.slot not in item.slots:
        return False
    single = {name: value for name, value in item.slots.items() if not isinstance(value, list)}
    agrees = all(line.slots.get(name, value) == value for name, value in single.items())
    return item.kind in (None, line.kind) and agrees


def _drop(table: dict[str, Any], name: str, values: list[Any]) -> None:
    kept = [value for value in _values(table.get(name)) if value not in values]
    if not kept:
        table.pop(name, None)
    elif isinstance(table[name], list):
        table[name] = kept


def _change(line: Line, item: Item, count: int | None) -> None:
    if item.kind not in (None, line.kind):  # the old options may not exist for the new kind
        line.kind, line.slots, line.without, line.missing = str(item.kind), {}, {}, []
    line.count = count or line.count
    for name, held in item.target.items():
        if isinstance(held, list) and name in item.slots:
            _drop(line.slots, name, held)
    for name, held in item.slots.items():
        _drop(line.without, name, _values(held))
        others = [value for value in _values(line.slots.get(name)) if value not in _values(held)]
        line.slots[name] = [*others, *held] if isinstance(held, list) else copy.deepcopy(held)
    for name, refused in item.without.items():
        _drop(line.slots, name, refused)
        line.without[name] = [
            *(v for v in line.without.get(name, []) if v not in refused),
            *refused,
        ]
    said = [str(value) for held in item.slots.values() for value in _values(held)]
    kept = [str(value) for held in line.slots.values() for value in _values(held)]
    line.amounts = {
        v: a for v, a in line.amounts.items() if v in kept and v not in said
    } | item.amounts
    line.missing = [name for name in line.missing if name not in line.slots]
