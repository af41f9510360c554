"""From a recorder's file to its events in the catalogue and in an open viewer."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from hypobeam.synth import scenarios
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.frontend.viewer.tab import Tab
from tests.webapp.samples import files_of, located, packed, piece
from tests.webapp.server import HYPOBEAM, Server, wait_for

SECONDS, FILE_SECONDS, TABLE_POLL = 120, 10, 0.7
METHOD = f"""
{SECONDS} s of `frac-stage` (24 receivers at 2 kHz, 30 events a minute) are written as {FILE_SECONDS} s files into a
folder that `hypobeam watch` sends to `hypobeam serve`, both with default settings. The clock runs from the closing of
a file until the API, and an open viewer's socket, tell of new events. An open table asks up to {TABLE_POLL:g} s
later, which is added to its time. The files with the shots come first and are timed apart, since they are tuned and
calibrated on. Of the {{truth}} events, {{found}} were located.
"""


def measure():
    synthetic = scenarios.build("frac-stage", duration=float(SECONDS), n_events=SECONDS // 2)
    calibrating = max(shot.time for shot in synthetic.truth.shots) + 3
    with tempfile.TemporaryDirectory() as name, Server(name) as server:
        survey, recorder = Path(name) / "survey", Path(name) / "recorder"
        scenarios.write(synthetic, survey)
        recorder.mkdir()
        files = {start: piece(survey, start, start + FILE_SECONDS) for start in range(0, SECONDS, FILE_SECONDS)}
        account, project, run = monitored(server, survey)
        command = [HYPOBEAM, "watch", recorder, "--project", project, "--url", server.url, "--token", account.token]
        with (
            subprocess.Popen(command, env=server.variables, stdout=subprocess.DEVNULL) as watcher,
            Tab(f"{server.url}/runs/{run}/viewer/", account.session()) as viewer,
        ):
            try:
                viewer.start()
                delays = {
                    start: deliver(account, run, viewer, recorder / f"{start}.mseed", files[start]) for start in files
                }
            finally:
                watcher.terminate()
        account.call("POST", f"projects/{project}/monitoring/stop")
        found = len(located(account.catalog(run)))
    first = np.array([delay for start, delay in delays.items() if start < calibrating])
    later = np.array([delay for start, delay in delays.items() if start >= calibrating])
    rows = [
        Row(
            f"file to {place}, median and worst of {len(later)}",
            f"{shown(np.median(times))}, {shown(times.max())}",
            f"the file lasts {FILE_SECONDS} s",
            "3 s",
            times.max() <= 3,
        )
        for place, times in (("table", later[:, 0] + TABLE_POLL), ("viewer", later[:, 1]))
    ]
    rows.append(Row("the files with the shots, worst", shown(first[:, 1].max())))
    return Section("Live monitoring", METHOD.format(found=found, truth=SECONDS // 2), rows)


def monitored(server, survey):
    """Starts the server, and gives an account, its project with this site, and that project's live run."""
    server.serve()
    account = server.account()
    project = account.new_project()
    site = packed(files_of(survey, recordings=False))
    account.call("POST", f"projects/{project}/files", files={"file": ("site.zip", site)})
    run = account.call("POST", f"projects/{project}/monitoring/start")["run_id"]
    account.watch(f"runs/{run}", lambda found: found["catalog_revision"])
    return account, project, run


def deliver(account, run, viewer, path, content):
    """Seconds until the API and the viewer have the events of a file."""
    before = account.call("GET", f"runs/{run}")
    path.write_bytes(content)
    started = time.perf_counter()

    def processed():
        found = account.call("GET", f"runs/{run}")
        return found["catalog_revision"] > before["catalog_revision"] and "Waiting" in found["message"] and found

    after = wait_for(processed, pause=0.05)
    stored = time.perf_counter() - started
    viewer.until(lambda state: state["about"]["total"] == after["n_located"])
    return stored, time.perf_counter() - started
