"""The one permission rule, for pages, the API, downloads and sockets."""

from typing import Any, Literal, Self, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.http import Http404, HttpRequest

Action = Literal["view", "change", "manage"]
Row = TypeVar("Row", bound=models.Model)


class Role(models.TextChoices):
    OWNER = "owner"
    ANALYST = "analyst"
    VIEWER = "viewer"


ROLES: dict[Action, tuple[Role, ...]] = {
    "view": (Role.OWNER, Role.ANALYST, Role.VIEWER),
    "change": (Role.OWNER, Role.ANALYST),
    "manage": (Role.OWNER,),
}


class RestrictedQuerySet(models.QuerySet[Row]):
    """Rows that belong to a project. The model's `project_path` is the lookup that leads there."""

    def restrict(self, user: Any, action: Action = "view") -> Self:
        if not (user.is_authenticated and user.is_active):
            return self.none()
        projects = user.memberships.filter(role__in=ROLES[action]).values("project")
        return self.filter(**{f"{getattr(self.model, 'project_path', 'project')}__in": projects})


def permitted(model: type[Row], user: Any, action: Action = "view", **lookup: Any) -> Row:
    """One row. 404 if the user may not see it, and 403 if they may see it but not do this to it."""
    everything = RestrictedQuerySet[Row](model)
    try:
        rows = everything.filter(**lookup)
    except (ValidationError, ValueError):
        raise Http404 from None
    if row := rows.restrict(user, action).first():
        return row
    if action != "view" and rows.restrict(user).exists():
        raise PermissionDenied("Your role in this project does not allow this.")
    raise Http404


def needed(request: HttpRequest) -> Action:
    """For a page that a viewer may read, and whose form an analyst may send."""
    return "change" if request.method == "POST" else "view"
