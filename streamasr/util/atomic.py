"""Writes so that a crash or a full disk leaves the old file or folder or the new, never a part."""

import contextlib
import ctypes
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # from Linux's fcntl.h and fs.h


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name[:50]}.{os.getpid()}.{suffix}")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    if path.exists() and not path.is_file():  # /dev/stdout, say, which must not be replaced
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    unfinished = _beside(path, "part")
    try:
        with unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        if error.filename in (None, os.fspath(unfinished)) and error.errno:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def install_folder(source: Path, target: Path, stale: Iterable[str] = ()) -> None:
    """Lay `source` over `target` in one step. Its other files stay, but for the `stale` patterns.

    A folder that cannot be moved, such as the working one, is changed a file at a time.
    """
    target = target.resolve()
    target.mkdir(parents=True, exist_ok=True)
    is_pinned = Path.cwd().is_relative_to(target) or os.path.ismount(target)
    if is_pinned or not os.access(target.parent, os.W_OK):
        _lay_over(source, target, stale)
        return
    unfinished = _beside(target, "part")
    try:
        shutil.copytree(target, unfinished, symlinks=True, copy_function=_link_or_copy)
        _lay_over(source, unfinished, stale)
        _exchange(unfinished, target)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _lay_over(source: Path, target: Path, stale: Iterable[str]) -> None:
    names = {path.relative_to(source) for path in source.rglob("*") if path.is_file()}
    for name in sorted(names):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(target / name) as file:
            file.write((source / name).read_bytes())
    for path in [path for pattern in stale for path in target.glob(pattern)]:
        if path.relative_to(target) not in names:
            path.unlink()


def _exchange(first: Path, second: Path) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            names = (_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second))
            if ctypes.CDLL(None).renameat2(*names, _RENAME_EXCHANGE) == 0:
                return
    aside = second.rename(_beside(second, "old"))
    first.rename(second)
    aside.rename(first)
