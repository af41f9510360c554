"""What an analyst does to an event: moves picks, locates it again, accepts or rejects it, or restores it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal
from uuid import UUID

import numpy as np
from django.db import transaction
from pydantic import BaseModel, ConfigDict, Field

from hypobeam.analysis.quality import caution
from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.locate.methods import METHODS
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import Phase
from hypobeam_web.accounts.models import User
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.templatetags.units import distance
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import EventRow, Run

Verdict = Literal["accept", "reject", "restore"]
REJECTED = "rejected by an analyst"
MOST_AT_ONCE = 500
_FARTHEST = 60.0
"""Seconds between a new pick and the event's others."""


class PickEdit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    receiver: str
    phase: Phase
    time: float | None = Field(allow_inf_nan=False, description="Seconds after the event's reference; null deletes.")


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


def with_edits(arrivals: Arrivals, names: Sequence[str], edits: Sequence[PickEdit]) -> Arrivals:
    """An analyst's pick gets the usual error of its phase.

    A direction was measured around the old pick, so it goes when the pick does, or moves by more than a period.
    """
    columns = {name: values.copy() for name, values in arrivals if isinstance(values, np.ndarray)}
    picked = np.concatenate([arrivals.p_time, arrivals.s_time])
    for edit in edits:
        if edit.receiver not in names:
            raise InputError(f"This run has no receiver called {edit.receiver!r}.")
        if edit.time is not None and np.fmin.reduce(np.abs(np.append(picked, 0) - edit.time)) > _FARTHEST:
            raise InputError(f"The {edit.phase} pick at {edit.receiver} is over {_FARTHEST:g} s from the event.")
        index, phase, time = names.index(edit.receiver), edit.phase.lower(), np.nan if edit.time is None else edit.time
        if not abs(time - arrivals.times(edit.phase)[0][index]) <= (arrivals.period or 0):
            for name, values in columns.items():
                if name.startswith(f"{phase}_"):
                    values[index] = np.nan
        sigmas = arrivals.times(edit.phase)[1]
        usual = np.nanmedian(sigmas) if np.isfinite(sigmas).any() and edit.time is not None else np.nan
        columns[f"{phase}_time"][index], columns[f"{phase}_sigma"][index] = time, usual
    for edit in edits:
        if columns["s_time"][names.index(edit.receiver)] <= columns["p_time"][names.index(edit.receiver)]:
            raise InputError(f"At {edit.receiver}, S would not come after P. Move one of the two, or delete it.")
    return arrivals.replace(**columns)


def start_relocation(row: EventRow, user: Any, edits: Sequence[PickEdit], method: str | None, seen: int | None) -> Job:
    """Refuses at once whatever can be seen to be wrong without a worker."""
    if seen not in (None, row.revision):
        raise ConflictError(conflict(row))
    if method and method not in METHODS:
        raise InputError(f"There is no method {method!r}.")
    _edited(row, edits)
    return queue.enqueue(
        "relocate",
        row.run.project,
        subject=row.run_id,
        number=row.number,
        edits=[edit.model_dump() for edit in edits],
        method=method or (row.method if row.method in METHODS else row.run.method),
        seen=row.revision,
        user=user.pk,
    )


def _edited(row: EventRow, edits: Sequence[PickEdit]) -> Event:
    event = _reinstated(row.event(), row.stored.automatic)
    if event.arrivals is None:
        raise InputError(f"{row} was imported without picks, so it cannot be located again.")
    return event.replace(arrivals=with_edits(event.arrivals, row.run.summary().receivers, edits))


def conflict(row: EventRow) -> str:
    change = row.changes.first()
    what = f" ({change.username}: {change.summary})" if change else ""
    return f"Someone else changed {row} meanwhile{what}. Reload it, then make your change again."


def relocate(claim: Claim) -> None:
    asked = claim.job.arguments
    rows = EventRow.objects.filter(run=UUID(claim.job.subject), number=asked["number"]).select_related(
        "run__project", "stored"
    )
    if (row := rows.first()) is None:
        raise InputError("This event is no longer in the catalogue.")
    edits = [PickEdit.model_validate(edit) for edit in asked["edits"]]
    event = row.run.processor().relocate(row.run.plan(), _edited(row, edits), asked["method"])
    if event.location is None:
        raise InputError(f"Nothing was changed, since {asked['method']} gives no location: {event.reason}.")
    summary = _summary(row, event, edits)
    try:
        with claim.finishing({"revision": asked["seen"] + 1, "summary": summary}):
            row.revise(event, User.objects.filter(pk=asked["user"]).first(), summary, seen=asked["seen"])
    except ConflictError:
        raise InputError(conflict(row)) from None


def _summary(row: EventRow, event: Event, edits: Sequence[PickEdit]) -> str:
    before, names, deeds = row.event(), row.run.summary().receivers, []
    assert before.arrivals is not None and event.location is not None
    for edit in edits:
        old, pick = before.arrivals.times(edit.phase)[0][names.index(edit.receiver)], f"{edit.phase} at {edit.receiver}"
        if edit.time is None:
            deeds.append(f"deleted {pick}")
        else:
            deeds.append(f"added {pick}" if np.isnan(old) else f"moved {pick} by {1000 * (edit.time - old):+.2f} ms")
    text = f"Located again with {event.location.method}"
    if before.location:
        moved = np.linalg.norm(np.subtract(event.location.position, before.location.position))
        text += f", {distance(float(moved), row.run.project.unit)} from where it was"
    return f"{text}: {listing(deeds, 12)}" if deeds else text
