"""Tables in metric or oilfield units, which their headers name."""

from collections.abc import Sequence

from hypobeam.io.formats.spreadsheet import to_csv
from hypobeam.io.tables.units import BARREL, FOOT, POUND, PSI
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.columns import COLUMNS, Cell, table

Cells = dict[str, list[Cell]]
"""By header."""
StageRows = Sequence[Sequence[tuple[str, str, Cell]]]
"""For each stage, every column's name, SI unit and value."""

_OILFIELD = {
    **{"m": ("ft", FOOT), "m²": ("ft²", FOOT**2), "m3": ("bbl", BARREL), "m3 of rock": ("ft3", FOOT**3)},
    **{"kg": ("lb", POUND), "Pa": ("psi", PSI), "m3/s": ("bbl/min", BARREL / 60)},
}


def _shown(si: str, unit: str | None) -> tuple[str, float]:
    return _OILFIELD[si] if unit == "ft" and si in _OILFIELD else (si.removesuffix(" of rock"), 1.0)


def _column(name: str, values: Sequence[Cell], shown: tuple[str, float], digits: str) -> Cells:
    cells = [float(format(value / shown[1], digits)) if isinstance(value, float) else value for value in values]
    return {f"{name} [{shown[0]}]" if shown[0] else name: cells}


def event_cells(catalog: Catalog, unit: str | None) -> Cells:
    """Without a `unit`, as catalog.csv has them. Map coordinates in feet are in the frame's own foot."""
    if unit is None:
        return table(catalog)
    cells: Cells = {}
    for name, values in table(catalog).items():
        shown = _shown(COLUMNS[name].unit, unit)
        if unit == "ft" and name in ("easting", "northing") and 1e-8 < abs(catalog.frame.unit - FOOT) < 1e-4:
            shown = "usft", catalog.frame.unit
        cells |= _column(name, values, shown, COLUMNS[name].precision)
    return cells


def stage_cells(stages: StageRows, unit: str | None) -> Cells:
    cells: Cells = {}
    for entries in zip(*stages, strict=True):
        cells |= _column(entries[0][0], [value for _, _, value in entries], _shown(entries[0][1], unit), ".5g")
    return cells


def cells_csv(cells: Cells) -> bytes:
    return to_csv(list(cells), zip(*cells.values(), strict=True)).encode()
