"""Layered models from tables."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.limits import MAX_LAYERS
from hypobeam.io.options import VelocityOptions
from hypobeam.io.tables.table import Table
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel

_THOMSEN = ("epsilon", "delta", "gamma")
FASTEST = 15_000.0
"""m/s, above any rock of the mantle."""
FASTEST_UNSTATED = 8_800.0
"""m/s, above any rock of the crust. A faster value without a unit is probably ft/s."""
_FASTEST_BESIDE_FEET = 6_500.0
_THICKEST = 50_000.0
"""Metres: a last layer reaches through the crust at most."""


def check_velocities(vp: Floats, vs: Floats, fastest: float, error: Callable[[int, str], InputError]) -> None:
    """Query what no ground has. `error` says where the value at a flat index came from."""
    for name, values, slowest in (("vp", vp, 50.0), ("vs", vs, 20.0)):
        if (wrong := ~((values >= slowest) & (values <= fastest))).any():
            index = int(np.argmax(wrong))
            value = values.flat[index]
            unit = "km/s" if 0 < value < slowest else "ft/s" if fastest < value < 50_000 else None
            cure = f"If it is in {unit}, state that unit, or convert it to m/s" if unit else "Correct it"
            raise error(index, f"{name} = {value:g} m/s is not plausible. {cure}")
    if (wrong := vp < 1.1 * vs).any():
        index = int(np.argmax(wrong))
        pair = f"vp = {vp.flat[index]:g} m/s and vs = {vs.flat[index]:g} m/s"
        raise error(index, f"{pair}, but P is always well faster than S. Check their order and units")


def from_table(table: Table, options: VelocityOptions, between_rows: str = "constant") -> LayeredModel:
    """`between_rows` is the format's own rule, which the options override."""
    if len(table) > MAX_LAYERS:
        raise InputError(f"{table.name} has {len(table):,} layers, and the limit is {MAX_LAYERS:,}. Block it coarser.")
    depth, depth_unit = _depths(table)
    in_km = depth_unit == 1000
    columns = {"vp": _speeds(table, "vp", in_km)}
    if "vs" in table or not (options.vp_vs or "vp_vs" in table):
        if "vs" not in table:
            raise InputError(f"{table.name} has no column vs. Add one, or set the ratio, as in vp_vs = 1.73.")
        columns["vs"] = _speeds(table, "vs", in_km)
    else:
        columns["vs"] = columns["vp"] / (options.vp_vs or np.maximum(table.numbers("vp_vs"), 1e-9))
    fastest = FASTEST if table.unit("vp") else _FASTEST_BESIDE_FEET if depth_unit < 1 else FASTEST_UNSTATED
    check_velocities(columns["vp"], columns["vs"], fastest, table.error)
    if any(name in table for name in _THOMSEN):
        columns |= {name: _thomsen(table, name) for name in _THOMSEN}
    gradients = {name: np.nan_to_num(table.numbers(f"{name}_gradient", required=False)) for name in ("vp", "vs")}
    order = _downwards(table, depth)
    depth, columns = depth[order], {name: values[order] for name, values in columns.items()}
    between_rows = options.between_rows or between_rows
    if options.between_rows is None and any(values.any() for values in gradients.values()):
        depth, columns = _with_layer_bottoms(
            depth, columns, {name: values[order] for name, values in gradients.items()}
        )
        check_velocities(
            columns["vp"], columns["vs"], FASTEST, lambda index, text: table.error(order[index // 2], text)
        )
        between_rows = "linear"
        if gradients["vp"][order[-1]] or gradients["vs"][order[-1]]:
            table.context.note(f"{table.name}: the last layer's gradient is followed down to {depth[-1]:,.0f} m.")
    kept = _distinct_rows(depth, between_rows)
    fields = {name: values[kept].tolist() for name, values in (columns | {"depth": depth}).items()}
    return LayeredModel.model_validate(fields | {"between_rows": between_rows} | options.accuracy)


def _depths(table: Table) -> tuple[Floats, float]:
    """Depths, and the metres in the unit that the table gives them in."""
    meaning = next((name for name in ("depth", "subsea_depth", "elevation") if name in table), None)
    if meaning is None:
        if len(table) > 1 or "vp" not in table:
            raise table.missing("depth")
        return np.zeros(1), 1.0
    values, datum = table.numbers(meaning), table.context.frame.datum_elevation
    if table.unit(meaning) is None and len(table) > 1 and np.abs(values).max() < 10:
        raise table.error(len(table) - 1, f"the model ends at {values[-1]:g} m. State the unit, as in {meaning} [km]")
    if meaning == "depth" and len(table) > 1 and values[0] <= 0 and (np.diff(values) < 0).all():
        raise table.error(1, "depths are negative and fall, but depth counts down. Name the column elevation")
    depth = {"depth": values, "subsea_depth": values + datum, "elevation": datum - values}[meaning]
    return depth, table.scale(meaning)


def _speeds(table: Table, meaning: str, depth_in_km: bool) -> Floats:
    if depth_in_km and table.unit(meaning) is None and table.raw(meaning).max() < 15:
        table.context.note(f"{table.name}: velocities state no unit and were read as km/s, since depths are in km.")
        return table.raw(meaning) * 1000
    return table.numbers(meaning)


def _thomsen(table: Table, meaning: str) -> Floats:
    values = np.nan_to_num(table.numbers(meaning, required=False))
    table.refuse((values < -0.4) | (values > 1), meaning, f"is not within -0.4 to 1. For percent, write {meaning} [%]")
    return values


def _downwards(table: Table, depth: Floats) -> list[int]:
    steps = np.diff(depth)
    if (steps <= 0).all() and steps.any():
        return list(range(len(depth)))[::-1]
    if (steps < 0).any() and len(set(depth)) < len(depth):
        raise table.error(int(np.argmax(steps < 0)) + 1, "this row is above the one before. Sort the rows by depth")
    if (steps < 0).any():
        table.context.note(f"{table.name}: the rows were not in order of depth, and were sorted.")
    return np.argsort(depth, kind="stable").tolist()


def _with_layer_bottoms(
    depth: Floats, columns: dict[str, Floats], gradients: dict[str, Floats]
) -> tuple[Floats, dict[str, Floats]]:
    """Layers with gradients become a row at each top and each bottom."""
    last = _last_thickness(*(values[name][-1] for values in (columns, gradients) for name in ("vp", "vs")))
    thickness, count = np.append(np.diff(depth), last), 2 * len(depth) - (last == 0)

    def both(values: Floats, gradient: Floats | float) -> Floats:
        return np.column_stack([values, values + gradient * thickness]).ravel()[:count]

    rows = np.append(np.repeat(depth, 2)[1:], depth[-1] + last)[:count]
    return rows, {name: both(values, gradients.get(name, 0.0)) for name, values in columns.items()}


def _last_thickness(vp: float, vs: float, vp_gradient: float, vs_gradient: float) -> float:
    """The last layer has no bottom, so its gradient goes on for as long as it gives the velocities of some rock."""
    if not (vp_gradient or vs_gradient):
        return 0.0
    # What is left of each limit, and how much of that a metre takes.
    limits = [
        (FASTEST_UNSTATED - vp, vp_gradient),
        (vs / 2, -vs_gradient),
        (vp - 1.2 * vs, 1.2 * vs_gradient - vp_gradient),
    ]
    return max(float(np.floor(min([_THICKEST, *(left / rate for left, rate in limits if rate > 0)]))), 0.0)


def _distinct_rows(depth: Floats, between_rows: str) -> NDArray[np.bool_]:
    """A depth given twice is a step in a linear model. In a constant one, the upper row has no thickness."""
    is_last = np.diff(depth, append=np.inf) > 0
    return is_last if between_rows == "constant" else is_last | (np.diff(depth, prepend=-np.inf) > 0)
