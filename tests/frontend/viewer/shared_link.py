"""The app's routes, and a second kind of access: a link to two events, open to anyone until it is taken away."""

from django.http import Http404

from hypobeam_ui.viewer.scene import EventDetail
from hypobeam_web import urls
from hypobeam_web.viewer.provider import SceneProvider
from hypobeam_web.viewer.views import routes
from tests.frontend.viewer.scenes import EVENTS, scene

TOKENS = {"MixedCase"}


class LinkProvider(SceneProvider):
    title = "Two events"

    def __init__(self, request, token):
        if token not in TOKENS:
            raise Http404

    def scene(self):
        return scene(EVENTS[:2])

    def detail(self, event_id):
        return {event.event_id: EventDetail(event) for event in EVENTS[:2]}.get(event_id)


urlpatterns = [*routes("link", "link/<token>/", LinkProvider, login=False, embedded=True), *urls.urlpatterns]
