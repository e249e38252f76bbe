"""Sharing work among threads, and reaching a Dask cluster. NumPy and ONNX Runtime release Python's lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, TypeVar

from threadpoolctl import ThreadpoolController

from dsn_lite.errors import InputError, warn

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
Result = TypeVar("Result")

_share: ContextVar[int | None] = ContextVar("share", default=None)


def cores() -> int:
    """Return the number of cores that this process may use or, within `in_parallel`, this thread's share of them."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _share.get() or available


def on_cores(count: int, work: Callable[[Item], Result], item: Item) -> Result:
    token = _share.set(count)
    try:
        return work(item)
    finally:
        _share.reset(token)


class _BlasLimit:
    """Limits BLAS to one thread. The limit is process-wide, so it is lifted when the last thread leaves the block."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


# BLAS's threads busy-wait between calls, and the matrix products in staging are too small to gain from them.
one_blas_thread = _BlasLimit()


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None) -> Iterator[Result]:
    """Apply `work` to the items in threads, and yield the results in order.

    Only a few items are started ahead of the one that is yielded, so memory does not grow with their number.
    """
    threads = threads or cores()
    if threads == 1:
        yield from map(work, items)
        return
    share = max(1, cores() // threads)
    begun: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            begun.append(pool.submit(copy_context().run, on_cores, share, work, item))
            if len(begun) > 2 * threads:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from error
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from error
    if not client.nthreads():
        warn(f"The scheduler at {scheduler} has no workers. Waiting for one: start it with `dask worker {scheduler}`.")
    return client
