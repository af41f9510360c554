"""The viewer with 100,000 events beside 100, through a real server, up to the last byte that a browser fetches."""

import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown, timed
from tests.frontend.viewer.scenes import PAD, START_NS, SURVEY, event
from tests.frontend.viewer.tab import Tab
from tests.webapp.server import Server

COUNTS = (100, 100_000)
SPACING = 5
NEW_EVENTS = 5
METHOD = """
`hypobeam serve` on SQLite, and a client on loopback that asks for what trame's own does. A time runs from opening the
socket, or from a change, to the last byte of the arrays; drawing them is up to the browser and is not counted. Times
are medians, but for the first viewer of a run, which reads its events from the database, and for a new event, which
is the slowest of five. The volume has 161×81×81 nodes.
"""
WORK = {
    "first": ("Scene of 100,000 events, first viewer", 1.0),
    "again": ("Scene of 100,000 events, later viewers", 1.0),
    "slice": ("Moving a slice among 100,000 events", 0.3),
    "time": ("Moving the time slider over 100,000 events", None),
    "new": ("A newly stored event joining 100,000", 3.0),
}


def beside(server, call, module=__name__):
    """Calls a function of a module in a process with the server's settings."""
    variables = {"HYPOBEAM_DATA": str(server.data), "DJANGO_SETTINGS_MODULE": "hypobeam_web.settings"}
    command = [sys.executable, "-u", "-c", f"import django, {module} as module; django.setup(); module.{call}"]
    return subprocess.Popen(command, env=server.variables | variables, stdout=subprocess.PIPE, text=True)


def store_run(count):
    """Only event 3 has arrivals, since only it is chosen."""
    from hypobeam_web.runs.models import EventRow
    from tests.frontend.viewer.live import stored_run

    run = stored_run([event(3)], SURVEY.replace(volume=SURVEY.volume.replace(spacing=SPACING)))
    rng, usual = np.random.default_rng(0), run.events.values().get() | {"id": None}
    rows = []
    for number, (easting, northing, depth) in enumerate(PAD + rng.normal((0, 100, 2000), 60, (count - 1, 3)), 4):
        own = {"easting": easting, "northing": northing, "depth": depth, "magnitude": rng.exponential(0.4) - 2}
        own |= {"number": number, "event_id": str(number), "time_ns": START_NS + number * 10**8}
        own["quantities"] = {"magnitude_error": rng.uniform(0.05, 0.4), "corner_frequency": rng.uniform(50, 400)}
        rows.append(EventRow(**usual | own))
    EventRow.objects.bulk_create(rows, batch_size=2000)
    run.note_columns(rows[0].quantities)
    run.catalog_changed()
    print(run.pk)


def store_events(run_id):
    """Prints when each was stored. The pause puts them at different points of the viewer's round of checks."""
    from hypobeam_web.runs.models import EventRow, Run

    run = Run.objects.get(pk=run_id)
    for number in range(10**6, 10**6 + NEW_EVENTS):
        EventRow.add(run, [event(3).replace(event_id=str(number))], number)
        print(time.time())
        run.catalog_changed()
        time.sleep(2.2)


def slowest_arrival(tab, server, run):
    seconds, total = [], tab.state["about"]["total"]
    with beside(server, f"store_events({run!r})") as storing:
        for count, stored_at in enumerate(storing.stdout, total + 1):
            tab.until(lambda state, count=count: state["about"]["total"] >= count)
            tab.fetch_arrays()
            seconds.append(time.time() - float(stored_at))
    return max(seconds)


def seconds_for(server, run):
    page, cookies = f"{server.url}/runs/{run}/viewer/", server.account().session()

    def opening():
        with Tab(page, cookies) as fresh:
            fresh.start().fetch_arrays()

    def moving(name, values):
        return median(timed(lambda value=value: (tab.change(**{name: value}), tab.fetch_arrays())) for value in values)

    seconds = {"first": timed(opening), "again": median(timed(opening) for _ in range(5))}
    with Tab(page, cookies) as tab:
        span = tab.start().state["about"]["timeline"]
        tab.fetch_arrays()
        seconds["time"] = moving("until", np.linspace(span["first"], span["last"], 10)[1:].tolist())
        assert tab.change(event="3", frame="all")["chosen"]["volume"] == "energy"
        tab.fetch_arrays()
        seconds["slice"] = moving("depth", range(1900, 2100, 20))
        seconds["new"] = slowest_arrival(tab, server, run)
    return seconds


def measure():
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.serve()
        server.account()
        runs = [beside(server, f"store_run({count})").communicate()[0].strip() for count in COUNTS]
        few, many = (seconds_for(server, run) for run in runs)
    rows = [
        Row(
            work,
            shown(many[key]),
            f"100 events: {shown(few[key])}",
            f"{goal:g} s" if goal else "",
            goal and many[key] <= goal,
        )
        for key, (work, goal) in WORK.items()
    ]
    return Section("The viewer", METHOD, rows)
