"""Finds plugins, and runs each where it cannot hold up recognition.

A plugin is a module with `async def run(daemon, options)`, and perhaps an `Options` dataclass.
"""

import asyncio
import contextlib
import dataclasses
import logging
import os
import threading
import time
from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Protocol, get_args, get_type_hints

from streamasr.config import Config
from streamasr.config.fields import parse_path, update_settings
from streamasr.errors import ConfigError, StreamasrError
from streamasr.util.validation import suggest_name

GROUP = "streamasr.plugins"
IMPORT_TIMEOUT = 10.0
PING_SECONDS = 1.0

_log = logging.getLogger(__name__)

# The timeout counts pings, not wall time, so that a suspended machine does not look like a hung
# plugin.
_MAX_MISSED_PINGS = 5
_CLOSE_WAIT = 0.4
_INHERITED = ("token_file", "open")  # options that default to the daemon's settings


class _Daemon(Protocol):
    """The part of the daemon that the host itself uses. Plugins are given the whole."""

    def report(self, code: str, message: str) -> None: ...


class PluginHost:
    """Imports on construction. A mistake in the settings raises; a plugin's fault is an event."""

    def __init__(self, config: Config) -> None:
        installed = {each.name: each for each in entry_points(group=GROUP) if config.plugins}
        for name in config.plugins:
            if name not in installed:
                hint = suggest_name(name, sorted(installed))
                raise ConfigError(f"no plugin {name!r} is installed: {hint}")
        self._closing = threading.Event()
        self._plugins: list[_Plugin] = []
        try:
            for name in config.plugins:
                self._plugins.append(_Plugin(installed[name], config))
                self._plugins[-1].await_import()
        except BaseException:
            self.close()
            raise

    def start(self, daemon: _Daemon) -> None:
        for plugin in self._plugins:
            plugin.release(daemon)
        if self._plugins:
            threading.Thread(target=self._watch, name="streamasr-plugins", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        for plugin in self._plugins:
            plugin.stop()
        deadline = time.monotonic() + _CLOSE_WAIT
        for plugin in self._plugins:
            plugin.thread.join(deadline - time.monotonic())

    def _watch(self) -> None:
        while not self._closing.wait(PING_SECONDS):
            for plugin in self._plugins:
                plugin.ping()


class _Plugin:
    """One plugin's thread and event loop, from its import on."""

    def __init__(self, entry: EntryPoint, config: Config) -> None:
        self._entry, self._config = entry, config
        self._daemon: _Daemon | None = None
        # Windows' default loop takes over the process's signals, and cannot wait on ZeroMQ.
        self._loop = asyncio.SelectorEventLoop()
        self._imported, self._released = threading.Event(), threading.Event()
        self._stopping = False
        self._task: asyncio.Task[None] | None = None
        self._config_error: ConfigError | None = None
        self._missed_pings = 0
        self.thread = threading.Thread(
            target=self._thread_main, name=f"streamasr-plugin-{entry.name}", daemon=True
        )
        self.thread.start()

    def await_import(self) -> None:
        self._imported.wait(IMPORT_TIMEOUT)
        if self._config_error:
            raise self._config_error

    def release(self, daemon: _Daemon) -> None:
        self._daemon = daemon
        self._released.set()

    def stop(self) -> None:
        self._stopping = True
        self._released.set()
        with contextlib.suppress(RuntimeError):  # it has ended, and its loop is closed
            self._loop.call_soon_threadsafe(lambda: self._task and self._task.cancel())

    def ping(self) -> None:
        with contextlib.suppress(RuntimeError):  # as in `stop`
            if self._missed_pings == 0:
                self._missed_pings = 1
                self._loop.call_soon_threadsafe(self._answer_ping)
            elif self.thread.is_alive():
                self._missed_pings += 1
                if self._missed_pings == _MAX_MISSED_PINGS + 1:
                    self._report("plugin_stalled", "does not respond; recognition goes on")

    def _answer_ping(self) -> None:
        self._missed_pings = 0

    def _thread_main(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                module, options = self._import()
                self._released.wait()
                runner.run(self._run(module, options))
        except BaseException as error:  # `sys.exit` and cancellation too
            self._imported.set()
            self._released.wait()
            _log.debug("plugin failed", exc_info=True)
            self._report("plugin_failed", f"stopped: {self._explain(error)}")

    def _import(self) -> tuple[Any, Any]:
        module = self._entry.load()
        try:
            options = _options(getattr(module, "Options", _NoOptions), self._entry, self._config)
        except ConfigError as error:
            self._config_error = error
            raise
        self._imported.set()
        return module, options

    async def _run(self, module: Any, options: Any) -> None:
        self._task = asyncio.current_task()
        self._loop.set_exception_handler(self._on_stray_error)
        if not self._stopping:
            await module.run(self._daemon, options)

    def _on_stray_error(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception")
        _log.debug("plugin failed", exc_info=error)
        cause = self._explain(error) if error else context["message"]
        self._report("plugin_failed", f"had a fault, and goes on: {cause}")

    def _explain(self, error: BaseException) -> str:
        name, package = self._entry.name, self._entry.dist
        has_extra = package and name in package.metadata.get_all("Provides-Extra", [])
        if isinstance(error, ModuleNotFoundError) and package and has_extra:
            return f"{error}: install {package.name}[{name}]"
        return str(error) if isinstance(error, StreamasrError) else repr(error)

    def _report(self, code: str, message: str) -> None:
        if self._daemon and not self._stopping:
            self._daemon.report(code, f"plugin {self._entry.name} {message}")


@dataclasses.dataclass(frozen=True)
class _NoOptions:
    pass


def _options(kind: type[Any], entry: EntryPoint, config: Config) -> Any:
    section, table = f"plugins.{entry.name}", config.plugins[entry.name]
    known = [field.name for field in dataclasses.fields(kind)]
    inherited = {key: getattr(config.daemon, key) for key in _INHERITED if key in known}
    try:
        return update_settings(
            kind(), inherited | table | _resolve_paths(kind, table, config), Path()
        )
    except StreamasrError as error:
        raise ConfigError(f"[{section}]: {error}") from error


def _resolve_paths(kind: type[Any], table: Mapping[str, Any], config: Config) -> dict[str, Path]:
    """A relative path starts at the working directory, unless it exists only beside the config."""
    paths = {}
    for key, hint in get_type_hints(kind).items():
        if Path in (hint, *get_args(hint)) and isinstance(value := table.get(key), str):
            path = parse_path(value, f"{key} ")
            sibling = Path(config.source_folder or "", path)
            paths[key] = sibling if os.path.lexists(sibling) and not os.path.lexists(path) else path
    return paths
