"""Numbers, times and small turns of phrase, as pages, figures, reports and the viewer write them."""

from dataclasses import dataclass

import numpy as np

from hypobeam.survey.clock import to_datetime

UNKNOWN = "–"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_are(count: int) -> str:
    return "is" if count == 1 else "are"


def clock(time_ns: int) -> str:
    return f"{to_datetime(int(time_ns)):%Y-%m-%d %H:%M:%S}"


def period(first_ns: int, last_ns: int) -> str:
    first, last = clock(first_ns), clock(last_ns)
    if first == last:
        return f"at {first} UTC"
    return f"from {first} to {last.removeprefix(first[:11])} UTC"


def shortened(text: str, most: int) -> str:
    """On one line, for a label. The middle goes, since long names tend to differ at the end."""
    text = " ".join("".join(character if character.isprintable() else " " for character in text).split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not np.isfinite(value):
        return UNKNOWN
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def moment(time_ns: int) -> str:
    return f"{to_datetime(int(time_ns)):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def magnitude_name(magnitude_type: str | None) -> str:
    names = {"Mw": "Moment magnitude", "ML": "Local magnitude", "relative": "Relative magnitude"}
    return names.get(magnitude_type or "", "Magnitude")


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
