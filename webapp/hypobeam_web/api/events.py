from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.http import Http404, HttpRequest
from ninja import Field, Query, Router, Schema
from ninja.pagination import paginate

from hypobeam.survey.settings import MethodName
from hypobeam_web.api.base import Name
from hypobeam_web.api.event_lines import EventLine, Lines, lines
from hypobeam_web.api.site import Change
from hypobeam_web.api.studies import JobOut
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs import comparison, filters, missed, requests, review, tags
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import PickEdit, Reading
from hypobeam_web.runs.polarities import start_correction

router = Router(tags=["Events"])
_EVENT = "/runs/{uuid:run_id}/events/{int:number}"


class EventOut(EventLine):
    receivers: list[str] = Field(description="The rows of the arrivals.")
    value: dict[str, Any] = Field(description="The whole event, with its arrivals and location.")


def _whole(row: EventRow) -> dict[str, Any]:
    more = {"receivers": row.run.summary().receivers, "value": row.event().model_dump(mode="json")}
    return lines(row.run, [row])[0] | more


class ChangeOut(Schema):
    username: str
    summary: str
    created_at: datetime


class VerdictIn(Change):
    verdict: review.Verdict
    reason: Name | None = Field(None, description="For a rejection.")


class VerdictsIn(Schema):
    verdict: review.Verdict
    events: dict[int, int | None] = Field(description="The revision that was seen of each event, or null, by number.")


class TagIn(Schema):
    tag: str
    events: list[int] = Field(description="Their numbers.")
    remove: bool = Field(False, description="Takes the tag off them instead.")


class RelocationIn(Change):
    picks: list[PickEdit] = Field([], description="Those to move, add or delete. Times as in the arrivals.")
    method: MethodName | None = None


class MissedIn(Schema):
    reference: datetime = Field(description="A time at about the first arrival.")
    picks: list[PickEdit] = Field(description="Their times are seconds after `reference`.")


class Pairing(Schema):
    other: UUID = Field(description="A run of the same project, or an imported catalogue.")
    tolerance: float | None = Field(
        None, description="Seconds between two origin times: 0.25, or 1 if either was imported."
    )


class PolaritiesIn(Change):
    polarities: dict[str, Reading] = Field(description="By the receiver's name.")


class PairOut(Schema):
    """Differences are the other's values minus this run's."""

    ours: int | None = Field(description="The event's number.")
    theirs: int | None
    time_ns: int
    delay: float | None
    easting: float | None
    northing: float | None
    depth: float | None
    distance: float | None
    magnitude: float | None
    overlap: bool | None = Field(description="Whether the two 90% ellipsoids overlap.")


def _row(request: HttpRequest, run_id: UUID, number: int, action: Action = "view") -> EventRow:
    return permitted(EventRow, request.user, action, run=run_id, number=number, run__catalog_revision__gt=0)


@router.get("/runs/{uuid:run_id}/summary")
def get_summary(request: HttpRequest, run_id: UUID) -> dict[str, Any]:
    """The receivers' health, the calibration, notes and warnings; and the settings that the run used."""
    run = permitted(Run, request.user, pk=run_id)
    summary = run.summary().model_dump(mode="json", exclude={"events"})
    return summary | {"request": run.request, "processing": run.processing and run.processing.model_dump()}


@router.get("/runs/{uuid:run_id}/events", response=list[EventLine])
@paginate
def list_events(
    request: HttpRequest, run_id: UUID, only: Query[filters.EventFilter], sort: filters.Sort = "number"
) -> Any:
    """`sort` is a column, after a minus sign for falling order."""
    run = permitted(Run, request.user, pk=run_id)
    return Lines(run, filters.ordered(only.rows_of(run), sort)) if run.has_catalog else []


@router.post("/runs/{uuid:run_id}/events", response=JobOut)
def add_event(request: HttpRequest, run_id: UUID, body: MissedIn) -> Job:
    """Adds an event that the run missed. When the job is done, its result has the event's `number`."""
    run = permitted(Run, request.user, "change", pk=run_id)
    return missed.start_addition(run, request.user, filters.instant_ns(body.reference), body.picks)


@router.get(_EVENT, response=EventOut)
def get_event(request: HttpRequest, run_id: UUID, number: int) -> Any:
    return _whole(_row(request, run_id, number))


@router.get(f"{_EVENT}/history", response=list[ChangeOut])
@paginate
def event_history(request: HttpRequest, run_id: UUID, number: int) -> Any:
    return _row(request, run_id, number).changes.defer("event")


@router.post(f"{_EVENT}/review", response=EventOut)
def review_event(request: HttpRequest, run_id: UUID, number: int, body: VerdictIn) -> Any:
    """Accepts or rejects the event, or restores its automatic result."""
    row = _row(request, run_id, number, "change")
    review.judge(row, request.user, body.verdict, seen=body.revision, reason=body.reason or "")
    return _whole(row)


@router.post("/runs/{uuid:run_id}/review", response=list[EventLine])
def review_events(request: HttpRequest, run_id: UUID, body: VerdictsIn) -> Any:
    """Up to 500 events: all of them, or none."""
    run = permitted(Run, request.user, "change", pk=run_id)
    review.judge_all(run, body.events, request.user, body.verdict)
    return lines(run, run.events.filter(number__in=body.events))


@router.post("/runs/{uuid:run_id}/tags")
def tag_events(request: HttpRequest, run_id: UUID, body: TagIn) -> dict[str, int]:
    """Answers with how many events have each of the run's tags."""
    run = permitted(Run, request.user, "change", pk=run_id)
    tags.change(
        run, [number for number in body.events if 0 < number < 2**31], request.user, body.tag, remove=body.remove
    )
    return tags.counts(run)


@router.post(f"{_EVENT}/relocate", response=JobOut)
def relocate_event(request: HttpRequest, run_id: UUID, number: int, body: RelocationIn) -> Job:
    """The event changes when the job is done. If no location is found, or someone else was quicker, it fails."""
    row = _row(request, run_id, number, "change")
    return review.start_relocation(row, request.user, body.picks, body.method, body.revision)


@router.post(f"{_EVENT}/polarities", response=JobOut)
def correct_polarities(request: HttpRequest, run_id: UUID, number: int, body: PolaritiesIn) -> Job:
    """Sets P first motions. The event has its new mechanism when the job is done."""
    row = _row(request, run_id, number, "change")
    return start_correction(row, request.user, body.polarities, body.revision)


@router.get(f"{_EVENT}/record", response=JobOut)
def event_record(
    request: HttpRequest,
    run_id: UUID,
    number: int,
    order: Literal["arrival", "table"] = "arrival",
    first: int = Query(0, ge=0),
) -> Job:
    """Waveforms, picks and predicted times of up to 120 receivers, after skipping `first`."""
    return requests.of_event(request, _row(request, run_id, number), "record", order=order, first=first)


@router.get(f"{_EVENT}/receiver", response=JobOut)
def event_receiver(request: HttpRequest, run_id: UUID, number: int, name: str) -> Job:
    """Trigger curves, spectrogram and particle motion at one receiver."""
    row = _row(request, run_id, number)
    if name not in row.run.summary().receivers:
        raise Http404
    return requests.of_event(request, row, "receiver", receiver=name)


@router.get(f"{_EVENT}/slices", response=JobOut)
def event_slices(
    request: HttpRequest, run_id: UUID, number: int, quantity: Literal["energy", "probability"] = "energy"
) -> Job:
    return requests.of_event(request, _row(request, run_id, number), "slices", quantity=quantity)


@router.get(f"{_EVENT}/methods", response=JobOut)
def event_methods(request: HttpRequest, run_id: UUID, number: int) -> Job:
    """Every method's location, or its reason for giving none."""
    return requests.of_event(request, _row(request, run_id, number), "methods")


def _compared(request: HttpRequest, run_id: UUID, pairing: Pairing) -> comparison.Comparison:
    run = permitted(Run, request.user, pk=run_id)
    other = permitted(Run, request.user, pk=pairing.other, project=run.project_id)
    return comparison.compare(run, other, pairing.tolerance)


@router.get("/runs/{uuid:run_id}/comparison")
def compare_runs(request: HttpRequest, run_id: UUID, pairing: Query[Pairing]) -> dict[str, Any]:
    """Counts and median offsets of the located events, paired by origin time."""
    return _compared(request, run_id, pairing).summary()


@router.get("/runs/{uuid:run_id}/comparison/events", response=list[PairOut])
@paginate
def list_pairs(
    request: HttpRequest,
    run_id: UUID,
    pairing: Query[Pairing],
    show: Literal["matched", "farthest", "ours", "theirs"] = "matched",
) -> Any:
    return _compared(request, run_id, pairing).listing(show)
