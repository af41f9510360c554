"""How often a recorder's files usually come."""

Pauses = list[list[float]]
"""When each ended and how long it was, in seconds."""

_SHORTEST = 30
"""Files this close together are one delivery."""
_REMEMBERED_FOR = 4
"""Times its own length."""


def with_pause(pauses: Pauses, now: float, seconds: float) -> Pauses:
    kept = [[end, length] for end, length in pauses if now - end < _REMEMBERED_FOR * length]
    return [*kept, [now, seconds]] if seconds >= _SHORTEST else kept


def usual(pauses: Pauses, file_seconds: float) -> float:
    """A file's own length, unless files come more seldom. The longest pause is left out: it may be an outage."""
    return max([file_seconds, *sorted(length for _, length in pauses)[:-1]])
