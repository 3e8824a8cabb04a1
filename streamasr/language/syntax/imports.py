"""Finds and parses the files that a grammar imports, inside the grammar's own folder."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from streamasr.errors import GrammarError
from streamasr.language.limits import MAX_CHARACTERS, MAX_FILES, check_length
from streamasr.language.syntax.jsgf import parse_jsgf
from streamasr.language.syntax.rules import Module, Place, Reference
from streamasr.util.textfiles import read_prefix, read_text

BUILTIN = "builtin"
SUFFIXES = (".jsgf", ".gram", ".jsg")

_DECLARED_ENCODING = re.compile(
    rb"""\A\s*(?:\#(?:JSGF|ABNF)[ \t]+[^\s;]+[ \t]+|<\?xml[^>]*encoding\s*=\s*["'])([\w.:-]+)""",
    re.IGNORECASE,
)
_WINDOWS_SUPERSETS = {"iso8859-1": "cp1252", "shift_jis": "cp932"}
_GRAMMAR_NAME = re.compile(r"[\w$-]+(\.[\w$-]+)*")


def read_grammar(path: Path) -> str:
    text = read_text(path, GrammarError, _read_declared_encoding(path))
    check_length(len(text), str(path))
    return text


def _read_declared_encoding(path: Path) -> str | None:
    """Return the legacy encoding that a JSGF or SRGS header names, as Windows extends it."""
    with contextlib.suppress(LookupError):
        if match := _DECLARED_ENCODING.search(read_prefix(path, 1024)):
            name = codecs.lookup(match[1].decode()).name
            return None if name.startswith(("utf", "ascii")) else _WINDOWS_SUPERSETS.get(name, name)
    return None


class Folder:
    """Reads the files that one grammar uses. Neither a name nor a link leads out of `path`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files, self._characters = 1, 0

    @staticmethod
    def real(path: Path) -> Path:
        return Path(os.path.realpath(path))

    def holds(self, file: Path, place: Place, name: str) -> bool:
        """Whether the file exists. One that is elsewhere is an error, whether or not it does."""
        if "\0" in str(file) or not self.real(file).is_relative_to(self.real(self.path)):
            raise place.error(f"{name} is not inside the grammar's folder; copy its file there")
        return os.path.isfile(file)  # noqa: PTH113 (Path.is_file raises on an overlong name)

    def read(self, file: Path, place: Place) -> str:
        text = read_grammar(file)
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > MAX_FILES or self._characters > MAX_CHARACTERS:
            raise place.error(
                f"imports exceed {MAX_FILES} files or {MAX_CHARACTERS:,} characters; import less"
            )
        return text


def short_name(grammar_name: str) -> str:
    return grammar_name.rpartition(".")[2]


def load_imports(main: Module, path: Path | None) -> dict[str, Module]:
    """The grammars that `main` imports, by name. Without `path`, no file is read."""
    named = {main.name: main}
    files = {Folder.real(path): main} if path else {}
    folder = Folder(_package_root(main, path)) if path else None
    pending = [main]
    while pending:
        for name, reference in _needed(pending.pop()):
            if name in named:
                continue
            if path is None or folder is None:
                raise reference.place.error(
                    f"a grammar given as text cannot import <{reference.name}>; copy the rules in"
                )
            file = _find(name, reference, path.parent, folder)
            if (real := Folder.real(file)) not in files:
                files[real] = parse_jsgf(folder.read(file, reference.place), str(file), name)
                pending.append(files[real])
            named[name] = files[real]
    return named


def _package_root(main: Module, path: Path) -> Path:
    """The folder above `com`, if the grammar `com.kiosk.main` is in `com/kiosk`."""
    package = tuple(main.name.split(".")[:-1])
    folder = Path(os.path.abspath(path)).parent  # noqa: PTH100 (links are to stay as they are)
    if package and folder.parts[1:][-len(package) :] == package:
        return folder.parents[len(package) - 1]
    return path.parent


def _needed(module: Module) -> Iterator[tuple[str, Reference]]:
    at_hand = {"", BUILTIN, module.name, short_name(module.name)}
    for reference in module.imports:
        name = reference.name.rpartition(".")[0]
        if not name:
            raise reference.place.error("import <grammar.rule> or <grammar.*>, with the dot")
        at_hand.add(short_name(name))
        if name not in (BUILTIN, module.name):
            yield name, reference
    # A fully qualified name needs no import.
    for rule in module.rules.values():
        for reference in rule.references:
            if (name := reference.name.rpartition(".")[0]) not in at_hand:
                yield name, reference


def _find(name: str, reference: Reference, beside: Path, folder: Folder) -> Path:
    shown = f"<{reference.name}>"
    if not _GRAMMAR_NAME.fullmatch(name):
        raise reference.place.error(
            f"{shown} is not inside the grammar's folder; copy its file there"
        )
    for parent in (beside, folder.path):
        for stem in (name.replace(".", "/"), name, short_name(name)):
            for file in (parent / (stem + suffix) for suffix in SUFFIXES):
                if os.path.lexists(file) and folder.holds(file, reference.place, shown):
                    return file
    raise reference.place.error(
        f"no file for {shown}; put {short_name(name)}.jsgf in the grammar's folder"
    )
