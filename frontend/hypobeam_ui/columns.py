"""The engine's event columns as pages and the viewer show them."""

from typing import Any

from hypobeam.survey.columns import AXES, COLUMNS, COVARIANCES, Column
from hypobeam_ui.wording import UNKNOWN, Unit, moment, number

_OWN_PLACE = {
    *("event_id", "status", "reason", "origin_time", *AXES, "latitude", "longitude", *COVARIANCES, "error"),
    *("method", "magnitude", "magnitude_type", "quality", "flags"),
}
QUANTITIES = {name: column for name, column in COLUMNS.items() if name not in _OWN_PLACE and not column.detail}
"""The columns that have no place of their own in a page's layout or in a scene, and are all shown alike."""
_DECIMALS = {"magnitude": 2, "snr": 1, "rms_residual": 2}


def shown_unit(column: Column, unit: str) -> tuple[str, float]:
    """The unit in which a project that counts lengths in `unit` shows a column, and how many make the column's own."""
    return {"m": (unit, Unit(unit).per_metre), "s": ("ms", 1000.0)}.get(column.unit, (column.unit, 1.0))


def heading(column: Column, unit: str, suffix: str = "") -> str:
    name = shown_unit(column, unit)[0]
    return f"{column.title} {suffix}".strip() + (f" ({name})" if name else "")


def cell_text(column: Column, value: Any, unit: str) -> str:
    """Without its unit. A number keeps a digit however small it is, since an error of 0.0 would claim perfection."""
    if value is None or value == "":
        return UNKNOWN
    if column.kind != "number":
        return moment(value) if column.kind == "time" else str(value)
    size = value * shown_unit(column, unit)[1]
    if column.name in _DECIMALS or column.name in AXES:
        return number(size, _DECIMALS.get(column.name, 1))
    if size and not 0.001 <= abs(size) < 1e7:
        return f"{size:.3g}".replace("-", "−")
    return number(size, 1 if abs(size) >= 1 or not size else 2 if abs(size) >= 0.01 else 3)


def fact(column: Column, value: Any, unit: str) -> str:
    """With its unit."""
    name = shown_unit(column, unit)[0]
    return cell_text(column, value, unit) + (name if name in ("", "°") else f" {name}")
