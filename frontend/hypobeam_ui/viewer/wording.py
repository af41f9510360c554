"""Numbers and times as the viewer writes them."""

from dataclasses import dataclass

import numpy as np

from hypobeam.survey.clock import to_datetime

UNKNOWN = "–"


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not np.isfinite(value):
        return UNKNOWN
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def moment(time_ns: int) -> str:
    return f"{to_datetime(int(time_ns)):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def magnitude_name(magnitude_type: str | None) -> str:
    return {"Mw": "Moment magnitude", "relative": "Relative magnitude"}.get(magnitude_type or "", "Magnitude")


@dataclass(frozen=True)
class Unit:
    name: str

    @property
    def per_metre(self) -> float:
        return 1 / 0.3048 if self.name == "ft" else 1.0

    def length(self, metres: float, decimals: int | None = None) -> str:
        """With its unit, and by default with decimals only where two digits need them."""
        value = metres * self.per_metre
        if not np.isfinite(value):
            return UNKNOWN
        if decimals is None:
            decimals = sum(abs(value) < limit for limit in (9.95, 0.995, 0.0995))
        return f"{number(value, decimals)} {self.name}"
