"""The table of events."""

from collections.abc import Sequence

import numpy as np

from hypobeam.survey.values import Floats
from hypobeam_ui.report.document import Column, Row
from hypobeam_ui.report.material import Material
from hypobeam_ui.wording import UNKNOWN, moment, number, shortened


def event_table(material: Material) -> tuple[tuple[Column, ...], list[Row]]:
    """Columns in which no event has anything to say are left out."""
    events, scale = material.events, material.unit.per_metre
    stages = [*(shortened(stage.name, 16) for stage in material.stages), ""]
    size = {"Mw": "Mw", "ML": "ML", "relative": "Rel. mag."}.get(events.magnitude_type, "Mag.")
    # Rounded up, so that no error reads as 0.
    errors = np.ceil(10 * scale * material.errors) / 10
    cells: dict[Column, Sequence[str]] = {
        Column(title="Event", style="fixed"): [shortened(str(name), 14) for name in events.ids],
        Column(title=f"Time ({material.zone})", style="fixed"): [
            moment(time, material.zone) for time in events.time_ns.tolist()
        ],
        Column(title="Stage", style="fixed"): [stages[index] for index in material.stage_of],
        Column(title="Easting"): _numbers(scale * events.position[:, 0], 1),
        Column(title="Northing"): _numbers(scale * events.position[:, 1], 1),
        Column(title="Depth"): _numbers(scale * events.position[:, 2], 1),
        Column(title="± plan"): _numbers(errors[:, 0], 1),
        Column(title="± depth"): _numbers(errors[:, 1], 1),
        Column(title=size): _magnitudes(material),
        Column(title="Grade", style="fixed"): events.quality.tolist(),
        Column(title="Note", style="text"): _notes(material),
    }
    kept = {column: values for column, values in cells.items() if set(values) - {"", UNKNOWN}}
    return tuple(kept), list(zip(*kept.values(), strict=True))


def event_note(material: Material) -> str:
    lengths = "metres" if material.unit.name == "m" else "feet"
    return f"Positions and errors are in {lengths}. Errors are at 90% confidence; in plan, along the worst direction."


def _numbers(values: Floats, decimals: int) -> list[str]:
    return [number(value, decimals) for value in values.tolist()]


def _magnitudes(material: Material) -> list[str]:
    texts = _numbers(material.events.magnitude, 2)
    if not material.has_mixed_magnitudes:
        return texts
    names = {"Mw": " Mw", "ML": " ML", "relative": " rel."}
    scales = (names.get(event.magnitude_type or "", "") for event in material.catalog.events)
    return [text + scale for text, scale in zip(texts, scales, strict=True)]


def _notes(material: Material) -> list[str]:
    edited = material.origin.edited
    return [
        ", ".join([*(event.location.flags if event.location else ()), *["revised"] * (event.event_id in edited)])
        for event in material.catalog.events
    ]
