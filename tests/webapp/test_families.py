"""A swarm's families and Vp/Vs, from the upload to the pages."""

from types import SimpleNamespace

import numpy as np
import pytest

from hypobeam.synth import scenarios
from hypobeam.validation import swarms
from hypobeam_ui.viewer.colours import colour_events
from hypobeam_ui.wording import Unit
from tests.webapp.fixtures import zipped


def test_a_relocated_run_shows_its_families_and_vp_vs(project, api, owner, client, work, tmp_path):
    scenarios.write(swarms.under_surface_array(1, count=9, stations=10), tmp_path / "swarm")
    api.upload(project, "swarm.zip", zipped(tmp_path / "swarm", tmp_path).read_bytes())
    work()
    run = api.call("POST", f"projects/{project.pk}/runs", {"processing": {"steps": ["relocate"]}}).json()["id"]
    work()
    client.force_login(owner)

    def page(path):
        client.get(f"/runs/{run}/{path}")
        work()
        return client.get(f"/runs/{run}/{path}").text

    families = api.call("GET", f"runs/{run}/families").json()
    assert [family["numbers"] for family in families] == [[2, 3, 5, 6, 8, 9], [1, 4, 7]]
    assert "Family 2" in page("families/")
    assert "Similarity of 9 events" in page("families/likeness/")
    one = page("families/likeness/?family=1&receiver=R07")
    assert "Aligned S waveforms of 6 events" in one
    assert "P at R07" in one
    assert "Fewer than two" in page("families/likeness/?family=9")
    assert api.call("GET", f"runs/{run}/similarity?receiver=nowhere").status_code == 404
    assert "Vp/Vs from the picks" in page("vp-vs/fit/")
    assert api.call("GET", f"runs/{run}/vp-vs").json()["result"]["vp_vs"] == pytest.approx(1.76, abs=0.05)


def test_the_viewer_gives_the_largest_families_a_colour_each():
    table = SimpleNamespace(events=SimpleNamespace(quantity=lambda _: np.array([*range(1, 12), np.nan])))
    colours, legend = colour_events(table, "family", Unit("m"))
    assert [item["text"] for item in legend["items"]] == [*"12345678", "Smaller ones", "None"]
    assert len(np.unique(colours, axis=0)) == 10
