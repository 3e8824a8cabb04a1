"""A folder of kept utterances. Each is a WAV file, and a JSON file with its events and label."""

import contextlib
import datetime
import json
import re
import secrets
import wave
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streamasr.audio import RATE
from streamasr.errors import StreamasrError
from streamasr.util.arrays import Floats
from streamasr.util.atomic import replacing

_FORMAT = 1
_TIME = "%Y%m%dT%H%M%S.%fZ"
_NAME = re.compile(r"\d{8}T\d{6}\.\d{6}Z-[0-9a-f]{6}")
_LONGEST_LABEL = 2000


class Capture(NamedTuple):
    name: str
    audio: Path
    events: list[dict[str, Any]]  # the last is its `final` or `rejected`
    label: str | None  # what was really said; empty if it was no request

    @property
    def heard(self) -> str:
        return str(self.events[-1].get("heard") or self.events[-1].get("text") or "")


class CaptureFolder:
    """It touches only files that have the names of its own."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, samples: Floats, events: Sequence[dict[str, Any]]) -> int:
        """Returns the bytes that were written."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        name = f"{datetime.datetime.now(datetime.UTC).strftime(_TIME)}-{secrets.token_hex(3)}"
        try:
            with replacing(self._file(name, ".wav")) as file, wave.open(file, "wb") as sound:
                sound.setparams((1, 2, RATE, len(samples), "NONE", ""))
                sound.writeframes((np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes())
            self._write(name, {"format": _FORMAT, "events": events, "label": None})
        except OSError, StreamasrError:
            with contextlib.suppress(OSError):
                self.delete(name)
            raise
        return self._size(name)

    def names(self) -> list[str]:
        """The oldest first."""
        paths = self.path.iterdir() if self.path.is_dir() else ()
        own = (path.stem for path in paths if path.suffix in (".wav", ".json"))
        return sorted({name for name in own if _NAME.fullmatch(name)})

    def captures(self, names: Sequence[str] | None = None) -> Iterator[Capture]:
        """One that is being written, or has just been deleted, is passed over."""
        for name in self.names() if names is None else names:
            with contextlib.suppress(StreamasrError):
                yield self.read(name)

    def read(self, name: str) -> Capture:
        try:
            record = json.loads(self._file(name, ".json").read_bytes())
            if self._file(name, ".wav").is_file() and isinstance(record["events"][-1], dict):
                return Capture(name, self._file(name, ".wav"), record["events"], record["label"])
        except OSError, ValueError, LookupError, TypeError:
            pass
        raise StreamasrError(f"there is no capture {name!r}: it may have been deleted")

    def set_label(self, name: str, label: str) -> None:
        if len(label) > _LONGEST_LABEL:
            raise StreamasrError(f"a label has over {_LONGEST_LABEL} characters: shorten it")
        self._write(name, {"format": _FORMAT, "events": self.read(name).events, "label": label})

    def delete(self, name: str) -> None:
        for suffix in (".json", ".wav"):
            self._file(name, suffix).unlink(missing_ok=True)

    def prune(self, days: float, most_bytes: float) -> int:
        """Delete the oldest until both bounds hold, and return the bytes that are left."""
        oldest = (datetime.datetime.now(datetime.UTC) - datetime.timedelta(days)).strftime(_TIME)
        sizes = {name: self._size(name) for name in self.names()}
        total = sum(sizes.values())
        for name, size in sizes.items():
            if name < oldest or total > most_bytes:
                self.delete(name)
                total -= size
        return total

    def _size(self, name: str) -> int:
        size = 0
        for suffix in (".json", ".wav"):
            with contextlib.suppress(FileNotFoundError):
                size += self._file(name, suffix).stat().st_size
        return size

    def _write(self, name: str, record: dict[str, Any]) -> None:
        with replacing(self._file(name, ".json")) as file:
            file.write(json.dumps(record).encode())

    def _file(self, name: str, suffix: str) -> Path:
        if not _NAME.fullmatch(name):
            raise StreamasrError(f"{name!r:.60} is no capture's name: take one from list_captures")
        return self.path / f"{name}{suffix}"
