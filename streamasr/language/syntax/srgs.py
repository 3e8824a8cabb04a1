"""What the XML and ABNF forms of SRGS 1.0 have in common: a document, its repeats and weights."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.rules import Choice, Expansion, Place, Repeat, Rule, Series, quoted

MAX_REPEATS = 50

_REPEAT = re.compile(r"\s*+([0-9]{1,9})\s*+(?:(-)\s*+([0-9]{1,9})?\s*+)?")


@dataclass(eq=False)
class Document:
    """One file. A reference's name is its URI, and tags are `Script`s among the items."""

    origin: str
    root: str = ""
    base: str = ""
    tag_format: str = ""
    rules: dict[str, Rule] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Warnings)

    def define(self, name: str, body: Expansion, public: bool, place: Place) -> None:
        if name in self.rules:
            raise place.error(f"the rule {quoted(name)} is defined twice; rename one")
        self.rules[name] = Rule(name, body, public)

    def declare_mode(self, mode: str, place: Place) -> None:
        if mode != "voice":
            raise place.error(f"the mode is {quoted(mode)}, not speech; give a voice grammar")

    def declare_lexicon(self, place: Place) -> None:
        self.warnings.add(place, "this lexicon is not read; give its words with --lexicon")

    def special_rule(self, name: str, place: Place) -> Expansion:
        if name == "VOID":
            return Choice.even(())
        if name == "GARBAGE":
            self.warnings.add(place, "GARBAGE is read as NULL; other words count as skipped")
        elif name != "NULL":
            raise place.error(f"{quoted(name)} is no special rule; use NULL, VOID or GARBAGE")
        return Series(())


def series(items: Sequence[Expansion]) -> Expansion:
    return items[0] if len(items) == 1 else Series(items)


def weighted(options: Sequence[Expansion], weights: Sequence[float]) -> Expansion:
    """As in JSGF, a weight of zero removes its option."""
    kept = [(option, weight) for option, weight in zip(options, weights, strict=True) if weight]
    if len(kept) == 1:
        return kept[0][0]
    return Choice([option for option, _ in kept], [weight for _, weight in kept])


def parse_weight(text: str, place: Place, most: float = 1e38) -> float:
    try:
        weight = float(text)
    except ValueError:
        weight = math.nan
    if not 0 <= weight <= most:
        raise place.error(f"{quoted(text)} is no weight or probability; write one such as 0.5")
    return weight


def repeated(item: Expansion, counts: str, probability: str | None, place: Place) -> Expansion:
    """`counts` is "3", "1-4" or "2-"; `probability` is that of each optional turn."""
    found = _REPEAT.fullmatch(counts)
    if found is None or (found[3] and int(found[3]) < int(found[1])):
        raise place.error(f"{quoted(counts)} is no repeat; write it as 3, 0-1 or 1-")
    least, is_endless = int(found[1]), bool(found[2] and not found[3])
    most = int(found[3] or least)
    if most > MAX_REPEATS:
        raise place.error(f"a repeat counts to at most {MAX_REPEATS}; write 1- for any number")
    again = 0.5 if probability is None else parse_weight(probability, place, 1)

    def perhaps(turns: Expansion) -> Expansion:
        return weighted([turns, Series(())], [again, 1 - again])

    if is_endless:
        return series([*[item] * (least - 1), Repeat(item)]) if least else perhaps(Repeat(item))
    further: list[Expansion] = []
    for _ in range(most - least):
        further = [perhaps(series([item, *further]))]
    return series([*[item] * least, *further])
