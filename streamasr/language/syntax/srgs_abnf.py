"""Parses the ABNF form of SRGS 1.0."""

import re

from streamasr.language.syntax.rules import (
    Expansion,
    Place,
    Reference,
    Series,
    Token,
    optional,
    phrase,
    quoted,
)
from streamasr.language.syntax.scanning import CLOSERS, SymbolReader, scan
from streamasr.language.syntax.sisr import parse_tag
from streamasr.language.syntax.srgs import Document, parse_weight, repeated, series, weighted

_SYMBOL = re.compile(
    r"""
      (?P<space>     \s+ | //[^\n]* | /\*.*?\*/ )
    | (?P<notice>    (?<![^\s;]) (?:meta|http-equiv) \s*+ (?:"[^"]*+"|'[^']*+') \s*+ is \s*+
                     (?:"[^"]*+"|'[^']*+') )
    | (?P<uri>       \$<[^<>]*+> (?:~<[^<>]*+>)? )
    | (?P<rule>      \$\w[\w.:-]*+ )
    | (?P<angled>    <[^<>]*+> (?:~<[^<>]*+>)? )
    | (?P<tag>       \{!\{.*?\}!\} | \{(?!!\{)[^}]*+\} )
    | (?P<quotation> "[^"]*+" )
    | (?P<weight>    /(?!\*)[^/\n]*+/ )
    | (?P<language>  ![A-Za-z][\w-]*+ )
    | (?P<mark>      [;=|()\[\]*+?] )
    | (?P<word>      [^\s;=|()\[\]*+?<>{}"/!$]++ )
    """,
    re.VERBOSE | re.DOTALL,
)
_REPEAT = re.compile(r"<([^/>]*+)(?:/([^/]*+)/\s*+)?>")
_OTHER_REPEATS = {"*": "<0->", "+": "<1->", "?": "<0-1>"}


def parse_srgs_abnf(text: str, origin: str) -> Document:
    return _Parser(text, origin).document()


class _Parser(SymbolReader):
    def __init__(self, text: str, origin: str) -> None:
        super().__init__(scan(_SYMBOL, text, Place(origin, 1, 1)))
        self._document = Document(origin)

    def document(self) -> Document:
        self._header()
        while self._next.kind != "end":
            if self._next.kind == "rule" or self._next.text in ("public", "private"):
                self._rule()
            else:
                self._declaration()
        return self._document

    def _header(self) -> None:
        self._expect("word", "#ABNF 1.0;")
        version = self._expect("word", "the version, as in #ABNF 1.0;")
        if version.text.lower().removeprefix("v") != "1.0":
            raise version.place.error(f"version {quoted(version.text)} is unknown; write 1.0")
        if self._next.kind == "word" and self._next.place.line == version.place.line:
            self._take()
        self._expect(";", "';' after the header")

    def _declaration(self) -> None:
        document = self._document
        keyword = self._next
        if keyword.text in ("language", "mode", "root", "tag-format", "base", "lexicon"):
            self._take()
        elif keyword.kind not in ("notice", "tag"):
            raise self._unexpected("a declaration, or a rule as in public $order = tea;")
        match keyword.text:
            case "language":
                self._expect("word", "a language, as in en-US")
            case "mode":
                document.declare_mode(self._expect("word", "voice").text, keyword.place)
            case "root":
                document.root = self._expect("rule", "a rule, as in $order").text[1:]
            case "tag-format":
                document.tag_format = self._expect("angled", "<semantics/1.0>").text[1:-1]
            case "base":
                document.base = self._expect("angled", "a URI in angle brackets").text[1:-1]
            case "lexicon":
                document.declare_lexicon(self._expect("angled", "a URI in angle brackets").place)
            case _:
                self._take()
        self._expect(";", "';' after the declaration")

    def _rule(self) -> None:
        is_public = self._next.kind == "word" and self._take().text == "public"
        head = self._expect("rule", "a rule's name, as in $order")
        self._expect("=", f"'=' after {head.text}")
        body = self._choice(0)
        self._expect(";", f"';' to end {head.text}")
        self._document.define(head.text[1:], body, is_public, head.place)

    def _choice(self, depth: int) -> Expansion:
        options, weights = [], []
        while True:
            weight = self._take() if self._next.kind == "weight" else None
            weights.append(parse_weight(weight.text[1:-1], weight.place) if weight else 1.0)
            options.append(self._series(depth))
            if self._next.kind != "|":
                return weighted(options, weights)
            self._take()

    def _series(self, depth: int) -> Expansion:
        items = []
        while self._next.kind in ("word", "quotation", "rule", "uri", "tag", *CLOSERS):
            items.append(self._repeats(self._item(depth)))
        if not items:
            raise self._unexpected("a word, a $rule or a group")
        return series(items)

    def _repeats(self, item: Expansion) -> Expansion:
        while self._next.kind in ("language", "angled", *_OTHER_REPEATS):
            kind, text, place = self._take()
            if kind in _OTHER_REPEATS:
                raise place.error(f"SRGS has no '{kind}'; write {_OTHER_REPEATS[kind]}")
            if kind == "angled":
                found = _REPEAT.fullmatch(text)
                item = repeated(item, found[1] if found else text, found and found[2], place)
        return item

    def _item(self, depth: int) -> Expansion:
        symbol = kind, text, place = self._take()
        match kind:
            case "word":
                return Token(text, place)
            case "quotation":
                return phrase(text[1:-1], place._replace(column=place.column + 1))
            case "rule" if text in ("$NULL", "$VOID", "$GARBAGE"):
                return self._document.special_rule(text[1:], place)
            case "rule":
                return Reference(f"#{text[1:]}", place)
            case "uri":
                return Reference(text[2 : text.index(">")].strip(), place)
            case "tag":
                inside = text[3:-3] if text.startswith("{!{") else text[1:-1]
                return parse_tag(inside, self._document.tag_format, place)
        is_empty = self._next.kind == CLOSERS[kind]
        inner = Series(()) if is_empty else self._choice(self._open(symbol, depth))
        self._close(symbol)
        return optional(inner) if kind == "[" else inner
