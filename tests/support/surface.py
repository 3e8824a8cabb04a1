"""What the manual offers to users' programs, one item on each line.

To record an addition: python -m tests.support.surface > tests/promises/surface.txt
"""

import argparse
import dataclasses
import importlib
import inspect
import re
from importlib import metadata, resources

import streamasr
from streamasr.audio.sources.source import Block
from streamasr.cli import build_parser
from streamasr.daemon.server import Daemon
from streamasr.engine.online.stream import Stream
from streamasr.plugins.web import files
from streamasr.protocol.messages import COMMANDS
from tests.support import ROOT

# What the manual imports by a longer path than `streamasr`.
_IMPORTS = {
    "plugins.api": ["subscribed", "off_loop", "listen", "ServerOptions", "Seats", "BusyError"],
    "plugins.session": ["Session"],
    "plugins.websocket": ["serve_websocket", "send", "WebSocketOptions"],
    "training.pronunciation": ["build_lexicon", "held_out_errors", "read_cmudict"],
}
_MANUAL = "".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/*.md")))
_DOCUMENTED_NAMES = {
    name
    for _, code in re.findall(r"(`+)(.+?)\1", _MANUAL, re.DOTALL)
    for name in re.findall(r"\w+", code)
}


def _signature(name, function):
    """A line for each argument, so that a new one leaves the released lines as they are."""
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        where = (
            f"at {place}"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            else parameter.kind.description
        )
        is_required = (
            parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        )
        yield f"{name}({parameter.name}) {where}{', required' if is_required else ''}"


def _members(kind):
    for name, member in inspect.getmembers(kind):
        if name.startswith("_") or name not in _DOCUMENTED_NAMES:
            continue
        if inspect.isfunction(member):
            yield from _signature(f"{kind.__name__}.{name}", member)
        elif isinstance(member, property):
            yield f"{kind.__name__}.{name}"


def _python():
    for name in streamasr.__all__:
        value = getattr(streamasr, name)
        if inspect.isfunction(value):
            yield from _signature(name, value)
        elif issubclass(value, Exception):
            yield f"{name} is a {value.__base__.__name__}"
        else:
            if not dataclasses.is_dataclass(value):
                yield from _signature(name, value)
            yield from _members(value)
    yield from _members(Stream)


def _imports():
    for module, names in _IMPORTS.items():
        for name in names:
            yield from _described(f"{module}.{name}", _imported(module, name))
    for name in streamasr.__all__:
        if getattr(streamasr, name).__module__ == "streamasr.events":
            yield f"{getattr(streamasr, name).__module__}.{name}"


def _imported(module, name):
    return getattr(importlib.import_module(f"streamasr.{module}"), name)


def _described(name, value):
    if inspect.isfunction(value):
        yield from _signature(name, value)
    elif not isinstance(value, type):
        yield name
    elif issubclass(value, Exception):
        yield f"{name} is a {value.__base__.__name__}"
    else:
        yield from _signature(name, value)
        yield from (f"{name.rpartition('.')[0]}.{member}" for member in _members(value))


def _plugin_arguments():
    """What a plugin is handed."""
    for name in ("handle", "report", "on_event", "on_audio"):
        yield from _signature(f"daemon.{name}", getattr(Daemon, name))
    offered = {"config", "recognizer", "decoder_scores"}
    yield from (f"daemon.{name}" for name in offered & {*vars(Daemon), *Daemon.__annotations__})
    yield from (f"block.{field.name}" for field in dataclasses.fields(Block))
    for point in metadata.distribution("streamasr").entry_points:
        yield f"entry point {point.group} {point.name} = {point.value}"


def _events():
    for name in streamasr.__all__:
        value = getattr(streamasr, name)
        if dataclasses.is_dataclass(value) and value is not streamasr.Config:
            kind = getattr(value, "type", name)
            yield from (f"{kind}.{field.name}" for field in dataclasses.fields(value))


def _flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _flags(command)
        else:
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings or [action.dest])


def _keys(kind, prefix=""):
    for field in dataclasses.fields(kind):
        if dataclasses.is_dataclass(field.default_factory):
            yield from _keys(field.default_factory, f"{prefix}{field.name}.")
        elif field.name in _DOCUMENTED_NAMES:
            yield prefix + field.name


def _settings():
    yield from _keys(streamasr.Config)
    for name in ("vosk", "web", "wyoming"):
        options = importlib.import_module(f"streamasr.plugins.{name}").Options
        yield from _keys(options, f"plugins.{name}.")
    bundled = resources.files("streamasr.configs").iterdir()
    yield from (path.name for path in bundled if path.name.endswith(".toml"))


def _requests():
    for command, (required, optional) in COMMANDS.items():
        yield command
        yield from (f"{command}.{field}, required" for field in required)
        yield from (f"{command}.{field}" for field in optional)


def surface():
    kinds = {
        "python": [*_python(), *_imports()],
        "plugin": _plugin_arguments(),
        "event": _events(),
        "flag": _flags(build_parser()),
        "setting": _settings(),
        "request": _requests(),
        "route": (path for path in files._BUNDLED if "." not in path or path == "/streamasr.js"),
    }
    return {f"{kind} {item}" for kind, items in kinds.items() for item in items}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
