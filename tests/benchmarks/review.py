"""From a key press in the workbench to the picture that answers it."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.benchmarks.workers import archive
from tests.browser.workbench import ready
from tests.webapp.server import Server

PRESSES = 30
METHOD = f"""
Chromium at 1440×900 without a GPU, on the same machine as `hypobeam serve` with two idle workers. The run is a minute
of `frac-stage`: 24 receivers at 2 kHz. Each time runs from the key press to the frame that shows the answer, for
{PRESSES} moved picks and {PRESSES // 3} events. An event is looked at for a second, in which the next is loaded.
"""
_TIMED = """async (key) => {
    const { bench, root } = await import("/static/hypobeam/workbench/state.js");
    const [frame, before, start] = [() => new Promise(requestAnimationFrame), bench.solution, performance.now()];
    root.dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey: true, bubbles: true }));
    while (bench.solution === before || !("loaded" in root.dataset)) await frame();
    await frame();
    return (performance.now() - start) / 1000;
}"""


def timings(page):
    """Seconds for each moved pick, and for each next event, in an open workbench."""
    moves, turns = [], []
    for _ in range(PRESSES // 3):
        page.wait_for_timeout(1000)
        for _ in range(3):
            moves.append(page.evaluate(_TIMED, "ArrowRight"))
            page.keyboard.press("ArrowDown")
        turns.append(page.evaluate(_TIMED, "j"))
    return moves, turns


def measure():
    with tempfile.TemporaryDirectory() as name, Server(name) as server, sync_playwright() as playwright:
        server.serve()
        account = server.account()
        stage = archive(Path(name), "stage", "frac-stage", duration=60.0, n_events=30)
        run = account.ended(account.start_run(account.new_project("Stage", stage)))
        browser = playwright.chromium.launch(executable_path=shutil.which(os.getenv("HYPOBEAM_CHROMIUM", "chromium")))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.context.add_cookies([{"name": k, "value": v, "url": server.url} for k, v in account.session().items()])
        page.goto(f"{server.url}/runs/{run['id']}/queue/")
        ready(page)
        moves, turns = timings(page)
    rows = [
        Row("a moved pick's new location, median", shown(np.median(moves)), "", "500 ms", np.median(moves) < 0.5),
        Row("the same, slowest", shown(max(moves)), "", "500 ms", max(moves) < 0.5),
        Row("the next event with its waveforms, median", shown(np.median(turns))),
    ]
    return Section("Reviewing an event", METHOD, rows)
