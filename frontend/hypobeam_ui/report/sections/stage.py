"""What is said and shown of each stage, on its own page and in a report alike."""

from functools import partial

import numpy as np

from hypobeam.analysis.cloud import LEAST_EVENTS, Cloud, Extent
from hypobeam.analysis.fracture import Wings
from hypobeam.analysis.job import FracJob, StageResult
from hypobeam_ui.figures.stage import StageFigures
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Block, Column, Facts, Paragraph, Table
from hypobeam_ui.wording import UNKNOWN, Unit, compass, counted, is_are, number, period

_MOST_WELLS = 3
_SAYS_NOTHING = 1.5
"""The width of a range of asymmetry, which at 2 holds every possible value."""
MEANINGS = {
    "Ranges.": "Each figure is followed by its 90% range, which allows for the number of events and for their location "
    "errors. The blur that errors add is taken out of the figure itself. Where a catalogue does not say how much of "
    "an error all events share, the range allows for all of it.",
    "Half-length.": "The distance from the well, along the fractures, that one event in twenty lies beyond. It is how "
    "far the rock was heard to slip, and not the propped or producing length, which is usually much shorter.",
    "Asymmetry.": "The difference of the two half-lengths over their sum. Small events go unheard far from the array, "
    "which shortens the far wing, so it is given again for events that are large enough to be heard on both sides.",
    "Growth.": "How far above the highest perforation, and below the lowest, one event in twenty lies. Stress alone "
    "can set off events, so it does not prove that fluid went there.",
    "Formations.": "Shares of the events and of their seismic moment, with the tops taken as level. They are not "
    "shares of the fluid: soft rock opens quietly, and a few large events decide the moment.",
    "Overlap.": "The share of a stage's events that lie in the stimulated volume of an earlier stage. It does not "
    "prove that the two share fractures.",
    "Closest approach.": "From the nearest event to another well, whose surveyed path is taken as exact. It neither "
    "proves nor rules out a hydraulic connection.",
    "Stimulated volume.": "Length × width × height of the central 90% of each cluster. It is rock in which events "
    "occurred, and not rock that will be drained.",
    "Detection limit.": "The magnitude that one event in twenty falls below at each distance from the array, fitted to "
    "all stages. It is higher at noisy times.",
}


def meanings() -> tuple[Block, ...]:
    return tuple(Paragraph(lead=lead, text=text) for lead, text in MEANINGS.items())


def ranged(extent: Extent | None, scale: float, suffix: str = "") -> str:
    if extent is None:
        return UNKNOWN
    value, low, high = (scale * each for each in (extent.value, extent.low, extent.high))
    digits = 0 if high >= 10 or suffix == "%" else 1 if high >= 1 else 2
    low, high = (rule(round(end * 10**digits, 6)) / 10**digits for rule, end in ((np.floor, low), (np.ceil, high)))
    return f"{number(value, digits)}{suffix} ({number(low, digits)}{' to ' if low < 0 else '–'}{number(high, digits)})"


def azimuth_text(cloud: Cloud | None) -> str:
    if cloud is None or cloud.azimuth is None or cloud.azimuth_error is None:
        return "no clear trend"
    return f"{round(cloud.azimuth) % 180}° ± {np.ceil(cloud.azimuth_error):.0f}°"


def stage_title(result: StageResult) -> str:
    return f"Stage {result.label}" if result.label == result.stage.name and result.label[:1].isdigit() else result.label


def stage_table(job: FracJob, unit: Unit) -> Table:
    """A row for each active stage. Columns that say nothing of any are left out."""
    scale, rows = unit.per_metre, []
    for result in job.active:
        wings, growth, totals = result.wings, result.growth or (None, None), result.totals
        sides = [(wings.left, wings.azimuth + 180), (wings.right, wings.azimuth)] if wings else []
        lengths = [f"{compass(azimuth)} {ranged(extent, scale)}" for extent, azimuth in sides] or [UNKNOWN] * 2
        rows.append(
            (
                result.label,
                f"{result.rows.size:,}",
                unit.amount(totals.clean_volume, "fluid") if totals else UNKNOWN,
                azimuth_text(result.trend).replace("no clear trend", "unclear") if result.clouds else UNKNOWN,
                *lengths,
                *(ranged(extent, scale) for extent in growth),
                ranged(result.in_zone.events if result.in_zone else None, 100, "%"),
            )
        )
    lengths = [f"{name} ({unit.name})" for name in ("Left wing", "Right wing", "Up", "Down")]
    titles = ("Stage", "Events", f"Fluid ({unit.of('fluid')})", "Azimuth", *lengths, "In zone")
    kept = [at for at in range(len(titles)) if at < 2 or any(row[at] != UNKNOWN for row in rows)]
    columns = tuple(Column(title=titles[at], style="number" if at else "text") for at in kept)
    return Table(columns=columns, rows=tuple(tuple(row[at] for at in kept) for row in rows))


TABLE_NOTE = (
    "Wings are half-lengths, left and right as seen towards the toe. Up and down are the growth beyond the "
    "perforations. Brackets hold 90% ranges. Azimuths are clockwise from grid north, and fluid is clean fluid. These "
    f"figures say where events were heard, which need not be where fluid went. A stage needs {LEAST_EVENTS} events."
)


def stage_blocks(result: StageResult, unit: Unit, zone: str, canvas: Canvas) -> tuple[Block, ...]:
    blocks: list[Block] = [Facts(rows=(*_treatment(result, unit, zone), *_reach(result, unit)))]
    blocks += [Paragraph(text=text, tone="caution") for text in _cautions(result)]
    if shares := [
        layer for layer in result.layers if max(layer.events.high, (layer.moment or layer.events).high) > 0.005
    ]:
        titles = (Column(title="Formation", style="text"), Column(title="Events"), Column(title="Seismic moment"))
        rows = tuple((each.name, ranged(each.events, 100, "%"), ranged(each.moment, 100, "%")) for each in shares)
        blocks.append(Table(columns=titles, rows=rows))
    if len(result.clouds) > 1 or (result.clouds and not result.frame):
        blocks.append(cluster_table([(str(at), cloud) for at, cloud in enumerate(result.clouds, 1)], unit))
    return (*blocks, *_figures(StageFigures(result, unit, zone), canvas))


def cluster_table(clouds: list[tuple[str, Cloud]], unit: Unit) -> Table:
    lengths = (Column(title=f"{name} ({unit.name})") for name in ("Length", "Height", "Width", "Depth"))
    rows = tuple(
        (
            name,
            f"{cloud.n_events:,}",
            azimuth_text(cloud),
            *(ranged(extent, unit.per_metre) for extent in (cloud.length, cloud.height, cloud.width)),
            number(cloud.centre[2] * unit.per_metre),
        )
        for name, cloud in clouds
    )
    first = (Column(title="Cluster", style="text"), Column(title="Events"), Column(title="Azimuth"))
    return Table(columns=(*first, *lengths), rows=rows)


def _treatment(result: StageResult, unit: Unit, zone: str) -> list[tuple[str, str]]:
    stage, rows = result.stage, []
    if stage.start_ns is not None:
        rows.append(("Pumped", period(stage.start_ns, stage.end_ns or stage.start_ns, zone)))
    if totals := result.totals:
        amounts = (
            (totals.clean_volume, "fluid", "{} of clean fluid"),
            (totals.proppant, "mass", "{} of proppant"),
            (totals.mean_rate, "rate", "mean rate {}"),
            (totals.mean_pressure, "pressure", "mean pressure {}"),
        )
        known = [
            text.format(f"{unit.amount(value, kind)}\u00a0{unit.of(kind)}")
            for value, kind, text in amounts
            if value > 0
        ]
        rows.append(("Treatment", ", ".join(known) or "The pumps did not run"))
    events, sizes = f"{result.rows.size:,}", result.job.events.magnitude[result.rows]
    if np.isfinite(sizes).any() and (scale := result.job.magnitude_type):
        events += f", the largest of {scale.replace('relative', 'relative magnitude')} {number(np.nanmax(sizes), 1)}"
    if flagged := result.rows.size - len(result.used):
        events += f"; {flagged:,} flagged as doubtful {is_are(flagged)} neither measured nor drawn"
    return [*rows, ("Events", events)]


def _asymmetry(extent: Extent, azimuth: float) -> str:
    sign = -1 if extent.value < 0 else 1
    low, high = sorted((sign * extent.low, sign * extent.high))
    return (
        f"{ranged(Extent(sign * extent.value, low, high), 100, '%')} towards\u00a0{compass(azimuth + 180 * (sign < 0))}"
    )


def _fair(wings: Wings) -> str:
    if wings.heard_from is None:
        return "Unknown, without a detection limit"
    if (fair := wings.heard_asymmetry) is None or fair.high - fair.low > _SAYS_NOTHING:
        return "Too few events are large enough to confirm the asymmetry"
    return f"{_asymmetry(fair, wings.azimuth)}, among events from magnitude {number(wings.heard_from, 1)}"


def _reach(result: StageResult, unit: Unit) -> list[tuple[str, str]]:
    length, rows = partial(ranged, scale=unit.per_metre, suffix=f" {unit.name}"), list[tuple[str, str]]()
    if result.clouds:
        rows.append(("Azimuth", "; ".join(map(azimuth_text, result.clouds))))
    if wings := result.wings:
        sides = ((wings.left, wings.azimuth + 180), (wings.right, wings.azimuth))
        rows.append(("Half-lengths", ", ".join(f"{length(each)} to the {compass(way)}" for each, way in sides)))
        rows += [("Asymmetry", _asymmetry(wings.asymmetry, wings.azimuth)), ("Heard on both sides", _fair(wings))]
    if growth := result.growth:
        rows.append(("Growth", f"{length(growth[0])} above the perforations, {length(growth[1])} below"))
    if zone := result.in_zone:
        moment = f", {ranged(zone.moment, 100, '%')} of the moment" if zone.moment else ""
        rows.append(("In zone", f"{ranged(zone.events, 100, '%')} of the events{moment} in {zone.name}"))
    if result.overlap:
        rows.append(("Overlap", f"{ranged(result.overlap, 100, '%')} of the events, with earlier stages"))
    if nearest := list(result.approaches.items())[:_MOST_WELLS]:
        rows.append(("Closest approach", ", ".join(f"{length(each)} to {name}" for name, each in nearest)))
    if volume := result.volume:
        rows.append(("Stimulated volume", ranged(volume, unit.per_metre**3 / 1e6, f" million {unit.name}³")))
    return rows


def _cautions(result: StageResult) -> list[str]:
    cautions = []
    if not result.is_measured:
        cautions.append(f"It takes {LEAST_EVENTS} well-located events to measure a stage, and this has fewer.")
    elif not result.frame:
        cautions.append("This stage has no perforations, so its wings and growth cannot be measured.")
    elif len(result.clouds) > 1:
        cautions.append(
            f"The events form {len(result.clouds)} separate clusters. Half-lengths and growth include them all, though "
            "a cluster far from the well may be a fault that fluid never reached."
        )
    elif not result.trend:
        cautions.append("The events show no clear trend, so the wings are measured square to the well.")
    if result.totals and result.totals.unrecorded:
        minutes = counted(max(round(result.totals.unrecorded / 60), 1), "minute")
        cautions.append(f"The pump data lack {minutes} of the stage. Whatever was pumped then is not counted.")
    return cautions


def _figures(figures: StageFigures, canvas: Canvas) -> list[Block]:
    result, events, name = figures.result, figures.events, f"stage{figures.result.index}"
    if not (len(events) or result.log):
        return []
    title = stage_title(result)
    caption = "The events over the pump curves." if result.log else "The events over time. This stage has no pump data."
    caption += " Distance is from the nearest perforation." * bool(result.frame and len(events))
    if len(figures.drawn) < len(events):
        caption += f" {len(figures.drawn):,} events are drawn, the largest among them."
    timeline = canvas.wide(f"{name}time", "Events and pump curves", figures.timeline, 92, 96)
    blocks: list[Block] = [canvas.figure(timeline, caption=caption, keys=figures.keys)]
    if len(events) and (frame := result.frame):
        plan = canvas.wide(f"{name}map", "Map, turned to the well", partial(figures.view, frame, "map"), 290, 320)
        blocks.append(
            canvas.figure(plan, caption=f"{title} from above, turned to the well. Larger dots are larger events.")
        )
        views = (
            canvas.half(f"{name}barrel", "Gun-barrel view", partial(figures.view, frame, "barrel"), 250),
            canvas.half(f"{name}side", "Side view", partial(figures.view, frame, "side"), 250),
        )
        blocks.append(
            canvas.figure(*views, caption=f"{title}, along the well (gun barrel) and from its side, to scale.")
        )
    pictures, captions = [], []
    if np.isfinite(events.magnitude).any() and result.job.magnitude_type:
        if result.log and result.totals and result.totals.clean_volume > 0 and result.job.magnitude_type == "Mw":
            draw = partial(figures.moment_against_volume, result.log)
            pictures.append(canvas.half(f"{name}moment", "Moment against volume", draw, 230))
            captions.append("Seismic moment against the volume pumped: a steepening can mean that a fault is slipping.")
        if np.isfinite(events.distance).any():
            heard = figures.magnitude_against_distance
            pictures.append(canvas.half(f"{name}heard", "Magnitude against distance", heard, 230))
            captions.append("Magnitude against distance from the array: smaller events go unheard further away.")
    return [*blocks, canvas.figure(*pictures, caption=" ".join(captions))] if pictures else blocks
