"""What a kind of access to the viewer has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

from hypobeam_ui.viewer.scene import EventColumns, EventDetail, Scene


class SceneProvider(ABC):
    """What one request may see. It is made anew every second while a viewer is open, so making one must be cheap."""

    revision: Hashable = None
    """When this changes, an open viewer is sent `events()`. It never does for something frozen."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def back(self) -> tuple[tuple[str, str], ...]:
        """The pages above this one, as text and address."""
        return ()

    @abstractmethod
    def scene(self) -> Scene: ...

    @abstractmethod
    def detail(self, event_id: str) -> EventDetail | None:
        """None for an id that is not in the scene."""

    def events(self) -> EventColumns:
        return self.scene().events


Opener = Callable[..., SceneProvider]
"""Takes the request, with its `user` and `session`, and the route's arguments. Raises `Http404` or `PermissionDenied`
where there is no access, or no longer: that also closes a viewer which is open."""
