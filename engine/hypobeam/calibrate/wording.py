"""Lists of names in warnings."""

from collections.abc import Iterable

_MOST_NAMES = 12


def listed(names: Iterable[str]) -> str:
    *first, last = (str(name) for name in names)
    if len(first) >= _MOST_NAMES:
        return f"{', '.join(first[: _MOST_NAMES - 1])} and {len(first) - _MOST_NAMES + 2} more"
    return f"{', '.join(first)} and {last}" if first else last
