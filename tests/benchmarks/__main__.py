"""Measure the benchmarks, each beside its baseline, and rewrite their sections of docs/performance.md."""

import argparse
import os
import sys
import time
from importlib import import_module
from pathlib import Path

from tests.benchmarks import page

# Modules with `def measure() -> Section`, in the order of the page.
BENCHMARKS = [
    "record",
    "start",
    "demo",
    "joint",
    "wavefield",
    "beams",
    "scan",
    "relocation",
    "templates",
    "sizing",
    "viewer",
    "catalogue",
    "review",
    "stages",
    "workers",
    "live",
    "stream",
    "load",
    "crowd",
]


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    parser.add_argument("--page", type=Path, default=Path(__file__).parents[2] / "docs" / "performance.md")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(BENCHMARKS)}")
    if (load := os.getloadavg()[0]) > 0.7:
        print(f"The machine is busy (load {load:.1f}), so the times will be too long.", file=sys.stderr)
    for name in options.names or BENCHMARKS:
        started = time.perf_counter()
        text = import_module(f"tests.benchmarks.{name}").measure().markdown()
        page.rewrite(options.page, BENCHMARKS, name, text)
        print(f"{text}\n({name} took {time.perf_counter() - started:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main()
