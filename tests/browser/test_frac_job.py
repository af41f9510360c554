"""A real job's deliverables go from loose files to a shared report, with no file edited."""

from playwright.sync_api import expect

from tests.browser.test_workspace import follow, press, settle

WELL = {2: "md", 3: "inclination", 4: "azimuth", 6: "subsea_depth", 13: "northing", 14: "easting"}


def choose(page, label, option):
    page.get_by_label(label, exact=True).select_option(option)
    settle(page)


def bring_in(page, account, folder, pattern):
    """Uploads the wells, and the events and pump data that fit the pattern, and answers what is asked."""
    project = account.new_project("MIP 3H")
    account.call("PATCH", f"projects/{project}", json={"unit": "ft"})
    page.goto(f"/projects/{project}/site/frame/")
    page.locator("[name=crs]").fill("EPSG:26853")
    press(page, "Save")

    def answer(path, give):
        account.imported(file := account.upload(project, path))
        page.goto(f"/files/{file}/")
        settle(page)
        give()
        expect(page.locator("#preview .notice.success")).to_contain_text("Understood")
        press(page, "Import")
        assert account.imported(file)["state"] == "imported"

    def well():
        choose(page, "This file holds", "well")
        for number, meaning in WELL.items():
            choose(page, f"Meaning of column {number}", meaning)
        for number in (2, 6, 13, 14):
            choose(page, f"Unit of column {number}", "ft")

    def perforations():
        choose(page, "Unit of column 7", "ft")
        page.locator("[name=decimal]").select_option(".", force=True)

    answer(folder / "wells/3H.csv", well)
    answer(folder / "wells/3H_perforations.csv", perforations)
    events, pumps = (sorted(folder.glob(each)) for each in pattern)
    answer(events[0], lambda: choose(page, "Meaning of column 9", "elevation"))
    answer(pumps[0], lambda: choose(page, "Order in dates", "dmy"))
    for file in [account.upload(project, path) for path in events[1:] + pumps[1:]]:
        assert account.imported(file)["state"] == "imported"
    return project


def test_a_vendors_files_become_a_shared_report(page, account, open_page, field_data):
    project = bring_in(page, account, field_data / "mseel", ("events/*S10[FP]*", "treatment/*Stg10*"))
    (run,) = account.call("GET", f"projects/{project}/runs")["items"]
    page.goto(f"/runs/{run['id']}/stages/")
    expect(page.locator("tbody")).to_contain_text("8,404")
    follow(page.locator(".stage-links"), "10")
    expect(page.get_by_role("img", name="Gun-barrel view")).to_be_visible()

    phone = open_page(account.url, viewport={"width": 390, "height": 800})
    phone.goto(account.call("POST", f"runs/{run['id']}/shares", json={})["url"])
    expect(phone.locator("#geometry")).to_contain_text("8,404")
    assert phone.locator("#geometry .report-table").evaluate("table => table.scrollWidth <= table.clientWidth")
