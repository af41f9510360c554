"""The queue's rules, with handlers made for the purpose."""

import errno
from datetime import timedelta

import pytest
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.jobs import kinds, queue, reaper, runner
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import Job


@pytest.fixture
def handle(monkeypatch):
    """Makes a function the handler of jobs of the kind `test`."""

    def install(handler):
        monkeypatch.setitem(kinds.KINDS, "test", kinds.Kind("jobs.kinds.under_test"))
        monkeypatch.setattr(kinds, "under_test", handler, raising=False)

    return install


def fall_silent(job):
    Job.objects.filter(pk=job.pk).update(heartbeat_at=timezone.now() - timedelta(hours=1))


def test_jobs_go_by_priority_then_age_and_keep_their_results(project, handle, work):
    order = []
    handle(lambda claim: order.append(claim.job.arguments["name"]) or {"place": len(order)})
    for name, priority in (("long", 500), ("short", 12), ("short too", 12), ("relocation", 0)):
        queue.enqueue("test", project, priority=priority, name=name)
    work()
    assert order == ["relocation", "short", "short too", "long"]
    assert Job.objects.values_list("state", "result").earliest("id") == ("done", {"place": 4})


def test_a_lane_runs_one_job_at_a_time_and_holds_up_no_other(project):
    first, second = (queue.enqueue("test", project, lane="one", priority=priority) for priority in (5, 0))
    free = queue.enqueue("test", project, priority=9)
    claim = Claim.next("a")
    assert (claim.job, Claim.next("b").job, Claim.next("c")) == (first, free, None)
    with claim.finishing():
        pass
    assert Claim.next("c").job == second


def test_a_worker_taken_for_dead_cannot_store_its_results(project):
    job = queue.enqueue("test", project)
    slow = Claim.next("a")
    reaper.reap()
    assert Claim.next("b") is None
    fall_silent(job)
    reaper.reap()
    successor = Claim.next("b")
    with pytest.raises(ClaimLostError), slow.finishing("stale"):
        pass
    with successor.finishing("fresh"):
        pass
    job.refresh_from_db()
    assert (job.state, job.result, job.attempts) == ("done", "fresh", 2)


def test_results_are_undone_when_finishing_fails(project, handle, work):
    def handler(claim):
        with claim.finishing():
            project.audit_entries.all().delete()
            raise InputError("no good")

    handle(handler)
    queue.enqueue("test", project)
    work()
    assert (Job.objects.get().state, project.audit_entries.count()) == ("failed", 1)


@pytest.mark.parametrize(
    ("error", "attempts", "message"),
    [
        (InputError("line 3 is wrong"), 1, "line 3 is wrong"),
        (OSError(errno.ENOSPC, "full"), 1, "disk is full"),
        (MemoryError(), 1, "out of memory"),
        (KeyError("secret"), 3, "Stopped after 3 attempts"),
    ],
)
def test_a_failure_is_tried_again_only_if_that_might_help(project, handle, work, error, attempts, message):
    def handler(claim):
        raise error

    handle(handler)
    queue.enqueue("test", project)
    work()
    job = Job.objects.get()
    assert (job.state, job.attempts) == ("failed", attempts)
    assert message in job.error
    assert "secret" not in job.error


def test_a_job_that_kills_its_worker_stops_after_three_attempts(project, handle):
    handle(None)
    job = queue.enqueue("test", project)
    while Claim.next("a"):
        fall_silent(job)
        reaper.reap()
    job.refresh_from_db()
    assert (job.state, job.attempts) == ("failed", 3)


def test_stopping_a_worker_costs_its_jobs_no_attempt(project):
    worker = "6f1d2c9e-0000-4000-8000-000000000000"
    queue.enqueue("test", project)
    for _ in range(5):
        assert Claim.next(worker).job.attempts == 1
        reaper.hand_back(worker)


def test_a_cancelled_job_stores_nothing(project, handle):
    handle(lambda claim: "result")
    queue.enqueue("test", project)
    claim = Claim.next("a")
    queue.cancel(Job.objects.all())
    runner.attempt(claim)
    assert list(Job.objects.values_list("state", "result")) == [("cancelled", None)]
