"""A catalog's kinds, slots and lists, checked as they are read from JSON's or TOML's objects."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from streamasr.errors import GrammarError
from streamasr.language.catalog.file_format import (
    CatalogFile,
    KindTable,
    ListsTable,
    Phrases,
    ValueList,
)
from streamasr.language.entries import SharedList
from streamasr.language.limits import (
    MAX_PHRASES,
)
from streamasr.util.validation import KeyPath, format_key, suggest_name, validate

Values = Mapping[str, tuple[str, ...]]  # each value, with the ways to say it
_RULE = re.compile(r"<([^<>]+)>")


@dataclass(frozen=True)
class Slot:
    name: str
    source: str  # a list's name, or a built-in rule's in angle brackets
    is_head: bool = False
    is_many: bool = False
    is_required: bool = False
    markers: tuple[str, ...] = ()

    @property
    def rule(self) -> str | None:
        found = _RULE.fullmatch(self.source)
        return found[1] if found else None


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    names: tuple[str, ...]
    slots: tuple[Slot, ...]

    @property
    def has_head(self) -> bool:
        return any(slot.is_head for slot in self.slots)


@dataclass(frozen=True, eq=False)
class Catalog:
    name: str
    origin: str  # names it in errors
    kinds: tuple[Kind, ...]
    lists: Mapping[str, Values]

    @property
    def slots(self) -> list[Slot]:
        return [slot for kind in self.kinds for slot in kind.slots]

    def error(self, path: KeyPath, problem: str) -> GrammarError:
        return GrammarError(f"{self.origin}: {format_key(path)} {problem}")

    def with_lists(self, lists: Mapping[str, Any]) -> Self:
        replacements = _read_lists(lists, self.origin)
        for name in replacements:
            if name not in self.lists:
                raise self.error(("lists", name), f"is no list: {suggest_name(name, self.lists)}")
        return _check_catalog(dataclasses.replace(self, lists={**self.lists, **replacements}))


def read_catalog(data: object, origin: str, name: str, given_lists: Any = None) -> Catalog:
    """`given_lists` replace or add to the lists of `data`. `origin` names it in errors."""
    file = validate(CatalogFile, data, lambda text: GrammarError(f"{origin}: {text}"))
    file_lists = {key: _read_values(entries) for key, entries in file.get("lists", {}).items()}
    added_lists = _read_lists(given_lists or {}, origin)
    kinds = tuple(_read_kind(key, table) for key, table in file["kinds"].items())
    catalog = Catalog(file.get("name", name), origin, kinds, file_lists | added_lists)
    known = [*file_lists, *(slot.source for slot in catalog.slots)]
    for key in added_lists:
        if key not in known and not isinstance(given_lists[key], SharedList):
            raise catalog.error(("lists", key), f"is no list: {suggest_name(key, known[:20])}")
    return _check_catalog(catalog)


def _check_catalog[T: Catalog](catalog: T) -> T:
    """Check what spans several keys: references to lists, and the total phrase count."""
    phrase_count = sum(len(slot.markers) for slot in catalog.slots)
    phrase_count += sum(len(kind.names) for kind in catalog.kinds)
    for name, values in catalog.lists.items():
        if (phrase_count := phrase_count + sum(map(len, values.values()))) > MAX_PHRASES:
            problem = f"passes the limit of {MAX_PHRASES:,} phrases: split the catalog"
            raise catalog.error(("lists", name), problem)
    for kind in catalog.kinds:
        path = ("kinds", kind.name)
        if not (kind.names or kind.has_head):
            raise catalog.error(
                path, "cannot be asked for: give it names, or a slot with head = true"
            )
        for slot in kind.slots:
            if slot.rule is None and slot.source not in catalog.lists:
                names = list(catalog.lists)[:20]
                remedy = suggest_name(slot.source, names) if names else "add it under lists"
                problem = f"names no list, {slot.source!r}: {remedy}"
                raise catalog.error((*path, "slots", slot.name, "list"), problem)
    return catalog


def _read_lists(lists: object, origin: str) -> dict[str, Values]:
    file = validate(ListsTable, {"lists": lists}, lambda text: GrammarError(f"{origin}: {text}"))
    return {name: _read_values(entries) for name, entries in file["lists"].items()}


def _read_values(entries: ValueList) -> Values:
    if isinstance(entries, dict):
        return {value: _read_phrases(phrases) or (value,) for value, phrases in entries.items()}
    values: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        value, phrases = (
            (entry, None) if isinstance(entry, str) else (str(entry["value"]), entry.get("say"))
        )
        values[value] = values.get(value, ()) + (_read_phrases(phrases) or (value,))
    return values


def _read_phrases(phrases: Phrases) -> tuple[str, ...]:
    return (phrases,) if isinstance(phrases, str) else tuple(phrases or ())


def _read_kind(name: str, table: KindTable) -> Kind:
    slots = tuple(
        Slot(
            key,
            slot.get("list", key),
            slot.get("head", False),
            slot.get("many", False),
            slot.get("required", False),
            _read_phrases(slot.get("after")),
        )
        for key, slot in table.get("slots", {}).items()
    )
    return Kind(name, _read_phrases(table.get("names")), slots)
