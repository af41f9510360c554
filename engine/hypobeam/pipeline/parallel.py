"""Work on several processes of one machine. Threads would not do: much of an event's work holds the interpreter."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from hypobeam.pipeline.processor import Processor
from hypobeam.survey.catalog import Event
from hypobeam.survey.plan import Plan
from hypobeam.threads import thread_count

T = TypeVar("T")

_FEWEST_PARTS = 4
"""Below this, starting processes takes longer than it saves."""
_work: Callable[[Any], Any]


def process_all(processor: Processor, plan: Plan, processes: int) -> Iterator[list[Event]]:
    """Each chunk's events, in order."""
    chunks = range(len(plan.chunks))
    return in_processes(partial(processor.process, plan), chunks, processes, partial(processor.build_tables, plan))


def in_processes(
    work: Callable[[Any], T], parts: Sequence[Any], processes: int, before_fork: Callable[[], None] = lambda: None
) -> Iterator[T]:
    """Each part's result, in order. Children are forked so that they start with all that is already loaded."""
    if processes < 2 or len(parts) < _FEWEST_PARTS or sys.platform != "linux":
        yield from map(work, parts)
        return
    before_fork()
    fork, processes = multiprocessing.get_context("fork"), min(processes, len(parts))
    pool = ProcessPoolExecutor(processes, fork, _adopt, (work, max(1, thread_count() // processes)))
    try:
        with warnings.catch_warnings():
            # The threads of this process are idle here, or only draw the progress bar, which no child touches.
            warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
            results = pool.map(_process, parts)
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(work: Callable[[Any], Any], threads: int) -> None:
    global _work
    _work = work
    os.environ["HYPOBEAM_THREADS"] = str(threads)
    # Idle BLAS threads spin, on the cores of the other processes.
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _process(part: Any) -> Any:
    return _work(part)
