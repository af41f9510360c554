"""One run on one worker process and on two, and a short run that comes while a long one is going."""

import tempfile
import time
from pathlib import Path

from hypobeam.synth import scenarios
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.webapp.fixtures import zipped
from tests.webapp.server import Server

MINUTES = 10
METHOD = f"""
`hypobeam serve` with one thread for each worker process, timed through the API from the request for a run until it is
done, after a first run has loaded the kernels. The long run is {MINUTES} minutes of `frac-stage` (24 receivers at 2
kHz, 30 events a minute); the short one is 8 s of `frac-demo`. Preparing and assembling a run are one job each, so
they do not get quicker with more workers.
"""


def archive(folder, name, scenario, **options):
    scenarios.write(scenarios.build(scenario, **options), folder / name)
    return zipped(folder / name, folder)


def timed_run(account, project):
    started = time.perf_counter()
    catalog = account.catalog(account.start_run(project))
    return time.perf_counter() - started, catalog


def measure():
    with tempfile.TemporaryDirectory() as name, Server(name, HYPOBEAM_THREADS="1") as server:
        folder, account, results = Path(name), server.account(), []
        long = archive(folder, "long", "frac-stage", duration=60.0 * MINUTES, n_events=30 * MINUTES)
        short = archive(folder, "short", "frac-demo", tiny=True)
        projects = []
        for workers in (1, 2):
            server.stop()
            server.serve("--workers", workers)
            projects = projects or [account.new_project(path.stem, path) for path in (long, short)]
            timed_run(account, projects[0])
            results.append(timed_run(account, projects[0]))
        alone = min(timed_run(account, projects[1])[0] for _ in range(3))
        going = account.start_run(projects[0])
        account.watch(f"runs/{going}", lambda found: found["progress"] > 0.15)
        meanwhile, _ = timed_run(account, projects[1])
        overtook = account.call("GET", f"runs/{going}")["state"] == "running"
    (one, first), (two, second) = results
    same = first == second
    rows = [
        Row("the long run, two workers", shown(two), f"one worker: {shown(one)} ({one / two:.2f}×)"),
        Row("its catalogue, two workers", "the same bytes" if same else "differs", "one worker", "the same", same),
        Row("the short run during the long one", shown(meanwhile), f"alone: {shown(alone)}", "ends first", overtook),
    ]
    return Section("Workers", METHOD, rows)
