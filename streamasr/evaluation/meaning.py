"""Compares what a sentence was taken to mean with what a test case or a manifest's row expects."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from streamasr.errors import ManifestError

COLUMNS = ("intent", "slots", "values", "items")
_ITEM_PARTS = ("slots", "without", "amounts", "target")


def read_expected(columns: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """The meaning columns that are filled. A cell is JSON, or for slots `size=large; drink=tea`."""
    expected = {}
    for name in (name for name in COLUMNS if columns.get(name) not in (None, "")):
        value = columns[name]
        if isinstance(value, str) and name != "intent":
            value = _from_text(value, name, origin)
        is_items = isinstance(value, list) and all(map(_is_item, value))
        if not (
            is_items if name == "items" else isinstance(value, str if name == "intent" else dict)
        ):
            form = {"items": 'a list such as [{"slots": {"drink": "tea"}}]', "intent": "a name"}
            raise ManifestError(
                f"{origin}: {name} is not {form.get(name, 'an object')}; correct it"
            )
        expected[name] = value
    return expected


def _is_item(item: object) -> bool:
    return isinstance(item, dict) and all(isinstance(item.get(p) or {}, dict) for p in _ITEM_PARTS)


def _from_text(text: str, name: str, origin: str) -> Any:
    pairs = [part.partition("=") for part in text.split(";") if part.strip()]
    if name == "slots" and not text.startswith("{") and all(equals for _, equals, _ in pairs):
        return {slot.strip(): value.strip() for slot, _, value in pairs}
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as fault:
        raise ManifestError(f"{origin}: {name} is not JSON ({fault}); correct it") from None


def differences(expected: Mapping[str, Any], found: Mapping[str, Any]) -> list[str]:
    """The names of the fields that differ. A slot or an item that nobody asked for is an error."""
    return [
        name
        for name, wanted in expected.items()
        if not (_same_items(wanted, found[name]) if name == "items" else wanted == found[name])
    ]


def _same_items(wanted: Sequence[Mapping[str, Any]], found: Sequence[Mapping[str, Any]]) -> bool:
    """In any order. What is left out is an `add` of one, with no options, of any kind."""
    left = list(found)
    for item in sorted(wanted, key=lambda item: "kind" not in item):
        fitting = (k for k, other in enumerate(left) if _canonical(other) == _canonical(item))
        place = next(
            (k for k in fitting if item.get("kind", left[k]["kind"]) == left[k]["kind"]), None
        )
        if place is None:
            return False
        del left[place]
    return not left


def _canonical(item: Mapping[str, Any]) -> tuple[object, ...]:
    def unordered(part: Mapping[str, Any]) -> dict[str, Any]:
        return {k: sorted(map(str, v)) if isinstance(v, list) else v for k, v in part.items()}

    action = item.get("action", "add")
    count = item.get("count", 1 if action == "add" else None)
    return action, count, *(unordered(item.get(part) or {}) for part in _ITEM_PARTS)
