"""Spread a kernel that releases the GIL over the cores.

Plain threads, unlike numba's parallel back ends, survive a fork and may be used from several threads at once.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from hypobeam.errors import InputError

_FINEST_SHARE = 16
"""Slices shrink as the work runs out, so that the threads end together, down to this part of a thread's share."""


def thread_count() -> int:
    """HYPOBEAM_THREADS, or else the number of cores that this process may use."""
    stated = os.environ.get("HYPOBEAM_THREADS", "").strip()
    if not stated:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not stated.isdecimal() or int(stated) < 1:
        raise InputError(f"HYPOBEAM_THREADS is {stated!r}; set it to a whole number of at least 1, or unset it")
    return int(stated)


@cache
def _pool(process: int, helpers: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits a pool without its threads."""
    return ThreadPoolExecutor(helpers, thread_name_prefix="hypobeam")


def _slices(count: int, threads: int) -> Iterator[tuple[int, int]]:
    start = 0
    while start < count:
        stop = start + max((count - start) // (3 * threads), count // (_FINEST_SHARE * threads), 1)
        yield start, min(stop, count)
        start = stop


def in_threads(work: Callable[[int, int], object], count: int) -> None:
    """Call ``work(start, stop)`` on slices that cover ``range(count)``, and return when all are done."""
    threads = thread_count()
    if threads == 1 or count < 2:
        work(0, count)
        return
    slices, lock = _slices(count, threads), threading.Lock()

    def drain() -> None:
        while True:
            with lock:
                bounds = next(slices, None)
            if bounds is None:
                return
            work(*bounds)

    helpers = [_pool(os.getpid(), threads - 1).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        # A helper that has not begun is not waited for, so nested and concurrent calls cannot block each other.
        for helper in helpers:
            if not helper.cancel():
                helper.result()
