"""Runs, with this process as their worker."""

from itertools import pairwise

import pytest

import hypobeam
from hypobeam.io import results
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.runner import attempt
from hypobeam_web.projects.services import create_project
from hypobeam_web.runs.models import Snapshot
from hypobeam_web.runs.services import start_run
from tests.webapp.samples import assert_finds_the_truth

PICKS = "event_id,receiver,phase,time\n" + "".join(f"e1,A0{n},P,{1 + n / 100}\n" for n in range(1, 6))


def cut_into(run, count):
    """Prepares a queued run, but with its recording in `count` chunks."""
    plan = run.processor().prepare()
    start, end = plan.chunks[0][0], plan.chunks[-1][1]
    edges = [start + (end - start) * index // count for index in range(count + 1)]
    Snapshot.objects.filter(run=run).update(plan=plan.replace(chunks=tuple(pairwise(edges))))
    attempt(Claim.next(""))


def test_results_are_the_command_lines_and_pages_show_them(api, client, owner, tiny_run, tiny_survey):
    catalog = hypobeam.run(hypobeam.read_survey(tiny_survey))
    for name in ("catalog", "picks", "fidelity"):
        assert api.call("GET", f"runs/{tiny_run.pk}/{name}.csv").text == getattr(results, f"{name}_csv")(catalog)
    found = api.call("GET", f"runs/{tiny_run.pk}").json()
    assert (found["state"], found["progress"], found["n_located"]) == ("done", 1, 5)
    assert "Located 5" in api.call("GET", f"runs/{tiny_run.pk}/log").json()["items"][-1]["text"]
    client.force_login(owner)
    assert "Open in 3D" in client.get(tiny_run.get_absolute_url()).text


def test_chunks_done_in_any_order_give_each_event_once(api, owner, tiny_project, tiny_survey, work):
    run = start_run(tiny_project, owner)
    cut_into(run, 3)
    claims = [Claim.next(worker) for worker in "abc"]
    for claim in reversed(claims):
        attempt(claim)
    work()
    assert_finds_the_truth(api.call("GET", f"runs/{run.pk}/catalog.csv").text, tiny_survey)


def test_a_short_run_overtakes_a_long_one_which_can_be_cancelled_and_resumed(api, owner, tiny_project, work):
    long = start_run(tiny_project, owner)
    cut_into(long, 3)
    attempt(Claim.next(""))
    short = start_run(tiny_project, owner)
    for _ in ("prepare", "chunk", "assemble"):
        attempt(Claim.next(""))
    assert [api.call("GET", f"runs/{run.pk}").json()["state"] for run in (short, long)] == ["done", "running"]

    assert api.call("POST", f"runs/{long.pk}/cancel").json()["state"] == "cancelled"
    assert Claim.next("") is None
    assert api.call("GET", f"runs/{long.pk}/catalog.csv").status_code == 409
    api.call("POST", f"runs/{long.pk}/retry")
    work()
    assert tiny_project.jobs.filter(subject=str(long.pk), kind="chunk", state="done").count() == 3
    assert api.call("GET", f"runs/{long.pk}").json()["n_located"] == 5
    assert api.call("POST", f"runs/{long.pk}/retry").status_code == 409


def test_a_queued_run_keeps_its_inputs_and_files_through_edits(
    api, owner, tiny_project, tiny_survey, work, django_capture_on_commit_callbacks
):
    run, file = start_run(tiny_project, owner), tiny_project.files.get()
    with django_capture_on_commit_callbacks(execute=True):
        api.call("DELETE", f"files/{file.pk}")
    tiny_project.geometries.all().delete()
    work()
    assert_finds_the_truth(api.call("GET", f"runs/{run.pk}/catalog.csv").text, tiny_survey)
    with django_capture_on_commit_callbacks(execute=True):
        api.call("DELETE", f"runs/{run.pk}")
    assert not file.folder.exists()


def test_an_edit_can_conflict_and_be_undone(owner, tiny_run):
    row = tiny_run.events.filter(status="located").first()
    row.revise(row.event().replace(status="rejected", reason="a truck"), owner, "Rejected", seen=1, review="rejected")
    assert (row.run.n_located, row.run.catalog_revision) == (4, 2)
    with pytest.raises(ConflictError):
        tiny_run.events.get(pk=row.pk).revise(None, owner, "Restored", seen=1)
    row.revise(None, owner, "Restored", seen=2)
    assert len(tiny_run.catalog().located) == 5
    assert [change.summary for change in row.changes.all()] == ["Restored", "Rejected"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"method": "guess"}, "joint"),
        ({"method": "hodogram-2d"}, "hodogram-2d"),
        ({"metod": "beam"}, "metod"),
        ({"processing": {"min_receivers": 0}}, "min_receivers"),
        ({"geometry": 10**6}, "no geometry"),
        ({"volume": {"easting": [0, 9000], "northing": [0, 9000], "depth": [0, 9000], "spacing": 1}}, "nodes"),
    ],
)
def test_a_request_that_cannot_work_is_refused_at_once(api, tiny_project, body, cause):
    answer = api.call("POST", f"projects/{tiny_project.pk}/runs", body)
    assert answer.status_code == 422
    assert cause in answer.text
    assert not tiny_project.runs.exists()


def test_a_run_cannot_borrow_another_projects_parts(api, owner, tiny_project):
    other = create_project(owner, "Other")
    api.upload(other, "v.csv", "depth,vp,vs\n0,3000,1700\n")
    attempt(Claim.next(""))
    answer = api.call("POST", f"projects/{tiny_project.pk}/runs", {"velocity": other.velocity_models.get().pk})
    assert answer.status_code == 422


def test_a_run_of_a_failed_import_fails_with_its_cause(api, project, work):
    api.upload(project, "site.zip", b"PK\x03\x04 cut short")
    run = api.call("POST", f"projects/{project.pk}/runs").json()
    assert run["state"] == "queued"
    work()
    found = api.call("GET", f"runs/{run['id']}").json()
    assert found["state"] == "failed"
    assert "site.zip" in found["error"]


def test_picks_follow_their_receivers_into_another_geometry(api, owner, tiny_project, work):
    api.upload(tiny_project, "picks.csv", PICKS)
    work()
    geometry = tiny_project.geometry
    geometry.value = geometry.value[::-1][:-1]
    geometry.save()
    survey = start_run(tiny_project, owner, picks=tiny_project.pick_sets.get().pk).survey()
    times = dict(zip((each.name for each in survey.receivers), survey.picks[0].arrivals.p_time, strict=True))
    assert times["A05"] - times["A02"] == pytest.approx(0.03)
    assert "A01" not in times
