"""The types that settings share, and the merging of new values into a tree of settings."""

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Interval

from streamasr.errors import ConfigError
from streamasr.util.validation import create_annotation, validate

_CONTROL_CHARACTER = re.compile("[\x00-\x1f]")  # what TOML makes of "C:\temp\new"
_PATH_DESCRIPTION = "a path, in 'single quotes' if it has backslashes"


class AdaptiveWait(float):
    """A default wait, which an estimate may cut short. The same number from a user is obeyed."""

    @classmethod
    def __get_pydantic_core_schema__(cls, _: object, handler: Any) -> Any:
        return handler(float)  # so that the JSON Schema can state it as a default


class InvalidSettingError(ConfigError, ValueError):
    """Validation puts the key of the setting or section before this message."""


def limit_range[T: float](default: T, minimum: T, maximum: T) -> T:
    """Return a dataclass field whose inclusive limits `update_settings` checks."""
    return dataclasses.field(default=default, metadata={"ge": minimum, "le": maximum})


def parse_path(value: str | os.PathLike[str], error_prefix: str = "") -> Path:
    if not (text := os.fspath(value)) or _CONTROL_CHARACTER.search(text):
        raise InvalidSettingError(f"{error_prefix}is {text!r:.60}: give {_PATH_DESCRIPTION}")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on "~nobody")


def _resolve_path(value: Any, info: Any) -> Any:
    """`info.context` is the base directory."""
    return info.context / parse_path(value) if isinstance(value, str | os.PathLike) else value


type ConfigPath = Annotated[
    Path,
    create_annotation("BeforeValidator", _resolve_path),
    create_annotation("Field", description=_PATH_DESCRIPTION),
]
type Fraction = Annotated[float, Interval(ge=0.0, le=1.0)]


def update_settings[T](settings: T, overrides: Mapping[str, Any], base_directory: Path) -> T:
    """Return a validated copy of the dataclass `settings`. An override that is None is ignored."""
    return validate(type(settings), _merge(settings, overrides), ConfigError, base_directory)


def _merge(old: Any, new: Any) -> Any:
    if not isinstance(new, Mapping):
        return _merge(new, {}) if dataclasses.is_dataclass(new) else new
    old = vars(old) if dataclasses.is_dataclass(old) else old if isinstance(old, dict) else {}
    # Validation would turn an `AdaptiveWait` into a plain float, so the default is left to apply.
    merged = {
        key: _merge(None, value) for key, value in old.items() if type(value) is not AdaptiveWait
    }
    return merged | {
        key: _merge(old.get(key), value) for key, value in new.items() if value is not None
    }
