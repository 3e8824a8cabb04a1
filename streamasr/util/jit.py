"""The one way that kernels are compiled.

It uses private parts of numba (its cache, its runtime and the `_nrt` option), so pyproject.toml
bounds numba's version.
"""

import atexit
import contextlib
import os
import pickle
import shutil
import tempfile
from collections.abc import Callable
from typing import Any, cast

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys

# Not `fastmath=True`: that would let the compiler assume there are no infinities.
_FLOAT_FREEDOMS = {"reassoc", "contract", "nsz", "arcp"}

cache_problems: list[str] = []  # for the daemon and the commands to report


class _QuickCache(caching.FunctionCache):
    """Numba imports its whole compiler before it loads machine code, which needs only the runtime.

    That would cost each process 0.3 s and 30 MB.
    """

    def load_overload(self: Any, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a numba whose insides differ, or a damaged file
            return self._load_or_discard(sig, target_context)

    def _load_or_discard(self: Any, sig: Any, target_context: Any) -> Any:
        try:
            return caching.FunctionCache.load_overload(self, sig, target_context)
        except Exception:  # a power cut can leave its files empty, and numba would never recover
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self: Any, sig: Any, data: Any) -> None:
        try:
            caching.FunctionCache.save_overload(self, sig, data)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            _note_problem(getattr(error, "strerror", None) or "its cache is damaged")


def _note_problem(cause: str) -> None:
    if not cache_problems:
        cache_problems.append(
            f"compiled code cannot be kept ({cause}), so each start is slow:"
            " set NUMBA_CACHE_DIR to a writable folder with room"
        )


def _cache_for[Function: Callable[..., Any]](function: Function) -> Any:
    try:
        return cast(Any, _QuickCache)(function)
    except RuntimeError:
        _note_problem("no cache folder is writable")
    # For this run only. Workers inherit it, so one that is replaced need not compile again.
    try:
        folder = tempfile.mkdtemp(prefix="streamasr-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        cast(Any, numba.config).CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder
        return cast(Any, _QuickCache)(function)
    except OSError, RuntimeError:
        return cast(Any, caching).NullCache()


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile with numba. Its cache misses edits to callees in other files, so keep them in one."""
    return _compiled(function)


def lean_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """One that makes no arrays, and so counts no references: each count is an atomic operation."""
    return _compiled(function, _nrt=False)


def is_cached(function: Callable[[], object]) -> bool:
    """Whether a kernel without arguments is in the cache, for this processor and this source."""
    dispatcher = cast(Any, function)
    return dispatcher._cache.load_overload((), dispatcher.targetctx) is not None


def _compiled[Function: Callable[..., Any]](function: Function, **further: bool) -> Function:
    njit: Any = numba.njit
    options = {"nogil": True, "fastmath": _FLOAT_FREEDOMS, "error_model": "numpy"}
    dispatcher = njit(**options, **further)(function)
    dispatcher._cache = _cache_for(function)
    return cast(Function, dispatcher)
