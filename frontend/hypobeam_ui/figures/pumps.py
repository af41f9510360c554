"""Pump curves, as panels on an axis of time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey import pumping
from hypobeam.survey.clock import SECOND
from hypobeam.survey.treatment import PumpLog
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.wording import Unit


class Panel(NamedTuple):
    log: PumpLog
    axis: Axis
    lines: list[tuple[Floats, str, str]]
    """The values, the look and the key of each curve."""


def pump_panels(log: PumpLog, unit: Unit) -> list[Panel]:
    """Those that have any curve."""
    panels = []
    for label, quantity, lines in (
        ("Pressure", "pressure", [(log.pressure, "e", "Treating pressure")]),
        ("Rate", "rate", [(log.slurry_rate, "z", "Slurry rate"), (log.clean_rate, "z #5aa9d6", "Clean rate")]),
        ("Prop.", "concentration", [(log.proppant_concentration, "n", "Proppant concentration")]),
    ):
        if known := [line for line in lines if np.isfinite(line[0]).any()]:
            top = 1.1 * max(max(np.nanmax(values) for values, _, _ in known), 1e-6)
            panels.append(Panel(log, Axis(label, 0, top, unit.of(quantity)), known))
    return panels


def draw_curves(plot: Plot, panel: Panel) -> None:
    for values, look, key in panel.lines:
        plot.line(*_trace(panel.log, values, plot.x, plot.size[0]), look, key)


def _trace(log: PumpLog, values: Floats, time: Axis, most: int) -> tuple[Floats, Floats]:
    """The curve with every peak in about `most` points, broken at its gaps."""
    seconds, breaks = log.time_ns / SECOND, np.flatnonzero(pumping.gaps(log)) + 1
    shown = (seconds >= time.low) & (seconds <= time.high) & np.isfinite(values)
    pieces = [np.empty((2, 0))]
    for rows in np.split(np.arange(len(seconds)), breaks):
        if (rows := rows[shown[rows]]).size:
            share = np.ptp(seconds[rows]) / (time.high - time.low)
            rows = rows[_extremes(values[rows], int(1 + most * share / 2))]
            pieces += [np.array([seconds[rows], values[rows]]), np.full((2, 1), np.nan)]
    x, y = np.hstack(pieces)
    return x, y


def _extremes(values: Floats, count: int) -> NDArray[np.intp]:
    """The ends, and the lowest and highest of each of about `count` blocks, in the order in which they came."""
    size = -(-len(values) // count)
    blocks = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(blocks))
    return np.unique(np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(values) - 1])
