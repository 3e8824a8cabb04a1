"""Tables of figures, as Markdown, and their places in the manual."""

import re
from dataclasses import dataclass

from streamasr import StreamasrError


@dataclass
class Table:
    """Headings and cells are converted to text, so they compare equal to those read from a page."""

    columns: list[str]
    rows: list[list[str]]

    def __post_init__(self):
        self.columns = list(map(str, self.columns))
        self.rows = [list(map(str, row)) for row in self.rows]

    def __iter__(self):
        return iter((self.columns, self.rows))

    def __str__(self):
        head, *body = ("| " + " | ".join(row) + " |" for row in (self.columns, *self.rows))
        return "\n".join([head, "|" + "---|" * len(self.columns), *body])

    def cells(self):
        """By the row's first cell and the column's heading."""
        return {
            (row[0], column): cell
            for row in self.rows
            for column, cell in zip(self.columns[1:], row[1:], strict=True)
        }

    def over(self, earlier):
        """With the earlier table's other columns, if this one has the same rows but lacks some."""
        names = [row[0] for row in self.rows]
        if names != [row[0] for row in earlier.rows] or {*earlier.columns} <= {*self.columns}:
            return self
        cells = earlier.cells() | self.cells()
        columns = list(dict.fromkeys([*earlier.columns, *self.columns[1:]]))
        return Table(columns, [[name, *(cells[name, c] for c in columns[1:])] for name in names])


def _place(name):
    return re.compile(rf"(?<=<!-- table: {name} -->\n)(?:\|.*\n)*")


def read_table(page, name):
    if (found := _place(name).search(page)) is None:
        raise StreamasrError(f"the page has no place for a table: add <!-- table: {name} -->")
    lines = [[cell.strip() for cell in line[1:-1].split("|")] for line in found[0].splitlines()]
    return Table(lines[0] if lines else [], lines[2:])


def with_table(page, name, table):
    read_table(page, name)
    return _place(name).sub(lambda _: f"{table}\n", page)


def with_copies(readme, page):
    """The README's `headline` table takes its cells from the page's `accuracy` table."""
    cells, (columns, rows) = read_table(page, "accuracy").cells(), read_table(readme, "headline")
    copies = [[name, *(cells[name, column] for column in columns[1:])] for name, *_ in rows]
    return with_table(readme, "headline", Table(columns, copies))


def percent(count, total):
    return f"{100 * count / max(1, total):.1f}"
