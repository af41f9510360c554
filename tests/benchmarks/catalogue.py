"""The catalogue's page with 100,000 events beside 100, through a real server and in Chromium."""

import os
import shutil
import tempfile
from statistics import median

from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown
from tests.benchmarks.viewer import beside, timed
from tests.browser.conftest import FLAGS
from tests.webapp.server import Server

COUNTS = (100, 100_000)
METHOD = """
`hypobeam serve` on SQLite, and Chromium at 1440×900 on the same machine, without a graphics card. A time runs from
the action until the plots are drawn and the table has its rows. It is the median of five, but for the first opening,
which reads the events from the database.
"""
_DRAWN = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    do await frame(); while (document.querySelector("[aria-busy=true]"));
    await frame();
}"""


def _actions(page, address):
    """Each with its goal in seconds. They take the number of their turn, so that each turn changes something."""

    def typed(label, value):
        page.get_by_label(label).fill(str(value))
        page.keyboard.press("Enter")

    def lasso(turn):
        page.mouse.move(250, 280)
        page.mouse.down()
        for point in ((450, 280 + turn), (450, 400), (250, 400)):
            page.mouse.move(*point)
        page.mouse.up()

    def tag(turn):
        page.keyboard.press("t")
        page.keyboard.insert_text(f"tag {turn}")
        page.keyboard.press("Enter")
        page.get_by_text(f"“tag {turn}”").wait_for()

    scroll = "(table, share) => table.scrollTop = share * table.scrollHeight"
    return {
        "Opening the page again": (1.0, lambda _: page.goto(address)),
        "Zooming the map and the section": (0.1, lambda turn: page.locator(".plot").first.press("+-"[turn % 2])),
        "Jumping to another part of the table": (
            0.3,
            lambda turn: page.locator(".table-scroll").evaluate(scroll, 1 - turn / 5),
        ),
        "Sorting by magnitude": (1.0, lambda _: page.locator("#sort-magnitude").click()),
        "Filtering by magnitude": (1.0, lambda turn: typed("Magnitude from", -1.99 + turn / 100)),
        "Drawing a lasso": (0.3, lasso),
        "Tagging the events inside": (None, tag),
    }


def _times(page, address):
    def seconds(action, turn):
        return timed(lambda: (action(turn), page.evaluate(_DRAWN)))

    times = {"Opening the page for the first time": (None, seconds(lambda _: page.goto(address), 0))}
    for work, (goal, action) in _actions(page, address).items():
        times[work] = goal, median(seconds(action, turn) for turn in range(5))
    event = f"{address}events/3/?sort=magnitude"
    times["An event's page, with its neighbours by magnitude, to its last byte"] = (
        0.3,
        median(timed(lambda: page.request.get(event).body()) for _ in range(5)),
    )
    return times


def measure():
    from playwright.sync_api import sync_playwright

    load = os.getloadavg()[0]
    chromium = shutil.which(os.environ.get("HYPOBEAM_CHROMIUM", "chromium"))
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, sync_playwright() as playwright:
        server.serve()
        cookies = [
            {"name": name, "value": text, "url": server.url} for name, text in server.account().session().items()
        ]
        runs = [beside(server, f"store_run({count})").communicate()[0].strip() for count in COUNTS]
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(base_url=server.url, viewport={"width": 1440, "height": 900})
        page.context.add_cookies(cookies)
        page.goto("/")
        few, many = (_times(page, f"/runs/{run}/") for run in runs)
    rows = [
        Row(
            work,
            shown(time),
            f"100 events: {shown(few[work][1])}",
            f"{goal:g} s" if goal else "",
            goal and time <= goal,
        )
        for work, (goal, time) in many.items()
    ]
    remarks = f"The machine was busy with other work, at a load of {load:.1f}, which lengthens every time here."
    return Section("The catalogue with 100,000 events", METHOD, rows, remarks * (load > 0.7))
