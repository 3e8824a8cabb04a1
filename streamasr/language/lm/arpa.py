"""Language models in the ARPA text format, plain or compressed."""

import gzip
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streamasr.errors import GrammarError
from streamasr.language.limits import MAX_WORD_LENGTH
from streamasr.language.lm.ngrams import (
    BITS,
    MOST_NGRAMS,
    MOST_WORDS,
    NEVER,
    ORDER,
    SPECIAL,
    Ngrams,
    Table,
    words_of,
)
from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.rules import quoted
from streamasr.util.atomic import replacing
from streamasr.util.textfiles import read_lines, read_prefix

_TO_COST = -math.log(10)
_COUNT = re.compile(r"ngram\s*(\d{1,2})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,2})-grams:", re.IGNORECASE)
_LONGEST_PREAMBLE = 1000  # lines
_SPHINX_REMEDY = "get ARPA from it with `pocketsphinx_lm_convert -i FILE -o model.arpa -ofmt arpa`"
_BINARIES = {
    b"Trie Language Model": ("a Sphinx binary model (.lm.bin)", _SPHINX_REMEDY),
    b"Darpa Trigram LM": ("a Sphinx binary model (.dmp)", _SPHINX_REMEDY),
    b"mmap lm http": ("a KenLM binary model", "give the ARPA file that build_binary was given"),
    b"SRILM_BINARY_NGRAM": (
        "an SRILM binary model",
        "get ARPA with `ngram -lm FILE -write-lm OUT`",
    ),
    b"\xd6\xfd\xb2\x7e": ("an OpenFst graph", "give the ARPA file that it was compiled from"),
}


class _Reader:
    """Reads up to trigrams. Dropping higher orders still leaves a valid back-off model."""

    def __init__(self, path: Path) -> None:
        self._path, self._line = path, 0
        self._lines = self._numbered()
        self._warnings = Warnings()
        self._lost_words: set[str] = set()  # of malformed 1-grams; their n-grams go with them
        self.words = list(SPECIAL)
        self._ids = {word: number for number, word in enumerate(SPECIAL)}

    def _numbered(self) -> Iterator[str]:
        for text in read_lines(self._path, GrammarError):
            self._line += 1
            if text := text.strip():
                yield unicodedata.normalize("NFC", text)

    def _error(self, problem: str) -> GrammarError:
        return GrammarError(f"{self._path}:{self._line}: {problem}")

    def _counts(self) -> tuple[dict[int, int], str]:
        for text in self._lines:
            if text.lower() == "\\data\\" or self._line > _LONGEST_PREAMBLE:
                break
        counts = {}
        while found := _COUNT.fullmatch(text := next(self._lines, "")):
            counts[int(found[1])] = int(found[2])
        if 1 not in counts:
            raise GrammarError(
                f"{self._path} has no \\data\\ section with counts, so it is no ARPA model; build"
                " one from text with `streamasr language-model`"
            )
        if counts[1] > MOST_WORDS - 3 or sum(counts.get(n + 1, 0) for n in range(3)) > MOST_NGRAMS:
            raise self._error(f"over {MOST_WORDS:,} words or {MOST_NGRAMS:,} n-grams; prune it")
        return counts, text

    def tables(self) -> list[Table]:
        counts, heading = self._counts()
        tables = []
        for order in range(1, ORDER + 1):
            count, section = counts.get(order, 0), _SECTION.fullmatch(heading)
            is_here = bool(section and int(section[1]) == order)
            if count and not is_here:
                raise self._error(f"expected \\{order}-grams:; the file may be cut short")
            table, following = self._table(order, count, self._lines if is_here else iter(()))
            tables.append(table)
            heading = following if is_here else heading
        return tables

    def _table(self, order: int, count: int, lines: Iterator[str]) -> tuple[Table, str]:
        """A section, and the next one's heading. One line in a hundred may be malformed."""
        keys, numbers, ids = array("q"), array("d"), self._ids
        heading, malformed, orphans = "", 0, 0
        for line in lines:
            if line.startswith("\\"):
                heading = line
                break
            fields = line.split()
            try:
                if not order < len(fields) <= order + 2:
                    raise ValueError
                log_prob, backoff = float(fields[0]), float((*fields, "0")[order + 1])
                if not (log_prob <= 1e-3 and backoff < NEVER):
                    raise ValueError
                key = self._add(fields[1]) if order == 1 else ids[fields[1]]
                for word in fields[2 : order + 1]:
                    key = key << BITS | ids[word]
            except (ValueError, KeyError) as fault:
                if order > 1 and not self._lost_words.isdisjoint(
                    w for w in fields[1 : order + 1] if w not in ids
                ):
                    orphans += 1
                    continue
                if (malformed := malformed + 1) > 1 + count // 100:
                    raise self._error(_problem(fault, order)) from None
                self._lost_words.update(fields if order == 1 else ())
                self._warnings.add(
                    f"{self._path}:{self._line}", f"this is left out: {_problem(fault, order)}"
                )
                continue
            if len(keys) == count:
                raise self._error(f"more than the {count:,} {order}-grams that \\data\\ counts")
            keys.append(key)
            numbers.extend((log_prob, backoff))
        if len(keys) + malformed + orphans < count or (malformed and not heading):
            raise self._error(f"fewer than {count:,} {order}-grams; the file may be cut short")
        if order == 1:  # defaults for the special words, in case the file lacks them
            keys.extend(range(len(SPECIAL)))
            numbers.extend((-NEVER, 0.0) * len(SPECIAL))
        unique, rows = np.unique(np.array(keys, np.int64), return_index=True)
        costs = np.minimum(_TO_COST * np.array(numbers).reshape(-1, 2)[rows].clip(-NEVER), NEVER)
        return Table(
            unique, costs[:, 0].astype(np.float32), costs[:, 1].astype(np.float32)
        ), heading

    def _add(self, word: str) -> int:
        if len(word) > MAX_WORD_LENGTH:
            raise self._error(f"this word has over {MAX_WORD_LENGTH} characters")
        if word.lower() in SPECIAL:
            self._ids[word] = SPECIAL.index(word.lower())
        elif word not in self._ids:
            self._ids[word] = len(self.words)
            self.words.append(word)
        return self._ids[word]


def _problem(fault: Exception, order: int) -> str:
    if isinstance(fault, KeyError):
        return f"{quoted(fault.args[0])} is not among the 1-grams"
    words = f"{order} word{'s' * (order > 1)}"
    return f"expected a log probability, {words} and perhaps a back-off weight"


def read_arpa(path: Path) -> Ngrams:
    """A model whose words are all in capitals gives them in lower case."""
    start = read_prefix(path, 32)
    for mark, (name, remedy) in _BINARIES.items():
        if mark in start:
            raise GrammarError(f"{path} is {name}, which is not read; {remedy}")
    reader = _Reader(path)
    tables, words = reader.tables(), reader.words[len(SPECIAL) :]
    if "".join(words).isupper():
        words = [word.lower() for word in words]
    return Ngrams((*SPECIAL, *words), tuple(tables))


def _lines(model: Ngrams) -> Iterator[str]:
    yield "\\data\\"
    for order, table in enumerate(model.tables, 1):
        yield f"ngram {order}={len(table.keys)}"
    words = np.array(model.words, object)
    for order, table in enumerate(model.tables, 1):
        yield f"\n\\{order}-grams:"
        columns = [map("{:.4f}".format, (table.costs / _TO_COST).tolist())]
        columns += [
            map(" ".join, zip(*(words[k] for k in words_of(table.keys, order)), strict=True))
        ]
        if order < ORDER:
            columns += [map("{:.4f}".format, (table.backoffs / _TO_COST).tolist())]
        yield from map("\t".join, zip(*columns, strict=True))
    yield "\n\\end\\\n"


def write_arpa(model: Ngrams, path: Path) -> None:
    data = "\n".join(_lines(model)).encode()
    with replacing(path) as file:
        file.write(gzip.compress(data, 6, mtime=0) if path.suffix.lower() == ".gz" else data)
