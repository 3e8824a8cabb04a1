"""Reads manifests: tables with a header, whose `audio` paths are relative to the file."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from streamasr.errors import ManifestError
from streamasr.util.textfiles import read_text

_DELIMITERS = "\t,;|"
_HEADER_WITHIN = 10  # how many lines to search for the header, since a title may come first


@dataclass(frozen=True)
class Recording:
    audio: Path
    corpus: str  # the name of the manifest's folder
    columns: dict[str, str]
    row: str = field(default="", compare=False)  # the manifest and the line

    @property
    def text(self) -> str:
        return self.columns.get("text", "")

    @property
    def split(self) -> str:
        return self.columns.get("split", "").lower()


def _cells(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    # Transcripts hold quotation marks, which tab-separated files do not escape.
    for cells in csv.reader(
        lines,
        delimiter=delimiter,
        quoting=csv.QUOTE_NONE if delimiter == "\t" else csv.QUOTE_MINIMAL,
        skipinitialspace=True,
    ):
        yield [_unquoted(cell.strip()) if delimiter == "\t" else cell.strip() for cell in cells]


def _unquoted(cell: str) -> str:
    wrapped = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if wrapped else cell


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            names = [name.lower() for name in next(_cells([line], delimiter), [])]
            if "audio" in names:
                return number, delimiter, names
    raise ManifestError(f"{path} has no header with an `audio` column: start it with `audio,text`")


def _read(path: Path, needed: Iterable[str]) -> Iterator[Recording]:
    lines = read_text(path, ManifestError).splitlines(keepends=True)
    header, delimiter, names = _find_header(path, lines)
    for name in needed:
        if name not in names:
            raise ManifestError(f"{path} has no `{name}` column: add one")
    corpus = path.resolve().parent.name
    for number, cells in enumerate(_cells(lines[header + 1 :], delimiter), header + 2):
        if not any(cells) or [cell.lower() for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            remedy = "take tabs out of" if delimiter == "\t" else f"for a {delimiter!r}, quote"
            raise ManifestError(
                f"{path}:{number}: more cells than the header has: {remedy} its text"
            )
        columns = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
        audio = path.parent / columns.get("audio", "").replace("\\", "/")
        if not audio.is_file():
            raise ManifestError(
                f"{path}:{number}: no recording at {audio}: give its path from the manifest"
            )
        yield Recording(audio, corpus, columns, f"{path}:{number}")


def read_manifests(paths: Iterable[Path], needed: Iterable[str] = ("text",)) -> list[Recording]:
    recordings: list[Recording] = []
    for path in paths:
        try:
            recordings += _read(path, needed)
        except (csv.Error, OSError) as error:
            raise ManifestError(f"{path} cannot be read as a table: {error}") from error
    return recordings


def in_split(recordings: Iterable[Recording], split: str) -> list[Recording]:
    """The rows of one split. Rows that name none are for training."""
    return [recording for recording in recordings if (recording.split or "train") == split]
