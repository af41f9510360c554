"""Copies all that a report shows out of the database, into a folder."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from django.utils import timezone

from hypobeam.analysis.results import annotated
from hypobeam.survey.catalog import Event
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.stage_names import find_stage
from hypobeam.survey.survey import Survey
from hypobeam_ui.report.document import Document, Heading
from hypobeam_ui.report.layout import Layout
from hypobeam_ui.report.material import Material, Origin
from hypobeam_ui.wording import Unit
from hypobeam_web.common.errors import NoSpaceError
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects import uploads
from hypobeam_web.reports import frozen
from hypobeam_web.reports.models import Letterhead, Report
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs import sites
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.viewer.runs import calibration_used

MOST_DETAILED, MOST_ARRIVALS = 2000, 100_000
"""Events, and events times receivers, whose arrivals are kept so that the viewer can draw their rays and volumes."""
_BATCH = 500


def source_of(report: Report) -> Run:
    if report.run is None:
        raise ConflictError("This report's run has been deleted. Edit the report and choose another.")
    check_ready(report.run)
    return report.run


def check_ready(run: Run) -> None:
    if not run.has_catalog:
        raise ConflictError(f"{run} has no catalogue to report on: its state is {run.state}. {run.error}".strip())


def site_of(run: Run) -> Survey:
    """Without its recordings and picks."""
    return sites.site_of(run).model_copy(update={"waveforms": WaveformSource(), "picks": (), "notes": ()})


def freeze(report: Report, number: int | None, folder: Path, progress: Callable[[float, str], None]) -> Document:
    """`number` is the version's, or None for a preview."""
    from hypobeam_ui.report.compose import compose

    if uploads.free_bytes() < 0:
        raise NoSpaceError
    progress(0.05, "Reading the events")
    run, letterhead = source_of(report), Letterhead.of(report.project)
    survey, selection = site_of(run), Selection.model_validate(report.selection)
    rows, summary = selection.rows(run, survey.stages), run.summary()
    heading = Heading(
        title=report.title,
        project=report.project.name,
        company=letterhead.company,
        client=report.client,
        version=number,
        issued=timezone.now().date(),
        synthetic=report.project.synthetic or survey.synthetic,
        has_logo=bool(letterhead.logo),
        unit="ft" if report.project.unit == "ft" else "m",
    )
    catalog = summary.model_copy(update={"events": _events(rows, len(summary.receivers)), "calibration": None})
    origin = _origin(run, survey, rows, selection.in_words(Unit(heading.unit)))
    layout = Layout.model_validate(report.layout)
    material = Material(
        heading, report.summary, annotated(catalog, survey), origin, survey, calibration_used(run), layout
    )
    if letterhead.logo:
        (folder / "logo.png").write_bytes(letterhead.logo)
    progress(0.4, "Writing the catalogue")
    frozen.write_events(material, folder)
    progress(0.6, "Drawing the figures and the PDF")
    return compose(material, folder)


def _events(rows: list[EventRow], n_receivers: int) -> tuple[Event, ...]:
    from hypobeam.analysis.quality import caution

    most = min(MOST_DETAILED, MOST_ARRIVALS // max(n_receivers, 1))
    largest = sorted(rows, key=lambda row: -np.inf if row.magnitude is None else row.magnitude, reverse=True)[:most]
    whole: dict[int, Event] = {}
    for first in range(0, len(largest), _BATCH):
        batch = EventRow.objects.filter(pk__in=[row.pk for row in largest[first : first + _BATCH]], status="located")
        whole |= {row.pk: row.event() for row in batch.select_related("stored")}
    events = (whole.get(row.pk) or row.outline() for row in rows)
    # A reason may be an analyst's own note, which is not for clients.
    return tuple(event.model_copy(update={"reason": caution(event.location)}) for event in events if event.location)


def _edited(run: Run) -> frozenset[str]:
    """Ids of the events that an analyst changed, in this run or in those that it is derived from."""
    edited, earlier = set[str](), list[Run]()
    while run not in earlier:
        edited.update(run.events.filter(edited=True).values_list("event_id", flat=True))
        earlier.append(run)
        run = run.parent or run
    return frozenset(edited)


def _origin(run: Run, survey: Survey, rows: list[EventRow], selection: tuple[str, ...]) -> Origin:
    places = {f"shot {shot.name}": shot.position for shot in survey.shots}
    misses = []
    for shot in run.events.filter(status="shot"):
        found = np.array([shot.easting, shot.northing, shot.depth], dtype=float)
        stage = find_stage(survey.stages, shot.quantities.get("stage", ""))
        known = () if stage is None else survey.stages[stage].perforations
        known = known or (places.get(shot.reason, (np.nan, np.nan, np.nan)),)
        misses.append(float(np.linalg.norm(found - np.array(known), axis=1).min()))
    return Origin(
        name=str(run),
        n_located=max(run.n_located, len(rows)),
        n_rejected=run.events.filter(status="rejected").count(),
        shot_misses=tuple(misses),
        edited=_edited(run) & {row.event_id for row in rows},
        selection=selection,
        inputs=tuple(run.files.exclude(sha256="").order_by("name", "created_at").values_list("name", "sha256")),
        imported=run.kind == Run.Kind.IMPORTED,
        unfinished=run.is_active,
        states_stages="stage" in run.columns,
    )
