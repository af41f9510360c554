"""Chunks on several processes of one machine. Threads would not do: much of an event's work holds the interpreter."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from hypobeam.pipeline.processor import Processor
from hypobeam.survey.catalog import Event
from hypobeam.survey.plan import Plan
from hypobeam.threads import thread_count

_job: tuple[Processor, Plan]


def process_all(processor: Processor, plan: Plan, processes: int) -> Iterator[list[Event]]:
    """Each chunk's events, in order. Children are forked so that they start with all that is already loaded."""
    count = len(plan.chunks)
    if processes < 2 or count < 4 or sys.platform != "linux":
        yield from (processor.process(plan, index) for index in range(count))
        return
    processor.build_tables(plan)
    fork, processes = multiprocessing.get_context("fork"), min(processes, count)
    pool = ProcessPoolExecutor(processes, fork, _adopt, (processor, plan, max(1, thread_count() // processes)))
    try:
        with warnings.catch_warnings():
            # The threads of this process are idle here, or only draw the progress bar, which no child touches.
            warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
            results = pool.map(_process, range(count))
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(processor: Processor, plan: Plan, threads: int) -> None:
    global _job
    _job = processor, plan
    os.environ["HYPOBEAM_THREADS"] = str(threads)
    # Idle BLAS threads spin, on the cores of the other processes.
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _process(index: int) -> list[Event]:
    return _job[0].process(_job[1], index)
