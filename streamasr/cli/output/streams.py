"""Standard output and error, made safe for any text on any system."""

import errno
import io
import os
import stat
import sys

from streamasr.util import system


def prepare_streams() -> None:
    """Letters that the output's encoding lacks are escaped. On Windows, a file gets UTF-8."""
    if sys.stdout is None or sys.stderr is None:  # under pythonw, as services are often run
        nowhere = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
        sys.stdout, sys.stderr = sys.stdout or nowhere, sys.stderr or nowhere
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_ours = (
            system.IS_WINDOWS and "PYTHONIOENCODING" not in os.environ and _is_file(sys.stdout)
        )
        sys.stdout.reconfigure(encoding="utf-8" if is_ours else None, errors="backslashreplace")
    system.prepare_console()


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to one an invalid argument."""
    is_invalid = system.IS_WINDOWS and error.errno == errno.EINVAL and error.filename is None
    return is_invalid or isinstance(error, BrokenPipeError)


def abandon_output() -> None:
    """Python flushes stdout again as it exits, and would print a second error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _is_file(stream: io.TextIOWrapper) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False
