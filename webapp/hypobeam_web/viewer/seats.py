"""The cap on open viewers, each of which is a process. It holds for each web process."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

_taken: Counter[bool] = Counter()


def count() -> int:
    return _taken[False] + _taken[True]


def is_free(guest: bool) -> bool:
    """Those without an account get at most half of the seats, so a much-visited link cannot lock the team out."""
    return count() < settings.MAX_VIEWERS and not (guest and 2 * _taken[True] >= settings.MAX_VIEWERS)


@contextmanager
def seat(guest: bool) -> Iterator[None]:
    """Used on the event loop alone, straight after `is_free`, so it needs no lock."""
    _taken[guest] += 1
    try:
        yield
    finally:
        _taken[guest] -= 1
