"""The analyst's paths, from loose field files to a checked catalogue."""

import csv
import re

import pytest
from playwright.sync_api import expect

from hypobeam.locate.methods import METHODS
from hypobeam.survey.receivers import Receiver
from hypobeam.synth import scenarios
from tests.webapp.fixtures import zipped
from tests.webapp.samples import assert_finds_the_truth

COLUMNS = ("name", "northing", "easting", "depth", "h1_azimuth")
COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && data[at + 3] > 100 && Math.abs(red - data[at + 1]) > 60).length;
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


def test_picks_are_dragged_nudged_and_deleted_and_the_event_restored(page, account, run):
    def picks():
        event = account.call("GET", f"runs/{run['id']}/events/1")
        arrivals = event["value"]["arrivals"]
        return dict(zip(event["receivers"], zip(arrivals["p_time"], arrivals["s_time"], strict=True), strict=True))

    before = picks()
    page.goto(f"/runs/{run['id']}/")
    follow(page, "Event 1")
    settle(page)
    assert page.locator("[data-drawn] .section-rows canvas").evaluate(COLOURED_PIXELS) > 500

    p, s = (page.get_by_role("slider", name=f"{phase} pick at A1") for phase in "PS")
    s.hover()
    box, pixels = s.bounding_box(), s.bounding_box()["x"] - p.bounding_box()["x"]
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 20, box["y"] + 5, steps=3)
    page.mouse.up()
    p.focus()
    for key in ("ArrowLeft", "ArrowLeft", "ArrowDown", "Delete"):
        page.keyboard.press(key)
    expect(page.locator("[data-status]")).to_contain_text("3 picks changed")
    page.keyboard.press("Enter")
    expect(page.locator(".notice.success")).to_contain_text("Located again with joint")

    after, (p_time, s_time) = picks(), before["A1"]
    assert after["A1"][1] - s_time == pytest.approx(20 / pixels * (s_time - p_time), rel=0.1)
    assert -0.005 < after["A1"][0] - p_time < 0
    assert sum(times[0] is None for times in after.values()) == sum(times[0] is None for times in before.values()) + 1
    expect(page.locator(".log li").first).to_contain_text("owner: Located again")
    press(page, "Restore the automatic result")
    expect(page.locator(".notice.success")).to_contain_text("Event 1 is restored")
    assert picks() == before


def test_an_event_is_looked_at_closely_and_judged_by_key(page, run):
    page.goto(f"/runs/{run['id']}/events/2/")
    press(page, "B2")
    for figure in ("Trigger ratios at B2", "Spectrogram at B2", "P motion at B2: North", "Map of the energy"):
        expect(page.get_by_role("img", name=figure)).to_be_visible()
    press(page, "Probability")
    expect(page.get_by_role("img", name="Map of the probability")).to_be_visible()
    press(page, "Locate with every method")
    expect(page.locator("#answers tbody tr")).to_have_count(len(METHODS))
    press(page, "Use the answer of traveltime")
    expect(page.locator(".stats")).to_contain_text("by traveltime")
    settle(page)

    page.keyboard.press("a")
    expect(page.get_by_role("heading", name="Event 3")).to_be_visible()
    page.wait_for_load_state()
    page.keyboard.press("r")
    expect(page.locator(".notice.success")).to_contain_text("Event 3 is rejected")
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
