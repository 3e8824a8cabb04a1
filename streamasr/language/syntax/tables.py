"""Finds the column of names in a list that was saved from a spreadsheet."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.rules import Place, quoted

MAX_COLUMNS = 1024

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SUFFIXES = (".csv", ".tsv", ".tab")
_DELIMITERS = "\t;,"
_TOP = 10  # lines in which a header is looked for
_THINGS = "item|product|dish|article|station|destination|drink|menu item"
# From the surest heading for what is said to the least sure.
_NAME_HEADINGS = [
    re.compile(r"(phrase|sentence|utterance|spoken|say)s?|フレーズ|発話"),
    re.compile(rf"(({_THINGS}|stop|display) ?)?names?|(商品|品|駅|メニュー)名|名前|名称"),
    re.compile(rf"({_THINGS}|word)s?|text|title|label|entry|商品|品目|メニュー"),
]
_OTHER_HEADING = re.compile(
    r"(\w+ )?(price|cost|id|sku|plu|code|category|qty|quantity|stock|description|notes?|calories)"
    r"( \(.*\))?|値段|価格|単価|金額|分類|カテゴリー?|在庫|番号|備考"
)
# Above a lone column of a text file, only these are unlikely to be something that people say.
_SURE_HEADING = re.compile(rf"(phrase|utterance|item|product)s?|({_THINGS}) ?names?|(商品|品|駅)名")
_FIGURE = re.compile(
    r"[-+(]?(?:[$€£¥]|USD|EUR|GBP|JPY)? ?-?[\d.,][\d.,:/' -]*+(?:[$€£¥円%)]|USD|EUR|GBP|JPY)?"
    r"|[A-Z]{1,4}-?\d++|TRUE|FALSE"
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|合計|総計", re.IGNORECASE)
_PRICE = re.compile(r"[$€£¥].*|.*(?:\d[.,]\d\d|[€円])")
_NUMBER_COMMA = re.compile(r"(?<=\d),(?=\d{3}(?!\d|\.\d+,))")


class _Row(NamedTuple):
    number: int  # of its first line, from 0
    cells: list[str]

    @property
    def width(self) -> int:
        return sum(map(bool, self.cells))


def names_column(lines: Sequence[str], origin: str, warnings: Warnings) -> list[str] | None:
    """A name or a blank for each line; or None, if the lines are not a table."""
    is_export = PurePath(origin).suffix.lower() in _SUFFIXES
    declared = _DECLARED.fullmatch(lines[0].strip(" ")) if lines else None
    if declared:
        lines = ["", *lines[1:]]
    used = [each for each in _DELIMITERS if any(each in line for line in lines)]
    used.sort(key=lambda each: not any(map(_is_header, _rows(lines[:_TOP], each, origin))))
    for delimiter in declared[1] if declared else used:
        rows = _rows(lines, delimiter, origin)
        if declared or _is_table(rows, lines, delimiter, is_export, origin, warnings):
            names = [""] * len(lines)
            for number, name in _names(rows, origin, warnings):
                names[number] = name
            return names
    return None


def is_lone_heading(text: str, origin: str) -> bool:
    """Whether the first entry of a file with one column is its heading."""
    path, heading = PurePath(origin), _plain(text)
    if path.suffix.lower() not in _SUFFIXES:
        return _SURE_HEADING.fullmatch(heading) is not None
    is_its_name = _plain(path.stem) in (f"{heading}s", f"{heading}es")
    return is_its_name or _rank(text) is not None or heading in ("price", "id", "sku")


def _rows(lines: Sequence[str], delimiter: str, origin: str) -> list[_Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter)
    rows, number = [], 0
    try:
        for cells in reader:
            if any(tidy := [" ".join(cell.split()) for cell in cells]):
                rows.append(_Row(number, tidy))
            number = reader.line_num
    except csv.Error:
        raise Place(origin, number + 1, 1).error("this quotation never ends; close it") from None
    return rows


def _is_table(
    rows: Sequence[_Row],
    lines: Sequence[str],
    delimiter: str,
    is_export: bool,
    origin: str,
    warnings: Warnings,
) -> bool:
    """Phrases have commas too, as in "Yes, please" and "1,000 yen"."""
    wide = [row for row in rows if row.width > 1]
    if not wide:
        return False
    if _is_header(top := wide[0]) and top in rows[:_TOP]:
        is_sure = all(_rank(c) is not None or _is_other_heading(c) for c in top.cells if c)
        below = [len(row.cells) > 1 for row in rows if row.number > top.number]
        is_tight = f"{delimiter} " not in lines[top.number]
        if is_sure or (is_tight and 2 * sum(below) > len(below)):
            return True
    if 2 * len(wide) < len(rows):
        return False
    if delimiter == "\t":
        return True
    tight = re.compile(rf"{re.escape(delimiter)}(?![ {re.escape(delimiter)}]|$)")
    if 2 * sum(bool(tight.search(_NUMBER_COMMA.sub("", lines[r.number]))) for r in wide) <= len(
        wide
    ):
        has_comma_in_number = any(_NUMBER_COMMA.search(lines[row.number]) for row in wide)
        prices = [_is_figure(r.cells[-1]) and _PRICE.fullmatch(r.cells[-1]) for r in wide[-9:]]
        return sum(map(bool, prices)) > len(prices) / 2 and not has_comma_in_number
    if is_export or any(map(_is_figure, wide[-1].cells)):
        return True
    warnings.add(
        Place(origin, wide[0].number + 1, 1),
        "each whole line is read as a phrase; if these are columns, head one of them 'name'",
    )
    return False


def _names(rows: Sequence[_Row], origin: str, warnings: Warnings) -> list[tuple[int, str]]:
    """Rows above the first wide one are a title, if that one is a header."""
    first = next((at for at, row in enumerate(rows) if row.width > 1), 0)
    headed = [at for at, row in enumerate(rows[:_TOP]) if _is_header(row)]
    first = headed[0] if headed else first
    if not rows:
        return []
    top, below = rows[first], rows[first + 1 :]
    place = Place(origin, top.number + 1, 1)
    if max(len(row.cells) for row in rows) > MAX_COLUMNS:
        raise place.error(f"a row has over {MAX_COLUMNS:,} columns; give each phrase a line")
    worded = _worded_columns(below or [top])
    others = [cell for at, cell in enumerate(top.cells) if at not in worded and cell]
    is_headed = _is_header(top) or bool(below and others and not any(map(_is_figure, others)))
    if top.width == 1:
        is_headed = _rank(max(top.cells)) is not None
    if is_headed and not below:
        raise place.error("there is only a header; add a row for each phrase")
    ranks = [
        _rank(cell) if is_headed and at in worded else None for at, cell in enumerate(top.cells)
    ]
    if is_headed and not any(rank is not None for rank in ranks):
        worded = [at for at in worded if not _is_other_heading("".join(top.cells[at : at + 1]))]
    if known := [rank for rank in ranks if rank is not None]:
        worded = [at for at, rank in enumerate(ranks) if rank == min(known)]
    if len(worded) != 1:
        shown = ", ".join(quoted(cell) for cell in top.cells[:6] if cell)
        raise place.error(
            f"which column is spoken, of {shown}? Head it 'name', or remove the others; put a"
            " line in quotes if it is one phrase"
        )
    column, names = worded[0], []
    if top.width > 1:
        heading = f" ({quoted(top.cells[column])})" if is_headed and top.cells[column:] else ""
        warnings.add(place, f"this is a table, and only column {column + 1}{heading} is read")
    if below and _TOTAL.fullmatch(next(filter(None, rows[-1].cells))) and rows[-1].width > 1:
        warnings.add(Place(origin, rows[-1].number + 1, 1), "this total is left out")
        rows, below = rows[:-1], below[:-1]
    for row in below if is_headed else rows:
        if not (is_headed and row.cells == top.cells):  # joined exports repeat their header
            names += [(row.number, name) for name in row.cells[column : column + 1]]
    return names


def _worded_columns(rows: Sequence[_Row]) -> list[int]:
    """Those that hold more words than prices, codes and dates."""
    balance: dict[int, int] = {}
    for row in rows:
        for at, cell in enumerate(row.cells):
            if cell:
                balance[at] = balance.get(at, 0) + (-1 if _is_figure(cell) else 1)
    return sorted(at for at, words in balance.items() if words > 0 or len(balance) == 1)


def _is_header(row: _Row) -> bool:
    known = [_rank(cell) is not None or _is_other_heading(cell) for cell in row.cells]
    has_name = any(_rank(cell) is not None for cell in row.cells)
    is_plain = not any(map(_is_figure, row.cells))
    return row.width > 1 and is_plain and (has_name or sum(map(bool, known)) > 1)


def _is_other_heading(cell: str) -> bool:
    return _OTHER_HEADING.fullmatch(_plain(cell)) is not None


def _is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(unicodedata.normalize("NFKC", cell)) is not None


def _rank(cell: str) -> int | None:
    heading = _plain(cell)
    return next((at for at, form in enumerate(_NAME_HEADINGS) if form.fullmatch(heading)), None)


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().replace("_", " ").strip(" :")
