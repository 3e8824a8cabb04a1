"""An ordered `map` over local processes or a Dask cluster."""

import contextlib
import functools
import gc
import importlib
import itertools
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from streamasr.errors import StreamasrError

type ParallelMap = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_MAX_JOBS = 61 if sys.platform == "win32" else 256  # 61 is the limit of `ProcessPoolExecutor`
_MIN_ITEMS_PER_JOB = 50  # with fewer, starting a process costs more than it saves
_BUFFER_SIZE = 512  # tasks; bounds the memory of results that wait for an earlier one
_MAX_TASKS = 2000  # for one map; beyond that, a task has several items
_MAX_ATTEMPTS = 3
_CONNECT_TIMEOUT_SECONDS = 10
_function_cache: dict[str, Callable[[Any], Any]] = {}  # in a worker: the latest function


class PerThread[T]:
    """A value that each thread of each process creates on first use."""

    def __init__(self, factory: Callable[[], T]) -> None:
        self._factory, self._local = factory, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, (self._factory,)

    def get(self) -> T:
        if not hasattr(self._local, "value"):
            self._local.value = self._factory()
        value: T = self._local.value
        return value


def _run_batch(key: str, pickled_function: bytes, items: Sequence[Any]) -> list[Any]:
    if (function := _function_cache.get(key)) is None:
        _function_cache.clear()
        function = _function_cache.setdefault(key, pickle.loads(pickled_function))
    return list(map(function, items))


def _map_batches(executor: Executor, key: str, payload: Any, items: Sequence[Any]) -> Iterator[Any]:
    batches = itertools.batched(items, 1 + len(items) // _MAX_TASKS, strict=False)
    arguments = itertools.repeat(key), itertools.repeat(payload), batches
    # Dask's own `map` has no `buffersize`.
    for results in Executor.map(executor, _run_batch, *arguments, buffersize=_BUFFER_SIZE):
        yield from results


def _initialize_worker() -> None:
    """Ignore Ctrl-C, which the parent handles, and exit when the parent does."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _map_on_processes(
    job_count: int, use_fork: bool, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[Any]:
    """If a process dies, restart the pool from the first unfinished item."""
    key, payload, done_count, failure_count = uuid.uuid4().hex, pickle.dumps(function), 0, 0
    if use_fork:  # the processes inherit what the first item loaded
        yield from _run_batch(key, payload, items[: (done_count := 1)])
        gc.freeze()  # garbage collection would write to shared pages, and so copy them
    context = multiprocessing.get_context("fork" if use_fork else "spawn")
    while failure_count < _MAX_ATTEMPTS:
        executor = ProcessPoolExecutor(job_count, context, _initialize_worker)
        try:
            for result in _map_batches(executor, key, payload, items[done_count:]):
                done_count, failure_count = done_count + 1, 0
                yield result
            return executor.shutdown()
        except BrokenProcessPool:
            failure_count += 1
            executor.shutdown()
        finally:
            executor.kill_workers()
    raise StreamasrError("the jobs' processes keep dying: free some memory, or give --jobs 1")


def _map_on_cluster(
    client: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[Any]:
    """Dask reruns a lost worker's tasks. Files are read by path, so workers must share them."""
    import cloudpickle
    from distributed import KilledWorker

    with warnings.catch_warnings(action="ignore"):  # Dask warns of large arguments
        # A task and not `scatter`, whose data would be lost with the worker that holds it.
        payload = client.submit(bytes, cloudpickle.dumps(function), pure=False)
    try:
        yield from _map_batches(client.get_executor(pure=False), uuid.uuid4().hex, payload, items)
    except KilledWorker:
        raise StreamasrError("Dask's workers keep dying: give them more memory") from None
    except CancelledError:
        raise StreamasrError("lost the connection to the Dask scheduler: restart it") from None
    except (ImportError, FileNotFoundError) as error:
        raise StreamasrError(
            f"on a Dask worker, {error}: each needs this streamasr, and the same files"
        ) from None


@contextlib.contextmanager
def connect_cluster(address: str) -> Iterator[ParallelMap]:
    try:
        dask = importlib.import_module("distributed")
    except ImportError:
        raise StreamasrError("--scheduler needs Dask: pip install '.[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report each failure
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except OSError, ValueError, RuntimeError, AssertionError:
        raise StreamasrError(
            f"no Dask scheduler answers at {address}: start one, or give its tcp://HOST:PORT"
        ) from None
    with contextlib.closing(client):
        if not client.nthreads():
            print(f"streamasr: waiting for a worker at {address}", file=sys.stderr)
        yield functools.partial(_map_on_cluster, client)


def open_parallel_map(
    item_count: int, jobs: int | None, scheduler: str | None, use_fork: bool = False
) -> contextlib.AbstractContextManager[ParallelMap | None]:
    """The context's value is None if the caller should process the items sequentially.

    `use_fork` saves each process its start-up. It is safe only if the work starts no thread.
    """
    if jobs is not None and (scheduler or not 1 <= jobs <= 256):
        raise StreamasrError("--jobs takes 1 to 256, and does not go with --scheduler")
    if scheduler:
        return connect_cluster(scheduler)
    default_jobs = min(os.process_cpu_count() or 1, item_count // _MIN_ITEMS_PER_JOB)
    job_count = min(jobs or default_jobs, item_count, _MAX_JOBS)
    local_map = functools.partial(
        _map_on_processes, job_count, use_fork and sys.platform == "linux"
    )
    return contextlib.nullcontext(local_map if job_count > 1 else None)
