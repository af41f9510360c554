from typing import Any

from django import template

from hypobeam_web.monitoring.views import banner_context
from hypobeam_web.projects.models import Project

register = template.Library()


@register.inclusion_tag("monitoring/banner.html", takes_context=True)
def traffic_light(context: template.RequestContext, project: Project) -> dict[str, Any]:
    """The banner of a project's open alerts. It keeps itself up to date while the project is monitored."""
    return banner_context(project, context.request.user)
