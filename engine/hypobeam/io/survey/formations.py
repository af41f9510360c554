"""Formation tops."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from hypobeam.io.formats.spreadsheet import to_csv
from hypobeam.io.formats.text import listing
from hypobeam.io.options import AlongWellOptions, Context
from hypobeam.io.survey.depths import read_depths
from hypobeam.io.survey.places import along_hole, wells_of
from hypobeam.io.tables.headers import Meaning, Vocabulary, plain
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.vocabularies import CATALOG, SHOTS, VELOCITY
from hypobeam.survey.treatment import Formation

_NAMES = "formation formationname formationtop topname horizon marker surface"
FORMATIONS = Vocabulary(
    "name, depth",
    {
        "name": Meaning(None, f"{_NAMES} zone layer"),
        **{name: VELOCITY.meanings[name] for name in ("depth", "subsea_depth", "elevation", "md", "unit")},
        "vertical_datum": VELOCITY.meanings["vertical_datum"],
        "well": SHOTS.meanings["well"],
        "target": Meaning(None, "targetzone istarget pay"),
    },
)
_YES, _NO = {"yes", "y", "true", "1", "x", "target"}, {"no", "n", "false", "0", ""}


class FormationOptions(AlongWellOptions):
    target: str | None = Field(default=None, description="The formation that the treatment aims at.")


def sign(header: Sequence[str]) -> int:
    """A bare name and depth are tops too, since nothing else is placed by its depth alone."""
    found, words = FORMATIONS.meanings_in(header), set(map(plain, header))
    if not found & {"depth", "subsea_depth", "elevation", "md"} or "time" in CATALOG.meanings_in(header):
        return 0
    if words & set(_NAMES.split()) and not any(word.startswith(("stage", "inc")) for word in words):
        return 7
    return int("name" in found and len(header) <= 3 and "md" not in found)


def read_formations(path: Path, context: Context, options: FormationOptions | None = None) -> tuple[Formation, ...]:
    """A top is placed along its well where it has a measured depth, since a tvd may count from the rig."""
    options = options or FormationOptions()
    with open_table(path, FORMATIONS, options, context) as table:
        names, measured = table.text("name", required=True), table.numbers("md", required=False)
        has_depths = any(table.is_filled(name) for name in ("depth", "subsea_depth", "elevation"))
        by_hole = np.isfinite(measured) & bool(context.wells or not has_depths)
        depths = np.full(len(table), np.nan) if by_hole.all() else read_depths(table, required=not by_hole.any())
        wells = wells_of(table, by_hole)
        for row, well in enumerate(wells):
            if well and by_hole[row]:
                depths[row] = along_hole(table, row, well, measured[row])[0][2]
        table.refuse(np.isnan(depths), "name", "has no depth. Fill it in, or remove the row")
        table.refuse(np.abs(depths) > 12_000, "name", "lies beyond 12 km. Check the depth and its unit")
        targets = _targets(table, names, options.target)
        found_in = [well.name if well else cell or None for well, cell in zip(wells, table.text("well"), strict=True)]
    rows = zip(names, depths.tolist(), found_in, targets, strict=True)
    return tuple(Formation(name=name, depth=depth, well=well, target=target) for name, depth, well, target in rows)


def _targets(table: Table, names: list[str], named: str | None) -> list[bool]:
    if named is None:
        cells = [cell.casefold() for cell in table.text("target")]
        table.refuse(~np.isin(cells, list(_YES | _NO)), "target", "is neither yes nor no. Correct it")
        return [cell in _YES for cell in cells]
    if not any(targets := [plain(name) == plain(named) for name in names]):
        raise QuestionsError(f"{table.name} has no formation {named!r} for its target. Choose one of {listing(names)}.")
    return targets


def describe_formations(formations: Sequence[Formation]) -> str:
    tops = (f"{each.name} at {each.depth:,.0f} m{' (target)' * each.target}" for each in formations)
    return listing(tops, 12)


def formations_csv(formations: Sequence[Formation], _frame: object = None) -> str:
    rows = ((each.name, each.depth, each.well, "yes" if each.target else None) for each in formations)
    return to_csv(("name", "depth", "well", "target"), rows)
