"""An analyst's reading of first motions, from which an event's mechanism is worked out again."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.polarities import SIGNS
from hypobeam_web.accounts.models import User
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import EventRow
from hypobeam_web.runs.pick_edits import Reading
from hypobeam_web.runs.review import conflict


def start_correction(row: EventRow, user: Any, readings: Mapping[str, Reading], seen: int | None) -> Job:
    """`readings` go by the receiver's name."""
    if seen not in (None, row.revision):
        raise ConflictError(conflict(row))
    event = row.event()
    if event.mechanism is None or event.status != "located":
        raise InputError(f"{row} has no mechanism. Take the run through the step mechanisms first.")
    if unknown := readings.keys() - set(row.run.summary().receivers):
        raise InputError(f"This run has no receiver called {listing(sorted(unknown))}.")
    if not readings:
        raise InputError("No first motion was changed.")
    asked = {"number": row.number, "readings": dict(readings), "seen": row.revision, "user": user.pk}
    return queue.enqueue("polarities", row.run.project, subject=row.run_id, **asked)


def correct(claim: Claim) -> None:
    from hypobeam.steps.mechanisms import solved

    asked = claim.job.arguments
    row = EventRow.objects.filter(run=UUID(claim.job.subject), number=asked["number"]).first()
    if row is None:
        raise InputError("This event is no longer in the catalogue.")
    event, names = row.event(), row.run.summary().receivers
    before, arrivals = event.mechanism, event.arrivals
    if before is None or arrivals is None:
        raise InputError(conflict(row))
    for name, reading in asked["readings"].items():
        arrivals = arrivals.with_polarity(names.index(name), SIGNS.get(reading, float("nan")))
    event = solved(event.replace(arrivals=arrivals), row.run.processor().site(row.run.plan()), before)
    if event.mechanism is None:
        raise InputError(f"Nothing was changed, since {event.quantities['mechanism_remark']} then.")
    deeds = listing([f"{reading} at {name}" for name, reading in asked["readings"].items()], 12)
    summary = "Mechanism found again as {:.0f}°/{:.0f}°/{:.0f}°: ".format(*event.mechanism.plane) + deeds
    try:
        with claim.finishing({"revision": asked["seen"] + 1, "summary": summary}):
            user = User.objects.filter(pk=asked["user"]).first()
            row.revise(event, user, summary, seen=asked["seen"], review=row.review)
    except ConflictError:
        raise InputError(conflict(row)) from None
