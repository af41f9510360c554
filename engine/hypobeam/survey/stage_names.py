"""Stages by their names, which each file spells its own way."""

import re
from collections.abc import Sequence

from hypobeam.survey.wells import Stage


def _key(name: str) -> str:
    """The same for Stage 07, stg7 and 7."""
    bare = re.sub(r"^(stage|stg|st|s)(?=\d)", "", re.sub(r"[\s_#]", "", name.casefold()))
    return re.sub(r"^0+(?=\d)", "", bare)


def find_stage(stages: Sequence[Stage], name: str, well: str | None = None) -> int | None:
    """The index of the one stage that a name means, with or without its well's name before it."""
    for same in (str, _key):
        fitting = [
            index
            for index, stage in enumerate(stages)
            if same(name) in (same(stage.name), same(f"{stage.well} {stage.name}"))
            if not (well and stage.well) or well.casefold() == stage.well.casefold()
        ]
        if len(fitting) == 1:
            return fitting[0]
    return None


def stage_order(stage: Stage) -> tuple[str, list[tuple[int, str]]]:
    """By well, and then with 2 before 10."""
    parts = re.findall(r"[0-9]{1,9}|[^0-9]+", _key(stage.name))
    return stage.well or "", [(int(part), "") if part.isascii() and part.isdigit() else (-1, part) for part in parts]


def stage_labels(stages: Sequence[Stage]) -> list[str]:
    """Their names, with the well's where several wells were treated."""
    several = len({stage.well for stage in stages} - {None}) > 1
    return [f"{stage.well} {stage.name}" if several and stage.well else stage.name for stage in stages]


def stages_called(stages: Sequence[Stage], names: Sequence[str]) -> list[int]:
    """The indices of those with one of these names or labels. A name without its well means that of every well."""
    return [index for index, stage in enumerate(stages) if {stage.name, f"{stage.well} {stage.name}"} & set(names)]
