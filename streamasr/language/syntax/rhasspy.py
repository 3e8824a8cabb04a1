"""Parses Rhasspy's `sentences.ini`, and the files in `slots` beside it."""

import re
from collections.abc import Iterator
from pathlib import Path

from streamasr.language.limits import MAX_DEPTH
from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.imports import Folder
from streamasr.language.syntax.rules import (
    Choice,
    Expansion,
    Module,
    Place,
    Reference,
    Rule,
    Series,
    Tag,
    Token,
    optional,
    quoted,
)
from streamasr.language.syntax.scanning import CLOSERS, Symbol, SymbolReader, scan
from streamasr.language.syntax.walking import Budget, parts_of

MAX_RANGE = 10_000  # numbers

_SECTION = re.compile(r"\[([^\[\]]++)\]")
_COMMENT = re.compile(r"\s[#;]\s")
_RULE = re.compile(r"([^\s=()\[\]{}<>|]++)\s*+=")
_RANGE = re.compile(r"(?:\$rhasspy/number,)?(-?\d{1,9})(?:\.\.|,)(-?\d{1,9})(?:,(\d{1,9}))?")
_SYMBOL = re.compile(
    r"""
      (?P<space>        \s+ | \\(?=\[) )
    | (?P<rule>         <[^<>]++> )
    | (?P<tag>          \{[^{}]++\} )
    | (?P<substitution> :(?: \([^()]*+\) | [^\s()\[\]{}<>|!]*+ ) )
    | (?P<converter>    ![^\s()\[\]{}<>|!]++ )
    | (?P<mark>         [|()\[\]] )
    | (?P<word>         (?: [^\s()\[\]{}<>|:!] | !(?!\w) )++ )
    """,
    re.VERBOSE,
)
_OUTPUT = ""  # the slot of a substitution, until the tags around it are known
_NUMBER_CONVERTERS = ("int", "float")


def looks_like_rhasspy(text: str) -> bool:
    """A section of one word comes first, and sentences follow it."""
    lines = (line for line, _ in _lines(text, ""))
    is_headed = re.fullmatch(r"\[[^\s\[\]|]++\]", next(lines, "")) is not None
    return is_headed and next(lines, None) is not None


def parse_rhasspy(text: str, origin: str, path: Path | None) -> Module:
    """Each section is a public rule. Without `path`, every `$slot` waits for a list."""
    start, warnings = Place(origin, 1, 1), Warnings()
    budget = Budget(start)
    sentences: dict[str, list[Expansion]] = {}
    bodies: dict[str, Expansion] = {}
    intent = ""
    for line, place in _lines(text, origin):
        if section := _SECTION.fullmatch(line):
            intent = section[1].strip()
        elif not intent:
            raise place.error("this line is in no section; put [TheIntent] above it")
        elif rule := _RULE.match(line):
            rest = place._replace(column=place.column + rule.end())
            parser = _Parser(line[rule.end() :], rest, intent, warnings, budget)
            bodies[f"{intent}.{rule[1]}"] = parser.template()
        else:
            template = _Parser(line, place, intent, warnings, budget).template()
            sentences.setdefault(intent, []).append(template)
    if not sentences:
        raise start.error("there are no sentences; write [TheIntent], and sentences below it")
    bodies |= {name: Choice.even(options) for name, options in sentences.items()}
    folder = Folder(path.parent) if path else None
    _add_slots(bodies, folder, warnings, budget)
    outputs, rules = _Outputs(bodies, start, budget), {}
    for name, written in bodies.items():
        body = outputs.resolved(written, (), 0)
        references = [part for part in parts_of(body) if isinstance(part, Reference)]
        rules[name] = Rule(name, body, name in sentences, references)
    return Module(path.stem if path else "grammar", origin, (), rules)


def _lines(text: str, origin: str) -> Iterator[tuple[str, Place]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.strip()) and not bare.startswith(("#", ";")):
            yield (
                _COMMENT.split(bare, maxsplit=1)[0].rstrip(),
                Place(origin, number, line.index(bare) + 1),
            )


def _add_slots(
    bodies: dict[str, Expansion], folder: Folder | None, warnings: Warnings, budget: Budget
) -> None:
    """`$drink` becomes the rule `drink`, so that a list of that name fills or replaces it."""
    pending, taken = list(bodies.values()), set(bodies)
    for body in pending:
        for slot in parts_of(body):
            if not (isinstance(slot, Reference) and slot.name.startswith("$")):
                continue
            name = slot.name[1:]
            slot.name = slot.name if name in taken else name
            if folder is None or slot.name in bodies:
                continue
            file = folder.path / "slots" / name.lstrip("/\\")
            if folder.holds(file, slot.place, quoted(f"${name}")):
                lines = _lines(folder.read(file, slot.place), str(file))
                values = [_Parser(*line, "", warnings, budget).template() for line in lines]
                bodies[slot.name] = Choice.even(values)
                pending.append(bodies[slot.name])


class _Parser(SymbolReader):
    def __init__(
        self, line: str, place: Place, intent: str, warnings: Warnings, budget: Budget
    ) -> None:
        super().__init__(scan(_SYMBOL, line, place), "the end of the line")
        self._line, self._column = line, place.column
        self._intent, self._warnings, self._budget = intent, warnings, budget

    def template(self) -> Expansion:
        template = self._choice(0)
        self._expect("end", "a word, a <rule> or a group")
        return template

    def _choice(self, depth: int) -> Expansion:
        options = [self._series(depth)]
        while self._next.kind == "|":
            self._take()
            options.append(self._series(depth))
        return options[0] if len(options) == 1 else Choice.even(options)

    def _series(self, depth: int) -> Expansion:
        items: list[Expansion] = []
        while self._next.kind not in ("|", "end", *CLOSERS.values()):
            symbol = self._take()
            if symbol.kind == "converter":
                self._convert(symbol.text[1:], symbol.place)
            elif symbol.kind == "substitution":
                output = " ".join(symbol.text[1:].strip("()").split())
                # `a:b` replaces a word, whereas `a :b` adds one.
                is_attached = self._line[symbol.place.column - self._column - 1] != " "
                said = items.pop() if items and is_attached else Series(())
                items.append(Tag(said, _OUTPUT, output))
            elif symbol.kind == "tag" and items:
                items.append(self._tag(items.pop(), symbol))
            else:
                items.append(self._item(symbol, depth))
        return items[0] if len(items) == 1 else Series(items)

    def _item(self, symbol: Symbol, depth: int) -> Expansion:
        kind, text, place = symbol
        if kind in CLOSERS:
            inner = self._choice(self._open(symbol, depth))
            self._close(symbol)
            return optional(inner) if kind == "[" else inner
        if kind == "tag":
            raise place.error("this tag follows nothing; put it after its words")
        if kind == "rule":
            name = text[1:-1].strip()
            return Reference(name if "." in name else f"{self._intent}.{name}", place)
        if (".." in text or text[0] == "$") and (numbers := _RANGE.fullmatch(text)):
            return self._numbers(numbers, place)
        return Reference(text, place) if re.match(r"\$[^\W\d]", text) else Token(text, place)

    def _numbers(self, found: re.Match[str], place: Place) -> Choice:
        numbers = range(int(found[1]), int(found[2]) + 1, int(found[3] or 1) or 1)
        if not 0 < len(numbers) <= MAX_RANGE:
            raise place.error(f"a range counts up, over at most {MAX_RANGE:,} numbers; narrow it")
        self._budget.spend(len(numbers))
        return Choice.even([Token(str(number), place) for number in numbers])

    def _tag(self, item: Expansion, symbol: Symbol) -> Tag:
        inside, *converters = symbol.text[1:-1].split("!")
        for converter in converters:
            self._convert(converter.strip(), symbol.place)
        slot, colon, value = (part.strip() for part in inside.partition(":"))
        if not slot:
            raise symbol.place.error("this tag names no slot; write it as {slot} or {slot:value}")
        return Tag(item, slot, value.strip("()") if colon else None)

    def _convert(self, name: str, place: Place) -> None:
        if name not in _NUMBER_CONVERTERS:
            self._warnings.add(place, f"the converter {quoted(name)} is not run; slots hold text")


class _Outputs:
    """Puts substitutions into the slots around them, where the pieces join with spaces."""

    def __init__(self, bodies: dict[str, Expansion], start: Place, budget: Budget) -> None:
        self._bodies, self._start, self._budget = bodies, start, budget
        self._substitutes: dict[Expansion, bool] = {}

    def resolved(self, item: Expansion, slots: tuple[str, ...], depth: int) -> Expansion:
        """`slots` are those of the tags around the item that take its words."""
        self._budget.spend(1 + len(slots))
        if not self._has_output(item, depth):
            return _filling(item, slots, None)
        match item:
            case Tag(inner, slot, str(output)) if slot == _OUTPUT:
                said = self.resolved(inner, (), depth + 1)
                return _filling(said, slots, output) if output else said
            case Tag(inner, slot, None):
                return self.resolved(inner, (*slots, slot), depth + 1)
            case Tag(inner, slot, value):
                return Tag(self.resolved(inner, slots, depth + 1), slot, value)
            case Series(items):
                return Series([self.resolved(each, slots, depth + 1) for each in items])
            case Choice(options, weights):
                return Choice([self.resolved(each, slots, depth + 1) for each in options], weights)
            case Reference(name) if slots:
                return self.resolved(self._bodies[name], slots, depth + 1)
        return item

    def _has_output(self, item: Expansion, depth: int) -> bool:
        if depth > MAX_DEPTH:
            raise self._start.error(
                f"a rule uses itself, or rules nest more than {MAX_DEPTH} deep; flatten them"
            )
        if item not in self._substitutes:
            match item:
                case Series(parts) | Choice(parts):
                    pass
                case Tag(inner):
                    parts = [inner]
                case Reference(name) if name in self._bodies:
                    parts = [self._bodies[name]]
                case _:
                    return False
            found = [self._has_output(part, depth + 1) for part in parts]
            self._substitutes[item] = any(found) or (isinstance(item, Tag) and not item.slot)
        return self._substitutes[item]


def _filling(item: Expansion, slots: tuple[str, ...], value: str | None) -> Expansion:
    for slot in reversed(slots):
        item = Tag(item, slot, value)
    return item
