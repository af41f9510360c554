"""The cap on open viewers, each of which is a process. It holds for each web process."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

_open: Counter[bool] = Counter()


def count() -> int:
    return _open[False] + _open[True]


def has_room(guest: bool) -> bool:
    """Those without an account get at most half of them, so a much-visited link cannot lock the team out."""
    return count() < settings.MAX_VIEWERS and not (guest and 2 * _open[True] >= settings.MAX_VIEWERS)


@contextmanager
def counted(guest: bool) -> Iterator[None]:
    """Used on the event loop alone, straight after `has_room`, so it needs no lock."""
    _open[guest] += 1
    try:
        yield
    finally:
        _open[guest] -= 1
