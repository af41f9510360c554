"""Absolute times are whole nanoseconds since 1970 (UTC), since a float64 resolves only 0.2 µs at today's dates."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

SECOND = 1_000_000_000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def after(time_ns: int, seconds: float) -> int:
    return time_ns + round(float(seconds) * SECOND)


def seconds_between(start_ns: int, end_ns: int) -> float:
    return (end_ns - start_ns) / SECOND


def to_datetime(time_ns: int) -> datetime:
    """The nearest microsecond."""
    return EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def from_datetime(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def format_time(time_ns: int, *, nanoseconds: bool = False) -> str:
    """ISO 8601 in UTC, with six decimals or nine."""
    if not nanoseconds:
        return to_datetime(time_ns).isoformat(timespec="microseconds").replace("+00:00", "Z")
    whole, fraction = divmod(time_ns, SECOND)
    return f"{_format_second(whole)}.{fraction:09d}Z"


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    """An event's picks share a few seconds."""
    return to_datetime(second * SECOND).isoformat().removesuffix("+00:00")
