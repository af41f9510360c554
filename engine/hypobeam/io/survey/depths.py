"""Depths below the survey's datum, from whichever columns a table gives them in."""

import re

import numpy as np

from hypobeam.io.options import Context, Doubt
from hypobeam.io.tables.numbers import is_number
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.table import Table
from hypobeam.io.tables.units import size_of
from hypobeam.io.tables.vocabularies import SENSOR_ELEVATIONS
from hypobeam.survey.values import Floats

_VERTICALS = ("depth", "subsea_depth", "elevation")
_OTHER_HALF = {
    **dict.fromkeys(("elevation", "ground_elevation"), ("depth|buri|tiefe|teufe|profond|profund", "burial")),
    "burial": ("elev|altit|höhe", "ground_elevation"),
}
_SAME = 0.5
"""Metres within which two levels are one."""
_HIGH = 300.0
"""Metres. Positions this far above depth 0 and all else in a survey are asked about."""
_HIGH_BY_ELEVATION = 1000.0


def read_depths(table: Table, *, required: bool = True, prefix: str = "") -> Floats:
    """Metres; NaN where a row that is not required gives none."""
    filled = [name for name in (*_VERTICALS, "ground_elevation", "burial") if table.is_filled(prefix + name)]
    if not filled:
        return _without_column(table, required, prefix)
    if prefix:
        return below_datum(table, prefix + filled[0], required=required)
    _query_unknown_levels(table, filled)
    if (buried := _buried(table, filled, required)) is not None:
        return buried
    if filled[0] == "depth" and "elevation" in filled:
        return _depth_with_elevation(table, below_datum(table, "depth", required=False))
    if filled[:2] == ["depth", "subsea_depth"]:
        return _depth_with_subsea(table, required)
    return below_datum(table, filled[0], required=required)


def _query_unknown_levels(table: Table, filled: list[str]) -> None:
    """An elevation may be the ground's, and a burial needs one. So a column that sounds like the other half matters."""
    if "burial" not in table.vocabulary.meanings or len(filled) > 1 or table.is_chosen(filled[0]):
        return
    words, meaning = _OTHER_HALF.get(filled[0], ("$^", ""))
    for column in (column for column in range(table.width) if column not in table.headings):
        has_figures = (is_number(row[column]) and re.search("[1-9]", row[column]) for row in table.rows)
        if re.search(words, table.header(column), re.IGNORECASE) and any(has_figures):
            own = table.column(filled[0]) + 1
            table.ask(
                "level",
                f"{table.name}: {table.header(column)!r} may place it together with {table.header(own - 1)!r}. If so, "
                f"call it {meaning}; if not, confirm the other, as in columns = {{ {meaning} = {column + 1} }} or "
                f"{{ {filled[0]} = {own} }}.",
            )


def _without_column(table: Table, required: bool, prefix: str) -> Floats:
    if table.options.depth is not None:
        return np.full(len(table), table.options.depth)
    if "z" in table:
        number = table.column("z") + 1
        table.ask(
            "positive",
            f"{table.name}, column {number}: {table.header(number - 1)!r} could count up or down. Call it depth or "
            f"elevation, as in columns = {{ depth = {number} }}.",
        )
        return np.zeros(len(table))
    if required and (empty := next((prefix + name for name in _VERTICALS if prefix + name in table), None)):
        return table.numbers(empty)
    if required:
        raise table.missing("depth or elevation", " If it has none, set one for all, as in depth = 0.")
    return np.full(len(table), np.nan)


def is_direction_stated(table: Table, meaning: str) -> bool:
    return bool(table.options.positive or "positive" in table.heading(meaning).tags or not table.is_written_by_hand)


def downwards(table: Table, meaning: str, *, required: bool = True) -> Floats:
    """A vertical column in metres, positive down from its own zero."""
    usual = "up" if meaning.endswith("elevation") else "down"
    way = table.options.positive or table.heading(meaning).tags.get("positive", usual)
    return table.numbers(meaning, required=required) * (1 if way == "down" else -1)


def zero_of(table: Table, meaning: str) -> float:
    """The survey's depth at the column's zero."""
    datum, level = table.context.frame.datum_elevation, table.heading(meaning).tags.get("level")
    if meaning.endswith(("elevation", "subsea_depth")):
        table.read_as[meaning] = "from sea level"
        return datum
    if table.options.zero_elevation is not None:
        table.read_as[meaning] = f"from elevation {table.options.zero_elevation:g} m"
        return datum - table.options.zero_elevation
    said = table.statements.first("zero")
    figure = said.value.lower().rstrip("mfet ") if said else ""
    stated = float(figure) * (size_of(said.value[len(figure) :], "length") or 1) if said else None
    if said and stated is not None and abs(stated - datum) > _SAME:
        problem = (
            f"{table.row_word} {said.line} gives a level at elevation {stated:.1f} m, and depth 0 is at {datum:g} m"
        )
        if datum or level:
            cure = f"Say where {meaning} counts from, as in zero_elevation = {stated:.1f} or {datum:g}"
            table.ask("zero_elevation", f"{table.name}: {problem}. {cure}.")
        table.note(f"{problem}; {meaning} was counted from depth 0")
    elif level in ("ground", "rig") and not said:
        table.note(f"{meaning} counts from the {level}, which was taken to be at depth 0. If not, set zero_elevation")
    return 0.0


def below_datum(table: Table, meaning: str, *, required: bool = True) -> Floats:
    values = downwards(table, meaning, required=required)
    known = values[np.isfinite(values)]
    if len(known) and table.unit(meaning) is None and _look_like_km(table, meaning, np.abs(known)):
        row = int(np.argmax(np.isfinite(values)))
        table.ask_unit(meaning, row, f"{meaning} {table.text(meaning)[row]} and the rest look like km", "km")
    if (
        meaning.endswith("subsea_depth")
        and len(known)
        and not is_direction_stated(table, meaning)
        and known.max() < 0
        and known.min() < -500
    ):
        table.ask("positive", table.at(0, f"sub-sea depths are all negative, like elevations. {ASK_DIRECTION}"))
    return values + zero_of(table, meaning)


ASK_DIRECTION = 'Say which way the numbers count, as in positive = "up" or "down"'


def _look_like_km(table: Table, meaning: str, sizes: Floats) -> bool:
    """Geophones are buried a few metres deep, but seldom to the centimetre; and few sites lie at the shore."""

    def have_more_decimals(count: int) -> bool:
        return bool(np.abs(sizes - np.round(sizes, count)).max() > 1e-6)

    if sizes.max() >= 9 or "cov_dd" in table:
        return False
    if have_more_decimals(2):
        return True
    if meaning.endswith("elevation"):
        return have_more_decimals(1) or (have_more_decimals(0) and "latitude" in table)
    return bool(sizes.min() >= 1 and np.abs(sizes * 4 - np.round(sizes * 4)).max() > 1e-6 and have_more_decimals(1))


def _buried(table: Table, filled: list[str], required: bool) -> Floats | None:
    """Where one column gives the ground and another the depth below it."""
    is_own = "elevation" in filled and table.heading("elevation").word in SENSOR_ELEVATIONS.split()
    if is_own or "subsea_depth" in filled:
        return None if "depth" not in filled or not is_own else below_datum(table, "elevation", required=required)
    ground = next((name for name in ("ground_elevation", "elevation") if name in filled), None)
    below = "burial" if "burial" in filled else None
    if "depth" in filled:
        below = "depth" if table.heading("depth").tags.get("level") in ("ground", "rig") else None
    if ground == "ground_elevation" and "elevation" in filled:
        return None
    if ground and below:
        surface, burial = below_datum(table, ground, required=required), table.numbers(below, required=False)
        table.refuse(burial < 0, below, "is negative. Give the depth below the ground")
        if np.allclose(surface, burial, atol=_SAME) and burial.any():
            return surface
        table.read_as[below] = "below the ground"
        names = [table.header(table.column(name)) or name for name in (ground, below)]
        table.note(f"{names[0]} was taken as the ground's, and {names[1]} as the depth below it")
        return surface + np.nan_to_num(burial)
    if (
        ground == "ground_elevation" and "depth" in filled and (table.is_chosen(ground) or not table.is_chosen("depth"))
    ) and np.nanmax(np.abs(below_datum(table, ground, required=False)), initial=0) > _SAME:
        number = table.column("depth") + 1
        table.ask(
            "level",
            f"{table.name}: depth could count from the ground's elevation in each row, or from the survey's datum. "
            f"Call it burial, or else leave the ground out, as in columns = {{ burial = {number} }} or "
            f"{{ depth = {number} }}.",
        )
    return None


def _depth_with_elevation(table: Table, depths: Floats) -> Floats:
    """The two may say the same thing, or give the ground and the burial below it."""
    if table.is_chosen("depth") != table.is_chosen("elevation"):
        return depths if table.is_chosen("depth") else below_datum(table, "elevation", required=False)
    datum = table.context.frame.datum_elevation
    from_elevation = datum - table.numbers("elevation", required=False)
    if (wrong := np.abs(from_elevation - depths) > _SAME).any():
        row, (depth, elevation) = int(np.argmax(wrong)), (table.column(name) + 1 for name in ("depth", "elevation"))
        problem = (
            f"depth {table.text('depth')[row]!r} is not the datum elevation ({datum:g} m) less the row's elevation"
        )
        cure = f"Choose the one that places it, as in columns = {{ elevation = {elevation} }}"
        if "burial" in table.vocabulary.meanings:
            cure += f". If depth is below the ground, call it burial, as in columns = {{ burial = {depth} }}"
        table.ask("level", table.at(row, f"{problem}. {cure}"))
    return np.where(np.isnan(depths), from_elevation, depths)


def _depth_with_subsea(table: Table, required: bool) -> Floats:
    """A depth below the sea says where it counts from. A plain one may count from a rig's floor."""
    if table.is_chosen("depth") != table.is_chosen("subsea_depth"):
        return below_datum(table, "depth" if table.is_chosen("depth") else "subsea_depth", required=required)
    datum, depths = table.context.frame.datum_elevation, downwards(table, "depth", required=required)
    subsea = table.numbers("subsea_depth", required=False)
    if any(not (np.abs(datum + sign * subsea - depths) > _SAME).any() for sign in (1, -1)):
        return depths
    offsets = (depths - subsea)[np.isfinite(depths - subsea)]
    if datum and len(offsets) == len(table) and abs(np.median(offsets) - datum) < 50:
        table.note(
            f"depth counts from elevation {np.median(offsets):.1f} m and not the datum, so subsea_depth was used"
        )
        return subsea + datum
    depth, other = (table.column(name) + 1 for name in ("depth", "subsea_depth"))
    table.ask(
        "level",
        f"{table.name}: depth and subsea_depth do not differ by the datum elevation ({datum:g} m). Correct the "
        f"survey's datum, or choose one, as in columns = {{ subsea_depth = {other} }} or {{ depth = {depth} }}.",
    )
    return depths


def doubt_height(table: Table, depths: Floats, what: str) -> None:
    """For things that lie underground. Whether the ground is that high, the rest of the survey has to show."""
    used = (table.headings[column].meaning for column in sorted(table.used))
    meaning = next((name for name in used if name.endswith(("depth", "elevation"))), None)
    if meaning is None or is_direction_stated(table, meaning) or not np.isfinite(depths).any():
        return
    context, is_elevation, middle = table.context, meaning.endswith("elevation"), float(np.nanmedian(depths))
    tops = [*(well.path[:, 2].min() for well in context.wells), *(each.position[2] for each in context.receivers)]
    if middle < min([0.0, *tops]) - (_HIGH_BY_ELEVATION if is_elevation else _HIGH):
        problem = f"by {meaning}, the {what} lie {-middle:,.0f} m above depth 0 and above the rest of the survey"
        context.doubts.append(Doubt(middle, f"{table.name}: {problem}. {ASK_DIRECTION}.", is_elevation))


def settle_doubts(context: Context, model_top: float = 0.0, searched: tuple[float, float] | None = None) -> None:
    """Asks about what still lies in the air, given the top of the velocities and the depths that the user searches."""
    top, datum = min(model_top, searched[0] if searched else 0.0), context.frame.datum_elevation
    standing = [
        doubt.question
        for doubt in context.doubts
        if doubt.depth < top - _HIGH
        # Where the datum is the sea, any site on a hill has high elevations.
        if not doubt.is_elevation or datum or (searched and searched[0] <= -doubt.depth <= searched[1])
    ]
    context.doubts = []
    if standing:
        raise QuestionsError(*standing)
