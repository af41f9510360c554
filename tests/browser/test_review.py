"""An analyst works through the review queue of a field recording."""

from playwright.sync_api import expect

from tests.browser.workbench import chosen_time, keys, ready, shows
from tests.webapp.fixtures import zipped

SECOND_MINUTE_ENDS = 1_232_511_600 * 10**9
VIEW = """async () => JSON.stringify((await import("/static/hypobeam/workbench/view.js")).view)"""
FITS = "document.documentElement.scrollHeight <= innerHeight && document.documentElement.scrollWidth <= innerWidth"


def test_ten_rutford_events_are_reviewed_by_keyboard_alone(open_page, server, account, field_data, tmp_path):
    project = account.new_project("Rutford", zipped(field_data / "rutford", tmp_path))
    run = account.ended(account.start_run(project, processing={"end_ns": SECOND_MINUTE_ENDS}))
    events = f"runs/{run['id']}/events"
    page = open_page(server.url, account, viewport={"width": 1440, "height": 900})

    def stored():
        return account.call("GET", f"{events}/{page.url.split('/')[-2]}")

    def solution():
        return page.locator("#solution").inner_text()

    page.goto(f"/runs/{run['id']}/")
    expect(page.locator("#catalog")).to_have_attribute("aria-busy", "false")
    page.get_by_role("link", name="Review queue").press("Enter")
    ready(page)
    assert page.evaluate(FITS)
    assert page.get_by_role("slider").bounding_box()["height"] >= 44
    queue = [int(link.get_attribute("data-event")) for link in page.locator("#queue a").all()]
    grades = {event["number"]: event["quality"] for event in account.call("GET", f"{events}?limit=500")["items"]}
    assert len(queue) == run["n_located"]
    assert [grades[number] for number in queue] == sorted((grades[number] for number in queue), reverse=True)

    # Filter, rotation, components apart, alignment, order, zoom and gain.
    keys(page, "f q o l b + ]")
    view = page.evaluate(VIEW)
    expect(page.locator(".component")).to_have_text(["SH", "SV", "P"])

    # The location follows the picks, undo takes it back, and only Enter stores anything.
    keys(page, "w")
    first, saved, time = stored(), solution(), chosen_time(page)
    keys(page, "Shift+ArrowRight Shift+ArrowRight")
    expect(shows(page, "state")).to_contain_text("Not saved")
    moved, (phase, _, _, receiver) = chosen_time(page), page.get_by_role("slider").get_attribute("aria-label").split()
    assert moved > time
    keys(page, "Control+z")
    assert (solution(), chosen_time(page)) == (saved, time)
    keys(page, "Control+Shift+z 3")
    with page.expect_response(lambda response: "waveforms" in response.url and f"number={queue[2]}&" in response.url):
        keys(page, "j")
    expect(page.locator("#said")).to_contain_text("has changes that are not saved")
    keys(page, "k")
    depth = shows(page, "depth").inner_text()
    assert stored() == first
    keys(page, "Enter")
    expect(page.locator("#said")).to_contain_text(f"moved {phase} at {receiver}")
    expect(shows(page, "depth")).to_have_text(depth)
    index, before, after = first["receivers"].index(receiver), first["value"]["arrivals"], stored()["value"]["arrivals"]
    assert after[f"{phase.lower()}_time"][index] == moved
    assert after[f"{phase.lower()}_sigma"][index] > before[f"{phase.lower()}_sigma"][index]

    # Accepting saves what was changed. Rejecting drops it.
    work = ["a", "w Delete r", "p ArrowLeft u a", "r", "w 2 a", "a", "r", "a", "a", "r"]
    for number, presses in zip(queue, work, strict=False):
        expect(page.get_by_role("heading", level=1)).to_have_text(f"Event {number}")
        keys(page, presses)
    reviewed = [account.call("GET", f"{events}/{number}") for number in queue[:11]]
    verdicts = ["accepted" if presses.endswith("a") else "rejected" for presses in work]
    assert [event["review"] or None for event in reviewed] == [*verdicts, None]
    assert [event["revision"] for event in reviewed[:6]] == [3, 2, 3, 2, 3, 2]
    assert reviewed[2]["value"]["arrivals"]["p_polarity"].count(1) == 1
    expect(shows(page, "waiting")).to_have_text(f"{len(queue) - 10} to review")
    keys(page, "p")
    assert page.evaluate(VIEW) == view
    assert page.evaluate(FITS)

    page.reload()
    ready(page)
    assert page.evaluate(VIEW) == view
    expect(page.get_by_label("Filter")).to_have_value("butterworth")
