"""A queued job says what it waits for, and a run's time left comes from the parts that it has done."""

from datetime import timedelta

import pytest
from django.utils import timezone

from hypobeam_web.common.templatetags.units import roughly
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.models import Job, Worker
from hypobeam_web.jobs.outlook import waiting_for
from hypobeam_web.projects.services import create_project
from tests.webapp.workspace_helpers import logged_in, text_of

NOW = timezone.now().replace(microsecond=0)


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: NOW)


def ago(seconds):
    return NOW - timedelta(seconds=seconds)


def start_worker(processes):
    Worker.objects.create(host="here", processes=processes, seen_at=NOW)


@pytest.fixture
def run(project):
    """Prepared over a whole hour, most of it in the queue."""
    run = project.runs.create(number=1, state="running", progress=0.1, started_at=ago(3600), message="Finding events")
    Job.objects.create(kind="prepare", project=project, subject=run.pk, state="done", started_at=ago(3600))
    return run


def chunks(run, count, **fields):
    Job.objects.bulk_create(Job(kind="chunk", project=run.project, subject=run.pk, **fields) for _ in range(count))


def test_a_job_says_what_it_waits_for(project, owner):
    job = queue.enqueue("report-preview", project, priority=1)
    assert "none is running" in waiting_for(job)
    start_worker(2)
    assert waiting_for(job) == "Starting"
    Job.objects.create(kind="chunk", project=project, state="running")
    Job.objects.create(kind="import", project=create_project(owner, "Secret"), state="running")
    assert waiting_for(job) == "Waiting for a worker: all 2 are busy with a run and another project. This goes next"
    queue.enqueue("study-traces", project)
    queue.enqueue("chunk", project, priority=10)
    assert waiting_for(job).endswith("1 job will go first")
    *_, last = (queue.enqueue(kind, project, lane="one") for kind in ("import", "import", "freeze"))
    assert waiting_for(last) == "Waiting for file imports to finish: 2 jobs ahead"
    job.attempts, job.not_before, job.error = 1, ago(-30), "the disk is busy."
    assert waiting_for(job) == "Waiting to try again: the disk is busy"


def test_pages_and_the_api_say_it(project, owner, api):
    api.upload(project, "receivers.csv", "name,easting,northing,depth\nA,0,0,0")
    run, client = api.call("POST", f"projects/{project.pk}/runs", {}).json()["id"], logged_in(owner)
    for page in (project.get_absolute_url(), f"{project.get_absolute_url()}files/", f"/runs/{run}/"):
        assert "none is running" in text_of(client.get(page))
    start_worker(1)
    assert api.call("GET", f"runs/{run}").json()["message"] == "Waiting for file imports to finish: 1 job ahead"


def test_the_time_left_counts_neither_the_queue_nor_the_preparation_nor_compiling(run, owner):
    start_worker(2)
    chunks(run, 2, state="running", started_at=ago(10))
    chunks(run, 14)
    assert run.seconds_left is None
    assert "not known yet" in text_of(logged_in(owner).get(run.get_absolute_url()))
    chunks(run, 1, state="done", started_at=ago(400), finished_at=ago(100))
    chunks(run, 2, state="done", started_at=ago(40), finished_at=ago(10))
    assert run.seconds_left == (2 * 20 + 14 * 30) / 2
    run.steps = ["relocate"]
    run.save()
    assert "About 4 min left, and then the step relocate." in text_of(logged_in(owner).get(run.get_absolute_url()))


def test_a_run_that_has_to_give_way_says_so_and_promises_no_time(run, project):
    start_worker(1)
    chunks(run, 1, state="done", started_at=ago(40), finished_at=ago(10))
    chunks(run, 3)
    Job.objects.create(kind="report-publish", project=project, state="running")
    assert run.activity == "Finding events. Waiting for a worker: it is busy with a report. This goes next"
    assert run.seconds_left is None


def test_an_estimate_is_rounded():
    texts = ["under a minute", "about a minute", "about 2 min", "about 25 min", "about 3 h"]
    assert [roughly(seconds) for seconds in (3, 80, 95, 1400, 10_000)] == texts
