"""Opens the NumPy archives that hold models, profiles and language models."""

import contextlib
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from numpy.lib.npyio import NpzFile
from numpy.typing import NDArray

# What `zipfile`, NumPy and our own checks raise on a file that is not as it was written.
DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    ArithmeticError,
    AttributeError,
    EOFError,
    RuntimeError,
    SyntaxError,
    MemoryError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextlib.contextmanager
def open_archive(path: Path, most_bytes: int = 1 << 30) -> Iterator[NpzFile]:
    """Open an archive with pickle disabled. `most_bytes` limits the unpacked size."""
    with path.open("rb") as file, NpzFile(file, allow_pickle=False) as archive:
        if archive.zip and sum(member.file_size for member in archive.zip.filelist) > most_bytes:
            raise ValueError("it is too large")
        yield archive


def require_kind(kind: Literal["i", "f"], *arrays: NDArray[Any]) -> None:
    """Raise a ValueError unless all the arrays hold integers ("i") or floats ("f")."""
    if any(array.dtype.kind != kind for array in arrays):
        raise ValueError("an array has the wrong type")
