"""Reads a spreadsheet's export: any common delimiter, and perhaps a title above the header."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.limits import check_length
from streamasr.util.textfiles import read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20  # rows


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column, in the form of `column_name`


def column_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).lower()).strip("_")


def read_table(path: Path, key_columns: Collection[str]) -> list[Row] | None:
    """The rows under the first that has one of `key_columns`; None if there is no such header."""
    text = read_text(path, GrammarError)
    check_length(len(text), str(path))
    found = []
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        for place, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
            if not set(map(column_name, cells)).isdisjoint(key_columns):
                found.append((sum(map(bool, cells)), -place, rows[place:]))
    if not found:
        return None
    (_, header), *body = max(found, key=lambda each: each[:2])[2]
    names = [column_name(cell) for cell in header]
    if repeated := next((name for name in names if name and names.count(name) > 1), None):
        raise GrammarError(f"{path}: two columns are called {repeated!r}; rename one")
    for line, cells in body:
        if any(cells[len(names) :]):
            raise GrammarError(
                f"{path}:{line}: more cells than the header has; put quotes around any that hold"
                " the delimiter"
            )
    return [
        Row(
            line,
            {
                name: cell
                for name, cell in itertools.zip_longest(names, cells, fillvalue="")
                if name
            },
        )
        for line, cells in body
        if any(cells) and [column_name(cell) for cell in cells] != names
    ]


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [row for row in rows if not "".join(row[1][:1]).startswith("# ")]
