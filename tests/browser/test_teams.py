"""Teams and reports as an owner, a newcomer and a client use them, with markup in every name."""

import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.webapp.samples import ARCHIVE

HOSTILE = "<img src=x onerror=alert(1)>\"'</script>{{7*7}}"
PHONE = {"viewport": {"width": 375, "height": 720}, "is_mobile": True, "has_touch": True}


@pytest.fixture
def site(page, account):
    """A project that went in through the page for archives, then got hostile names."""
    page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else pytest.fail(dialog.message))
    page.goto("/")
    page.get_by_role("button", name="Import an archive").click()
    page.locator(".uploader input[name=file]").set_input_files(ARCHIVE)
    expect(page.get_by_role("heading", name="Stored site")).to_be_visible()
    project = re.search(r"/projects/([\w-]+)/", page.url)[1]
    account.call("PATCH", f"projects/{project}", json={"name": HOSTILE})
    return project


def is_as_wide_as_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_from_a_draft_to_a_client_with_only_the_link(page, open_page, server, account, site):
    stage = {"columns": ["name", "easting", "northing", "depth"], "rows": [[HOSTILE, 400, 60, 2200]]}
    account.call("PUT", f"projects/{site}/tables/stages", json=stage)
    (well,) = account.call("GET", f"projects/{site}/parts/wells")["items"]
    table = account.call("GET", f"parts/wells/{well['id']}")["table"]
    account.call("PUT", f"parts/wells/{well['id']}", json=table | {"name": HOSTILE})
    run = account.ended(account.start_run(site, name=HOSTILE))["id"]

    page.goto(f"/projects/{site}/reports/")
    Image.new("RGB", (300, 100), "navy").save(logo := io.BytesIO(), "PNG")
    page.get_by_label("Company").fill(HOSTILE)
    page.get_by_label("Logo", exact=True).set_input_files({"name": "l.png", "mimeType": "", "buffer": logo.getvalue()})
    with page.expect_navigation():
        page.get_by_role("button", name="Save letterhead").click()
    page.goto(f"/runs/{run}/?min_easting=400")
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV, as filtered").click()
    assert len(download.value.path().read_text().splitlines()) == 3
    page.get_by_role("link", name="Write a report").click()
    for label in ("Title", "Prepared for", "Summary"):
        page.get_by_label(label).first.fill(HOSTILE)
    page.get_by_role("button", name="Save and preview").click()
    page.get_by_role("button", name="Publish version 1").click()
    page.get_by_label("For whom").fill(HOSTILE)
    page.get_by_label("Password").fill("open sesame")
    page.get_by_role("button", name="Make a link").click()
    link = page.get_by_label("Share link").input_value()

    client = open_page(server.url, **PHONE)
    client.goto(link)
    client.get_by_label("Password").fill("open sesame")
    client.get_by_role("button", name="Open the report").click()
    expect(client.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    expect(client.locator("#events tbody tr")).to_have_count(2)
    client.wait_for_load_state()
    assert client.locator("main").inner_text().count(HOSTILE) == 11
    # Figures far down the page load only when they are scrolled to.
    client.evaluate("[...document.images].forEach(image => { image.loading = 'eager' })")
    client.evaluate("Promise.all([...document.images].map(image => image.decode()))")
    assert client.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert client.get_by_alt_text("Map of the events").evaluate("image => image.currentSrc").endswith("map-narrow.svg")
    assert is_as_wide_as_the_screen(client)
    with client.expect_download() as download:
        client.get_by_role("link", name="Download PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert re.fullmatch(r"[\w ()]+\.pdf", download.value.suggested_filename)

    client.get_by_role("link", name="Explore in 3D").click()
    viewer = client.frame_locator("iframe")
    expect(viewer.locator(".viewer[aria-busy=false]")).to_be_attached()
    expect(viewer.locator(".viewer-count")).to_have_text("2 events")
    page.reload()
    expect(page.get_by_text("1 view,")).to_be_visible()
    page.get_by_role("button", name="Revoke").click()
    expect(viewer.locator(".viewer-notice")).to_contain_text("access")
    assert client.request.get(link).status == 404


def test_a_newcomer_joins_by_link_as_a_viewer(page, open_page, server, site):
    page.get_by_role("link", name="Team").click()
    page.get_by_label("Role", exact=True).select_option("Viewer")
    page.get_by_role("button", name="Make an invitation link").click()

    newcomer = open_page(server.url)
    newcomer.goto(page.get_by_label("Invitation link").input_value())
    expect(newcomer.get_by_role("heading")).to_have_text(f"Join {HOSTILE}")
    newcomer.get_by_label("Username").fill("newcomer")
    for label in ("Password", "The same again"):
        newcomer.get_by_label(label, exact=True).fill("a longer passphrase")
    newcomer.get_by_role("button", name="Create account and join").click()
    newcomer.get_by_role("link", name="Reports").click()
    newcomer.get_by_role("link", name="Stored report").click()
    expect(newcomer.get_by_role("link", name="Version 1")).to_be_visible()
    expect(newcomer.get_by_role("button", name="Make a link")).to_have_count(0)

    page.goto(f"/projects/{site}/team/")
    page.get_by_role("button", name="Remove").click()
    page.get_by_role("link", name="Audit trail").click()
    expect(page.locator("tbody tr").first).to_contain_text("Removed newcomer")
    assert newcomer.request.get(newcomer.url).status == 404


def test_the_apis_docs_page_works_offline(page):
    page.goto("/api/v1/docs")
    page.locator("#operations-Account-hypobeam_web_api_accounts_get_account").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"username": "owner"')
