"""Layered models from tables."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.limits import MAX_LAYERS
from hypobeam.io.options import VelocityOptions
from hypobeam.io.survey.depths import ASK_DIRECTION, downwards, is_direction_stated, zero_of
from hypobeam.io.survey.velocity.holes import vertical_depths
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.table import Table
from hypobeam.io.tables.units import size_of
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel

_THOMSEN = ("epsilon", "delta", "gamma")
FASTEST = 15_000.0
"""m/s, above any rock of the mantle."""
FASTEST_UNSTATED = 8_800.0
"""m/s, above any rock of the crust. A faster value without a unit is probably ft/s."""
_FASTEST_BESIDE_FEET = 6_500.0
_THINNEST = 100.0
"""Metres. A model of rock that ends above this is more likely the crust in km."""
_SOIL, _MANTLE = 1500.0, 7500.0
"""m/s: P in loose ground is slower than the first, and only in the mantle faster than the second."""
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
    meaning = next((name for name in ("depth", "subsea_depth", "elevation", "md") if name in table), None)
    depth = _depths(table, meaning, options)
    depth_unit = table.scale(meaning) if meaning else 1.0
    columns = {"vp": _speeds(table, "vp", depth_unit)}
    if "vs" in table:
        columns["vs"] = _speeds(table, "vs", depth_unit)
    elif options.vp_vs or "vp_vs" in table:
        columns["vs"] = columns["vp"] / (options.vp_vs or np.maximum(table.numbers("vp_vs"), 1e-9))
    else:
        table.ask("vs", f"{table.name} has no column vs. Add one, or set the ratio, as in vp_vs = 1.73.")
        columns["vs"] = columns["vp"] / 2
    if meaning and len(table) > 1:
        _query_depths(table, meaning, depth, columns["vp"])
    fastest = FASTEST if table.unit("vp") else _FASTEST_BESIDE_FEET if depth_unit < 1 else FASTEST_UNSTATED
    check_velocities(columns["vp"], columns["vs"], fastest, table.error)
    if any(name in table for name in _THOMSEN):
        columns |= {name: _thomsen(table, name) for name in _THOMSEN}
        if absent := [name for name in _THOMSEN if name not in table]:
            table.note(f"it has no column for {' or '.join(absent)}, which was taken as 0")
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


def _depths(table: Table, meaning: str | None, options: VelocityOptions) -> Floats:
    if meaning is None:
        if len(table) > 1 or "vp" not in table:
            raise table.missing("depth")
        return np.zeros(1)
    if (
        (said := table.statements.first("bottoms"))
        and table.heading(meaning).word in ("depth", "z")
        and not table.is_chosen(meaning)
    ):
        raise QuestionsError(
            f"{table.name}, {table.row_word} {said.line} speaks of the layers' bottoms, but each row has to give its "
            "top. Move the depths down a row; or if they are tops, say so, as in "
            f"columns = {{ {meaning} = {table.column(meaning) + 1} }}."
        )
    if meaning != "md":
        return downwards(table, meaning) + zero_of(table, meaning)
    if options.well is None:
        raise QuestionsError(
            f'{table.name}: its depths are measured along a hole. Name that well, as in well = "A". If it is vertical, '
            f"call the column depth, as in columns = {{ depth = {table.column('md') + 1} }}."
        )
    depths = vertical_depths(table.name, table.numbers("md"), options.well, table.context)
    table.refuse(np.isnan(depths), "md", f"lies beyond the part of well {options.well} that descends. Remove the row")
    return depths


def _query_depths(table: Table, meaning: str, depth: Floats, vp: Floats) -> None:
    """Asks about a model that would be usual in another unit, or the other way up."""
    values, last = table.raw(meaning), len(table) - 1
    if table.unit(meaning) is None:
        reach, speed_unit = np.abs(values).max(), size_of(table.unit("vp") or "m/s", "speed") or 1.0
        is_thin = reach < _THINNEST and (vp.min() >= _SOIL or speed_unit == 1000)
        if reach < 10 or is_thin or (reach < 700 and vp.max() > _MANTLE and speed_unit >= 1):
            table.ask_unit(meaning, last, f"the model ends at {values[-1]:g} m", "km")
        elif speed_unit < 1:
            table.ask_unit(meaning, last, f"vp is in feet a second, but {meaning} states no unit", "ft")
    if meaning == "md" or is_direction_stated(table, meaning):
        return
    falls = bool((np.diff(values) < 0).all())
    downward = vp[np.argsort(depth, kind="stable")]
    slows = downward[0] > 1.1 * downward[-1]
    if meaning != "elevation" and falls and values[0] <= 0 and (meaning == "depth" or slows):
        problem = "depths are negative and fall, but depth counts down. Name the column elevation if it is one"
        table.ask("positive", table.at(1, f"{problem}. {ASK_DIRECTION}"))
    elif slows and (depth[0] > depth[-1] or values.min() < 0 or (len(vp) > 2 and (np.diff(downward) < 0).all())):
        problem = (
            f"by {meaning}, Vp falls from {downward[0]:.0f} m/s at the top to {downward[-1]:.0f} m/s at the bottom"
        )
        table.ask("positive", f"{table.name}: {problem}, as if upside down. {ASK_DIRECTION}.")
    elif falls and table.heading(meaning).word == "z" and not table.is_chosen(meaning) and downward[0] >= downward[-1]:
        table.ask("positive", f"{table.name}: Z falls from row to row, and could count up or down. {ASK_DIRECTION}.")


def _speeds(table: Table, meaning: str, depth_unit: float) -> Floats:
    values = table.raw(meaning)
    if table.unit(meaning) is None and 0 < values.max() < 15:
        if depth_unit == 1000:
            table.note("velocities state no unit and were read as km/s, since depths are in km")
        else:
            problem = f"{meaning} = {values[0]:g} m/s is not plausible. If it is in km/s, say so"
            table.ask("unit speed", table.at(0, f'{problem}, as in units = {{ speed = "km/s" }}'))
        return values * 1000
    fastest = _FASTEST_BESIDE_FEET if depth_unit < 1 else FASTEST_UNSTATED
    if table.unit(meaning) is None and meaning == "vp" and fastest < values.max() < 50_000:
        row = int(np.argmax(values > fastest))
        problem = f"vp = {values[row]:g} m/s is not plausible. If it is in ft/s, say so"
        table.ask("unit speed", table.at(row, f'{problem}, as in units = {{ speed = "ft/s" }}'))
        if (
            (
                depth_unit == 1
                and (bare := next((m for m in ("depth", "subsea_depth", "elevation") if m in table), None))
            )
            and table.unit(bare) is None
            and len(table) > 1
        ):
            table.ask_unit(bare, row, f"{bare} states no unit either", "ft")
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
