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
def error_in(metres: float | None, unit: str) -> str:
    """An error keeps a digit however small it is, since 0.0 would claim perfection."""
    if metres is None:
        return UNKNOWN
    size = metres / METRES_IN[unit]
    return "< 0.001" if size < 0.001 else fixed(size, 1 if size >= 1 else 2 if size >= 0.01 else 3)


@register.filter
def whole_in(metres: float, unit: str) -> str:
    """A length or a speed without decimals."""
    return fixed(metres / METRES_IN[unit], 0)
