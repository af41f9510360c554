"""The receiver check, and the calibration on a run's Receivers page."""

import numpy as np

from hypobeam.survey.calibration import Calibration, Orientation
from hypobeam_web.runs import tasks
from tests.webapp.workspace_helpers import fragment, logged_in, text_of


def test_every_string_has_a_heading_and_none_is_hidden_in_a_scroller(project, owner, api, work):
    rows = (
        f"{well}{n},{well.strip('B')},{east},0,{1000 + 10 * n}\n"
        for well, east in (("A", 0), ("B", 300))
        for n in range(20)
    )
    api.upload(project, "receivers.csv", "name,well,easting,northing,depth\n" + "".join(rows))
    work()
    page = fragment(logged_in(owner), f"/projects/{project.pk}/receivers/check/")
    assert "Well A: 20 receivers A0" in text_of(page) and "String 2: 20 receivers B0" in text_of(page)
    assert "scroll tall" not in page.text
    assert 'value="39" aria-label="Use B19"' in page.text


def test_the_orientations_that_a_run_suggests_are_accepted_on_its_page(stored_project, owner):
    run, client = stored_project.runs.get(), logged_in(owner)
    found = Calibration(
        orientations=(
            Orientation(
                receiver=run.summary().receivers[0], h1_azimuth=12, sigma=1, channel_axes=np.eye(3), n_sources=3
            ),
        )
    )
    tasks.store_summary(run, run.summary().replace(calibration=found))
    assert 'name="accept"' in client.get(f"/runs/{run.pk}/receivers/").text
    before, address = stored_project.calibrations.count(), f"/runs/{run.pk}/calibration/"
    stale = client.post(address, {"accept": "1", "seen": stored_project.revision + 1}, follow=True)
    assert "Someone else" in stale.text and stored_project.calibrations.count() == before
    client.post(address, {"accept": "1", "seen": stored_project.revision})
    stored_project.refresh_from_db()
    assert stored_project.calibration.value == found
    assert 'name="accept"' not in client.get(f"/runs/{run.pk}/receivers/").text
