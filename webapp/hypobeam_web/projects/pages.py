"""What every page of a project shares."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from hypobeam_web.common.access import ROLES
from hypobeam_web.projects.models import Project


def project_page(
    request: HttpRequest, project: Project, template: str, tab: str, *, status: int = 200, **context: Any
) -> HttpResponse:
    """Renders a template that extends projects/base.html. `can.change` and `can.manage` say what to offer."""
    role = project.role_of(request.user)
    can = {action: role in roles for action, roles in ROLES.items()}
    return render(
        request, template, {"project": project, "unit": project.unit, "tab": tab, "can": can} | context, status=status
    )
