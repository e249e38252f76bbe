"""Sharing the cores among threads. NumPy and ONNX Runtime release Python's lock while they compute."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_share: ContextVar[int | None] = ContextVar("share", default=None)


def cores() -> int:
    """Those that this process may use; within `in_parallel`, this thread's share of them."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _share.get() or available


def on_cores(count: int, work: Callable[[Item], Result], item: Item) -> Result:
    token = _share.set(count)
    try:
        return work(item)
    finally:
        _share.reset(token)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None) -> Iterator[Result]:
    """Like `map`. Few items are begun ahead of the one that is yielded, so memory does not grow with their number."""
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
