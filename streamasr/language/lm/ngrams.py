"""A back-off trigram language model, and its compact file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamasr.errors import GrammarError
from streamasr.util.arrays import Flags, Floats, Longs
from streamasr.util.atomic import replacing
from streamasr.util.npz import DAMAGE, open_archive

SPECIAL = ("<s>", "</s>", "<unk>")
START, END, UNKNOWN = range(3)
ORDER = 3
BITS = 20  # for each word of a key
LAST_WORD = (1 << BITS) - 1
MOST_WORDS = 250_000
MOST_NGRAMS = 20_000_000
NEVER = 99.0  # the cost of a word that is never predicted

_FORMAT = 1
_STEP = np.float32(1 / 8)  # nats
Numbers = NDArray[np.integer]


class Table(NamedTuple):
    """The n-grams of one order, by sorted keys. Costs are negative natural logarithms."""

    keys: Longs
    costs: Floats
    backoffs: Floats

    def find(self, keys: Longs) -> tuple[Longs, Flags]:
        """The rows of the keys that are here, and which keys those are."""
        rows = np.searchsorted(self.keys, keys)
        found = rows < len(self.keys)
        found[found] = self.keys[rows[found]] == keys[found]
        return rows[found], found


def keys_of(*words: Numbers) -> Longs:
    keys = np.zeros(len(words[0]), np.int64)
    for column in words:
        keys = keys << BITS | column
    return keys


def words_of(keys: Longs, order: int) -> list[Longs]:
    return [keys >> BITS * place & LAST_WORD for place in reversed(range(order))]


@dataclass(frozen=True, eq=False)
class Ngrams:
    """`words` begins with `SPECIAL`, and each has a row in the first table."""

    words: tuple[str, ...]
    tables: tuple[Table, ...]

    def costs(self, *words: Numbers) -> Floats:
        """The cost of each last word given those before it, with ARPA back-off."""
        if len(words) == 1:
            return self.tables[0].costs[words[0]]
        table, shorter = self.tables[len(words) - 1], self.tables[len(words) - 2]
        costs = self.costs(*words[1:])
        rows, found = shorter.find(keys_of(*words[:-1]))
        costs[found] += shorter.backoffs[rows]
        rows, found = table.find(keys_of(*words))
        costs[found] = table.costs[rows]
        return costs

    def save(self, path: Path) -> None:
        """Keys are stored as gaps within each history, and costs to the nearest eighth of a nat."""
        arrays: dict[str, Any] = {
            "format": _FORMAT,
            "words": np.frombuffer("\n".join(self.words).encode(), np.uint8),
        }
        for order, table in enumerate(self.tables, 1):
            arrays[f"costs{order}"] = _planes(np.rint(table.costs / _STEP))
            if order < ORDER:
                arrays[f"backoffs{order}"] = _planes(np.rint(table.backoffs / _STEP))
            if order > 1:
                histories = self.tables[order - 2]
                rows, found = histories.find(table.keys >> BITS)
                last, is_first = table.keys[found] & LAST_WORD, np.diff(rows, prepend=-1) > 0
                if not found.all():
                    raise GrammarError(f"{path}: some n-grams lack their history; write ARPA")
                arrays[f"counts{order}"] = _planes(np.bincount(rows, None, len(histories.keys)))
                arrays[f"gaps{order}"] = _planes(np.where(is_first, last, np.diff(last, prepend=0)))
        with replacing(path) as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with open_archive(path, 12 * MOST_NGRAMS) as stored:
                if stored["format"] != _FORMAT:
                    raise GrammarError(f"{path} is from a later release; upgrade streamasr")
                words = tuple(stored["words"].tobytes().decode().split("\n"))
                return cls(words, _stored_tables(stored, words))
        except DAMAGE as fault:
            raise GrammarError(f"{path} is no whole language model ({fault}); copy it again") from (
                fault
            )


def _planes(values: NDArray[Any]) -> NDArray[np.uint8]:
    """Zigzag-encode integers and split them into a row for each byte, which compresses well."""
    signed = values.astype(np.int64)
    zigzag = signed << 1 ^ signed >> 63
    size = max(1, -(-int(zigzag.max(initial=0)).bit_length() // 8))
    return np.stack([zigzag >> 8 * place for place in range(size)]).astype(np.uint8)


def _values(planes: NDArray[np.uint8]) -> NDArray[np.int32]:
    if planes.dtype != np.uint8 or planes.ndim != 2 or not 0 < len(planes) <= 3:
        raise ValueError("its numbers are not bytes")
    zigzag = planes[0].astype(np.int32)
    for place in range(1, len(planes)):
        zigzag |= planes[place].astype(np.int32) << 8 * place
    return np.asarray(zigzag >> 1 ^ -(zigzag & 1))


def _stored_tables(stored: Any, words: Sequence[str]) -> tuple[Table, ...]:
    if tuple(words[:3]) != SPECIAL or len(words) > MOST_WORDS:
        raise ValueError("its words are wrong")
    tables, keys = [], np.arange(len(words))
    for order in range(1, ORDER + 1):
        costs = _values(stored[f"costs{order}"]).astype(np.float32) * _STEP
        backoffs = np.zeros(0, np.float32)
        if order < ORDER:
            backoffs = _values(stored[f"backoffs{order}"]).astype(np.float32) * _STEP
        if order > 1:
            counts, gaps = _values(stored[f"counts{order}"]), _values(stored[f"gaps{order}"])
            if len(counts) != len(keys) or counts.sum() != len(gaps) or (gaps < 0).any():
                raise ValueError("its arrays do not fit together")
            totals = np.r_[0, np.cumsum(gaps)]
            keys = totals[1:] + np.repeat((keys << BITS) - totals[counts.cumsum() - counts], counts)
        is_valid = (keys & LAST_WORD < len(words)).all() and (keys[1:] > keys[:-1]).all()
        if (
            not is_valid
            or len(costs) != len(keys)
            or (order < ORDER and len(backoffs) != len(keys))
        ):
            raise ValueError("its arrays do not fit together")
        tables.append(Table(keys, costs, backoffs))
    return tuple(tables)
