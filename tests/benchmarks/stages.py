"""The stage pages of a large job beside a small one's, through a real server."""

import tempfile

import httpx
import numpy as np

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.benchmarks.viewer import beside, timed
from tests.frontend.viewer.scenes import PAD, START_NS, SURVEY, event
from tests.webapp.server import Server

JOBS = ((2, 200), (60, 100_000))
"""Stages and events."""
STAGE_SECONDS = 7 * 86_400 // 60
GOAL = 1.0
METHOD = """
`hypobeam serve` on SQLite, and one client on loopback. The job has 60 stages, 100,000 events and a week of pump data at
1 Hz. Each time is of one request, with nothing worked out for that stage before.
"""
PAGES = {
    "The last stage's page, which first reads all events and pump data": ("{last}/", {}, GOAL),
    "Another stage's page": ("{before}/", {}, GOAL),
    "The table of all stages, which loads after the list": ("", {"HX-Request": "true"}, None),
}


def store_job(n_stages, n_events):
    from hypobeam.survey.treatment import CURVES, Formation, PumpLog
    from hypobeam.survey.wells import Stage
    from hypobeam_web.projects.parts import LISTS
    from hypobeam_web.runs.models import EventRow
    from tests.frontend.viewer.live import stored_run

    run, rng = stored_run([event(3)], SURVEY), np.random.default_rng(0)
    seconds, usual, rows = np.arange(float(STAGE_SECONDS)), run.events.values().get() | {"id": None}, []
    LISTS["formations"].put(run.project, "Pay", value=Formation(name="Pay", depth=1980))
    for index in range(n_stages):
        name, start, middle = (
            str(index + 1),
            START_NS + index * STAGE_SECONDS * 10**9,
            PAD + np.array([60 * index, 0, 2000]),
        )
        perforations = [tuple(middle + np.array([step, 0, 0])) for step in (-20, 0, 20)]
        LISTS["stages"].put(run.project, name, value=Stage(name=name, perforations=perforations))
        pumping = (abs(seconds - 4500) < 3600) * rng.normal(1, 0.01, len(seconds))
        curves = {curve: size * pumping for curve, size in zip(CURVES, (6e7, 0.25, 0.23, 200), strict=True)}
        LISTS["treatment"].put(run.project, name, value=PumpLog(stage=name, start_ns=start, seconds=seconds, **curves))
        for place in rng.normal(middle, (25, 120, 30), (n_events // n_stages, 3)):
            own = dict(zip(("easting", "northing", "depth"), place, strict=True)) | {
                "magnitude": rng.exponential(0.4) - 2
            }
            own |= {"number": len(rows) + 4, "event_id": str(len(rows) + 4)}
            rows.append(EventRow(**usual | own | {"time_ns": start + int(rng.uniform(1e12, 9e12))}))
    EventRow.objects.bulk_create(rows, batch_size=2000)
    run.catalog_changed()
    print(run.pk)


def measure():
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.serve()
        cookies = server.account().session()
        runs = [beside(server, f"store_job{job}", __name__).communicate()[0].strip() for job in JOBS]
        with httpx.Client(base_url=server.url, cookies=cookies, trust_env=False, timeout=120) as client:

            def seconds(run, n_stages, page, headers):
                page = page.format(last=n_stages - 1, before=n_stages - 2)
                return timed(lambda: client.get(f"/runs/{run}/stages/{page}", headers=headers).raise_for_status())

            rows = []
            for work, (page, headers, goal) in PAGES.items():
                small, large = (seconds(run, job[0], page, headers) for run, job in zip(runs, JOBS, strict=True))
                verdict = (f"{goal:g} s", large <= goal) if goal else ()
                rows.append(Row(work, shown(large), f"2 stages, 200 events: {shown(small)}", *verdict))
    return Section("The stages of a large job", METHOD, rows)
