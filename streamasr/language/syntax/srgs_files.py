"""Finds the rule that each SRGS reference means, in files inside the grammar's own folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from streamasr.language.syntax.imports import BUILTIN, Folder
from streamasr.language.syntax.rules import Place, Reference, quoted
from streamasr.language.syntax.srgs import Document
from streamasr.language.syntax.srgs_abnf import parse_srgs_abnf
from streamasr.language.syntax.srgs_xml import parse_srgs_xml

_ABNF = re.compile(r"\s*+#ABNF\b", re.IGNORECASE)
_XML = re.compile(r"\s*+<(?:\?xml\b|!--|!DOCTYPE\b|(?:\w++:)?grammar(?:\s|>(?!\s*+=)))", re.I)
_ELSEWHERE = re.compile(r"[A-Za-z][\w+.-]*+:|[/\\]")  # a scheme, a drive, a host or the root
_VOICEXML_TYPES = {"boolean": "yesno", "currency": "price"}


class Target(NamedTuple):
    """A rule of a document, or without one a built-in rule or a list that is given later."""

    document: Document | None
    name: str


def looks_like_srgs(text: str) -> bool:
    return bool(_ABNF.match(text) or _XML.match(text))


def parse_document(text: str, origin: str) -> Document:
    return (parse_srgs_abnf if _ABNF.match(text) else parse_srgs_xml)(text, origin)


class Documents:
    """The main document, and those that it refers to. Without `path`, no file is read."""

    def __init__(self, main: Document, path: Path | None) -> None:
        self.main = main
        self._folder = Folder(path.parent) if path else None
        self._files = {Folder.real(path): main} if path else {}
        self._paths = {main: path} if path else {}
        self._targets: dict[Reference, Target] = {}

    def entries(self) -> Iterator[str]:
        """The root rule, or else every public one."""
        if self.main.root:
            yield self._root_of(self.main, Place(self.main.origin, 1, 1))
        else:
            yield from (rule.name for rule in self.main.rules.values() if rule.public)

    def target(self, document: Document, reference: Reference) -> Target:
        if reference not in self._targets:
            self._targets[reference] = self._find(document, reference.name, reference.place)
        return self._targets[reference]

    def _find(self, document: Document, uri: str, place: Place) -> Target:
        if uri.startswith("builtin:"):
            name = uri.removeprefix("builtin:").removeprefix("grammar/")
            if not name.isalpha():
                raise place.error(f"{quoted(uri)} is unknown; use one such as builtin:digits")
            return Target(None, f"{BUILTIN}.{_VOICEXML_TYPES.get(name, name)}")
        file, _, name = map(unquote, uri.partition("#"))
        other = self._read(document, file, place) if file else document
        name = name or self._root_of(other, place)
        if name not in other.rules:
            if file or "." in name or not name.isprintable():
                raise place.error(f"{other.origin} has no rule {quoted(name)}; check the name")
            return Target(None, name)
        if other is not document and name != other.root and not other.rules[name].public:
            raise place.error(f"{quoted(name)} is private to {other.origin}; make it public")
        return Target(other, name)

    def _root_of(self, document: Document, place: Place) -> str:
        if document.root not in document.rules:
            root = quoted(document.root)
            raise place.error(f"{document.origin} has no root rule {root}; name one of its rules")
        return document.root

    def _read(self, document: Document, file: str, place: Place) -> Document:
        relative = file if _ELSEWHERE.match(file) else re.sub("[^/]*$", "", document.base) + file
        if _ELSEWHERE.match(relative) or not relative.isprintable():
            raise place.error(
                f"{quoted(relative)} is not fetched; copy it to the grammar's folder, and refer to"
                " it by its file name"
            )
        if self._folder is None:
            raise place.error(f"a grammar given as text cannot use {quoted(file)}; copy it in")
        path = self._paths[document].parent / relative
        if not self._folder.holds(path, place, quoted(relative)):
            raise place.error(f"there is no file {quoted(relative)}; put it beside this one")
        if (real := Folder.real(path)) not in self._files:
            text = self._folder.read(path, place)
            if not looks_like_srgs(text):
                raise place.error(f"{path} is not SRGS; refer only to XML or ABNF grammars")
            self._files[real] = parse_document(text, str(path))
            self._paths[self._files[real]] = path
        return self._files[real]
