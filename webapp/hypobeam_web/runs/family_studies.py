"""What the pages of a run's families and of its Vp/Vs show, worked out from samples of its events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from django.http import HttpRequest
from pydantic import BaseModel

from hypobeam.errors import InputError
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import Array, Value
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import Run
from hypobeam_web.studies.cache import ask_for

if TYPE_CHECKING:
    from hypobeam.analysis.vp_vs import WadatiFit

T = TypeVar("T")
_IN_MATRIX, _IN_FAMILY, _IN_RATIO, _POINTS = 80, 30, 2000, 3000


class Family(BaseModel):
    family: int
    numbers: list[int] = []
    """Of its events, in the catalogue."""
    similarity: float
    """The mean of its events'."""
    vp_vs: float | None
    vp_vs_error: float | None


class Wadati(Value):
    vp_vs: float
    error: float
    modelled: float | None = None
    warning: str | None = None
    p: Array
    """A sample of the times, in seconds from the middle of their event's or their pair's."""
    s: Array
    kept: tuple[bool, ...]


class Likeness(Value):
    event_ids: tuple[str, ...]
    families: tuple[int, ...]
    similarity: Array
    receiver: str = ""
    times: Array | None = None
    waves: Array | None = None
    """Shape (2, events, 3, samples), for P and S."""
    wadati: Wadati | None = None


def ask(request: HttpRequest, run: Run, kind: str, **arguments: Any) -> Job:
    return ask_for(request, run.project, kind, str(run.catalog_revision), run=str(run.pk), **arguments)


def families_of(run: Run) -> list[Family]:
    """Of the events that are still located, from the largest at the time of the step."""
    members = defaultdict(list)
    rows = run.events.filter(status="located", quantities__has_key="family")
    for number, quantities in rows.values_list("number", "quantities").iterator():
        if isinstance(quantities["family"], int) and "similarity" in quantities:
            members[quantities["family"]].append((number, quantities))
    return [
        Family(
            family=family,
            numbers=[number for number, _ in own],
            similarity=sum(quantities["similarity"] for _, quantities in own) / len(own),
            vp_vs=own[0][1].get("family_vp_vs"),
            vp_vs_error=own[0][1].get("family_vp_vs_error"),
        )
        for family, own in sorted(members.items())
    ]


def likeness(claim: Claim) -> Any:
    """Of a sample of all families, or of one with its waveforms at a receiver: by default the one with most delays."""
    from hypobeam.analysis.similarity.alignment import aligned, as_matrix
    from hypobeam.analysis.similarity.correlation import correlate
    from hypobeam.analysis.similarity.snippets import Shape, Snippets, usual_residuals
    from hypobeam.analysis.vp_vs import fit_ratio
    from hypobeam.steps.base import by_recording
    from hypobeam.steps.families import cut_snippets

    run, family, name = _run(claim), claim.job.arguments["family"], claim.job.arguments["receiver"]
    numbers = [number for one in families_of(run) if family in (0, one.family) for number in one.numbers]
    events = _events(run, _sample(numbers, _IN_FAMILY if family else _IN_MATRIX))
    context, receivers = run.processor().context(run.plan()), run.summary().receivers
    usual = usual_residuals(events, len(receivers))
    found: dict[int, tuple[Shape, Snippets]] = {}
    for part in by_recording(events, context):
        some = [events[index] for index in part]
        found |= {part[at]: (shape, cut) for at, shape, cut in cut_snippets(some, context.around(some), usual)}
    if len(found) < 2:
        raise InputError("Fewer than two of these events are still located and recorded.")
    order = sorted(found)
    events, shape, snippets = [events[at] for at in order], found[order[0]][0], np.array([found[at][1] for at in order])
    delays = correlate(snippets, np.column_stack(np.triu_indices(len(events), 1)), shape)
    result = Likeness(
        event_ids=tuple(event.event_id for event in events),
        families=tuple(int(event.quantities["family"]) for event in events),
        similarity=as_matrix(delays, len(events)).round(3),
    )
    if family:
        row = receivers.index(name) if name else int(np.isfinite(delays.difference[:, :2]).sum(axis=(0, 1)).argmax())
        (times, p), (_, s) = (aligned(snippets, delays, shape, phase, row) for phase in range(2))
        fit = fit_ratio(delays.difference[:, 0].astype(float), delays.difference[:, 1].astype(float), delays.pairs)
        waves = np.round([p, s], 3)
        result = result.replace(receiver=receivers[row], times=times, waves=waves, wadati=fit and _wadati(fit))
    return result.model_dump(mode="json")


def vp_vs(claim: Claim) -> Any:
    from hypobeam.analysis.vp_vs import contradiction, fit_ratio, modelled_ratio, picked_times

    run = _run(claim)
    events = _events(run, _sample(run.events.filter(status="located").values_list("number", flat=True), _IN_RATIO))
    if (fit := fit_ratio(*picked_times(events))) is None:
        raise InputError(
            "Vp/Vs cannot be measured: it needs P and S on four receivers or more, at different distances."
        )
    site = run.processor().site(run.plan())
    modelled = modelled_ratio(events, site)
    result = _wadati(fit).replace(modelled=modelled, warning=contradiction(fit.ratio, modelled, site))
    return result.model_dump(mode="json")


def _run(claim: Claim) -> Run:
    if (run := Run.objects.filter(pk=claim.job.arguments["run"], project=claim.job.project_id).first()) is None:
        raise InputError("This run has been deleted.")
    return run


def _sample(items: Iterable[T], most: int) -> list[T]:
    items = list(items)
    return items if len(items) <= most else [items[index * len(items) // most] for index in range(most)]


def _events(run: Run, numbers: Sequence[int]) -> list[Event]:
    rows = {row.number: row for row in run.events.filter(number__in=numbers).select_related("stored")}
    return [rows[number].event() for number in numbers if number in rows]


def _wadati(fit: "WadatiFit") -> Wadati:
    some = _sample(np.flatnonzero(np.isfinite(fit.p)).tolist(), _POINTS)
    p, s, kept = fit.p.ravel()[some], fit.s.ravel()[some], fit.kept.ravel()[some]
    return Wadati(vp_vs=fit.ratio.value, error=fit.ratio.error, p=p.round(7), s=s.round(7), kept=kept.tolist())
