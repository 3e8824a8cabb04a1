"""Compiles a grammar or a catalog from any of its sources."""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streamasr.errors import GrammarError
from streamasr.language.catalog.files import is_catalog, read_object
from streamasr.language.catalog.grammar import compile_catalog
from streamasr.language.catalog.schema import read_catalog
from streamasr.language.entries import SharedList
from streamasr.language.grammar.grammar import (
    Grammar,
    Lists,
    compile_dictation,
    compile_file,
    compile_jsgf,
    compile_phrases,
    read_list,
)
from streamasr.language.languages import LANGUAGES
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.list_files import read_entries
from streamasr.language.syntax.formats import has_rules
from streamasr.language.syntax.imports import read_grammar

# Grammars that need not be loaded first.
DICTATION, COMMON = "dictation", "common"
READY_MADE = DICTATION, COMMON, *(f"{COMMON}-{code}" for code in LANGUAGES)


@dataclass(frozen=True)
class GrammarSource:
    """One of a file, JSGF text, phrases and a catalog, with what fills and pronounces it."""

    path: str | Path | None = None
    jsgf: str | None = None
    phrases: Sequence[str] | None = None
    catalog: Mapping[str, Any] | None = None
    lists: Lists | None = None
    entries: Mapping[str, str] | None = None

    @property
    def is_empty(self) -> bool:
        return all(part is None for part in vars(self).values())

    def compile(self, lexicon: Lexicon, shared: Lists | None = None) -> Grammar:
        """`shared` are lists for any grammar that has a use for them. Its own come first."""
        if sum(s is not None for s in (self.path, self.jsgf, self.phrases, self.catalog)) != 1:
            raise GrammarError(
                "give a grammar as exactly one of a file, JSGF text, phrases or a catalog"
            )
        if self.entries is not None:
            lexicon = lexicon.with_entries(self.entries)
        is_table = isinstance(self.lists, Mapping | None)
        lists = {**(shared or {}), **(self.lists or {})} if is_table else self.lists
        if self.jsgf is not None:
            return compile_jsgf(self.jsgf, lexicon, lists)
        if self.phrases is not None:
            return compile_phrases(self.phrases, lexicon).with_lists(lists or {})
        if self.path is None:
            catalog = read_catalog(self.catalog, "catalog", "catalog", lists)
        elif is_catalog(path := Path(self.path)):
            data = read_object(path)
            catalog = read_catalog(data, str(path), path.stem, lists)
        else:
            return compile_file(path, lexicon, lists)
        return compile_catalog(catalog, lexicon)

    def as_request(self) -> dict[str, Any]:
        """Its `jsgf`, `phrases` or `catalog`, without the shop's own `data`. It must compile."""
        given = {"jsgf": self.jsgf, "phrases": self.phrases, "catalog": self.catalog}
        found: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if self.path is not None and Path(self.path).is_file():  # a pipe can be read only once
            found = request_source(Path(self.path))
        if "catalog" in found:
            found["catalog"] = {k: v for k, v in found["catalog"].items() if k != "data"}
        return found


def request_source(path: Path) -> dict[str, Any]:
    """A file's content, as the `jsgf`, `phrases` or `catalog` of a control request."""
    if is_catalog(path):
        return {"catalog": read_object(path)}
    text = read_grammar(path)
    return {"jsgf": text} if has_rules(text, path) else {"phrases": read_list(path)}


def shared_lists(files: Mapping[str, Path]) -> Lists:
    return {name: SharedList(read_entries(path)) for name, path in files.items()}


def with_day_first(lexicon: Lexicon) -> Lexicon:
    """For `<birthdate>`, where "three four" is the third of April."""
    changed, language = copy.copy(lexicon), lexicon.language
    rules = functools.partial(language.builtin_rules, True)
    changed.language = dataclasses.replace(language, builtin_rules=rules)
    return changed


def compile_ready_made(name: str, lexicon: Lexicon) -> Grammar:
    if name == DICTATION:
        return compile_dictation(lexicon)
    return compile_file(Path(__file__).parent / lexicon.language.code / f"{name}.jsgf", lexicon)
