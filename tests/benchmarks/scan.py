"""Delay and sum over a whole volume, beside QuakeMigrate's kernel."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.locate.semblance.envelopes import NEAR_PEAK
from hypobeam.locate.semblance.stack import Stack
from hypobeam.synth import scenarios
from hypobeam.threads import thread_count
from hypobeam.traveltime.store import cache_folder
from hypobeam.traveltime.tables import node_times
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import best_time, shown, threads, two_threads_row

QUAKEMIGRATE = "quakemigrate==1.2.2"
RATE, LAGS = 1000.0, 1000
METHOD = f"""
The kernel of `semblance`: 400,221 nodes × {LAGS:,} origin times × 120 traces (P and S at the receivers of
`rentsch-two-wells`), with one event in noise. Ours keeps each node's largest sum and its time. The baseline is one
pass of `quakemigrate.core.lib.migrate` (`{QUAKEMIGRATE}`) on the same traces and delays with as many
threads. It works in float64 and keeps every sum; its search for the largest is not counted. The benchmark installs it
in an environment of its own in the cache folder, and stops if any of the three finds another node.
"""

_BASELINE = """
import sys, time
import numpy as np
from quakemigrate.core.lib import migrate
inputs, lags, threads = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
onsets, seconds, peaks = inputs["onsets"], 0.0, []
for slab in np.array_split(inputs["delays"], 9):
    started = time.perf_counter()
    sums = migrate(onsets, slab, 0, onsets.shape[1] - lags, len(onsets), threads)
    seconds += time.perf_counter() - started
    peaks.append(sums.max(axis=-1))
print(seconds, np.concatenate(peaks).argmax())
"""


def baseline_python():
    """The interpreter of an environment that has QuakeMigrate, or None if it cannot be installed."""
    folder = cache_folder().with_name("benchmark-quakemigrate")
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    done = subprocess.run([python, "-m", "pip", "install", "--quiet", QUAKEMIGRATE], capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
    return None if done.returncode else python


def baseline(python, onsets, delays):
    with tempfile.TemporaryDirectory() as folder:
        inputs = Path(folder) / "inputs.npz"
        np.savez(inputs, onsets=onsets, delays=delays)
        answer = subprocess.check_output([python, "-c", _BASELINE, inputs, str(LAGS), str(thread_count())], text=True)
    seconds, node = answer.split()[-2:]
    return float(seconds), int(node)


def measure():
    site, rng = Site(scenarios.build("rentsch-two-wells").survey), np.random.default_rng(0)
    shape = site.volume.shape
    times = np.concatenate([node_times(site.tracer, site.volume, phase) for phase in "PS"])
    delays = np.rint(RATE * times.T).astype(np.int32, order="C")
    source = np.ravel_multi_index((42, 44, 40), shape)
    clock = np.arange(LAGS + delays.max() + 1)
    onsets = rng.gamma(8, 1 / 8, (120, len(clock))) + 3 * np.exp(-(((clock - 400 - delays[source, :, None]) / 4) ** 2))
    # QuakeMigrate stacks logarithms.
    stack = Stack(np.log(onsets).astype(np.float32), times, np.arange(120), RATE, np.zeros(120), np.zeros(120), LAGS)
    searches = {
        "full scan": (lambda: stack.everywhere(shape), 6),
        "coarse to fine": (lambda: stack.coarse_to_fine(shape, NEAR_PEAK), 50),
    }
    python = baseline_python()
    theirs, node = baseline(python, onsets, delays.reshape(*shape, 120)) if python else (None, source)
    rows = []
    for name, (search, goal) in searches.items():
        if not search().value.argmax() == node == source:
            raise RuntimeError(f"the {name}, QuakeMigrate and the truth do not agree on the node")
        ours = best_time(search, 3)
        against = f"QuakeMigrate: {shown(theirs)} ({theirs / ours:.1f}×)" if theirs else "not measured: not installable"
        rows.append(Row(name, shown(ours), against, f"{goal}×", theirs / ours >= goal if theirs else None))
    times = []
    for count in (1, 2):
        with threads(count):
            times.append(best_time(searches["full scan"][0], 2))
    return Section("Delay and sum", METHOD, [*rows, two_threads_row("full scan", *times)])
