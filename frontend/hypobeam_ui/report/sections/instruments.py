"""What the locations rest on: the receivers and the velocity model."""

from functools import partial

import numpy as np

from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.receivers import fidelity
from hypobeam_ui.figures.velocity import velocity_plot
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Block, Column, Figure, Paragraph, Row, Section, Table
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections.places import array_overview
from hypobeam_ui.wording import UNKNOWN, counted, is_are, number, shortened

_MOST_RECEIVERS = 200
_MOST_LAYERS = 16


def receivers(material: Material, survey: Survey, canvas: Canvas) -> Section:
    blocks: list[Block] = [Paragraph(text=_receiver_text(material, survey)), array_overview(material, canvas)]
    if any(value is not None for health in material.catalog.health for value in health.fidelity):
        draw = partial(fidelity, material.catalog.health, survey.processing.fidelity_threshold)
        caption = (
            "Fidelity compares the noise on a receiver's three channels. A weak or dead channel falls below the rest."
        )
        blocks.append(canvas.figure(canvas.wide("fidelity", "Fidelity", draw, 190, 210), caption=caption))
    if rows := _remarked(material, survey):
        columns = (
            Column(title="Receiver", style="fixed"),
            Column(title="State", style="fixed"),
            Column(title="Fidelity (%)", style="fixed"),
            Column(title="Remarks", style="text"),
        )
        blocks.append(Table(columns=columns, rows=tuple(rows[:_MOST_RECEIVERS])))
        if len(rows) > _MOST_RECEIVERS:
            blocks.append(Paragraph(text=f"{len(rows) - _MOST_RECEIVERS:,} more are not listed.", tone="aside"))
    return Section(name="receivers", title="Receivers and their health", blocks=tuple(blocks))


def _receiver_text(material: Material, survey: Survey) -> str:
    off = {receiver.name for receiver in survey.receivers if not receiver.enabled}
    checked = [health for health in material.catalog.health if health.receiver not in off]
    text = f"The array has {counted(len(survey.receivers), 'receiver')}"
    text += f", {len(off):,} of them switched off." if off else "."
    if not checked:
        text += " No waveforms were read, so their health was not checked."
    elif count := sum(health.status == "suspect" for health in checked):
        text += (
            f" {count:,} {is_are(count)} suspect: the direction of motion from such a receiver is not used, though "
            "its arrival times may be."
        )
    else:
        text += " None was found suspect."
    if (calibration := material.calibration) and calibration.orientations:
        sigma = np.median([orientation.sigma for orientation in calibration.orientations])
        tools = counted(len(calibration.orientations), "tool")
        text += f" Calibration gave the orientation of {tools}, with a median standard error of {sigma:.2g}°."
        if calibration.relative:
            text += " These orientations agree with each other, but share an unknown turn."
    return text


def _remarked(material: Material, survey: Survey) -> list[Row]:
    health = {each.receiver: each for each in material.catalog.health}
    rows: list[Row] = []
    for receiver in survey.receivers:
        found = health.get(receiver.name)
        if not receiver.enabled:
            rows.append((shortened(receiver.name, 24), "switched off", UNKNOWN, ""))
        elif found and (found.status != "ok" or found.remarks):
            channels = " / ".join(number(value) for value in found.fidelity)
            rows.append((shortened(receiver.name, 24), found.status, channels, "; ".join(found.remarks)))
    return rows


def velocity(material: Material, survey: Survey, canvas: Canvas) -> Section:
    calibration = material.calibration
    model = material.velocity or survey.velocity
    text = _velocity_text(material, model)
    if material.origin.imported:
        text += " It is the project's model, and need not be the one with which these events were located."
    elif calibration and calibration.velocity:
        text += " It was adjusted to fit the calibration shots."
    if calibration and calibration.station_terms:
        largest = max(max(abs(term.p), abs(term.s)) for term in calibration.station_terms)
        text += f" Each receiver also has a time correction, of up to {1000 * largest:.2g} ms."
    blocks: list[Block] = [Paragraph(text=text)]
    if isinstance(model, GridModel) or len(model.depth) > 1:
        blocks.append(_velocity_figure(material, survey, model, canvas))
    if isinstance(model, LayeredModel) and len(model.depth) <= _MOST_LAYERS and (len(model.depth) > 1 or model.epsilon):
        blocks.append(_layers(material, model))
    return Section(name="velocity", title="Velocity model", blocks=tuple(blocks))


def _velocity_text(material: Material, model: LayeredModel | GridModel) -> str:
    if isinstance(model, GridModel):
        return f"The model is a 3D grid of {' × '.join(map(str, model.vp.shape))} nodes."
    if len(model.depth) == 1:
        p, s = (f"{material.unit.length(values[0], 0)}/s" for values in (model.vp, model.vs))
        text = f"The model has one velocity throughout: {p} for P waves and {s} for S waves."
    elif model.between_rows == "constant":
        text = f"The model has {len(model.depth):,} flat layers."
    else:
        text = f"Velocity is given at {len(model.depth):,} depths, and changes linearly between them."
    return text + (" It is anisotropic (VTI), and these are its vertical velocities." if model.epsilon else "")


def _velocity_figure(material: Material, survey: Survey, model: LayeredModel | GridModel, canvas: Canvas) -> Figure:
    def draw(size: Size) -> Plot:
        plot = velocity_plot(model, material.unit.name, [*survey.positions[:, 2], *survey.volume.depth], size)
        if len(material.events):
            top, bottom = np.quantile(material.events.position[:, 2], [0.05, 0.95])
            across = [plot.x.low, plot.x.high, plot.x.high, plot.x.low]
            plot.area(across, [top, top, bottom, bottom], "grey faint", "Depths of the central 90% of the events")
        return plot

    caption = "Velocity down to the deepest receiver, or the foot of the search volume."
    if isinstance(model, GridModel):
        caption += " Lines are the median at each depth, and tints the whole range."
    return canvas.figure(canvas.wide("velocity", "Velocity", draw, 245, 295), caption=caption)


def _layers(material: Material, model: LayeredModel) -> Table:
    unit = material.unit
    first = "Top" if model.between_rows == "constant" else "Depth"
    lengths = {f"{first} ({unit.name})": model.depth, f"Vp ({unit.name}/s)": model.vp, f"Vs ({unit.name}/s)": model.vs}
    cells = {title: [number(value * unit.per_metre) for value in values] for title, values in lengths.items()}
    cells["Vp/Vs"] = [number(p / s, 2) if s else UNKNOWN for p, s in zip(model.vp, model.vs, strict=True)]
    for title, values in (("ε", model.epsilon), ("δ", model.delta), ("γ", model.gamma)):
        if values:
            cells[title] = [number(value, 3) for value in values]
    return Table(columns=tuple(Column(title=title) for title in cells), rows=tuple(zip(*cells.values(), strict=True)))
