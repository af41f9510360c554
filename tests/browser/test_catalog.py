"""The catalogue's linked plots and table."""

import csv
import io
import os
import re
from unittest import mock

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from hypobeam_ui.figures.looks import stage_colours
from hypobeam_web.runs import review
from tests.frontend.viewer.live import Login, serving, stored_run
from tests.frontend.viewer.scenes import PAD, SURVEY, event

pytestmark = pytest.mark.xdist_group("viewer-browser")

MARKUP = "<img src=x onerror=alert(1)>"
TOE, HEEL = stage_colours(2)
# Three clusters in plan. The heel's two lie on a diagonal, so that no box could part one from the other.
PLACES = [(-200, 100)] * 30 + [(100, 250)] * 40 + [(250, 100)] * 30


def clustered():
    usual, events = event(1), []
    for number, (east, north) in enumerate(np.random.default_rng(1).uniform(-15, 15, (100, 2)) + PLACES, 1):
        time_ns = usual.time_ns + (60 if number <= 30 else 200) * 10**9 + number * 10**8
        location = usual.location.replace(
            position=(PAD[0] + east, PAD[1] + north, 1900 + number), origin_time_ns=time_ns
        )
        events.append(usual.replace(event_id=f"e{number}", time_ns=time_ns, location=location, arrivals=None))
    return events


@pytest.fixture(scope="module", autouse=True)
def _database_beside_playwright():
    with mock.patch.dict(os.environ, DJANGO_ALLOW_ASYNC_UNSAFE="1"):
        yield


@pytest.fixture
def shown(transactional_db, open_page):
    """A run, and a tab with its catalogue."""
    with serving() as url:
        run = stored_run(clustered(), SURVEY.replace(stages=[SURVEY.stages[0].replace(name=MARKUP), SURVEY.stages[1]]))
        page = open_page(url, Login(run.user), viewport={"width": 1440, "height": 900})
        page.on("dialog", lambda question: question.accept())
        page.goto(run.get_absolute_url())
        yield run, page
        page.close()


def dots(page, plot, colour):
    """Where on the page a plot has dots of this colour, shape (n, 2)."""
    page.wait_for_selector("#catalog[aria-busy=false]")
    page.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
    page.evaluate("new Promise(requestAnimationFrame)")  # a plot that has changed its size is drawn a frame later
    element = page.get_by_role("img", name=f"{plot} of the events")
    pixels, box = np.array(Image.open(io.BytesIO(element.screenshot())).convert("RGB"), int), element.bounding_box()
    rows, columns = np.nonzero(np.abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=2) < 28)
    return np.column_stack([columns + box["x"], rows + box["y"]])


def drag(page, *points):
    page.mouse.move(*map(float, points[0]))
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*map(float, point))
    page.mouse.up()


def test_a_lasso_selects_events_to_reject_tag_and_export(shown):
    run, page = shown
    status, notice = page.locator("[data-selected]"), page.locator(".catalog-notice")
    heel = dots(page, "Map", HEEL)
    assert dots(page, "Map", TOE)[:, 0].max() < heel[:, 0].min(), "east is to the right"
    (left, top), (right, bottom) = heel.min(axis=0) - 6, heel.max(axis=0) + 6
    # A triangle whose bounding box holds both clusters, but which itself holds only the north-western one.
    drag(page, (left, top), (right, top), (left, bottom))
    expect(status).to_have_text("40 selected")
    expect(page.get_by_label("Select event e31", exact=True)).to_be_checked()
    assert not len(dots(page, "Section", TOE)), "the others fade in every plot"

    page.keyboard.press("t")
    page.keyboard.type(MARKUP)
    page.keyboard.press("Enter")
    expect(notice).to_have_text(f"Tagged 40 events “{MARKUP}”.")
    expect(page.get_by_role("row", name="Event e31")).to_contain_text(MARKUP)
    page.get_by_text("Export these").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV", exact=True).click()
    exported = csv.DictReader(io.StringIO(download.value.path().read_text()))
    assert [row["event_id"] for row in exported] == [f"e{number}" for number in range(31, 71)]

    page.get_by_role("button", name="Reject", exact=True).click()
    expect(notice).to_have_text("Rejected 40 events.")
    assert list(run.events.filter(review="rejected").values_list("number", flat=True)) == list(range(31, 71))
    expect(page.locator(".catalog-count")).to_have_text("100 events, 60 located")

    page.get_by_text("Box", exact=True).click()
    box = page.get_by_role("img", name="Time plot of the events").bounding_box()
    x, y = box["x"], box["y"]
    page.keyboard.down("Shift")
    drag(page, (x + 60, y + 2), (x + 300, y + box["height"] - 2))
    page.keyboard.up("Shift")
    expect(status).to_have_text("70 selected")
    page.get_by_role("button", name="Report these").click()
    expect(page.get_by_label("Selected events, by number")).to_have_value("1-70")


def test_the_table_follows_the_plots_the_filter_and_the_keys(shown):
    run, page = shown
    rows, count = page.locator("tbody tr[data-number]"), page.locator(".catalog-count")
    expect(rows.nth(24).get_by_role("link")).to_be_in_viewport(ratio=1)
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1440, 900]

    section = dots(page, "Section", HEEL)
    x, y = map(float, section[section[:, 1].argmax()])
    page.mouse.move(x, y + 3)
    expect(page.locator(".catalog-tip")).to_contain_text(re.compile(r"Evente(9\d|100)Status.*StageHeel"))
    deep = page.locator(".catalog-tip dd").first.text_content()
    page.mouse.click(x, y + 3)
    expect(page.get_by_label(f"Select event {deep}")).to_be_checked()
    before = np.ptp(dots(page, "Map", HEEL)[:, 0])
    page.keyboard.press("-")
    assert np.ptp(dots(page, "Map", HEEL)[:, 0]) == pytest.approx(0.8 * before, rel=0.06), "the map zooms with it"

    page.get_by_role("search").get_by_text("Stages").click()
    page.get_by_label(MARKUP).check()
    expect(count).to_have_text("30 of 100 events")
    expect(page.locator("[data-selected]")).to_have_text("None selected")
    page.get_by_label("Heel").check()
    expect(count).to_have_text("100 events")
    page.get_by_text("Columns").click()
    page.get_by_role("checkbox", name="Method").check()
    page.get_by_role("checkbox", name="SNR").uncheck()
    for order in ("ascending", "descending"):
        page.get_by_role("button", name="Depth (m)").click()
        expect(page.locator("th[data-name=depth]")).to_have_attribute("aria-sort", order)
    page.reload()
    expect(rows.first).to_contain_text(re.compile("e100.*joint", re.DOTALL))
    expect(page.get_by_role("columnheader", name="SNR")).to_have_count(0)

    for key in ("Home", "j", "a"):
        page.keyboard.press(key)
    expect(page.get_by_label("Select event e98")).to_be_checked()
    assert list(run.events.filter(review="accepted").values_list("number", flat=True)) == [99]
    review.judge(run.events.get(number=98), run.user, "accept", seen=None)
    page.keyboard.press("r")
    expect(page.locator(".catalog-notice")).to_contain_text("Rejected none. Someone else changed Event e98")
    page.keyboard.press("End")
    expect(page.get_by_role("link", name="Event e1", exact=True)).to_have_attribute("href", re.compile("sort=-depth"))
