"""How long the command line takes to begin."""

import sys
import tempfile
from pathlib import Path

from hypobeam.synth import scenarios
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import HYPOBEAM, process_cost, shown

METHOD = """
Whole processes. The first result is the catalogue that `hypobeam run` writes for `rentsch-two-wells`, one event on 60
receivers. The first run after an install compiles the kernels, and later ones load them from disk.
"""


def measure():
    usage = process_cost(HYPOBEAM, "--help", repeats=5).seconds
    python = process_cost(sys.executable, "-c", "pass", repeats=5).seconds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = (HYPOBEAM, "run", scenarios.write(scenarios.build("rentsch-two-wells"), folder), "--out", folder / "out")
        first, again = (process_cost(*run, repeats=n, NUMBA_CACHE_DIR=str(folder / "kernels")).seconds for n in (1, 3))
    rows = [
        Row("`hypobeam --help`", shown(usage), f"Python alone: {shown(python)}", "300 ms", usage <= 0.3),
        Row("first result, second start", shown(again), f"first start: {shown(first)}", "2 s", again <= 2),
    ]
    return Section("Starting", METHOD, rows)
