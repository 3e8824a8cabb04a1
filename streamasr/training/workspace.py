"""Where training keeps finished stages, so that a killed run goes on where it stopped."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from streamasr.util.atomic import replacing
from streamasr.util.memory import tune_malloc
from streamasr.util.parallel import ParallelMap, connect_cluster
from streamasr.util.progress import create_progress_bar

Arrays = dict[str, Any]

_BUFFER_SIZE = 256  # items in flight; bounds memory, and how long an interrupt takes
_cluster: ContextVar[ParallelMap | None] = ContextVar("cluster", default=None)


def reuse_freed_memory() -> None:
    """Stop glibc from handing arrays back to the system: page faults cost more than the sums."""
    tune_malloc(keep=1 << 30, grow_by=64 << 20, map_from=32 << 20)


def report(message: str) -> None:
    print(time.strftime("%H:%M:%S"), message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Inside this, `on_every_core` means the cores of that Dask cluster."""
    with connect_cluster(scheduler) if scheduler else contextlib.nullcontext() as parallel_map:
        before = _cluster.set(parallel_map)
        try:
            yield
        finally:
            _cluster.reset(before)


def on_threads[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    """`map` on threads, which share the corpus's memory. The kernels and NumPy release the GIL."""
    with ThreadPoolExecutor(os.process_cpu_count()) as executor:
        yield from executor.map(work, items, buffersize=_BUFFER_SIZE)


def on_every_core[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item], label: str
) -> Iterator[Result]:
    """`map`, with progress. `work` may run in another process, so it must change nothing."""
    with create_progress_bar(len(items), label) as progress_bar:
        for result in (_cluster.get() or on_threads)(work, items):
            progress_bar.update()
            yield result


class Workspace:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder.absolute()

    def load(self, name: str) -> Arrays | None:
        path = self.folder / f"{name}.npz"
        if not path.exists():
            return None
        with np.load(path) as stored:
            return dict(stored)

    def save(self, name: str, arrays: Arrays) -> None:
        with replacing(self.folder / f"{name}.npz") as file:
            np.savez(file, **arrays)

    def stage(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The stored result of a stage, computed first if no earlier run finished it."""
        arrays = self.load(name)
        if arrays is None:
            report(name)
            arrays = compute()
            self.save(name, arrays)
        return arrays

    def table(self, name: str, compute: Callable[[], Iterator[Any]], dtype: type) -> Table:
        """A stage that is too large for memory: one array for each clip, kept on disk."""
        path = self.folder / f"{name}.bin"

        def write() -> Arrays:
            offsets, row_shape = [0], ()
            with path.open("wb") as file:
                for part in compute():
                    file.write(part.astype(dtype).tobytes())
                    offsets.append(offsets[-1] + len(part))
                    row_shape = part.shape[1:]
            return {"offsets": np.array(offsets), "row_shape": np.array(row_shape, int)}

        index = self.stage(name, write)
        return _StoredTable(path, dtype, index)


class Table:
    """Arrays of different lengths, end to end."""

    def __init__(self, rows: Any, offsets: Any) -> None:
        self.rows, self.offsets = rows, offsets

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def filled(self) -> list[int]:
        """The indices of the arrays that are not empty."""
        return [int(index) for index in np.flatnonzero(np.diff(self.offsets))]

    def __getitem__(self, index: int) -> Any:
        return self.rows[self.offsets[index] : self.offsets[index + 1]]


class _StoredTable(Table):
    """A memory-mapped table. It is pickled as its path, so sending it to a worker is cheap."""

    def __init__(self, path: Path, dtype: type, index: Arrays) -> None:
        rows = np.asarray(np.memmap(path, dtype, "r")).reshape(-1, *index["row_shape"])
        super().__init__(rows, index["offsets"])
        self._origin = path, dtype, index

    def __reduce__(self) -> tuple[Any, ...]:
        return _StoredTable, self._origin
