"""Chooses the parser for a grammar, by its text and its file's name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from streamasr.language.limits import check_length
from streamasr.language.syntax.foreign import refuse_foreign
from streamasr.language.syntax.imports import SUFFIXES, load_imports
from streamasr.language.syntax.jsgf import looks_like_jsgf, parse_jsgf
from streamasr.language.syntax.rhasspy import looks_like_rhasspy, parse_rhasspy
from streamasr.language.syntax.rules import Module
from streamasr.language.syntax.srgs_files import looks_like_srgs
from streamasr.language.syntax.srgs_slots import parse_srgs

_SRGS_SUFFIXES = (".grxml", ".srgs")


class Parsed(NamedTuple):
    main: Module
    modules: Mapping[str, Module]  # by name, with `main` among them


def has_rules(text: str, path: Path) -> bool:
    """Whether a file is for `parse_rules`. Any other holds a phrase on each line."""
    is_named = path.suffix.lower() in (*SUFFIXES, *_SRGS_SUFFIXES)
    is_named |= path.suffix.lower() == ".ini" and "[" in text
    return is_named or looks_like_srgs(text) or looks_like_jsgf(text) or looks_like_rhasspy(text)


def parse_rules(text: str, path: Path | None = None) -> Parsed:
    """JSGF, SRGS or Rhasspy's templates. Without the `path` of the text, no other file is read."""
    origin, suffix = (str(path), path.suffix.lower()) if path else ("jsgf", "")
    check_length(len(text), origin)
    text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
    is_jsgf = looks_like_jsgf(text)
    if looks_like_srgs(text) or (suffix in _SRGS_SUFFIXES and not is_jsgf):
        main = parse_srgs(text, origin, path)
    elif not is_jsgf and (suffix == ".ini" or looks_like_rhasspy(text)):
        main = parse_rhasspy(text, origin, path)
    else:
        if not is_jsgf:
            refuse_foreign(text, origin)
        main = parse_jsgf(text, origin, path.stem if path else "grammar")
        return Parsed(main, load_imports(main, path))
    return Parsed(main, {main.name: main})
