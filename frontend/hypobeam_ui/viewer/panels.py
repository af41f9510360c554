"""What the side panel and the time slider say, as plain data for the browser."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.stage_names import stage_order
from hypobeam.survey.values import Floats
from hypobeam_ui.columns import QUANTITIES, fact, heading, shown_unit
from hypobeam_ui.terms import FLAGS
from hypobeam_ui.viewer.balls import MOST_BALLS
from hypobeam_ui.viewer.cloud import MOST_ELLIPSOIDS
from hypobeam_ui.viewer.controls import FILTERS, limits_on
from hypobeam_ui.viewer.imaging import has_energy
from hypobeam_ui.viewer.meshes import principal_axes
from hypobeam_ui.viewer.scene import EventDetail, Scene
from hypobeam_ui.viewer.table import EventTable
from hypobeam_ui.wording import Unit, magnitude_name, moment, number

PAGE_SIZE = 50
_MOST_CHOICES = 1000

_SHOWN_ALREADY = ("stage", "plan_error_90")


def about(scene: Scene, table: EventTable) -> dict[str, Any]:
    events, survey = table.events, scene.survey
    staged = sorted(np.unique(table.stage[table.stage >= 0]), key=lambda at: stage_order(survey.stages[at]))
    return {
        "title": scene.title,
        "synthetic": survey.synthetic,
        "unit": scene.unit,
        "perMetre": Unit(scene.unit).per_metre,
        "total": len(events),
        "magnitudeName": magnitude_name(events.magnitude_type),
        "stages": list(dict.fromkeys(table.stage_names[at] for at in staged)),
        "filters": FILTERS,
        "quantities": [
            _quantity(name, values, scene.unit)
            for name, values in events.quantities.items()
            if name not in _SHOWN_ALREADY
        ],
        "mostEllipsoids": MOST_ELLIPSOIDS,
        "mostBalls": MOST_BALLS,
        "has": {
            "mechanisms": "strike" in events.quantities,
            "magnitude": bool(np.isfinite(events.magnitude).any()),
            "quality": bool((events.quality != "").any()),
            "tops": bool(survey.formations),
            "zones": bool(survey.zones),
            "site": bool(survey.receivers),
            "wells": bool(survey.wells or any(receiver.well for receiver in survey.receivers)),
            "stages": bool(survey.shots or any(stage.perforations for stage in survey.stages)),
        },
        "timeline": _timeline(table),
    }


def _quantity(name: str, values: NDArray[Any], unit: str) -> dict[str, Any]:
    """How to offer it for colours and filters."""
    column = QUANTITIES[name]
    labels = [heading(column, unit, end) for end in (("",) if column.kind == "text" else ("from", "up to"))]
    return {
        "name": name,
        "title": column.title,
        "perUnit": shown_unit(column, unit)[1],
        "limits": list(zip(limits_on(name), labels, strict=True)),
        "choices": np.setdiff1d(values, [""])[:_MOST_CHOICES].tolist() if column.kind == "text" else None,
    }


def _timeline(table: EventTable) -> dict[str, Any] | None:
    if not len(table.seconds) or table.seconds[0] == table.seconds[-1]:
        return None
    first, last = float(table.seconds[0]), float(table.seconds[-1])
    counts = np.bincount(np.minimum((table.seconds - first) / (last - first) * 80, 79).astype(int), minlength=80)
    return {"first": first, "last": last, "heights": np.round(counts / counts.max(), 3).tolist()}


def listing(table: EventTable, listed: NDArray[np.intp], page: int, unit: Unit) -> dict[str, Any]:
    events, start = table.events, page * PAGE_SIZE
    rows = [
        {
            "id": str(events.ids[row]),
            "time": moment(events.time_ns[row])[:-4],
            "magnitude": number(events.magnitude[row], 1),
            "error": unit.length(table.error[row]),
            "flagged": bool(events.flagged[row]),
        }
        for row in listed[start : start + PAGE_SIZE]
    ]
    return {"rows": rows, "start": start, "shown": len(listed)}


def facts(table: EventTable, row: int, detail: EventDetail | None, unit: Unit) -> dict[str, Any]:
    """The chosen event's numbers: those in the scene at once, and the rest when its detail has come."""
    events = table.events
    easting, northing, depth = (
        unit.length(coordinate, int(table.error[row] < 2)) for coordinate in events.position[row]
    )
    numbers = [
        ("Origin (UTC)", moment(events.time_ns[row])),
        ("Easting", easting),
        ("Northing", northing),
        ("Depth", depth),
        (table.error_name, unit.length(table.error[row])),
        ("90% semi-axes", _semi_axes(events.covariance[row], unit)),
        ("Stage", table.stage_names[table.stage[row]] if table.stage[row] >= 0 else ""),
    ]
    if np.isfinite(events.magnitude[row]):
        kind = detail.event.magnitude_type if detail else events.magnitude_type
        numbers.append((magnitude_name(kind), number(events.magnitude[row], 2)))
    numbers.append(("Grade", str(events.quality[row])))
    said: dict[str, Any] = {"id": str(events.ids[row]), "cautions": [], "url": "", "hasEnergy": True, "hasCloud": False}
    if detail and (location := detail.event.location):
        numbers.append(("Method", location.method))
        for column in (each for name, each in QUANTITIES.items() if name not in _SHOWN_ALREADY):
            if (value := column.value(detail.event)) is not None:
                numbers.append((column.title, fact(column, value, unit.name)))
        said |= {
            "cautions": [FLAGS.get(flag, (flag.capitalize(), "")) for flag in location.flags],
            "url": detail.url,
            "hasEnergy": has_energy(detail.event),
            "hasCloud": location.cloud is not None and len(location.cloud) > 0,
        }
    return said | {"numbers": [pair for pair in numbers if pair[1]]}


def _semi_axes(covariance: Floats, unit: Unit) -> str:
    if not np.isfinite(covariance).all():
        return ""
    *longer, shortest = (unit.length(length) for length in principal_axes(covariance)[0][::-1])
    return " × ".join([*(length.removesuffix(f" {unit.name}") for length in longer), shortest])
