"""From a TOML file, or the name of a bundled one, to a `Config`."""

import dataclasses
import os
import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from streamasr.config.fields import update_settings
from streamasr.config.settings import Config
from streamasr.errors import ConfigError
from streamasr.util.textfiles import read_text


def load_config(file_or_name: str | Path | Config | None = None, **overrides: Any) -> Config:
    """Lay a file over the bundled `default`, then `overrides` over that.

    An override that is None is ignored, and a dict changes only the keys that it names:
    `load_config("tiny", sensitivity=0.7, bank={"workers": 0})`.
    """
    if isinstance(file_or_name, Config):
        config = file_or_name
    else:
        config = dataclasses.replace(_with_file(Config(), _locate("default")), source_folder=None)
        if file_or_name is not None:
            config = _with_file(config, _locate(file_or_name))
    return update_settings(config, overrides, Path())


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _bundled_folder().glob("*.toml"))


def _bundled_folder() -> Path:
    return Path(str(resources.files("streamasr.configs")))


def _locate(file_or_name: str | Path) -> Path:
    if file_or_name in bundled_names():
        return _bundled_folder() / f"{file_or_name}.toml"
    if not os.path.exists(file_or_name):  # noqa: PTH110 (Path's raises on a forbidden folder)
        raise ConfigError(
            f"there is no config {os.fspath(file_or_name)!r}: "
            f"give a TOML file or one of {', '.join(bundled_names())}"
        )
    return Path(file_or_name)


def _with_file(config: Config, path: Path) -> Config:
    text = read_text(path, ConfigError)
    try:
        folder = path.absolute().parent
        return dataclasses.replace(
            update_settings(config, tomllib.loads(text), folder), source_folder=folder
        )
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: {error}: {_suggest_syntax_fix(text, error.lineno)}") from error
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error
    except (RecursionError, ValueError) as error:
        raise ConfigError(f"{path}: a value is too long or too deeply nested: fix it") from error


def _suggest_syntax_fix(text: str, line_number: int) -> str:
    code = text.rstrip().split("\n")[:line_number][-1].partition("#")[0]
    if re.search("[“”‘’]", code):
        return 'replace the curly quotes with straight ones (")'
    if "\\" in code:
        return "write paths with / or in 'single quotes'"
    if not code.replace("\t", " ").isprintable():
        return "retype the line, which holds an invisible character or a special space"
    if re.search(r"=\s*\d+,\d", code):
        return "write numbers with a decimal point"
    return 'write TOML, such as name = "text", name = 0.5 or name = true'
