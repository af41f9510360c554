"""What a vendor's table of events says beyond time and place: errors, stages and perforation shots."""

import re
from typing import Literal

import numpy as np
from pydantic import Field

from hypobeam.io.options import TableOptions
from hypobeam.io.stage_marks import Marks
from hypobeam.io.tables.table import Table
from hypobeam.survey.columns import COVARIANCES
from hypobeam.survey.values import Floats

_SIGMAS = {"1 sigma": (1.0, 1.0), "2 sigma": (2.0, 2.0), "90%": (1.645, 2.5), "95%": (1.96, 2.795)}
"""Standard errors in a stated ± along one axis, and in an ellipsoid's half-axis."""
_SHOT = re.compile(r"perf|shot|calib", re.IGNORECASE)
_AXES = ("error_major", "error_middle", "error_minor")


class CatalogOptions(TableOptions):
    errors: Literal["1 sigma", "2 sigma", "90%", "95%"] | None = Field(
        default=None, description="What its errors stand for. Without it, one standard error."
    )
    stage: str | None = Field(default=None, description="The stage of every row. Without it, the file's name may say.")
    holds: Literal["events", "shots"] | None = Field(
        default=None, description="Whether its rows are events or located perforation shots."
    )


def read_covariances(table: Table) -> Floats:
    """From covariances, an ellipsoid, or errors along the axes. Shape (n, 3, 3), NaN where unknown."""
    ee, en, ed, nn, nd, dd = (table.raw(name, required=False) for name in COVARIANCES)
    stated, level = np.array([[ee, en, ed], [en, nn, nd], [ed, nd, dd]]).transpose(2, 0, 1), _option(table, "errors")
    along_axis, of_ellipsoid = _SIGMAS[level or "1 sigma"]
    east, north = (name if name in table else "error_horizontal" for name in ("error_easting", "error_northing"))
    if "cov_dd" in table:
        return stated
    if all(name in table for name in (*_AXES, "major_east", "middle_east")):
        major, middle = (
            np.column_stack([table.raw(f"{axis}_{part}", required=False) for part in ("east", "north", "up")])
            for axis in ("major", "middle")
        )
        axes = np.stack([major, middle, np.cross(major, middle)], axis=1) * [1, 1, -1]
        sizes = _sizes(table, _AXES) / of_ellipsoid
    elif all(name in table for name in (east, north, "error_depth")):
        axes, sizes = np.tile(np.eye(3), (len(table), 1, 1)), _sizes(table, (east, north, "error_depth")) / along_axis
    else:
        return stated
    if level is None:
        table.note("its errors were taken as one standard error. If they are not, set errors")
    return np.einsum("nai,na,naj->nij", axes, sizes**2, axes)


def _sizes(table: Table, meanings: tuple[str, ...]) -> Floats:
    """An error without a unit of its own has the positions'."""
    usual = table.scale("easting") if "easting" in table and table.unit("easting") else None
    if usual is None and "depth" in table and (table.scale("depth") if table.unit("depth") else 1) != 1:
        for name in (name for name in meanings if table.unit(name) is None):
            table.ask_unit(name, 0, f"{name} states no unit, and depth is not in metres", table.unit("depth") or "")
    scales = [usual if usual and table.unit(name) is None else table.scale(name) for name in meanings]
    sizes = np.column_stack([table.raw(name, required=False) for name in meanings]) * scales
    return np.where(sizes >= 0, sizes, np.nan)


def read_stages_of(table: Table, marks: Marks) -> list[str]:
    if stated := _option(table, "stage"):
        return [stated] * len(table)
    if "stage" in table or not marks.stage:
        return table.text("stage")
    table.note(f"by its name it is of stage {marks.stage}")
    return [marks.stage] * len(table)


def are_shots(table: Table, marks: Marks) -> list[bool]:
    if stated := _option(table, "holds"):
        return [stated == "shots"] * len(table)
    if marks.are_shots and "status" not in table:
        table.note("by its name it holds perforation shots. If it holds events, set holds")
        return [True] * len(table)
    return [bool(_SHOT.search(cell)) for cell in table.text("event_type")]


def _option(table: Table, name: str) -> str | None:
    return getattr(table.options, name, None)
