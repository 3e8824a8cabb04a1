"""Makes a catalog from a shop's spreadsheet, which has a row for each item."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.catalog.schema import read_catalog
from streamasr.language.tables import Row, column_name, read_table

_NAME = ("name", "item_name", "product_name", "item", "product", "title", "商品名", "名前", "品名")
_ID = ("id", "sku", "item_id", "product_id", "code", "plu", "商品コード", "コード")
_CATEGORY = ("category", "kind", "type", "section", "group", "カテゴリ", "カテゴリー", "分類")
_SAY = ("say", "aliases", "alias", "synonyms", "also_called", "別名")
_ONE_OF = ("size", "sizes", "milk", "flavor", "flavour", "flavors", "flavours", "サイズ")
_ANY_OF = (
    "extras",
    "toppings",
    "options",
    "add_ons",
    "addons",
    "modifiers",
    "トッピング",
    "オプション",
)
_PRICE_NOTE = re.compile(r"\s*\(?\+\s*[$€£¥]?\d[\d.,]*\s*[$€£円]?\)?$")


class Conversion(NamedTuple):
    catalog: dict[str, Any]
    options: list[str]  # the columns that became slots
    others: list[str]  # those that were kept under `data`, and are not spoken


def catalog_from_table(
    path: Path,
    one_of: Collection[str] = (),
    any_of: Collection[str] = (),
    required: Collection[str] = (),
) -> Conversion:
    """`one_of` and `any_of` name further columns of options, beside the usual ones."""
    if not (rows := read_table(path, _NAME)):
        raise GrammarError(
            f"{path}: no items were found; give a header row with a `name` column, and a row for"
            " each item"
        )
    columns = list(rows[0].cells)
    given = {column_name(name): False for name in one_of} | {
        column_name(name): True for name in any_of
    }
    if missing := given.keys() - set(columns):
        raise GrammarError(
            f"{path}: there is no column {min(missing)!r}; use one of {', '.join(columns)}"
        )
    usual = dict.fromkeys(_ONE_OF, False) | dict.fromkeys(_ANY_OF, True)
    builder = _Builder(
        path, columns, {c: many for c, many in (usual | given).items() if c in columns}
    )
    for row in rows:
        builder.add(row)
    catalog = builder.catalog()
    slots = [pair for kind in catalog["kinds"].values() for pair in kind["slots"].items()]
    for name in map(column_name, required):
        if name not in dict(slots):
            raise GrammarError(
                f"{path}: there is no slot {name!r}; use one of {', '.join(dict(slots))}"
            )
        for slot in (slot for key, slot in slots if key == name):
            slot["required"] = True
    read_catalog(catalog, str(path), path.stem)
    return Conversion(catalog, list(builder.options), builder.others)


class _Builder:
    def __init__(self, path: Path, columns: Sequence[str], options: dict[str, bool]) -> None:
        self._path, self.options = path, options
        self._name, self._id, self._category, self._say = (
            next((name for name in names if name in columns and name not in options), "")
            for names in (_NAME, _ID, _CATEGORY, _SAY)
        )
        known = (self._name, self._id, self._category, self._say, *options)
        self.others = [column for column in columns if column not in known]
        self._kinds: dict[str, dict[str, Any]] = {}
        self._lists: dict[str, dict[str, list[str]]] = {}
        self._data: dict[str, dict[str, str]] = {}
        self._last_kind = "item"

    def add(self, row: Row) -> None:
        """A row with no category is in that of the row above, as under a merged cell."""
        cells = {column: cell for column, cell in row.cells.items() if cell}
        kind = self._last_kind = column_name(cells.get(self._category, "")) or self._last_kind
        if not (name := cells.get(self._name)):
            if cells.keys() == {self._category}:
                return
            raise GrammarError(
                f"{self._path}:{row.line}: this row has no {self._name}; give one, or delete the"
                " row"
            )
        value = cells.get(self._id, name)
        if self._data.setdefault(value, {"name": name})["name"] != name:
            raise GrammarError(
                f"{self._path}:{row.line}: the id {value!r} is also that of"
                f" {self._data[value]['name']!r}; give each item its own"
            )
        self._data[value] |= {column: cells[column] for column in self.others if column in cells}
        slots = self._kinds.setdefault(kind, {kind: {"list": kind, "head": True}})
        ways = self._lists.setdefault(kind, {}).setdefault(value, [])
        ways += [way for way in (name, *_entries(cells.get(self._say, ""))) if way not in ways]
        for column, is_many in self.options.items():
            for slot, values in _option_groups(column, cells.get(column, "")):
                source = f"{kind}_{slot}"
                many = is_many if slot == column else slot not in _ONE_OF
                slots.setdefault(
                    slot if slot != kind else source,
                    {"list": source} | ({"many": True} if many else {}),
                )
                self._lists.setdefault(source, {}).update({each: [] for each in values})

    def catalog(self) -> dict[str, Any]:
        kinds = {name: {"slots": slots} for name, slots in self._kinds.items()}
        return {"kinds": kinds, "lists": self._lists, "data": self._data}


def _option_groups(column: str, cell: str) -> Iterator[tuple[str, list[str]]]:
    """A cell is a list, or named lists such as `Size: small, large; Milk: oat, soy`."""
    before, *parts = re.split(r"(?:^|[;\n])\s*([^;:,|\n]+):", cell)
    for slot, text in [
        (column, before),
        *zip(map(column_name, parts[::2]), parts[1::2], strict=True),
    ]:
        if values := [_PRICE_NOTE.sub("", entry) for entry in _entries(text)]:
            yield slot, values


def _entries(cell: str) -> list[str]:
    entries = (entry.strip() for entry in re.split(r"[|;、\n]|(?<!\d)[,/]|[,/](?!\d)", cell))
    return (
        [entry for entry in entries if entry.strip("-–—") and entry.lower() != "none"]
        if cell.lower() != "n/a"
        else []
    )
