"""The progress through a list of audio files, on standard error."""

import functools
from collections.abc import Sequence
from pathlib import Path

from streamasr.audio.files import read_info
from streamasr.cli.output.display import printable
from streamasr.util.progress import create_progress_bar


class FileProgress:
    def __init__(self, paths: Sequence[str | Path]) -> None:
        self._paths, self._read_info = paths, functools.lru_cache(1)(read_info)
        self.bar, self._is_visible = create_progress_bar(len(paths)), False

    def __call__(self, index: int, seconds: float) -> None:
        """Advance to `seconds` into file `index`. A file's header is read only if it is long."""
        path = self._paths[index]
        duration = self._read_info(path).seconds if seconds > 10 else 0
        self.bar.set_description_str(printable(Path(path).name)[-40:], refresh=False)
        position = index + (min(1, seconds / duration) if duration else 0)
        self._is_visible |= bool(self.bar.update(position - self.bar.n))

    def clear(self) -> None:
        """Erase the bar. Call this before printing anything else."""
        if self._is_visible:
            self.bar.clear()
            self._is_visible = False
