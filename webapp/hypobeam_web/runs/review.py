"""What an analyst does to an event: moves picks, locates it again, accepts or rejects it, or restores it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from django.db import transaction

from hypobeam.analysis.quality import caution
from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.locate.methods import METHODS
from hypobeam.survey.catalog import Event
from hypobeam_web.accounts.models import User
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.templatetags.units import distance
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import PickEdit, described, same_times, with_edits
from hypobeam_web.runs.subject import Subject, row_of

Verdict = Literal["accept", "reject", "restore"]
REJECTED = "rejected by an analyst"
MOST_AT_ONCE = 500


def judge(row: EventRow, user: Any, verdict: Verdict, *, seen: int | None, reason: str = "") -> None:
    summary, review = _outcome(verdict, reason)
    row.revise(_judged(row, verdict, seen, reason), user, summary, seen=row.revision, review=review)


def _outcome(verdict: Verdict, reason: str) -> tuple[str, str]:
    """The line in the event's history, and its `review`."""
    if verdict == "reject":
        return f"Rejected: {reason}" if reason else "Rejected", "rejected"
    return ("Accepted", "accepted") if verdict == "accept" else ("Restored the automatic result", "")


def _judged(row: EventRow, verdict: Verdict, seen: int | None, reason: str) -> Event | None:
    """The event after the verdict; None where that is the automatic one."""
    event, automatic = row.event(), row.stored.automatic
    if seen not in (None, row.revision):
        raise ConflictError(conflict(row))
    if verdict == "restore":
        return None
    if verdict == "reject":
        return event.replace(status="rejected", reason=f"{REJECTED}: {reason}" if reason else REJECTED)
    accepted = _reinstated(event, automatic)
    if accepted.location is None:
        raise InputError(f"{row} has no location to accept. Mend its picks and locate it again first.")
    return None if accepted is automatic or accepted.model_dump_json() == automatic.model_dump_json() else accepted


def judge_all(run: Run, seen: Mapping[int, int | None], user: Any, verdict: Verdict, reason: str = "") -> None:
    """All of these events or none. `seen` has the revision that the user saw of each, by its number."""
    if len(seen) > MOST_AT_ONCE:
        raise InputError(f"At most {MOST_AT_ONCE} events can be reviewed at once.")
    with transaction.atomic():
        run.project.lock()
        rows = list(run.events.filter(number__in=seen).select_related("stored"))
        if absent := seen.keys() - {row.number for row in rows}:
            raise InputError(f"{run} has no event with the number {listing(sorted(absent))}.")
        if edits := {row: _judged(row, verdict, seen[row.number], reason) for row in rows}:
            EventRow.revise_all(run, edits, user, *_outcome(verdict, reason))


def _reinstated(event: Event, automatic: Event) -> Event:
    if event.status != "rejected" or event.location is None:
        return event
    if automatic.status == "shot":
        return event.replace(status="shot", reason=automatic.reason)
    return event.replace(status="located", reason=caution(event.location))


def method_for(run: Run, event: Event) -> str:
    """The method that locates the event again, unless another is asked for."""
    if event.location is None:
        return "waveform" if run.plan().fits_waveforms else run.method
    return event.location.method if event.location.method in METHODS else run.method


def start_relocation(row: EventRow, user: Any, edits: Sequence[PickEdit], method: str | None, seen: int | None) -> Job:
    """Refuses at once whatever can be seen to be wrong without a worker."""
    if seen not in (None, row.revision):
        raise ConflictError(conflict(row))
    if method and method not in METHODS:
        raise InputError(f"There is no method {method!r}.")
    if (arrivals := row.event().arrivals) is None:
        raise InputError(f"{row} was imported without picks, so it cannot be located again.")
    with_edits(arrivals, row.run.summary().receivers, edits)
    return queue.enqueue(
        "relocate",
        row.run.project,
        subject=row.run_id,
        number=row.number,
        edits=[edit.model_dump() for edit in edits],
        method=method or None,
        seen=row.revision,
        user=user.pk,
    )


def conflict(row: EventRow) -> str:
    change = row.changes.first()
    what = f" ({change.username}: {change.summary})" if change else ""
    return f"Someone else changed {row} meanwhile{what}. Reload it, then make your change again."


def relocate(claim: Claim) -> None:
    """Where only first motions change, the location and the verdict stay as they are."""
    from hypobeam.steps.mechanisms import solved

    asked, row, subject = claim.job.arguments, row_of(claim), Subject.of(claim)
    edits = [PickEdit.model_validate(edit) for edit in asked["edits"]]
    arrivals, before = subject.edited(edits), subject.event
    if any(edit.polarity for edit in edits) and not asked["method"] and same_times(arrivals, subject.arrivals):
        event, summary, review = before.replace(arrivals=arrivals), "Set first motions", row.review
        event = solved(event, subject.site, before.mechanism) if before.mechanism else event
    else:
        method, edited = asked["method"] or method_for(row.run, before), _reinstated(before, row.stored.automatic)
        event = subject.processor.relocate(subject.plan, edited.replace(arrivals=arrivals), method)
        if event.location is None:
            raise InputError(f"Nothing was changed, since {method} gives no location: {event.reason}.")
        summary, review = f"Located again with {event.location.method}", ""
        if before.location:
            moved = np.linalg.norm(np.subtract(event.location.position, before.location.position))
            summary += f", {distance(float(moved), row.run.project.unit)} from where it was"
    if deeds := described(subject.arrivals, row.run.summary().receivers, edits):
        summary += f": {listing(deeds, 12)}"
    try:
        with claim.finishing({"revision": asked["seen"] + 1, "summary": summary}):
            user = User.objects.filter(pk=asked["user"]).first()
            row.revise(event, user, summary, seen=asked["seen"], review=review)
    except ConflictError:
        raise InputError(conflict(row)) from None
