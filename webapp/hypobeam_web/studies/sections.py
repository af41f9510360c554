"""Traces side by side, as section.js draws them."""

from typing import Any

from numpy.typing import NDArray
from pydantic import Field

from hypobeam.survey.values import Value
from hypobeam_ui.figures.stored import Packed, normalised, thinned

RECEIVERS_A_PAGE = 120
_MOST_SAMPLES = 1_200_000
"""Of all traces together."""


class SectionRow(Value):
    name: str
    remark: str = ""
    channels: str = ""
    picks: dict[str, float | None] = {}
    predicted: dict[str, float | None] = {}
    window: tuple[float, float] | None = Field(default=None, description="In which the P direction was measured.")


class Section(Value):
    """Times are seconds after `reference`."""

    reference: str
    view: tuple[float, float] = Field(description="The times worth showing.")
    components: tuple[str, str, str]
    rows: tuple[SectionRow, ...]
    first: int = Field(description="Receivers before these rows.")
    n_receivers: int
    oriented: bool = True
    s_delay: float | None = Field(default=None, description="Shared by all S picks, and not in their residuals.")
    period: float | None = None
    start: float = 0.0
    sample_rate: float = 1.0
    samples: Packed | None = Field(default=None, description="Indexed [row, component, time], over the row's peak.")


def pack(samples: NDArray[Any], start: float, sample_rate: float, most: int = 12_000) -> dict[str, Any]:
    """The fields of a section that hold its samples. Long traces keep only their peaks."""
    kept, factor = thinned(samples, min(most, _MOST_SAMPLES // (3 * len(samples))))
    return {"samples": Packed.of(normalised(kept)), "start": start, "sample_rate": sample_rate * factor}


def pages_of(section: dict[str, Any]) -> list[tuple[int, str]]:
    """The first row and the label of each page; nothing if one page holds all receivers."""
    count = section["n_receivers"]
    starts = range(0, count if count > RECEIVERS_A_PAGE else 0, RECEIVERS_A_PAGE)
    return [(first, f"{first + 1}–{min(first + RECEIVERS_A_PAGE, count)}") for first in starts]
