"""Reads a list from a file of text, CSV or JSON."""

import re
from pathlib import Path
from typing import Any

from streamasr.errors import GrammarError
from streamasr.language.catalog.files import read_object
from streamasr.language.grammar.grammar import read_list
from streamasr.language.tables import read_table

_VALUE = ("value", "id", "code", "sku")
_SAY = re.compile(r"(say|name|alias|aliases|synonym|synonyms)_?\d*")


def read_entries(path: Path) -> list[Any]:
    """A table has values if its header has a column for them and one for what is said."""
    if path.suffix.lower() == ".json":
        data = read_object(path)
        if isinstance(data, dict):
            return [{"value": value, "say": ways} for value, ways in data.items()]
        if not isinstance(data, list):
            raise GrammarError(f"{path}: this is no list; give an array of entries")
        return data
    rows = read_table(path, _VALUE) or []
    spoken = [column for row in rows[:1] for column in row.cells if _SAY.fullmatch(column)]
    if not spoken:
        return list(read_list(path))
    key, entries = next(column for column in _VALUE if column in rows[0].cells), []
    for line, cells in rows:
        if not cells[key]:
            raise GrammarError(f"{path}:{line}: this row has no {key}; give one, or delete the row")
        ways = (way.strip() for column in spoken for way in re.split("[|;\n]", cells[column]))
        entries.append({"value": cells[key], "say": list(filter(None, ways))})
    return entries
