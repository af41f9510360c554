"""Adds an event that a run missed, from an analyst's picks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db.models import Max

from hypobeam.errors import InputError
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after, seconds_between
from hypobeam_ui.wording import counted
from hypobeam_web.accounts.models import User
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import PickEdit, with_edits
from hypobeam_web.runs.subject import Subject, unpicked

NOT_DETECTED = "not detected by the run: an analyst added it"


def start_addition(run: Run, user: Any, reference_ns: int, edits: Sequence[PickEdit]) -> Job:
    """The picks' times are seconds after `reference_ns`."""
    arrivals = unpicked(run, reference_ns).arrivals
    assert arrivals is not None
    if with_edits(arrivals, run.summary().receivers, edits).span is None:
        raise InputError("A new event needs picks.")
    changes = [edit.model_dump() for edit in edits]
    asked: dict[str, Any] = {"run": str(run.pk), "reference_ns": reference_ns, "edits": changes, "user": user.pk}
    return queue.enqueue("relocate-missed", run.project, subject=run.pk, **asked)


def add(claim: Claim) -> None:
    """Its automatic result is a rejection, so that restoring it takes the event out of the located ones again."""
    subject, asked = Subject.of(claim), claim.job.arguments
    run, arrivals = subject.run, subject.edited([PickEdit.model_validate(edit) for edit in asked["edits"]])
    if subject.traces() is None:
        raise InputError(f"{run} has no recording at that time.")
    event = subject.processor.relocate(subject.plan, subject.event.replace(arrivals=arrivals))
    if event.location is None:
        raise InputError(f"No event was added, since these picks give no location: {event.reason}.")
    summary = f"Added from {counted(int(np.isfinite([arrivals.p_time, arrivals.s_time]).sum()), 'pick')}"
    with claim.writing():
        if twin := _twin(run, event):
            raise InputError(f"No event was added, since these are the picks of {twin}. Change that event instead.")
        number = (run.events.aggregate(last=Max("number"))["last"] or 0) + 1
        name = str(number)
        while run.events.filter(event_id=name).exists():
            name += "+"
        automatic = Event(
            event_id=name, status="rejected", time_ns=event.time_ns, reason=NOT_DETECTED, arrivals=arrivals
        )
        with claim.finishing({"number": number, "summary": summary}):
            (row,) = EventRow.add(run, [automatic], number)
            user = User.objects.filter(pk=asked["user"]).first()
            row.revise(event.replace(event_id=name), user, summary, seen=None, review="accepted")


def _twin(run: Run, event: Event) -> EventRow | None:
    """An event that is not rejected, and has most of these picks to within a period."""
    ours = event.arrivals
    assert ours is not None and ours.span is not None
    times, reach = np.array([ours.p_time, ours.s_time]), seconds_between(event.time_ns, ours.span[1])
    near = run.events.filter(time_ns__range=(after(event.time_ns, -abs(reach)), ours.span[1]))
    for row in near.exclude(status="rejected").select_related("stored"):
        if theirs := row.event().arrivals:
            other = np.array([theirs.p_time, theirs.s_time]) + seconds_between(ours.reference_ns, theirs.reference_ns)
            if 2 * (np.abs(other - times) < (ours.period or 0)).sum() > np.isfinite(times).sum():
                return row
    return None
