"""The speaker profiles that a config makes available by name."""

import contextlib
import reprlib
from pathlib import Path

from streamasr.acoustic.adaptation.style_store import SUFFIX
from streamasr.errors import ConfigError


class ProfileDirectory:
    def __init__(self, folder: Path | None, configured: Path | None) -> None:
        if folder and not folder.is_dir():
            raise ConfigError(f"profiles is {folder}, which is no folder: make it")
        self._folder, self._configured = folder, configured

    @property
    def known(self) -> dict[str, Path]:
        """Listed anew each time, so that a speaker can enrol while the daemon runs."""
        paths = []
        with contextlib.suppress(OSError):
            paths = sorted(self._folder.glob(f"*{SUFFIX}")) if self._folder else []
        return {path.stem: path for path in (*paths, self._configured) if path}

    def find(self, name: str) -> Path:
        known = self.known
        if isinstance(name, str) and name in known:
            return known[name]
        remedy = (
            f"use one of {reprlib.repr(list(known))}"
            if known
            else f"set `profiles` to a folder that holds NAME{SUFFIX}"
        )
        raise ConfigError(f"no profile is called {reprlib.repr(name)}: {remedy}")
