"""One event: a receiver's trigger curves and particle motion, slices, and the methods' answers."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Array, Floats, Value, Vector
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.looks import channel
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.figures.site import AXES, MAP, TITLES, Scenery, View, ellipse, space, widest_section
from hypobeam_ui.figures.stored import Packed
from hypobeam_ui.figures.svg import Svg

SPECTROGRAM_DB = 50
_NINETY_PERCENT = 2.5
"""Standard errors in a semi-axis of the ellipsoid that holds 90% in three dimensions."""
_SIZE = (400, 314)
_COLOURS = "GnBu"
_TO_UP = np.array([1, 1, -1])


class ReceiverDetail(Value):
    """Times are seconds after the reference of the event's arrivals, and vectors run east, north and down."""

    receiver: str
    oriented: bool
    three_component: bool
    times: Array
    motion: Array
    """Shape (3, n), over its largest value."""
    sta_lta: Array
    power: Array
    rectilinearity: Array
    spectrogram: Packed
    """Indexed [time, frequency]: 1 at its peak, 0 from `SPECTROGRAM_DB` below it."""
    highest_frequency: float
    picks: dict[str, float]
    windows: dict[str, tuple[float, float]]
    """By phase: what the hodograms show."""
    measured: dict[str, Vector]
    """Directions of motion, by phase."""
    ray: Vector | None
    """The P ray from the event's location."""


class Slice(Value):
    view: View
    at: float
    """Metres along the third axis."""
    edges: tuple[tuple[float, float], tuple[float, float]]
    values: Packed


class Slices(Value):
    kind: Literal["energy", "probability"]
    note: str = ""
    slices: tuple[Slice, ...] = ()


def trigger_curves(detail: ReceiverDetail) -> list[Svg]:
    x = Axis("Time", detail.times[0], detail.times[-1], "s")

    def panel(y: Axis) -> Plot:
        return Plot(x, y, (680, 144), bar=True, left=52)

    motion = panel(Axis("Motion", -1.1, 1.1))
    for phase, window in detail.windows.items():
        motion.band(*window, f"window {phase.lower()}")
    components = zip(detail.motion * _TO_UP[:, None], _components(detail), strict=True)
    for samples, key in list(components)[0 if detail.three_component else 2 :]:
        motion.line(detail.times, samples, channel(key), key)
    curves = np.log10(np.maximum([detail.sta_lta, detail.power], 0.1))
    ratios = panel(Axis.around("log₁₀ of ratio", curves))
    ratios.line(detail.times, curves[0], "ink", "STA/LTA")
    ratios.line(detail.times, curves[1], "n", "Rise of the spectrogram")
    shape = panel(Axis("Rectilinearity", 0, 1.05))
    shape.line(detail.times, detail.rectilinearity, "ink")
    spectrum = panel(Axis("Frequency", 0, detail.highest_frequency, "Hz"))
    spectrum.image(detail.spectrogram.values, (x.low, x.high), (0, detail.highest_frequency), _COLOURS)
    spectrum.colour_bar(Axis("Power", -SPECTROGRAM_DB, 0, "dB"), _COLOURS)
    plots = {"Motion": motion, "Trigger ratios": ratios, "Rectilinearity": shape, "Spectrogram": spectrum}
    if not detail.three_component:
        del plots["Rectilinearity"]
    for plot in plots.values():
        for phase, time in detail.picks.items():
            plot.line([time, time], [plot.y.low, plot.y.high], phase.lower(), f"{phase} pick" * (plot is motion))
    return [plot.svg(f"{name} at {detail.receiver}") for name, plot in plots.items()]


def _components(detail: ReceiverDetail) -> tuple[str, str, str]:
    return ("East", "North", "Up") if detail.oriented else ("Horizontal 2", "Horizontal 1", "Up")


def hodograms(detail: ReceiverDetail, phase: str) -> list[Svg]:
    """The motion in a phase's window from above, and in the vertical plane of its strongest horizontal motion."""
    start, end = detail.windows[phase]
    motion = detail.motion[:, (detail.times >= start) & (detail.times <= end)] * _TO_UP[:, None]
    if not motion.any():
        return []
    motion = motion / np.linalg.norm(motion, axis=0).max()
    along = np.linalg.eigh(motion[:2] @ motion[:2].T)[1][:, 1]
    planes = {_components(detail)[:2]: np.eye(3)[:2], ("Main horizontal", "Up"): np.array([[*along, 0], [0, 0, 1]])}
    directions = {("measured", "Measured"): detail.measured.get(phase)}
    if phase == "P" and detail.oriented:
        directions["earlier", "Ray"] = detail.ray
    figures = []
    for (across, up), plane in planes.items():
        plot = Plot(Axis(across, -1.1, 1.1), Axis(up, -1.1, 1.1), (245, 234), true_scale=True)
        for (look, key), direction in directions.items():
            if direction:
                x, y = np.outer(plane @ (_TO_UP * direction), [-1.1, 1.1])
                plot.line(x, y, look, key)
        x, y = plane @ motion
        plot.line(x, y, phase.lower())
        plot.marks(x[0], y[0], "disc", phase.lower())
        figures.append(plot.svg(f"{phase} motion at {detail.receiver}: {up} against {across}"))
    return figures


def _ellipse(location: Location, view: View) -> Floats:
    """The outline of the 90% ellipsoid, shape (2, k)."""
    return ellipse(location.position, location.covariance, view, _NINETY_PERCENT)


def slice_views(found: Slices, location: Location, scenery: Scenery, unit: str) -> list[tuple[str, float, Svg]]:
    """For each slice, the name of the axis that it cuts, the place along that, and the figure."""
    figures = []
    for cut in found.slices:
        x, y = (Axis(AXES[axis], *ends, unit, axis == 2) for axis, ends in zip(cut.view, cut.edges, strict=True))
        plot = Plot(x, y, _SIZE, true_scale=True, bar=True)
        plot.image(cut.values.values, *cut.edges, _COLOURS)
        plot.colour_bar(Axis(f"{found.kind.capitalize()}, of its peak", 0, 100, "%"), _COLOURS)
        scenery.draw(plot, cut.view, keys=False)
        across, up = _ellipse(location, cut.view)
        plot.marks(location.position[cut.view[0]], location.position[cut.view[1]], "disc", "event", "Event")
        plot.line(across, up, "ellipse", "90% ellipsoid")
        figures.append((AXES[3 - sum(cut.view)], cut.at, plot.svg(f"{TITLES[cut.view]} of the {found.kind}")))
    return figures


def method_views(
    answers: Mapping[int, Location], current: Location | None, scenery: Scenery, unit: str
) -> dict[str, Svg]:
    """Each answer is marked with its key."""
    places = np.array([location.position for location in [*answers.values(), *([current] if current else [])]])
    reach = _NINETY_PERCENT * np.sqrt(np.nan_to_num(np.diag(current.covariance))) if current else 0
    figures = {}
    for view in (MAP, widest_section(places)):
        plot = space(np.vstack([places, places[-1] - reach, places[-1] + reach]), view, unit, _SIZE)
        scenery.draw(plot, view, keys=False)
        if current:
            across, up = _ellipse(current, view)
            plot.line(across, up, "ellipse", "90% ellipsoid as it stands")
        for number, location in answers.items():
            plot.marks(location.position[view[0]], location.position[view[1]], "disc", "p", tips=[location.method])
            plot.label(location.position[view[0]], location.position[view[1]], str(number))
        figures[TITLES[view]] = plot.svg(f"{TITLES[view]} of the methods' answers")
    return figures
