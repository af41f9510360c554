"""Numbers in tables: ``{% load numbers %}``."""

import math

from django import template

from hypobeam_web.common.submissions import sentence
from hypobeam_web.common.templatetags.units import METRES_IN, UNKNOWN

register = template.Library()
register.filter(sentence)


@register.filter
def fixed(value: float | None, decimals: int = 1) -> str:
    known = isinstance(value, float | int) and math.isfinite(value)
    return f"{value:z,.{decimals}f}".replace("-", "−") if known else UNKNOWN


@register.filter
def milliseconds(seconds: float | None, decimals: int = 2) -> str:
    return fixed(1000 * seconds, decimals) if isinstance(seconds, float | int) else UNKNOWN


@register.filter
def whole_in(metres: float, unit: str) -> str:
    """A length or a speed without decimals."""
    return fixed(metres / METRES_IN[unit], 0)
