"""Parses the JSpeech Grammar Format 1.0."""

import math
import re
from collections.abc import Iterator

from streamasr.language.limits import check_length
from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.foreign import refuse_template_word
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
    Token,
    optional,
    phrase,
    quoted,
)
from streamasr.language.syntax.scanning import CLOSERS, Symbol, SymbolReader, after

_SYMBOL = re.compile(
    r"""
      (?P<space>     \s+ | //[^\n]* | /\*.*?\*/ )
    | (?P<rule>      <[ \t]*+[^\s<>]++[ \t]*+> )
    | (?P<tag>       \{ (?: [^\\{}] | \\. | \{ (?=[^{}]*\\\}) )*+ \} )
    | (?P<quotation> " (?:[^\\"\n]|\\.)*+ " | [“„] [^“”\n]*+ [”“] )
    | (?P<weight>    / (?!\*) [^/\n]*+ / )
    | (?P<mark>      [;=|*+()\[\]] )
    | (?P<word>      (?: [^\s;=|*+()\[\]<>{}"“”„/] | (?<=\w)/(?![/*]) )++ )
    """,
    re.VERBOSE | re.DOTALL,
)
_STATEMENT = re.compile(
    r"\#JSGF\b | grammar\s++[^\s;]++[ \t]*+(?:;|$|/) | (?:(?:import|public)\s*+)?(?:<|/[/*])",
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_BETWEEN = re.compile(
    r"(?P<stray>\#.*+|.(?:(?!/[/*]|\b(?:import|public)\s*+<|<[^\s<>]++>\s*+=).)*+)", re.IGNORECASE
)
_HASH_COMMENT = re.compile(r"(?P<stray>\#++[ \t]++[^\W\d][^\n|;]*+$)", re.MULTILINE)
_COUNT = re.compile(r"\{\s*+([0-9]{1,3})\s*+(?:,\s*+[0-9]*+\s*+)?\}")
_STRAY = {
    "/*": "this comment never ends; close it with */",
    "/": "this weight never ends; write it as /2/, or put the slash in quotes",
    "<": "this rule name is not closed; write it as <name>, with no spaces",
    "{": "this tag never ends; close it with }",
    **dict.fromkeys('"“„', 'this quotation never ends; close it with " on the same line'),
}
# A Japanese keyboard types these unless it is switched over.
_FULL_WIDTH = str.maketrans("；＝｜＊＋（）［］＜＞｛｝", ";=|*+()[]<>{}")
_SPECIAL_RULES: dict[str, Expansion] = {"NULL": Series(()), "VOID": Choice.even(())}


def parse_jsgf(text: str, origin: str, default_name: str) -> Module:
    """`origin` names the text in errors. The header and the grammar's name may be left out."""
    check_length(len(text), origin)
    text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
    return _Parser(text, origin).module(origin, default_name)


def looks_like_jsgf(text: str) -> bool:
    opening = r"^[ \t]*+(#JSGF\b|(public[ \t]*+)?<[^\s<>]++>[ \t]*+=)"
    return re.search(opening, text.translate(_FULL_WIDTH), re.IGNORECASE | re.MULTILINE) is not None


def _scan(written: str, origin: str, warnings: Warnings) -> Iterator[Symbol]:
    """Like PocketSphinx, it passes over text between statements."""
    text = written.translate(_FULL_WIDTH)
    at, place, is_between = 0, Place(origin, 1, 1), True
    while at < len(text):
        found = _SYMBOL.match(text, at)
        is_space = found is not None and found.lastgroup == "space"
        if is_between and not is_space and not _STATEMENT.match(text, at):
            found = _BETWEEN.match(text, at)
        elif text[at] == "#" and not text[max(at - place.column + 1, at - 80) : at].strip():
            found = _HASH_COMMENT.match(text, at) or found
        if found is None:
            unopened = f"{text[at]!r} closes nothing; remove it, or add what it closes"
            raise place.error(_STRAY.get(text[at : at + 2]) or _STRAY.get(text[at], unopened))
        kind, matched = str(found.lastgroup), found[0]
        if kind in ("quotation", "tag"):
            matched = matched[0] + written[at + 1 : found.end() - 1] + matched[-1]
        if kind == "stray":
            remedy = "begin a comment with //"
            warnings.add(place, f"{quoted(matched.strip())} is not JSGF, and is left out; {remedy}")
        elif kind != "space":
            is_between = matched == ";"
            yield Symbol(matched if kind == "mark" else kind, matched, place)
        at, place = found.end(), after(place, matched)
    yield Symbol("end", "", place)


class _Parser(SymbolReader):
    def __init__(self, text: str, origin: str) -> None:
        self._warnings = Warnings()
        super().__init__(_scan(text, origin, self._warnings))
        self._references: list[Reference] = []

    def module(self, origin: str, name: str) -> Module:
        if self._take_keyword("#jsgf"):
            self._header()
        if self._take_keyword("grammar"):
            name = self._expect("word", "the grammar's name").text
            self._expect(";", "';' after the grammar's name")
        imports: list[Reference] = []
        rules: dict[str, Rule] = {}
        while self._next.kind != "end":
            if self._take_keyword("import"):
                imports.append(_reference(self._expect("rule", "<grammar.rule> after import")))
                self._expect(";", "';' after the import")
            else:
                rule = self._rule(rules)
                rules.setdefault(rule.name, rule)
        return Module(name, origin, imports, rules)

    def _header(self) -> None:
        version = self._expect("word", "the version, as in #JSGF V1.0;")
        if version.text.lower().removeprefix("v") not in ("1.0", "1"):
            raise version.place.error(f"version {quoted(version.text)} is unknown; write V1.0")
        for _ in ("encoding", "locale"):
            if self._next.kind == "word" and self._next.place.line == version.place.line:
                self._take()
        self._expect(";", "';' after the header")

    def _rule(self, earlier: dict[str, Rule]) -> Rule:
        public = self._take_keyword("public")
        head = _reference(self._expect("rule", "a rule, as in public <order> = tea | coffee;"))
        if head.name in earlier:
            remedy = "only the first counts, so join the two with |"
            self._warnings.add(head.place, f"<{head.name}> is defined twice; {remedy}")
        if head.name in _SPECIAL_RULES or "." in head.name:
            raise head.place.error(f"<{head.name}> is reserved or has a dot; rename the rule")
        self._expect("=", f"'=' after <{head.name}>")
        self._references = []
        body = self._choice(0)
        if self._next.kind == "=" and self._references:
            following = self._references[-1]
            raise following.place.error(f"expected ';' to end <{head.name}> before this rule")
        self._expect(";", f"';' to end <{head.name}>")
        return Rule(head.name, body, public, self._references)

    def _choice(self, depth: int) -> Expansion:
        start, weighted = self._next.place, self._next.kind == "weight"
        options, weights = [], []
        while True:
            if weighted != (self._next.kind == "weight"):
                raise self._next.place.error("give a weight to all of these alternatives, or none")
            weight = _weight(self._take()) if weighted else 1.0
            option = self._series(depth)
            if weight > 0:
                options.append(option)
                weights.append(weight)
            if self._next.kind != "|":
                break
            self._take()
        if not options:
            raise start.error("every weight here is zero; make one of them positive")
        return options[0] if len(options) == 1 else Choice(options, weights)

    def _series(self, depth: int) -> Expansion:
        items = []
        while self._next.kind in ("word", "quotation", "rule", *CLOSERS):
            item = self._item(depth)
            while self._next.kind in ("*", "+", "tag"):
                self._check_tag(self._next, item)
                item = _apply(self._take(), item)
            items.append(item)
        if not items:
            raise self._unexpected("a word, a <rule> or a group")
        return items[0] if len(items) == 1 else Series(items)

    def _item(self, depth: int) -> Expansion:
        symbol = self._take()
        place = symbol.place
        if symbol.kind == "word":
            refuse_template_word(symbol.text, place)
            return Token(symbol.text, place)
        if symbol.kind == "quotation":
            return phrase(_unescape(symbol.text[1:-1]), place._replace(column=place.column + 1))
        if symbol.kind == "rule":
            reference = _reference(symbol)
            if reference.name in _SPECIAL_RULES:
                return _SPECIAL_RULES[reference.name]
            self._references.append(reference)
            return reference
        inner = self._choice(self._open(symbol, depth))
        self._close(symbol)
        return optional(inner) if symbol.kind == "[" else inner

    def _check_tag(self, tag: Symbol, item: Expansion) -> None:
        """`one {1}` is an ordinary tag, but `<digit>{10}` is meant as a count."""
        count = _COUNT.fullmatch(tag.text)
        is_wide = isinstance(item, Choice) and len(item.options) > 2  # not just synonyms
        if count and ("," in tag.text or isinstance(item, Reference) or is_wide):
            self._warnings.add(
                tag.place,
                f"{tag.text} is a tag, and names a slot; to repeat, write the item out or use +",
            )

    def _take_keyword(self, keyword: str) -> bool:
        found = self._next.text.lower() == keyword
        if found:
            self._take()
        return found


def _reference(symbol: Symbol) -> Reference:
    return Reference(symbol.text[1:-1].strip(), symbol.place)


def _weight(symbol: Symbol) -> float:
    try:
        weight = float(symbol.text[1:-1].strip().rstrip("fFdD"))
    except ValueError:
        weight = math.nan
    if not 0 <= weight < 1e38:
        raise symbol.place.error(f"{quoted(symbol.text)} is no weight; write one as /2/ or /0.5/")
    return weight


def _apply(operator: Symbol, item: Expansion) -> Expansion:
    if operator.kind == "+":
        return Repeat(item)
    if operator.kind == "*":
        return optional(Repeat(item))
    inside = re.sub("[=＝]", "=", _unescape(operator.text[1:-1]), count=1)
    slot, equals, value = (part.strip() for part in inside.partition("="))
    if equals and not slot:
        return Tag(item, inside.strip(), None)
    if len(value) > 1 and value[0] + value[-1] in ('""', "''", "“”"):
        value = value[1:-1]
    return Tag(item, slot, value if equals else None) if slot else item


def _unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text, flags=re.DOTALL)
