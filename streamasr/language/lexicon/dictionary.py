"""A large pronouncing dictionary, searched in place so that it loads at once."""

import bisect
import functools
import gzip
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from streamasr.errors import ModelError
from streamasr.language.word_graph import Pronunciation

_PAGE_BYTES = 1024


class Dictionary:
    """Sorted UTF-8 lines: a word, then each of its pronunciations after a tab."""

    def __init__(self, lines: bytes) -> None:
        self._lines = lines

    @classmethod
    def of(cls, entries: Mapping[str, Sequence[Pronunciation]]) -> Dictionary:
        lines = ("\t".join([word, *map(" ".join, entries[word])]) for word in sorted(entries))
        return cls("".join(f"{line}\n" for line in lines).encode())

    @classmethod
    def load(cls, path: Path) -> Dictionary:
        try:
            packed = path.read_bytes()
            lines = gzip.decompress(packed)
        except (OSError, EOFError, zlib.error) as fault:
            raise ModelError(f"{path} is missing or damaged; reinstall the model") from fault
        if not packed or (lines and not lines.endswith(b"\n")):
            raise ModelError(f"{path} is cut short; reinstall the model")
        return cls(lines)

    def save(self, path: Path) -> None:
        path.write_bytes(gzip.compress(self._lines, mtime=0))

    def updated(self, entries: Mapping[str, Sequence[Pronunciation]]) -> Dictionary:
        if not entries:
            return self
        lines = (self._lines + self.of(entries)._lines).splitlines(keepends=True)
        by_word = {line.partition(b"\t")[0]: line for line in lines}
        return Dictionary(b"".join(by_word[word] for word in sorted(by_word)))

    def words(self) -> list[str]:
        return [
            line.partition(b"\t")[0].decode(errors="replace") for line in self._lines.splitlines()
        ]

    @functools.cached_property
    def _index(self) -> tuple[list[bytes], list[int]]:
        """The first word of each page of lines, and where each page starts, with the end."""
        lines = self._lines
        starts = sorted({lines.rfind(b"\n", 0, at) + 1 for at in range(0, len(lines), _PAGE_BYTES)})
        words = [lines[start : lines.index(b"\n", start)].partition(b"\t")[0] for start in starts]
        return words, [*starts, len(lines)]

    def look_up(self, word: str) -> tuple[Pronunciation, ...]:
        wanted, (first_words, starts) = word.encode(errors="replace"), self._index
        page = bisect.bisect_right(first_words, wanted) - 1
        if page < 0 or b"\t" in wanted or b"\n" in wanted:
            return ()
        lines = b"\n" + self._lines[starts[page] : starts[page + 1]]
        _, found, rest = lines.partition(b"\n" + wanted + b"\t")
        text = rest.partition(b"\n")[0].decode(errors="replace")
        return tuple(tuple(variant.split()) for variant in text.split("\t")) if found else ()
