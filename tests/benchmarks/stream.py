"""From an event's last arrival, through a SeedLink server, to an open dashboard."""

import html
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import httpx
import numpy as np
import obspy
from pymseed import MS3Record

from hypobeam.synth import scenarios
from hypobeam.synth.forward import ForwardModel
from tests.benchmarks.live import monitored
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.webapp.seedlink_server import SeedLinkServer, records_of
from tests.webapp.server import HYPOBEAM, Server, wait_for

SECONDS, SETTLED, POLL, GOAL = 160, 20, 1.0, 5.0
METHOD = f"""
{SECONDS} s of `frac-stage` (24 receivers at 2 kHz, 30 events a minute) leave a SeedLink 4 server on loopback as
they are recorded, in records of 512 bytes. `hypobeam watch --seedlink` sends them to `hypobeam serve`, both with
default settings. A client asks for the dashboard every {POLL:g} s, as the page does. The clock runs from an event's
last S arrival until an answer counts it. The first {SETTLED} s hold the shots, which are tuned and calibrated on, and
are timed apart. Of the {{truth}} events, {{found}} were shown.
"""


def measure():
    synthetic = scenarios.build("frac-stage", duration=float(SECONDS), n_events=SECONDS // 2)
    truth = synthetic.truth
    model = ForwardModel(synthetic.survey.replace(receivers=truth.receivers), 2000.0, "12Z")
    last_arrivals = np.array([model.arrival(event, "S")[0].max() for event in truth.events])
    with tempfile.TemporaryDirectory() as name, Server(name) as server, SeedLinkServer(4) as recorder:
        survey = scenarios.write(synthetic, Path(name) / "survey").parent
        traces = obspy.read(str(survey / "data" / "*.mseed")).merge()
        records = [(MS3Record.parse(each).endtime - truth.start_ns, each) for each in records_of(traces, 2, 512)]
        account, project, run = monitored(server, survey)
        command = [HYPOBEAM, "watch", Path(name) / "spool", "--seedlink", recorder.address, "--since", "2024-01-01"]
        command += ["--project", project, "--url", server.url, "--token", account.token]
        with subprocess.Popen(command, env=server.variables, stdout=subprocess.DEVNULL) as watcher:
            try:
                wait_for((Path(name) / "spool" / ".seedlink.json").exists)
                started = time.monotonic()
                threading.Thread(target=record, args=(recorder, records, started), daemon=True).start()
                answers = look(account, project, started)
            finally:
                watcher.terminate()
        account.call("POST", f"projects/{project}/monitoring/stop")
        rows = [line.split(",") for line in account.catalog(run).splitlines() if ",located," in line]
    origins = np.sort([(obspy.UTCDateTime(row[2]).ns - truth.start_ns) / 1e9 for row in rows])
    delays = []
    for event, arrival in zip(truth.events, last_arrivals, strict=True):
        if abs(origins - event.time).min() < 0.1:
            count = np.argmin(abs(origins - event.time)) + 1
            delays.append((arrival, next((at for at, seen in answers if seen >= count), np.inf) - arrival))
    early, later = (np.array([delay for at, delay in delays if (at > SETTLED) == is_late]) for is_late in (False, True))
    times = f"{shown(np.median(later))}, {shown(later.max())}"
    rows = [
        Row(f"last arrival to dashboard, median and worst of {len(later)}", times, "", "5 s", later.max() <= GOAL),
        Row(f"in the first {SETTLED} s, worst", shown(early.max())),
    ]
    return Section("A SeedLink stream", METHOD.format(found=len(delays), truth=len(truth.events)), rows)


def record(recorder, records, started):
    for end_ns, content in records:
        time.sleep(max(started + end_ns / 1e9 - time.monotonic(), 0))
        recorder.ring.append(content)


def look(account, project, started):
    """The second of each answer, and the events that it counts."""
    address, answers = f"/projects/{project}/monitoring/wall/", []
    options = {"cookies": account.session(), "headers": {"HX-Request": "true"}, "timeout": 60}
    with httpx.Client(base_url=account.url, trust_env=False, **options) as client:
        while time.monotonic() < started + SECONDS + 3 * GOAL:
            text = client.get(address).raise_for_status().text
            answers.append((time.monotonic() - started, int(re.search(r"Events</span><strong>(\d+)", text)[1])))
            address = html.unescape(re.search('hx-get="([^"]+)"', text)[1])
            time.sleep(POLL)
    return answers
