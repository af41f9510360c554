"""The analyst's paths, from loose field files to a checked catalogue."""

import csv
import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from hypobeam.locate.methods import METHODS
from hypobeam.survey.clock import format_time
from hypobeam.survey.receivers import Receiver
from hypobeam.synth import scenarios
from tests.browser.workbench import chosen_time, keys, ready, shows
from tests.webapp.fixtures import zipped
from tests.webapp.samples import assert_finds_the_truth

COLUMNS = ("name", "northing", "easting", "depth", "h1_azimuth")
COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && data[at + 3] > 100 && Math.abs(red - data[at + 1]) > 60).length;
}"""
AMPLITUDES = """async () => {
    const { bench } = await import("/static/hypobeam/workbench/state.js");
    const { shown } = await import("/static/hypobeam/workbench/view.js");
    const { start, rate } = bench.waves;
    return ["P", "S"].map((phase) => bench.order.map((row) => {
        const first = Math.round((bench.place(row, phase) - start) * rate);
        return shown(row).map(({ samples }) => Math.hypot(...samples.slice(first, first + 2 * bench.period * rate)));
    }));
}"""
PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """Three events in three seconds, on eight tools in two wells."""
    tools = [
        Receiver(name=f"{well}{level}", position=(east, north, 2050 + 80 * level))
        for well, east, north in (("A", 150, -100), ("B", 620, 300))
        for level in range(4)
    ]
    options = {"duration": 3.0, "n_events": 3, "n_shots": 0, "snr": (40, 80), "oriented": True, "nuisances": False}
    folder = tmp_path_factory.mktemp("small") / "small"
    scenarios.write(scenarios.build("frac-stage", receivers=tools, **options), folder)
    return folder


@pytest.fixture(scope="module")
def run(account, survey):
    ended = account.ended(account.start_run(account.new_project("Small <b>site</b>", zipped(survey, survey.parent))))
    assert ended["state"] == "done", ended
    return ended


def settle(page):
    """Waits until all of the page has come, and checks that it fits the window."""
    expect(page.locator(".waiting, .htmx-request")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def test_from_loose_files_to_a_catalogue_and_its_comparison(page, account, survey, tmp_path):
    with (survey / "receivers.csv").open() as table:
        rows = [[row[name] for name in COLUMNS] for row in csv.DictReader(table)]
    (tmp_path / "tools.txt").write_text("".join(" ".join(row) + "\n" for row in rows))
    loose = [tmp_path / "tools.txt", survey / "velocity.csv", survey / "truth.csv", *survey.glob("data/*")]
    page.goto(f"/projects/{account.new_project()}/")
    page.locator(".uploader input[name=file]").set_input_files(loose)
    expect(page.get_by_role("heading", name="Still needed: receivers", exact=True)).to_be_visible()

    follow(page, "tools.txt")
    page.get_by_label("This file holds").select_option("receivers")
    for column, meaning in enumerate(COLUMNS, 1):
        page.get_by_label(f"Meaning of column {column}").select_option(meaning)
        settle(page)
    expect(page.locator(".notice.success")).to_contain_text("Receivers: 8")
    press(page, "Import")
    follow(page, "Site")
    follow(page, "velocity")
    page.get_by_label("Between rows").select_option("linear")
    press(page, "Save")

    follow(page, "Overview")
    follow(page, "New run")
    expect(page.locator("#method-hodogram-2d")).to_be_disabled()
    page.get_by_label("Length (s)").fill("1.5")
    press(page, "Try on this window")
    expect(page.get_by_role("link", name="Open in 3D")).to_be_visible()
    expect(page.locator("tbody .badge").first).to_be_visible()
    assert 0 < page.locator("tbody .badge.located").count() < 3
    follow(page, "Run these settings on all recordings")
    press(page, "Start run")
    expect(page.locator("tbody .badge.located")).to_have_count(3)
    assert_finds_the_truth(account.catalog(re.search(r"/runs/([\w-]+)/", page.url)[1]), survey)
    settle(page)
    expect(page.get_by_role("img", name="Map of the events")).to_be_visible()

    follow(page, "Compare")
    page.get_by_label("Compare with").select_option(label="truth")
    press(page, "Compare")
    expect(page.locator(".stats dd").first).to_have_text("3")
    settle(page)


def test_picks_are_dragged_nudged_and_deleted_and_the_event_restored(page, account, run, browser_problems):
    def picks():
        event = account.call("GET", f"runs/{run['id']}/events/1")
        arrivals = event["value"]["arrivals"]
        return dict(zip(event["receivers"], zip(arrivals["p_time"], arrivals["s_time"], strict=True), strict=True))

    before = picks()
    page.goto(f"/runs/{run['id']}/events/1/")
    ready(page)
    assert page.locator("#section canvas").evaluate(COLOURED_PIXELS) > 500
    page.get_by_label("Order").select_option("table")
    page.get_by_label("Rotation").select_option("ray")
    on_p, on_s = (
        amplitudes[:, 0] / np.linalg.norm(amplitudes, axis=1) for amplitudes in np.array(page.evaluate(AMPLITUDES))
    )
    assert np.median(on_p) > 0.95 and np.median(on_s) < 0.2

    page.locator("#traces").focus()
    keys(page, "PageUp ArrowDown")
    p = page.get_by_role("slider", name="P pick at A1").bounding_box()
    keys(page, "s")
    s = page.get_by_role("slider", name="S pick at A1").bounding_box()
    pixels, x, y = s["x"] - p["x"], s["x"] + s["width"] / 2, s["y"] + s["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 20, y, steps=3)
    page.mouse.up()
    keys(page, "p Shift+ArrowRight Shift+ArrowRight n")
    assert chosen_time(page) == pytest.approx(before["A1"][0], abs=0.0005)
    keys(page, "Escape ArrowLeft ArrowLeft ArrowDown Delete")
    page.locator("#traces").press("w")
    expect(page.get_by_role("slider", name="S pick at A1")).to_be_visible()
    expect(shows(page, "pick")).to_contain_text("discounted to")

    # A colleague's verdict comes between, and no change is lost.
    account.call("POST", f"runs/{run['id']}/events/1/review", json={"verdict": "accept"})
    press(page, "Save 3 changes")
    expect(page.locator("#said")).to_contain_text("Someone else changed Event 1")
    assert "409" in browser_problems.pop()
    ready(page)
    press(page, "Save 3 changes")
    expect(page.locator("#said")).to_contain_text("Located again with joint")

    after, (p_time, s_time) = picks(), before["A1"]
    assert after["A1"][1] - s_time == pytest.approx(20 / pixels * (s_time - p_time), rel=0.1)
    assert -0.005 < after["A1"][0] - p_time < 0
    assert sum(times[0] is None for times in after.values()) == sum(times[0] is None for times in before.values()) + 1
    expect(page.locator(".log li").first).to_contain_text("owner: Located again")
    page.get_by_text("More", exact=True).click()
    press(page, "Restore the automatic result")
    expect(page.locator("#said")).to_contain_text("Event 1 is restored")
    assert picks() == before


def test_the_recordings_show_detections_and_a_missed_event_is_added_there(page, account, run):
    first, second = (account.call("GET", f"runs/{run['id']}/events/{number}")["value"] for number in (1, 2))
    arrivals, start_ns = second["arrivals"], first["arrivals"]["reference_ns"] - 10**8
    early = {"processing": {"end_ns": (first["time_ns"] + second["time_ns"]) // 2 + 10**8}}
    short = account.ended(account.start_run(run["project_id"], **early))
    assert short["n_events"] == 1
    seconds = (arrivals["reference_ns"] - start_ns) / 1e9
    page.goto(f"/projects/{run['project_id']}/recordings/?start={format_time(start_ns)}&seconds={seconds / 0.8}")
    expect(page.get_by_role("navigation", name="Detections").get_by_role("link")).to_have_text(["1"])
    press(page, "Add a missed event")
    lane = page.locator(".lane").first
    lane.click(position={"x": 0.8 * lane.bounding_box()["width"], "y": 10})
    page.wait_for_url("**/events/new/*")
    ready(page)

    # One P and one S are placed by the pointer, and carried to the other receivers.
    for phase in "ps":
        keys(page, phase)
        cursor, canvas = page.get_by_role("slider"), page.locator("#section canvas")
        low, high = (float(cursor.get_attribute(f"aria-value{end}")) for end in ("min", "max"))
        x = 96 + (arrivals[f"{phase}_time"][0] - low) / (high - low) * (canvas.bounding_box()["width"] - 96)
        canvas.dblclick(position={"x": x, "y": 30})
        keys(page, "c")
    expect(shows(page, "picks")).to_have_text("8 P, 8 S")
    assert account.call("GET", f"runs/{short['id']}")["n_events"] == 1
    press(page, "Add the event")
    expect(page.get_by_role("heading", level=1)).to_have_text("Event 2")
    added = account.call("GET", f"runs/{short['id']}/events/2")["value"]
    assert math.dist(added["location"]["position"], second["location"]["position"]) < 20


def test_an_imported_event_has_its_maps_and_can_be_judged(page, account, survey):
    project = account.new_project()
    account.imported(account.upload(project, survey / "truth.csv"))
    (imported,) = account.call("GET", f"projects/{project}/runs")["items"]
    page.goto(f"/runs/{imported['id']}/events/1/")
    ready(page)
    expect(page.get_by_text("imported without picks")).to_be_visible()
    assert page.locator("#array canvas").evaluate(COLOURED_PIXELS) > 10
    keys(page, "ArrowDown ArrowRight c a")
    expect(page.locator("#said")).to_contain_text("is accepted")


def test_an_event_is_looked_at_closely_and_judged_by_key(page, run):
    page.goto(f"/runs/{run['id']}/events/2/")
    ready(page)
    page.get_by_label("Order").select_option("table")
    keys(page, "PageDown PageDown ArrowUp i")
    for figure in ("Trigger ratios at B2", "Spectrogram at B2", "P motion at B2: North", "Map of the energy"):
        expect(page.get_by_role("img", name=figure)).to_be_visible()
    press(page, "Probability")
    expect(page.get_by_role("img", name="Map of the probability")).to_be_visible()
    press(page, "Locate with every method")
    expect(page.locator("#answers tbody tr")).to_have_count(len(METHODS))
    press(page, "Use the answer of traveltime")
    expect(page.locator("#solution")).to_contain_text("by traveltime")
    ready(page)

    keys(page, "a")
    expect(page.get_by_role("heading", name="Event 3")).to_be_visible()
    keys(page, "r")
    expect(page.locator("#said")).to_contain_text("Event 3 is rejected")
    page.get_by_text("More", exact=True).click()
    follow(page, "Catalogue")
    press(page, "Event")
    expect(page.locator("tbody .badge")).to_have_text(["Rejected", "✓ Accepted", "Located"])
    page.get_by_label("Review").select_option("accepted")
    expect(page.locator("tbody tr")).to_have_count(1)


def test_the_site_is_edited_checked_and_planned(page, account, run):
    project = run["project_id"]
    page.goto(f"/projects/{project}/site/")
    follow(page, "Type in a velocity model")
    page.get_by_label("Name").fill("Pasted")
    page.get_by_label("depth [m], line 2").evaluate(PASTE, "0\t3000\t1700\r\n900\t4\t2300\r\n")
    press(page, "Save")
    expect(page.locator(".notice.error")).to_contain_text("line 3: vp = 4 m/s is not plausible")
    page.get_by_label("vp [m/s], line 3").fill("4000")
    press(page, "Save")
    expect(page.get_by_role("img", name="P and S velocity against depth")).to_be_visible()

    follow(page, "Recordings")
    page.locator(".figure .target").first.click()
    assert page.locator("[data-drawn] .section-rows canvas").evaluate(COLOURED_PIXELS) > 500
    settle(page)

    follow(page, "Receiver check")
    expect(page.get_by_text("All 8 OK")).to_be_visible()
    page.get_by_label("Use channel Z of A0").uncheck()
    page.get_by_label("Use B3").uncheck()
    press(page, "Save selection")
    expect(page.get_by_text("2 of 8 suspect or off")).to_be_visible()
    settle(page)

    follow(page, "Planning")
    follow(page, "Propose an array")
    page.get_by_label("Depth of the top").fill("2000")
    page.get_by_label("Easting").fill("200")
    press(page, "Add this geometry")
    press(page, "Compute")
    expect(page.get_by_role("img", name="Map of the expected error")).to_be_visible()
    settle(page)
    follow(page, "Monte Carlo study")
    page.get_by_label("Trials").fill("10")
    press(page, "Compute")
    expect(page.get_by_role("img", name="Map of the trials")).to_be_visible()
    settle(page)
