"""An axis and its ticks. Values are in SI units, and an axis shows them in any other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.clock import SECOND
from hypobeam_ui.wording import SIZES, on_clock

_DAY = 86_400
TIME_STEPS = {
    **{count: f"{count} s" for count in (1, 2, 5, 10, 30)},
    **{60 * count: f"{count} min" for count in (1, 2, 5, 10, 30)},
    **{3600 * count: f"{count} h" for count in (1, 3, 6, 12, 24)},
    **{_DAY * count: f"{count} days" for count in (2, 7, 14, 30, 90, 365, 3650, 36500)},
}
"""Round lengths of time in seconds, with their names."""


def time_step(seconds: float, most: float) -> int:
    """The shortest round step of which at most `most` fit into this time."""
    return next((step for step in TIME_STEPS if seconds / step <= most), max(TIME_STEPS))


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    unit: str = ""
    down: bool = False
    """Values grow down the page, as depths do."""
    names: Sequence[str] = ()
    """In place of numbers, at 0, 1, 2 and so on."""
    whole: bool = False
    """Values are counts, so ticks are whole numbers."""
    log: bool = False
    """Values are the logarithms, to base 10, of what the ticks say."""
    is_clock: bool = False
    """Values are seconds since 1970, and the unit is the time zone."""

    @classmethod
    def around(cls, label: str, values: ArrayLike, unit: str = "", *, least: float = 1.0, down: bool = False) -> Self:
        """An axis with a margin around the values, and at least `least` long."""
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        half = max(0.56 * (high - low), least / 2, 1e-9 * abs(high))
        return cls(label, (low + high) / 2 - half, (low + high) / 2 + half, unit, down)

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> Self:
        return cls(label, -0.7, len(names) - 0.3, names=[name if len(name) < 13 else f"{name[:11]}…" for name in names])

    @classmethod
    def of_times(cls, first: float, last: float, zone: str = "UTC") -> Self:
        """Seconds since 1970, shown as on a clock or a calendar."""
        start, end = (on_clock(round(seconds * SECOND), zone).date() for seconds in (first, last))
        return cls(f"Time {'on' if start == end else 'from'} {start}", first, last, zone, is_clock=True)

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def spanning(self, length: float) -> Self:
        middle = (self.low + self.high) / 2
        return replace(self, low=middle - length / 2, high=middle + length / 2)

    def ticks(self, most: float) -> Sequence[tuple[float, str]]:
        """At most this many round values, with their labels."""
        if self.names:
            return list(enumerate(self.names))[:: math.ceil(len(self.names) / max(most, 1))]
        if self.is_clock:
            return self._clock_ticks(max(most, 2))
        if self.log:
            return [(power, f"{10**power:,}") for power in range(math.ceil(self.low), math.floor(self.high) + 1)]
        size = SIZES.get(self.unit, 1.0)
        least = (self.high - self.low) / size / max(most, 2)
        least = max(least, 1) if self.whole else least
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.low / size / step), math.floor(self.high / size / step) + 1)
        return [(count * step * size, f"{count * step:z,.{decimals}f}".replace("-", "−")) for count in counts]

    def _clock_ticks(self, most: float) -> list[tuple[float, str]]:
        length = self.high - self.low
        step = time_step(length, most)
        pattern = "%H:%M:%S" if step < 60 else "%H:%M" if length < _DAY else "%d %b %H:%M"
        pattern = pattern if step < _DAY else "%d %b" if length < 300 * _DAY else "%Y-%m-%d"
        ahead = round((on_clock(round(self.low * SECOND), self.unit).utcoffset() or timedelta()).total_seconds())
        times = range(math.ceil((self.low + ahead) / step) * step - ahead, math.floor(self.high) + 1, step)
        # Days are named at noon, since daylight saving may move a midnight into the day before.
        noon = _DAY // 2 * (step >= _DAY)
        return [(time, f"{on_clock((time + noon) * SECOND, self.unit):{pattern}}") for time in times]
