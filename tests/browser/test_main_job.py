"""The main job as a user does it: log in, upload, run, look."""

import csv
import io
import math
import re
from datetime import datetime

import numpy as np
from obspy.io.sac import SACTrace
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer

from tests.webapp.fixtures import zipped
from tests.webapp.samples import assert_finds_the_truth, files_of, packed, piece


def upload_and_run(page, archive):
    """From the list of projects to a finished run. Gives its catalog.csv."""
    page.get_by_role("link", name="New project").first.click()
    page.get_by_label("Name").fill(archive.stem)
    page.get_by_role("button", name="Create project").click()
    page.locator(".uploader input[name=file]").set_input_files(archive)
    page.get_by_role("link", name="New run").first.click()
    page.get_by_role("button", name="Start run").click()
    expect(page.get_by_role("link", name="Open in 3D").first).to_be_visible()
    run = re.search(r"/runs/([\w-]+)/", page.url)[1]
    return page.request.get(f"/api/v1/runs/{run}/catalog.csv").text()


def assert_viewer_draws(page, n_events):
    page.set_viewport_size({"width": 1000, "height": 620})
    page.get_by_role("link", name="Open in 3D").first.click()
    page.wait_for_selector(".viewer[aria-busy=false]")
    expect(page.locator(".viewer-count")).to_have_text(f"{n_events} events")

    def picture():
        return np.array(Image.open(io.BytesIO(page.locator(".viewer-view").screenshot())).convert("RGB"), int)

    drawn = picture()
    page.locator(".viewer-view canvas").first.evaluate("canvas => canvas.style.visibility = 'hidden'")
    from_canvas = drawn[(drawn != picture()).any(axis=2)]
    # Receivers and events have colour; the background and the axes are grey.
    assert (np.ptp(from_canvas, axis=1) > 60).sum() > 100


def test_from_the_login_page_to_events_in_3d(open_page, server, account, tiny_zip, tiny_survey):
    page = open_page(server.url)
    page.goto("/")
    page.get_by_label("Username").fill(account.name)
    page.get_by_label("Password").fill(account.password)
    page.get_by_role("button", name="Log in").click()
    assert_finds_the_truth(upload_and_run(page, tiny_zip), tiny_survey)
    assert_viewer_draws(page, 5)


def test_a_step_makes_a_derived_run_that_is_compared_and_viewed(page, account, tiny_zip):
    parent = account.start_run(account.new_project("Pad", tiny_zip))
    before = account.catalog(parent)
    page.goto(f"/runs/{parent}/")
    page.get_by_role("link", name="Steps", exact=True).click()
    page.get_by_label("Magnitudes:").check()
    page.get_by_role("button", name="Start").click()
    expect(page.locator("tbody .badge.located")).to_have_count(5)
    expect(page.get_by_text("Derived from").get_by_role("link")).to_have_attribute("href", f"/runs/{parent}/")
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_label("Compare with")).to_have_value(parent)
    assert_viewer_draws(page, 5)
    page.get_by_label("Colour").select_option("snr")
    expect(page.locator(".viewer-labels")).to_contain_text("SNR")
    page.get_by_role("button", name="Filter", exact=True).click()
    residuals = sorted(
        float(row["rms_residual"]) for row in csv.DictReader(io.StringIO(before)) if row["status"] == "located"
    )
    page.get_by_label("Rms residual up to (ms)").fill(str(500 * (residuals[1] + residuals[2])))
    page.keyboard.press("Enter")
    expect(page.locator(".viewer-count")).to_have_text("2 of 5 events")
    assert account.catalog(parent) == before


def test_toc2me_lands_near_its_published_epicentres(page, field_data, tmp_path):
    folder = field_data / "toc2me"
    page.goto("/")
    catalog = csv.DictReader(io.StringIO(upload_and_run(page, zipped(folder, tmp_path))))
    events = [row for row in catalog if row["status"] == "located"]
    to_map = Transformer.from_crs("EPSG:4326", "EPSG:26911", always_xy=True)
    for files in folder.glob("events/*"):
        published = SACTrace.read(str(next(files.glob("*.SAC"))), headonly=True)
        origin = datetime.strptime(f"{files.name}Z", "%Y%m%d%H%M%S.%f%z")
        ours = min(events, key=lambda row: abs(datetime.fromisoformat(row["origin_time"]) - origin))
        epicentre = float(ours["easting"]), float(ours["northing"])
        assert math.dist(epicentre, to_map.transform(published.evlo, published.evla)) < 150
        assert abs(float(ours["depth"]) - 3900) < 300
    assert_viewer_draws(page, len(events))


def test_the_uploader_resumes_after_a_broken_connection(page, account, browser_problems, tmp_path):
    content = np.random.default_rng(0).bytes(9 << 20)
    (tmp_path / "large.bin").write_bytes(content)
    (tmp_path / "model.csv").write_text("depth,vp,vs\n0,3000,1700\n")
    project, offsets = account.new_project(), []

    def break_once(route):
        offsets.append(route.request.url.split("=")[-1])
        route.abort() if len(offsets) == 1 else route.continue_()

    page.route(re.compile(r"offset=[1-9]"), break_once)
    page.goto(f"/projects/{project}/files/")
    page.locator(".uploader input[name=file]").set_input_files([tmp_path / "large.bin", tmp_path / "model.csv"])
    expect(page.get_by_text("Uploaded 2 of 2 files")).to_be_visible()
    expect(page.locator(".badge.imported")).to_have_count(1)
    expect(page.locator(".badge.failed")).to_have_count(1)
    assert offsets == [str(8 << 20)] * 2
    large = next(file for file in account.call("GET", f"projects/{project}/files")["items"] if file["size"] > 1000)
    assert account.get(f"files/{large['id']}/content").content == content
    browser_problems.remove("Failed to load resource: net::ERR_FAILED")


def test_a_file_chosen_before_the_uploader_has_loaded_is_sent(page, account):
    held = []
    page.route(re.compile(r"uploader.*\.js"), lambda route: held.append(route))
    page.goto(f"/projects/{account.new_project()}/files/", wait_until="commit")
    model = {"name": "model.csv", "mimeType": "", "buffer": b"depth,vp,vs\n0,3000,1700\n"}
    page.locator(".uploader input[name=file]").set_input_files(model)
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    expect(page.get_by_text("Uploaded 1 of 1 file")).to_be_visible()


def test_live_events_and_their_banner_reach_an_open_page(page, account, tiny_survey):
    project = account.new_project()

    def send(name, content):
        account.call("POST", f"projects/{project}/files", files={"file": (name, content)})

    send("site.zip", packed(files_of(tiny_survey, recordings=False)))
    send("0.mseed", piece(tiny_survey, 0, 3.4))
    account.call("PUT", f"projects/{project}/monitoring", json={"red": -0.9})
    run = account.call("POST", f"projects/{project}/monitoring/start")["run_id"]
    page.goto(f"/runs/{run}/")
    expect(page.locator("tbody .badge.located")).to_have_count(1)
    send("1.mseed", piece(tiny_survey, 3.4, 8))
    expect(page.locator("tbody .badge.located")).to_have_count(5)
    expect(page.locator(".banner.red")).to_contain_text("2 open alerts")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".light.green")).to_be_visible()
    account.call("PUT", f"projects/{project}/monitoring", json={"red": 3})
    expect(page.locator(".timeline")).to_contain_text("Red from 3")
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("button", name="Start monitoring")).to_be_visible()
    expect(page.locator(".banner.red")).to_have_count(0)
