"""The page of an event that the method `waveform` placed."""

from playwright.sync_api import expect

from hypobeam.synth import scenarios
from tests.browser.workbench import ready
from tests.webapp.fixtures import zipped


def test_the_page_shows_the_modelled_waves_and_the_volume_of_the_fit(page, account, tmp_path):
    folder = tmp_path / "layers"
    scenarios.write(scenarios.build("frac-layers", n_events=2, n_tools=6, frequency=50.0), folder)
    project = account.new_project("Layers", zipped(folder, tmp_path))
    run = account.ended(account.start_run(project, method="waveform"))
    assert run["state"] == "done", run
    page.goto(f"/runs/{run['id']}/events/4/")
    expect(page.locator("#solution")).to_contain_text("by waveform")
    ready(page)
    page.get_by_role("button", name="Modelled waves").click()
    expect(page.get_by_role("img", name="motion, recorded and modelled")).to_have_count(3)
    expect(page.get_by_role("heading", name="Slices of the probability")).to_be_visible()
    expect(page.locator("#slices")).not_to_contain_text("that of joint")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
