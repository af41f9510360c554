"""The server's limits, for pages that state them."""

from django import template
from django.conf import settings

register = template.Library()


@register.simple_tag
def limits() -> dict[str, int]:
    return {"upload": settings.MAX_UPLOAD_SIZE, "quota": settings.PROJECT_QUOTA}
