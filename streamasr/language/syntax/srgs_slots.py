"""Turns SRGS documents into one module, with slots in the place of their tags.

SISR passes values up from rule to rule as it runs. Here each assignment is followed backwards
once, to the words or the literal that it takes, and those are tagged with the slot that they end
in. So a rule with tags is copied for each slot that takes its value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from streamasr.language.limits import MAX_DEPTH
from streamasr.language.syntax.rules import (
    Choice,
    Expansion,
    Module,
    Place,
    Reference,
    Repeat,
    Rule,
    Series,
    Tag,
    quoted,
)
from streamasr.language.syntax.sisr import Assignment, Script
from streamasr.language.syntax.srgs import Document, series
from streamasr.language.syntax.srgs_files import Documents, Target, parse_document
from streamasr.language.syntax.walking import Budget, parts_of


class _Sink(NamedTuple):
    """The slot for a rule's value, and what the slots for its properties begin with."""

    slot: str
    prefix: str

    def at(self, path: Sequence[str]) -> _Sink:
        slot = self.prefix + ".".join(path)
        return _Sink(slot, f"{slot}.") if path else self


@dataclass(eq=False)
class _Want:
    """An assignment that waits for the reference before it."""

    assignment: Assignment
    place: Place
    is_met: bool = False


@dataclass
class _Copy:
    """A rule that is being rewritten. Without a `sink`, nothing takes its value."""

    document: Document
    sink: _Sink | None
    references: list[Reference] = field(default_factory=list)
    has_properties: bool = False


class _Later(NamedTuple):
    """What the rest of a rule asks of the part before it."""

    wants: tuple[_Want, ...] = ()
    slots: frozenset[str] = frozenset()  # those that it may set again


class _Position(NamedTuple):
    """Where an item stands in its rule."""

    inherits: bool = True  # no tag stands beside it, so the values of its rules are passed on
    is_first: bool = True
    depth: int = 0


class _Fill(NamedTuple):
    slot: str
    literal: str | None  # or the rule's words so far


def parse_srgs(text: str, origin: str, path: Path | None) -> Module:
    documents = Documents(parse_document(text, origin), path)
    return Module(path.stem if path else "grammar", origin, (), _Router(documents).rules())


class _Router:
    def __init__(self, documents: Documents) -> None:
        self._documents = documents
        self._start = Place(documents.main.origin, 1, 1)
        self._budget = Budget(self._start)
        self._tagged: set[Target] = set()  # rules that have a tag, or use a rule that has one
        self._names: dict[tuple[Target, _Sink | None], str] = {}
        self._pending: list[tuple[Target, _Sink | None, str]] = []

    def rules(self) -> dict[str, Rule]:
        entries = [Target(self._documents.main, name) for name in self._documents.entries()]
        if not entries:
            raise self._start.error("there is no root rule and no public one; name the root")
        self._find_tagged(entries)
        for entry in entries:
            sink = _Sink(entry.name, "") if entry in self._tagged else None
            self._names[entry, sink] = entry.name
            self._pending.append((entry, sink, entry.name))
        rules = {}
        for number, ((document, name), sink, key) in enumerate(self._pending):
            assert document is not None
            copy = _Copy(document, sink)
            body = self._body(document.rules[name].body, copy)
            rules[key] = Rule(key, body, number < len(entries), copy.references)
        return rules

    def _find_tagged(self, entries: Sequence[Target]) -> None:
        users: dict[Target, list[Target]] = {entry: [] for entry in entries}
        reached, tagged = list(entries), []
        for user in reached:
            if user.document is None:
                continue
            for part in parts_of(user.document.rules[user.name].body):
                if isinstance(part, Script) and part.assignments:
                    tagged.append(user)
                elif isinstance(part, Reference):
                    used = self._documents.target(user.document, part)
                    if used not in users:
                        reached.append(used)
                    users.setdefault(used, []).append(user)
        for target in tagged:
            if target not in self._tagged:
                self._tagged.add(target)
                tagged += users[target]

    def _body(self, body: Expansion, copy: _Copy) -> Expansion:
        """A way through the rule that sets nothing has its words as its value."""
        if copy.sink and isinstance(body, Choice):
            options = [self._alternative(option, copy) for option in body.options]
            return Choice(options, body.weights)
        return self._alternative(body, copy)

    def _alternative(self, item: Expansion, copy: _Copy) -> Expansion:
        copy.has_properties = False
        routed, later = self._route(item, copy, _Later(), _Position())
        self._check_met(later.wants)
        if copy.sink and not copy.has_properties and not self._always_sets(item, copy):
            return Tag(routed, copy.sink.slot, None)
        return routed

    def _always_sets(self, item: Expansion, copy: _Copy) -> bool:
        match item:
            case Script():
                return bool(item.assignments)
            case Reference():
                return self._documents.target(copy.document, item) in self._tagged
            case Series(items):
                return any(self._always_sets(each, copy) for each in items)
            case Choice(options):
                return all(self._always_sets(each, copy) for each in options)
            case Repeat(inner):
                return self._always_sets(inner, copy)
        return False

    def _route(
        self, item: Expansion, copy: _Copy, later: _Later, at: _Position
    ) -> tuple[Expansion, _Later]:
        self._budget.spend(1)
        if at.depth > MAX_DEPTH:
            raise self._start.error(f"a rule nests more than {MAX_DEPTH} deep; flatten it")
        at = at._replace(depth=at.depth + 1)
        match item:
            case Script():
                return self._series([item], copy, later, at)
            case Series(items):
                return self._series(items, copy, later, at)
            case Reference():
                return self._reference(item, copy, later, at.inherits)
            case Choice(options, weights):
                ways = [self._route(each, copy, later, at) for each in options]
                choice = Choice([routed for routed, _ in ways], weights)
                return choice, self._joined(later, [rest for _, rest in ways])
            case Repeat(inner):
                routed, rest = self._route(inner, copy, later, at._replace(is_first=False))
                return Repeat(routed), self._joined(later, [rest])
        return item, later

    def _joined(self, later: _Later, ways: Sequence[_Later]) -> _Later:
        """A tag in one alternative cannot take a reference from before all of them."""
        waiting = {want: None for way in ways for want in way.wants}
        self._check_met([want for want in waiting if want not in later.wants])
        wants = tuple(want for want in later.wants if want in waiting)
        return _Later(wants, later.slots.union(*(way.slots for way in ways)))

    def _check_met(self, wants: Sequence[_Want]) -> None:
        for want in wants:
            if not want.is_met:
                rule = quoted(want.assignment.source) if want.assignment.source else "a rule"
                raise want.place.error(
                    f"this tag takes {rule}, which is not used before it in the same item; move"
                    " the tag after the reference"
                )

    def _series(
        self, items: Sequence[Expansion], copy: _Copy, later: _Later, at: _Position
    ) -> tuple[Expansion, _Later]:
        if any(isinstance(item, Script) and item.assignments for item in items):
            at = at._replace(inherits=False)
        first = next((item for item in items if not isinstance(item, Script)), None)
        further = at._replace(is_first=False)
        backwards: list[Expansion | _Fill] = []
        for item in reversed(items):
            if not isinstance(item, Script):
                routed, later = self._route(item, copy, later, at if item is first else further)
                backwards.append(routed)
            elif copy.sink:
                self._budget.spend(len(item.assignments) * (1 + len(later.slots) // 100))
                for assignment in reversed(item.assignments):
                    slot = copy.sink.at(assignment.path).slot
                    copy.has_properties |= bool(assignment.path)
                    if assignment.kind in ("value", "words"):
                        later = later._replace(wants=(*later.wants, _Want(assignment, item.place)))
                    else:
                        backwards.append(_fill(slot, assignment, item.place, later, at))
                    later = later._replace(slots=later.slots | {slot})
        return _with_fills(backwards[::-1]), later

    def _reference(
        self, reference: Reference, copy: _Copy, later: _Later, inherits: bool
    ) -> tuple[Expansion, _Later]:
        target = self._documents.target(copy.document, reference)
        self._budget.spend(len(later.wants))
        names = ("", target.name, target.name.rpartition(".")[2])
        met = [want for want in later.wants if want.assignment.source in names]
        sinks: list[_Sink] = []
        worded: list[_Sink] = []
        for want in met:
            assert copy.sink is not None
            want.is_met = True
            is_value = want.assignment.kind == "value" and target in self._tagged
            (sinks if is_value else worded).append(copy.sink.at(want.assignment.path))
        if len(set(sinks)) > 1:
            raise reference.place.error("tags put this rule's value in two slots; keep one")
        if inherits and not met and copy.sink and target in self._tagged:
            sinks.append(copy.sink)
        routed: Expansion
        routed = Reference(self._name(target, sinks[0] if sinks else None), reference.place)
        copy.references.append(routed)
        for sink in worded:
            routed = Tag(routed, sink.slot, None)
        return routed, later._replace(wants=tuple(w for w in later.wants if w not in met))

    def _name(self, target: Target, sink: _Sink | None) -> str:
        """A rule without tags keeps its name, so that a list can replace it."""
        if target.document is None:
            return target.name
        if (target, sink) not in self._names:
            if sink and sink.slot.count(".") > MAX_DEPTH:
                raise self._start.error(
                    f"the value of {quoted(target.name)} holds itself; flatten it"
                )
            is_plain = target.document is self._documents.main and target not in self._tagged
            name = target.name if is_plain else f"{target.name} #{len(self._names)}"
            self._names[target, sink] = name
            self._pending.append((target, sink, name))
        return self._names[target, sink]


def _fill(
    slot: str, assignment: Assignment, place: Place, later: _Later, at: _Position
) -> Expansion | _Fill:
    if assignment.kind == "own words":
        if not at.is_first:
            raise place.error("meta.current() is taken inside an item; move it to the rule's end")
        return _Fill(slot, None)
    if slot in later.slots:  # covering no words makes it a default
        return Tag(Series(()), slot, assignment.source)
    return _Fill(slot, assignment.source)


def _with_fills(items: Sequence[Expansion | _Fill]) -> Expansion:
    """A literal covers the items since the tag before it, and the rule's own words cover all."""
    done: list[Expansion] = []
    run: list[Expansion] = []
    is_tagged = False
    for item in items:
        if isinstance(item, _Fill):
            if item.literal is None:
                done, run = [], done + run
            run, is_tagged = [Tag(series(run), *item)], True
        elif is_tagged:
            done += run
            run, is_tagged = [item], False
        else:
            run.append(item)
    return series(done + run)
