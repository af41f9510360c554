import io
import os
import re
from unittest import mock

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from hypobeam.survey.treatment import Formation
from hypobeam_ui.viewer.colours import stage_colours
from hypobeam_web.runs.models import EventRow
from tests.frontend.viewer import shared_link
from tests.frontend.viewer.live import Login, serving, stored_run
from tests.frontend.viewer.scenes import SURVEY, event

pytestmark = [pytest.mark.urls("tests.frontend.viewer.shared_link"), pytest.mark.xdist_group("viewer-browser")]

TOE, HEEL = stage_colours(2)
MARKUP = "<img src=x onerror=alert(1)>{{ 6*7 }}"
SMALL = {"viewport": {"width": 1000, "height": 520}, "reduced_motion": "reduce"}
"""Every frame is drawn by the processor here."""


@pytest.fixture(scope="module", autouse=True)
def _database_beside_playwright():
    with mock.patch.dict(os.environ, DJANGO_ALLOW_ASYNC_UNSAFE="1"):
        yield


@pytest.fixture
def url(transactional_db):
    with serving() as address:
        yield address


@pytest.fixture
def open_viewer(url, open_page):
    def open_(run, address="", login=None):
        page = open_page(url, login or Login(run.user), **SMALL)
        page.goto(f"/runs/{run.pk}/viewer/{address}")
        return page

    return open_


def settled(page):
    page.wait_for_selector(".viewer[aria-busy=false]")
    page.evaluate("new Promise(requestAnimationFrame)")  # the camera is drawn without the server
    return page


def picture(page):
    return np.array(Image.open(io.BytesIO(settled(page).locator(".viewer-view").screenshot())).convert("RGB"), int)


def spots(pixels, colour):
    """Columns and rows of the pixels of this colour, to the right of the legend."""
    rows, columns = np.nonzero(np.abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=2) < 14)
    return columns[columns > 270], rows[columns > 270]


def warmth(pixels):
    """How many pixels have the orange and red of a volume."""
    return ((pixels[..., 0] > 150) & (pixels[..., 0] - pixels[..., 2] > 60))[:, 200:].sum()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_click_on_a_point_shows_its_volume_and_the_address_restores_the_view(open_viewer):
    page = open_viewer(stored_run(), "#colour=stage&view=north&stages=false")
    section = picture(page)
    (toe_x, toe_y), (heel_x, heel_y) = spots(section, TOE), spots(section, HEEL)
    assert toe_x.max() < heel_x.min(), "east is to the right"
    assert toe_y.max() < heel_y.min(), "depth is down"
    expect(page.get_by_text("Synthetic data")).to_be_visible()

    view = page.locator(".viewer-view")
    view.click(position={"x": int(toe_x.max()), "y": int(toe_y[toe_x.argmax()])})
    expect(page.get_by_role("heading", name="Event 3")).to_be_visible()
    assert warmth(sliced := picture(page)) > warmth(section) + 2000
    page.get_by_label("Slice at northing").press("Home")
    expect(page.get_by_text("6,020,900 m")).to_be_visible()
    assert np.abs(picture(page) - sliced).mean() > 0.5

    hidden = "&".join(f"{name}=false" for name in ("slice_easting", "slice_northing", "slice_depth", "isosurface"))
    page.goto(f"{page.url.split('#')[0]}#colour=stage&stages=false&event=3&rays=false&{hidden}")
    expect(page.get_by_role("button", name="3D")).to_have_attribute("aria-pressed", "true")
    bare = picture(page)
    page.get_by_label("Volume rendering").check()
    assert warmth(picture(page)) > warmth(bare) + 1000
    page.get_by_label("Volume rendering").uncheck()

    view.drag_to(view, source_position={"x": 400, "y": 200}, target_position={"x": 480, "y": 230})
    press(page, "Parallel")
    turned = picture(page)
    assert np.abs(turned - bare).mean() > 1
    expect(page).to_have_url(re.compile("event=3.*parallel=true&camera="))
    page.reload()
    assert np.abs(picture(page) - turned).mean() < 0.1

    with page.expect_download() as download:
        press(page, "Save PNG")
    saved = np.array(Image.open(download.value.path()).convert("RGB"), int)
    assert download.value.suggested_filename == "Test-pad-Run-1.png"
    assert len(spots(saved, TOE)[0]) > 20
    assert np.abs(saved[:300, :600] - turned[:300, :600]).mean() < 2


def test_keys_filters_time_and_new_events_in_a_project_that_uses_feet(open_viewer):
    survey = SURVEY.replace(stages=[stage.replace(name=MARKUP + stage.name) for stage in SURVEY.stages])
    run = stored_run(survey=survey, name=MARKUP, unit="ft")
    page = settled(open_viewer(run, "#colour=stage&stages=false"))
    count = page.locator(".viewer-count")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} · Run 1")
    assert len(spots(picture(page), HEEL)[0]) > 20

    press(page, "Filter")
    page.get_by_label("Depth to (ft)").fill("6600")
    page.keyboard.press("Enter")
    expect(count).to_have_text("3 of 5 events")
    assert not len(spots(picture(page), HEEL)[0])
    press(page, "Clear filters")
    press(page, f"{MARKUP}Heel")
    expect(count).to_have_text("2 of 5 events")
    press(page, f"{MARKUP}Toe")
    expect(count).to_have_text("4 of 5 events")
    expect(page).to_have_url(re.compile("stage=.*Heel&stage=.*Toe"))
    press(page, "Clear filters")

    page.get_by_label("Show events until").press("Home")
    expect(count).to_have_text("1 of 5 events")
    page.get_by_label("Show events until").fill("0.96")
    expect(count).to_have_text("4 of 5 events")
    press(page, "Play")
    expect(count).to_have_text("5 events")

    page.keyboard.press("k")
    expect(page.get_by_text("there is no beam energy")).to_be_visible()
    page.keyboard.press("k")
    expect(page.get_by_text("anywhere on a ring")).to_be_visible()
    expect(page.get_by_label("Chosen event")).to_contain_text("Depth6,693 ft")
    page.keyboard.press("Escape")

    EventRow.add(run, [event(6)], first_number=6)
    run.catalog_changed()
    expect(page.get_by_role("button", name="Event 6")).to_be_visible()


def test_lengths_are_measured_and_labels_leave_the_events_in_sight(open_viewer):
    # Around the heel's perforation, and so just where its label would stand.
    heel, usual = np.array(SURVEY.stages[1].perforations[0]), event(4)
    places = [heel + np.array([east, 0, down]) for east in range(-40, 41, 10) for down in range(-40, 41, 10)]
    crowd = [
        usual.replace(event_id=f"c{n}", location=usual.location.replace(position=at)) for n, at in enumerate(places)
    ]
    survey = SURVEY.replace(formations=[Formation(name=MARKUP, depth=1850)])
    page = open_viewer(stored_run([event(2), *crowd], survey), "#colour=stage&view=north")
    labelled = picture(page)
    expect(page.locator(".viewer-labels")).to_contain_text(f"Heel, {MARKUP}")
    press(page, "Display")
    page.get_by_label("Labels").uncheck()
    bare = picture(page)
    (columns, rows), changed = spots(bare, HEEL), np.abs(labelled - bare).max(axis=2) > 100
    assert changed[rows.min() - 40 : rows.max() + 40, columns.min() - 40 : columns.max() + 40].sum() > 20
    assert not changed[rows.min() : rows.max(), columns.min() : columns.max()].any()

    view, reading = page.locator(".viewer-view"), page.get_by_label("Measurement")
    toe_x, toe_y = (float(np.median(pixels[spots(bare, TOE)[1] < rows.min() + 12])) for pixels in spots(bare, TOE))
    page.keyboard.press("m")
    view.click(position={"x": toe_x, "y": toe_y})
    view.click(position={"x": int(columns.max()), "y": int(rows.max())})
    # From event 2 to the crowd's deepest eastern corner is 220 m east, 100 m south and 80 m down.
    expect(reading).to_have_text("Distance 255 mHorizontal 242 mDown 80.0 mAzimuth 114°")

    view.press("+")
    expect(page).to_have_url(re.compile("camera="))
    zoomed = picture(page)
    page.keyboard.press("r")
    assert np.array_equal(picture(page), zoomed)
    page.keyboard.press("0")
    expect(page).not_to_have_url(re.compile("camera="))


def test_a_closed_or_refused_viewer_says_why_and_reconnects(open_viewer, settings):
    page = settled(open_viewer(stored_run(), "#max_error=4"))
    settings.VIEWER_IDLE_SECONDS = 0
    expect(page.get_by_role("alert")).to_contain_text("not being used")
    settings.VIEWER_IDLE_SECONDS, settings.MAX_VIEWERS = 600, 0
    press(page, "Reconnect")
    expect(page.get_by_role("alert")).to_contain_text("Too many viewers")
    settings.MAX_VIEWERS = 1
    press(page, "Reconnect")
    expect(settled(page).locator(".viewer-count")).to_have_text("2 of 5 events")


def test_a_link_works_by_touch_on_a_phone_until_it_is_revoked(url, open_page, monkeypatch):
    page = open_page(
        url, viewport={"width": 375, "height": 640}, reduced_motion="reduce", has_touch=True, is_mobile=True
    )
    page.goto("/link/MixedCase/#colour=stage&view=map&stages=false&frame=events")
    columns, rows = spots(picture(page), TOE)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.locator(".viewer-view").tap(position={"x": int(columns.mean()) + 12, "y": int(rows.mean()) + 12})
    expect(page.get_by_role("heading", name="Event 2")).to_be_visible()
    expect(page.get_by_role("link")).to_have_count(0)
    monkeypatch.setattr(shared_link, "TOKENS", set())
    expect(page.get_by_role("alert")).to_contain_text("access to this view has ended")


def test_a_browser_without_webgl_is_told_so(url, open_page, browser_problems):
    page = open_page(url, **SMALL)
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    page.goto("/link/MixedCase/")
    expect(page.get_by_role("alert")).to_contain_text("needs WebGL 2")
    page.close()
    browser_problems.clear()
