"""Offline, real-time speech recognition for kiosks."""

import importlib
from typing import TYPE_CHECKING, Any

from streamasr.errors import (
    AudioError,
    ConfigError,
    DaemonError,
    GrammarError,
    ManifestError,
    ModelError,
    StreamasrError,
)
from streamasr.events import (
    Alternative,
    Error,
    Event,
    Final,
    Item,
    NoAnswer,
    Partial,
    Rejected,
    Skipped,
    Speech,
    Status,
    Tag,
    Wake,
    Word,
)
from streamasr.order import Order

if TYPE_CHECKING:
    from streamasr.client.async_client import AsyncClient
    from streamasr.client.client import Client
    from streamasr.config import Config, load_config
    from streamasr.engine.recognizer import Recognizer

__all__ = [
    "Alternative",
    "AsyncClient",
    "AudioError",
    "Client",
    "Config",
    "ConfigError",
    "DaemonError",
    "Error",
    "Event",
    "Final",
    "GrammarError",
    "Item",
    "ManifestError",
    "ModelError",
    "NoAnswer",
    "Order",
    "Partial",
    "Recognizer",
    "Rejected",
    "Skipped",
    "Speech",
    "Status",
    "StreamasrError",
    "Tag",
    "Wake",
    "Word",
    "load_config",
]

# Loaded on first use, so that a program that only talks to a daemon never pays for numba.
_HOMES = {
    "AsyncClient": "streamasr.client.async_client",
    "Client": "streamasr.client.client",
    "Config": "streamasr.config",
    "Recognizer": "streamasr.engine.recognizer",
    "load_config": "streamasr.config",
}

if not TYPE_CHECKING:  # a type checker would take this to mean that every name exists

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'streamasr' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
