"""Numbers as people read them: ``{% load units %}``."""

from django import template

from hypobeam.survey.clock import to_datetime
from hypobeam_ui.wording import Unit

register = template.Library()

METRES_IN = {"m": 1.0, "ft": 0.3048}
UNKNOWN = "–"


@register.filter
def in_unit(metres: float | None, unit: str) -> str:
    """A length in the project's unit, for a column whose heading names that unit."""
    return UNKNOWN if metres is None else f"{metres / METRES_IN[unit]:z,.1f}".replace("-", "−")


@register.filter
def distance(metres: float | None, unit: str) -> str:
    """A length with its unit."""
    return UNKNOWN if metres is None else f"{in_unit(metres, unit)}\N{NO-BREAK SPACE}{unit}"


@register.filter
def restated(message: str, unit: str) -> str:
    """A note or a warning with its metres turned into the project's unit."""
    return Unit(unit or "m").restated(str(message))


@register.filter
def also_in(problem: str, unit: str) -> str:
    """A question or an error with the project's unit beside its metres."""
    return Unit(unit or "m").restated(str(problem), keep_metres=True)


@register.filter
def instant(time_ns: int | None) -> str:
    """UTC, to the millisecond."""
    return UNKNOWN if time_ns is None else to_datetime(time_ns).replace(tzinfo=None).isoformat(" ", "milliseconds")


@register.filter
def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    for length, name, up_to in ((1, "s", 90), (60, "min", 90), (3600, "h", 48)):
        if seconds < length * up_to:
            return f"{seconds / length:.0f} {name}"
    return f"{seconds / 86400:.0f} days"


@register.filter
def roughly(seconds: float) -> str:
    """An estimate, with no more digits than it deserves."""
    if seconds < 60:
        return "under a minute"
    step = 60 if seconds < 900 else 300
    return f"about {duration(round(seconds / step) * step) if seconds >= 90 else 'a minute'}"


@register.filter
def size(n_bytes: float) -> str:
    for scale, name in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")):
        if n_bytes >= scale:
            return f"{n_bytes / scale:.1f}".removesuffix(".0") + f" {name}"
    return f"{n_bytes:.0f} bytes"
