"""How this process takes memory from the system. Only our own processes may change that."""

import contextlib
import ctypes
import sys

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # from glibc's malloc.h


def tune_malloc(keep: int = 2 << 20, grow_by: int = 1 << 17, map_from: int = 1 << 20) -> None:
    """Make glibc return large freed arrays to the system.

    Left alone, it raises its mmap threshold as such arrays are freed, and then keeps the memory.
    """
    if sys.platform != "linux":
        return
    with contextlib.suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TRIM_THRESHOLD, keep)
        mallopt(_TOP_PAD, grow_by)
        mallopt(_MMAP_THRESHOLD, map_from)


def release_freed_memory() -> None:
    """Give back what glibc has kept after a large job. This changes no setting."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
