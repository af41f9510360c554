"""Clocks for calls and for whole processes."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from tests.benchmarks.page import Row

HYPOBEAM = Path(sys.executable).with_name("hypobeam")

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def timed(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def best_time(call, repeats=5):
    """Seconds of the quickest of some calls, after one that is not timed."""
    call()
    return min(timed(call) for _ in range(repeats))


def process_cost(*command, repeats=1, **environment):
    """Wall time and peak resident memory of the quickest of some runs of a command."""
    costs = []
    for _ in range(repeats):
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(launch, env=os.environ | environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed:\n{done.stderr}")
        seconds, peak = map(float, done.stdout.split())
        costs.append(Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6))
    return min(costs)


def threads(count):
    return patch.dict(os.environ, HYPOBEAM_THREADS=str(count))


def in_turns(seconds, rounds):
    """The least `seconds()` with one thread and with two, which take turns so that both meet the same machine."""
    times = {1: [], 2: []}
    for count in (1, 2) * rounds:
        with threads(count):
            times[count].append(seconds())
    return min(times[1]), min(times[2])


def two_threads_row(work, one, two):
    return Row(
        f"{work}, two threads", shown(two), f"one thread: {shown(one)} ({one / two:.2f}×)", "1.7×", one / two >= 1.7
    )


def shown(seconds):
    value, unit = (seconds, "s") if seconds >= 1 else (1000 * seconds, "ms")
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f} {unit}"
