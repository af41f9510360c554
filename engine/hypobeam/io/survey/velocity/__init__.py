"""Velocity models from tables, .nd files, NonLinLoc's layers and grids, LAS sonic logs and npz grids."""

from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats import nonlinloc
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.text import read_text
from hypobeam.io.limits import MAX_LAYERS, read_whole
from hypobeam.io.options import Context, VelocityOptions
from hypobeam.io.survey.velocity import grids, layers, sonic
from hypobeam.io.tables.cells import Row
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.table import open_table, table_of
from hypobeam.io.tables.vocabularies import VELOCITY
from hypobeam.survey.velocity import GridModel, LayeredModel

_ND_COLUMNS = ("depth [km]", "vp [km/s]", "vs [km/s]")
_LAYER_COLUMNS = ("subsea_depth [km]", "vp [km/s]", "vp_gradient", "vs [km/s]", "vs_gradient")


def read_velocity(path: Path, context: Context, options: VelocityOptions | None = None) -> LayeredModel | GridModel:
    options = options or VelocityOptions()
    found = file_format(path)
    # Before the lines are parsed, which takes far more time and memory. A control file has other lines too.
    if found in ("nd", "NonLinLoc layers") and (count := read_whole(path).count(b"\n")) > 3 * MAX_LAYERS:
        raise InputError(f"{path.name} has {count:,} lines, and the limit is {MAX_LAYERS:,} layers. Block it coarser.")
    match found:
        case "text" | "xlsx":
            with open_table(path, VELOCITY, options, context) as table:
                return layers.from_table(table, options)
        case "nd":
            table = table_of(path.name, _nd_rows(path, context), VELOCITY, _ND_COLUMNS, context)
            return layers.from_table(table, options, "linear")
        case "NonLinLoc layers" | "NonLinLoc stations":
            rows = nonlinloc.layer_rows(path.name, read_text(path))
            return layers.from_table(table_of(path.name, rows, VELOCITY, _LAYER_COLUMNS, context), options)
        case "LAS":
            return sonic.read_sonic(path, context, options)
        case "npz":
            return grids.read_npz(path, context, options)
        case "NonLinLoc grid" | "NonLinLoc grid values":
            return grids.read_nonlinloc(path, context, options)
    raise refuse(path, "a velocity model")


def _nd_rows(path: Path, context: Context) -> list[Row]:
    """The solid part of a model in TauP's format of named discontinuities: no sea, and no core."""
    rows: list[Row] = []
    for line in nonlinloc.lines(path.name, read_text(path).replace("//", " #").replace("#", " # ")):
        words = line.words[: line.words.index("#")] if "#" in line.words else line.words
        if not words or (not is_plain(words[0]) and not any(map(is_plain, words))):
            continue
        if line.value(2) > 0:
            rows.append(Row(line.number, [repr(line.value(index)) for index in range(3)]))
        elif rows:
            context.note(f"{path.name}: the model is used down to line {line.number}, where it turns fluid.")
            break
        else:
            context.note(f"{path.name}: the fluid layer at the top was left out.")
    return rows
