"""How long a newcomer waits for the demo's events."""

import re
import tempfile
import time
from pathlib import Path

import httpx

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.webapp.server import Server, log_in, wait_for

GOAL, PATIENCE = 120, 900
METHOD = """
`hypobeam serve --demo` in a new data folder with no kernel compiled, as `make run` starts it after installing. It
computes the scenario `frac-job`, imports it and locates its {count} events.
"""


def measure():
    with tempfile.TemporaryDirectory() as name, Server(name, NUMBA_CACHE_DIR=str(Path(name) / "kernels")) as server:
        started = time.perf_counter()
        server.serve("--demo")
        login = wait_for(lambda: re.search(r"username: (\S+)\s+password: (\S+)", server.log), timeout=PATIENCE)
        greeted = time.perf_counter() - started
        options = {"cookies": log_in(server.url, *login.groups()), "trust_env": False, "timeout": 60}
        with httpx.Client(base_url=f"{server.url}/api/v1/", **options) as client:
            path = f"projects/{client.get('projects').json()['items'][0]['id']}/runs"
            wait_for(lambda: client.get(path).json()["items"][0]["finished_at"], timeout=PATIENCE, pause=1)
            seconds, (run,) = time.perf_counter() - started, client.get(path).json()["items"]
    assert run["state"] == "done", run
    rows = [
        Row("until the login is printed", shown(greeted)),
        Row("until the events are there", shown(seconds), "", f"{GOAL} s", seconds <= GOAL),
    ]
    return Section("The demo", METHOD.format(count=run["n_located"]), rows)
