"""A swarm's families and Vp/Vs, from the upload to the pages."""

from playwright.sync_api import expect

from hypobeam.synth import scenarios
from hypobeam.validation import swarms
from tests.webapp.fixtures import zipped


def test_a_relocated_run_shows_its_families_and_vp_vs(page, account, tmp_path):
    scenarios.write(swarms.under_surface_array(1, count=9, stations=10), tmp_path / "swarm")
    project = account.new_project("Swarm", zipped(tmp_path / "swarm", tmp_path))
    run = account.ended(account.start_run(project, processing={"steps": ["relocate"]}))
    assert run["state"] == "done", run
    families = account.call("GET", f"runs/{run['id']}/families")
    assert [family["numbers"] for family in families] == [[2, 3, 5, 6, 8, 9], [1, 4, 7]]

    page.goto(f"/runs/{run['id']}/")
    page.get_by_role("link", name="Families").click()
    expect(page.get_by_role("img", name="Similarity of 9 events")).to_be_visible()
    expect(page.get_by_role("img", name="Aligned S waveforms of 6 events")).to_be_visible()
    page.get_by_label("Receiver").select_option("R07")
    expect(page.get_by_text("P at R07")).to_be_visible()
    page.screenshot(path=tmp_path / "families.png", full_page=True)
    page.get_by_role("link", name="Family 2").click()
    expect(page.get_by_role("img", name="Aligned P waveforms of 3 events")).to_be_visible()
    page.get_by_label("This run").get_by_role("link", name="Vp/Vs").click()
    expect(page.get_by_role("heading", name="Vp/Vs from the picks: 1.7")).to_be_visible()
    page.screenshot(path=tmp_path / "vp-vs.png", full_page=True)
