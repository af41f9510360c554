"""Further steps, after a run and as derived runs."""

import pytest

from hypobeam_web.archive.offline import import_project
from hypobeam_web.archive.packing import pack
from hypobeam_web.runs import review
from hypobeam_web.runs.models import Run


@pytest.fixture
def parent(stored_project):
    return stored_project.runs.get()


def derive(api, parent, **body):
    return api.call("POST", f"runs/{parent.pk}/steps", {"steps": ["magnitudes"]} | body)


def test_a_derived_run_takes_the_edits_and_leaves_its_parent_alone(parent, api, owner, work, tmp_path):
    first, second, third = parent.events.all()
    review.judge(second, owner, "reject", seen=None)
    first.revise(first.event().replace(magnitude=9.0), owner, "Spoilt", seen=None, review="accepted")
    before = api.call("GET", f"runs/{parent.pk}/catalog.csv").text
    made = derive(api, parent).json()
    assert (made["kind"], made["parent_id"], made["steps"]) == ("derived", str(parent.pk), ["magnitudes"])
    work()
    run = Run.objects.get(pk=made["id"])
    assert run.state == "done", run.error
    assert api.call("GET", f"runs/{parent.pk}/catalog.csv").text == before
    assert list(run.events.values_list("event_id", "status", "review")) == [
        (first.event_id, "located", "accepted"),
        (second.event_id, "rejected", "rejected"),
        (third.event_id, third.status, third.review),
    ]
    assert run.events.first().magnitude == pytest.approx(first.stored.automatic.magnitude, abs=0.5)
    compared = api.call("GET", f"runs/{run.pk}/comparison?other={parent.pk}").json()
    assert (compared["n_matched"], compared["median_distance"]) == (run.n_located, 0)

    (tmp_path / "copy.zip").write_bytes(b"".join(pack(parent.project, owner)))
    copies = import_project(tmp_path / "copy.zip", "owner").runs
    assert copies.get(kind="derived").parent == copies.get(kind="batch")
    api.call("DELETE", f"runs/{parent.pk}")
    assert api.call("GET", f"runs/{run.pk}").json()["parent_id"] is None
    assert all(path.is_file() for path in run.survey().waveforms.paths)


def test_a_run_takes_the_steps_that_its_settings_name(tiny_project, api, work):
    made = api.call("POST", f"projects/{tiny_project.pk}/runs", {"processing": {"steps": ["magnitudes"]}}).json()
    work()
    run = tiny_project.runs.get(pk=made["id"])
    assert (run.state, run.summary().steps, run.progress) == ("done", ("magnitudes",), 1)
    assert run.n_located == run.events.filter(status="located", magnitude__isnull=False).count() > 0


def test_steps_are_refused_with_the_reason(parent, api, work):
    assert "no step 'polish'" in derive(api, parent, steps=["polish"]).text
    assert derive(api, parent, steps=[]).status_code == 422
    waiting = Run.objects.get(pk=derive(api, parent).json()["id"])
    refused = derive(api, waiting)
    assert refused.status_code == 409
    assert {step["obstacle"] for step in api.call("GET", f"runs/{waiting.pk}/steps").json()} == {
        refused.json()["detail"]
    }
    api.call("DELETE", f"runs/{parent.pk}")
    work()
    assert "has been deleted" in api.call("GET", f"runs/{waiting.pk}").json()["error"]
