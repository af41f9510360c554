"""The three ways to a frozen report: as a preview, as a member, and by a link. Each is also its viewer's provider."""

from pathlib import Path
from uuid import UUID

from django.http import Http404, HttpRequest

from hypobeam_ui.viewer.scene import EventDetail, Scene
from hypobeam_web.common.access import permitted
from hypobeam_web.reports import sharing
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.models import Report, Version
from hypobeam_web.viewer.provider import SceneProvider


class Reading(SceneProvider):
    def __init__(self, folder: Path) -> None:
        self.frozen = Frozen(folder)

    @property
    def title(self) -> str:
        return self.frozen.document.heading.title

    def scene(self) -> Scene:
        return self.frozen.scene()

    def detail(self, event_id: str) -> EventDetail | None:
        event = self.frozen.event(event_id)
        return EventDetail(event) if event else None


class Preview(Reading):
    def __init__(self, request: HttpRequest, report_id: UUID, fingerprint: str) -> None:
        self.report = permitted(Report, request.user, "change", pk=report_id)
        super().__init__(self.report.previews / fingerprint)
        if not self.frozen.folder.is_dir():
            raise Http404


class Published(Reading):
    def __init__(self, request: HttpRequest, version_id: UUID) -> None:
        self.version = permitted(Version, request.user, pk=version_id)
        super().__init__(self.version.folder)


class Shared(Reading):
    def __init__(self, request: HttpRequest, token: str) -> None:
        self.link = sharing.opened(request, token)
        assert self.link.version
        self.version = self.link.version
        super().__init__(self.version.folder)
