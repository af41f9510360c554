"""The catalogue's table: the columns that it offers, and the text of its rows."""

from collections.abc import Sequence
from typing import Any

from hypobeam.survey.columns import AXES, COLUMNS, COVARIANCES
from hypobeam_ui.columns import cell_text, heading
from hypobeam_ui.wording import UNKNOWN
from hypobeam_web.runs import tags
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.points import Points, points_of

_LEADING = {"number": "Event", "status": "Status", "time_ns": "Time (UTC)"}
_USUAL = ("stage", "magnitude", "quality", "error", "depth", "flags", "tags", "snr", "rms_residual", "n_receivers")
_ON_REQUEST = ("magnitude_type", "method", "reason")


def _names(run: Run) -> list[str]:
    further = (column.name for column in run.further_columns)
    return list(dict.fromkeys([*_USUAL, *AXES[:2], *further, *_ON_REQUEST]))


def _is_number(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].kind in ("number", "integer")


def headings(run: Run, points: Points, sort: str, *, is_tagged: bool) -> list[dict[str, Any]]:
    """Every column on offer. Those that are `usual` are shown until the user chooses otherwise."""
    unit, empty = run.project.unit, {"stage": not (points.stage >= 0).any(), "tags": not is_tagged}
    titles = _LEADING | {name: heading(COLUMNS[name], unit) if name in COLUMNS else "Tags" for name in _names(run)}
    if "relative" in points.columns["magnitude_type"]:
        titles["magnitude"] = "Rel. mag."
    orders = {sort.removeprefix("-"): "descending" if sort.startswith("-") else "ascending"}
    return [
        {
            "name": name,
            "text": text,
            "term": name in COLUMNS,
            # The database knows neither an event's stage nor an order of tags.
            "sort": "" if name in empty else f"-{name}" if sort == name else name,
            "order": orders.get(name),
            "is_number": _is_number(name),
            "is_fixed": name in _LEADING,
            "is_usual": not empty.get(name) and name not in _ON_REQUEST,
        }
        for name, text in titles.items()
    ]


def rows(run: Run, numbers: Sequence[int], chosen: Sequence[str]) -> list[dict[str, Any]]:
    """Each event with the cells of the `chosen` columns, which follow the leading ones."""
    names, unit = [name for name in _names(run) if name in chosen], run.project.unit
    found = list(run.events.filter(number__in=numbers))
    stages, tagged = points_of(run).stage_labels_of([row.number for row in found]), tags.of_rows(found)

    def text(row: EventRow, stage: str, name: str) -> str:
        if name == "tags":
            return ", ".join(tagged[row.pk]) or UNKNOWN
        return cell_text(COLUMNS[name], (name == "stage" and stage) or row.value(name), unit)

    return [
        {
            "event": row,
            "tags": ", ".join(tagged[row.pk]),
            "covariance": " ".join(str(getattr(row, name)) for name in COVARIANCES),
            "cells": [(name, _is_number(name), text(row, stage, name)) for name in names],
        }
        for row, stage in zip(found, stages, strict=True)
    ]
