"""Fifty users browsing and twenty open viewers, while runs keep the workers busy."""

import random
import ssl
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.benchmarks.workers import archive
from tests.frontend.viewer.tab import Tab
from tests.webapp.server import Server

SECONDS, READING = 60, (1.0, 5.0)
# Shared, since each client would otherwise load the certificates anew.
TLS = ssl.create_default_context()
METHOD = f"""
On loopback for {SECONDS} s, with the clients on the same machine as `hypobeam serve` ({{database}}). {{users}} users,
sharing one login, each open a page of `frac-demo`, read it for {READING[0]:g} to {READING[1]:g} s and go on: the
projects, the project, its files, a run with its catalogue, an event. {{viewers}} viewers all open at the start,
the first that the server has seen, and each chooses an event at once and then at the same pace. Runs of it keep
both workers busy throughout. The baseline is one user on the idle server.
"""


def browse(server, cookies, paths, until, reading):
    """Seconds that each page took, with NaN for an error."""
    times, chance = [], random.Random()
    with httpx.Client(base_url=server.url, cookies=cookies, trust_env=False, timeout=60, verify=TLS) as client:
        while time.sleep(chance.uniform(*reading)) or time.monotonic() < until:
            started = time.perf_counter()
            try:
                client.get(chance.choice(paths)).raise_for_status()
                times.append(time.perf_counter() - started)
            except httpx.HTTPError:
                times.append(np.nan)
    return times


def look(address, cookies, events, until):
    """Seconds until each event's volume had come, the first counted from opening the viewer."""
    times, started = [], time.perf_counter()
    with Tab(address, cookies) as viewer:
        viewer.start().fetch_arrays()
        while not times or time.monotonic() < until:
            if viewer.change(event=random.choice(events))["chosen"]["volume"] != "energy":
                raise RuntimeError(f"a viewer shows no volume: {viewer.state['chosen']}")
            viewer.fetch_arrays()
            times.append(time.perf_counter() - started)
            time.sleep(random.uniform(*READING))
            started = time.perf_counter()
    return times


def look_together(count, *arguments):
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda _: look(*arguments), range(count)))


def keep_running(account, project, until):
    """The state of each run that ended."""
    states = []
    while time.monotonic() < until:
        run = account.start_run(project)
        states.append(account.watch(f"runs/{run}", lambda found: found["finished_at"], pause=1)["state"])
    return states


def measure():
    return under_load("Load", 50, 20, goal=0.3)


def under_load(title, users, viewers, variables=None, goal=None):
    """`goal` is the seconds within which 95% of pages should come."""
    with tempfile.TemporaryDirectory() as name, Server(name, **variables or {}) as server:
        server.serve()
        account = server.account()
        project = account.new_project("Demo", archive(Path(name), "demo", "frac-demo"))
        run = account.start_run(project)
        events = [line.split(",")[0] for line in account.catalog(run).splitlines() if ",located," in line]
        paths = ["/", f"/projects/{project}/", f"/projects/{project}/files/", f"/runs/{run}/", f"/runs/{run}/events/9/"]
        cookies = account.session()
        browse(server, cookies, paths, time.monotonic() + 3, (0, 0))
        idle = browse(server, cookies, paths, time.monotonic() + 5, (0.02, 0.02))
        # The viewers' clients have a process of their own, so that their decoding is not timed with the pages.
        with ProcessPoolExecutor(1) as apart, ThreadPoolExecutor(users + 3) as pool:
            until = time.monotonic() + SECONDS
            looking = apart.submit(look_together, viewers, f"{server.url}/runs/{run}/viewer/", cookies, events, until)
            running = [pool.submit(keep_running, account, project, until) for _ in range(3)]
            browsing = [pool.submit(browse, server, cookies, paths, until, READING) for _ in range(users)]
            pages, runs = (np.concatenate([each.result() for each in group]) for group in (browsing, running))
            openings = [times[0] for times in looking.result()]
            choices = [seconds for times in looking.result() for seconds in times[1:]]
        errors = int(np.isnan(pages).sum() + (runs != "done").sum()) + server.log.count("Traceback")
    slow = np.nanpercentile(pages, 95)
    verdict = (shown(goal), slow <= goal) if goal else ()
    rows = [
        Row(f"{len(pages):,} pages, median", shown(np.nanmedian(pages)), f"idle: {shown(np.median(idle))}"),
        Row("95% of pages within", shown(slow), f"idle: {shown(np.percentile(idle, 95))}", *verdict),
        Row("the slowest page", shown(np.nanmax(pages))),
        Row("from opening a viewer to its first volume, slowest", shown(max(openings))),
        Row(f"{len(choices):,} more events chosen in viewers, with their volumes, median", shown(np.median(choices))),
        Row(f"errors in pages, viewers and {len(runs)} runs", str(errors), "", "0", errors == 0),
    ]
    database = "PostgreSQL and Redis" if variables else "SQLite"
    return Section(title, METHOD.format(database=database, users=users, viewers=viewers), rows)
