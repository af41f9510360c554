"""A job's results as plain tables: what the site says of each event, and a row for each stage."""

from typing import Any

import numpy as np

from hypobeam.analysis import formations
from hypobeam.analysis.cloud import Extent
from hypobeam.analysis.job import FracJob, StageResult
from hypobeam.analysis.spread import LINE_90
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import format_time
from hypobeam.survey.columns import Cell
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats

PLAN_90 = 2.146
"""Standard errors in the half-axis of the ellipse that holds 90% in two dimensions."""
Entry = tuple[str, str, Cell]
"""A column's name, its SI unit, and one row's value."""


def errors_90(covariances: Floats) -> Floats:
    """From ee, en, ed, nn, nd, dd: the 90% error in plan, along its worst direction, and in depth. Shape (n, 2)."""
    ee, en, _, nn, _, dd = covariances.T
    worst = (ee + nn) / 2 + np.hypot((ee - nn) / 2, en)
    return np.column_stack([PLAN_90 * np.sqrt(abs(worst)), LINE_90 * np.sqrt(abs(dd))])


def annotated(catalog: Catalog, site: Survey) -> Catalog:
    """With each located event's stage, formation and 90% errors among its quantities."""
    job = FracJob.of(catalog, site)
    stages, layers = (np.full(len(job.events), "", object) for _ in range(2))
    unstaged = "", np.flatnonzero(job.stage_of < 0), formations.tops_at(site.formations)
    for label, rows, tops in (unstaged, *((each.label, each.rows, each.tops) for each in job.stages)):
        stages[rows] = label
        layers[rows] = np.array(formations.layer_names(tops))[formations.layer_of(job.events.position[rows, 2], tops)]
    errors = errors_90(job.events.covariance[:, *np.triu_indices(3)]).tolist()
    found, events = zip(stages, layers, errors, strict=True), []
    for event in catalog.events:
        quantities = event.quantities
        if event.status == "located" and event.location:
            stage, layer, (plan, depth) = next(found)
            added = {"stage": stage, "formation": str(layer), "plan_error_90": plan, "depth_error_90": depth}
            quantities = quantities | {name: value for name, value in added.items() if value and value == value}
        events.append(event.model_copy(update={"quantities": quantities}))
    return catalog.model_copy(update={"events": tuple(events)})


def stage_rows(job: FracJob) -> list[list[Entry]]:
    return [_row(result) for result in job.active]


def _ranged(name: str, unit: str, extent: Extent | None) -> list[Entry]:
    values = (extent.value, extent.low, extent.high) if extent else (None,) * 3
    return [(name + end, unit, value) for end, value in zip(("", "_low", "_high"), values, strict=True)]


def _row(result: StageResult) -> list[Entry]:
    stage, wings, zone, growth = result.stage, result.wings, result.in_zone, result.growth or (None, None)
    neighbour, approach = next(iter(result.approaches.items()), (None, None))
    sizes = result.job.events.magnitude[result.rows]

    def of(whole: Any, name: str) -> Any:
        value = getattr(whole, name, None)
        return value if value == value else None

    return [
        ("stage", "", stage.name),
        ("well", "", of(result.well, "name") or stage.well),
        *((edge, "", (time := of(stage, f"{edge}_ns")) and format_time(time)) for edge in ("start", "end")),
        ("events", "", result.rows.size),
        ("largest_magnitude", "", float(np.nanmax(sizes)) if np.isfinite(sizes).any() else None),
        ("clean_volume", "m3", of(result.totals, "clean_volume")),
        ("proppant", "kg", of(result.totals, "proppant")),
        ("mean_pressure", "Pa", of(result.totals, "mean_pressure")),
        ("mean_rate", "m3/s", of(result.totals, "mean_rate")),
        ("clusters", "", len(result.clouds)),
        ("azimuth", "deg", of(result.trend, "azimuth")),
        ("azimuth_error", "deg", of(result.trend, "azimuth_error")),
        ("right_wing_azimuth", "deg", of(wings, "azimuth")),
        *_ranged("left_wing", "m", of(wings, "left")),
        *_ranged("right_wing", "m", of(wings, "right")),
        *_ranged("asymmetry", "", of(wings, "asymmetry")),
        *_ranged("heard_asymmetry", "", of(wings, "heard_asymmetry")),
        *_ranged("growth_up", "m", growth[0]),
        *_ranged("growth_down", "m", growth[1]),
        ("zone", "", of(zone, "name")),
        *_ranged("events_in_zone", "", of(zone, "events")),
        *_ranged("moment_in_zone", "", of(zone, "moment")),
        *_ranged("overlap", "", result.overlap),
        ("closest_well", "", neighbour),
        *_ranged("closest_approach", "m", approach),
        *_ranged("stimulated_volume", "m3 of rock", result.volume),
    ]
