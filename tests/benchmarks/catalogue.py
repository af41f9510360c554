"""The catalogue's pages with 100,000 events beside 100, through a real server."""

import tempfile
from statistics import median

import httpx

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.benchmarks.viewer import beside, timed
from tests.webapp.server import Server

COUNTS = (100, 100_000)
GOAL = 0.3
METHOD = """
`hypobeam serve` on SQLite, and one client on loopback. A time runs to the last byte of the page, and is the median
of five requests.
"""
PAGES = {
    "First page": "",
    "Last page": "?page=2000",
    "Last page, sorted by magnitude": "?sort=-magnitude&page=2000",
    "Sorted by easting, which has no index": "?sort=easting",
    "Filtered by depth and magnitude, sorted by error": "?min_depth=1950&max_depth=2050&min_magnitude=-1.8&sort=error",
    "Filtered and sorted by columns that are kept as JSON": "?max_magnitude_error=0.2&sort=corner_frequency",
    "An event's page, with its neighbours by magnitude": "events/1/?sort=magnitude",
    "Map, section and magnitudes, which load after the table": "catalog/figures/",
}


def measure():
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.serve()
        cookies = server.account().session()
        runs = [beside(server, f"store_run({count})").communicate()[0].strip() for count in COUNTS]
        with httpx.Client(base_url=server.url, cookies=cookies, trust_env=False, timeout=60) as client:

            def seconds(run, page):
                return median(timed(lambda: client.get(f"/runs/{run}/{page}").raise_for_status()) for _ in range(5))

            times = {work: [seconds(run, page) for run in runs] for work, page in PAGES.items()}
    rows = [
        Row(work, shown(many), f"100 events: {shown(few)}", f"{GOAL:g} s", many <= GOAL)
        for work, (few, many) in times.items()
    ]
    return Section("The catalogue with 100,000 events", METHOD, rows)
