"""A run, as the members of its project see it."""

from uuid import UUID

from django.http import Http404, HttpRequest
from django.urls import reverse

from hypobeam.errors import InputError
from hypobeam.survey.calibration import Calibration
from hypobeam_ui.viewer.scene import EventColumns, EventDetail, Scene
from hypobeam_web.common.access import permitted
from hypobeam_web.runs.event_arrays import located_events
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.sites import site_of
from hypobeam_web.runs.zones import zones_of
from hypobeam_web.viewer.provider import SceneProvider


class RunProvider(SceneProvider):
    def __init__(self, request: HttpRequest, run_id: UUID) -> None:
        self._run = permitted(Run, request.user, "view", pk=run_id)
        if not self._run.has_catalog:
            raise Http404("This run has no events to show yet.")
        self.revision = self._run.catalog_revision

    @property
    def title(self) -> str:
        return f"{self._run.project} · {self._run}"

    @property
    def back(self) -> tuple[tuple[str, str], ...]:
        return tuple((str(page), page.get_absolute_url()) for page in (self._run.project, self._run))

    def scene(self) -> Scene:
        run, summary, events = self._run, self._run.summary(), self.events()
        survey = site_of(run).model_copy(update={"treatment": ()})
        if survey.frame == run.project.frame:
            survey = survey.model_copy(update={"zones": zones_of(run.project)})
        return Scene(
            title=self.title,
            survey=survey.model_copy(update={"synthetic": survey.synthetic or run.project.synthetic}),
            events=events,
            calibration=calibration_used(run),
            health=summary.health,
            unit="ft" if run.project.unit == "ft" else "m",
        )

    def events(self) -> EventColumns:
        return located_events(self._run)

    def detail(self, event_id: str) -> EventDetail | None:
        row = self._run.events.filter(status="located", event_id=event_id).select_related("stored").first()
        if row is None:
            return None
        return EventDetail(row.event(), reverse("runs:event", args=[self._run.pk, row.number]))


def calibration_used(run: Run) -> Calibration | None:
    """The plan's, since the catalogue's may be only a proposal. An imported catalogue has no plan."""
    try:
        return run.plan().calibration
    except InputError:
        return None
