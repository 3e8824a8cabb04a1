"""The entries of a list: each is a phrase, or a value with the ways to say it."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from streamasr.errors import GrammarError

Entry = str | Mapping[str, Any]


class SharedList(list[Entry]):
    """One that is offered to every grammar, and so need not be used by any one of them."""


def phrases_and_values(entries: Any, origin: str) -> tuple[Any, dict[str, str]]:
    """All the phrases, and the value of each that has one."""
    if isinstance(entries, str | bytes | Mapping) or not isinstance(entries, Iterable):
        return entries, {}  # the parser of phrases names the fault
    phrases, values = [], dict[str, str]()
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping):
            phrases.append(entry)
            continue
        value = entry.get("value")
        ways: Any = entry.get("say") or value
        ways = [str(ways)] if type(ways) in (str, int) else ways
        is_texts = isinstance(ways, list | tuple) and all(isinstance(way, str) for way in ways)
        if type(value) not in (str, int) or not is_texts or entry.keys() - {"value", "say"}:
            raise GrammarError(
                f"{origin}: entry {number} is {reprlib.repr(entry)}; write it as"
                ' {"value": "KGX", "say": ["london", "kings cross"]}'
            )
        phrases += ways
        for way in ways:
            values.setdefault(way, str(value))
    return phrases, values
