"""Walks over expansions whose parts may be shared, as a counted repeat shares its item."""

from collections.abc import Iterator

from streamasr.language.limits import MAX_ARCS
from streamasr.language.syntax.rules import Choice, Expansion, Place, Repeat, Series, Tag


class Budget:
    """Refuses a grammar whose parts multiply, before they are all written out."""

    def __init__(self, place: Place) -> None:
        self._place, self._left = place, MAX_ARCS

    def spend(self, parts: int) -> None:
        self._left -= parts
        if self._left < 0:
            raise self._place.error(
                f"more than {MAX_ARCS:,} parts with its repeats and rules written out; split it up"
            )


def parts_of(root: Expansion) -> Iterator[Expansion]:
    """Each part once, without following references."""
    seen, pending = {root}, [root]
    for item in pending:
        yield item
        match item:
            case Series(parts) | Choice(parts):
                inner = [part for part in dict.fromkeys(parts) if part not in seen]
            case Repeat(part) | Tag(part) if part not in seen:
                inner = [part]
            case _:
                continue
        seen.update(inner)
        pending += inner
