"""Argument parsing and display.

A command is a module here with `add_parser(subparsers)`, which sets `run(args) -> int`.
Each imports what is heavy inside `run`, so that `--help` and `control` start at once.
"""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from streamasr.cli.output.display import complain
from streamasr.cli.output.streams import abandon_output, is_closed_pipe, prepare_streams
from streamasr.errors import StreamasrError

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    # Set before numpy loads: idle BLAS threads spin, and our matrices are small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    try:
        args = build_parser().parse_args(arguments)
        args.owns_process = arguments is None
        status: int = args.run(args)
        sys.stdout.flush()
    except StreamasrError as error:
        complain(error)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        if is_closed_pipe(error):
            abandon_output()
            return _BROKEN_PIPE
        complain(error)  # a full disk, say
        try:
            sys.stdout.flush()
        except OSError:
            abandon_output()
        return _BAD_INPUT
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="streamasr", description="Offline speech recognition for kiosks.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "add_parser"):
            module.add_parser(subparsers)
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise StreamasrError(f"{message}: see `{self.prog} --help`")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib import metadata

        print("streamasr", metadata.version("streamasr"))
        parser.exit()
