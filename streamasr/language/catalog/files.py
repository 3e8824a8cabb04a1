"""Reads a catalog's JSON or TOML file."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from streamasr.errors import GrammarError
from streamasr.language.limits import check_length
from streamasr.language.syntax.rules import quoted
from streamasr.util.textfiles import read_text

SUFFIXES = (".json", ".toml")
_OPENING = re.compile(r'\A\s*\{\s*"|^\[(kinds|lists)[.\]]', re.MULTILINE)


def is_catalog(path: Path) -> bool:
    """By its name, or by its looks. A file of phrases may have any name, and stays one."""
    if path.suffix.lower() not in SUFFIXES:
        return path.is_file() and bool(_OPENING.search(_text(path)))
    text = _text(path)
    return not text.strip() or bool(re.search(r"^\s*[{\[]|^\s*[\w.\"-]+\s*=", text, re.MULTILINE))


def _text(path: Path) -> str:
    try:
        return read_text(path, GrammarError)
    except GrammarError:
        if path.suffix.lower() in SUFFIXES:
            raise
        return ""  # a grammar may declare its encoding, and its own reader names any fault


def read_object(path: Path) -> Any:
    text = read_text(path, GrammarError)
    check_length(len(text), str(path))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise GrammarError(f"{path}: the key {quoted(key)} is there twice; join the two")
            table[key] = value
        return table

    try:
        return (
            json.loads(text, object_pairs_hook=without_repeats) if is_json else tomllib.loads(text)
        )
    except json.JSONDecodeError as fault:
        raise GrammarError(
            f"{path}:{fault.lineno}:{fault.colno}: this is not valid JSON ({fault.msg})"
        ) from None
    except (ValueError, RecursionError) as fault:
        problem = "it nests too deeply" if isinstance(fault, RecursionError) else fault
        raise GrammarError(
            f"{path}: this is not valid {'JSON' if is_json else 'TOML'} ({problem})"
        ) from None
