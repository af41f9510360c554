"""The magnitude-frequency plot, the receivers' fidelity and the velocity profile."""

import numpy as np
from matplotlib.figure import Figure as Drawing
from matplotlib.ticker import MaxNLocator, NullFormatter

from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam_ui.report.document import Shape
from hypobeam_ui.report.figures.canvas import ACCENT, GREY, INK, WARN, WIDE, dress, in_full, plain_numbers
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.wording import shortened
from hypobeam_ui.viewer.wording import magnitude_name

S_WAVE = "#d9822b"
CHANNELS: tuple[tuple[str, str, Shape], ...] = (
    ("First channel", ACCENT, "disc"),
    ("Second channel", S_WAVE, "square"),
    ("Z", INK, "triangle"),
)


def draw_frequencies(material: Material, drawing: Drawing) -> None:
    axes, found = drawing.add_subplot(), material.frequencies
    axes.set_yscale("log")
    dress(axes, magnitude_name(material.events.magnitude_type), "Events")
    filled, above = found.counts > 0, np.cumsum(found.counts[::-1])[::-1]
    axes.bar(found.magnitudes[filled], found.counts[filled], 0.085, color=GREY, alpha=0.55)
    axes.plot(found.magnitudes[filled], above[filled], "o", color=ACCENT, markersize=3.5)
    if law := found.law:
        ends = np.array([law.completeness, found.magnitudes[-1]])
        axes.plot(ends, law.expected(ends), color=WARN, linewidth=1.1)
        axes.axvline(law.completeness, color=INK, linewidth=0.8, linestyle="--")
    axes.set_ylim(0.7, max(12, 1.8 * above[0]))
    axes.yaxis.set_major_formatter(in_full())
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw_fidelity(material: Material, threshold: float, drawing: Drawing) -> None:
    axes, health = drawing.add_subplot(), material.catalog.health
    dress(axes, "", "Fidelity (%)")
    values = np.array([each.fidelity for each in health], dtype=float)
    size = float(np.interp(len(health), [30, 300], [3, 1.2]))
    for column, (_, colour, _), marker in zip(values.T, CHANNELS, "osv", strict=True):
        axes.plot(column, marker, color=colour, markersize=size, alpha=0.85, rasterized=len(health) > 500)
    axes.axhline(threshold, color=WARN, linewidth=0.8, linestyle="--")
    every = -(-len(health) // (40 if drawing.get_figwidth() == WIDE else 18))
    names = [shortened(each.receiver, 10) for each in health[::every]]
    axes.set_xticks(range(0, len(health), every), names, rotation=90, size=6.5)
    axes.set(xlim=(-0.8, len(health) - 0.2), ylim=(-5, max(105, np.nanmax(values) + 5)))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def draw_velocity(material: Material, model: LayeredModel | GridModel, depths: Floats, drawing: Drawing) -> None:
    """Between the two `depths`, in metres."""
    axes, unit = drawing.add_subplot(), material.unit
    scale = unit.per_metre
    dress(axes, f"Velocity ({unit.name}/s)", f"Depth ({unit.name})")
    plain_numbers(axes, 4, 6)
    for values, colour in ((model.vp, ACCENT), (model.vs, S_WAVE)):
        if isinstance(model, GridModel):
            levels = scale * (model.origin[2] + model.spacing[2] * np.arange(model.vp.shape[2]))
            low, middle, high = scale * np.quantile(values, [0, 0.5, 1], axis=(0, 1))
            axes.fill_betweenx(levels, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(middle, levels, color=colour, linewidth=1.1)
        else:
            axes.plot(*(scale * _profile(model, np.array(values), depths)), color=colour, linewidth=1.1)
    if len(material.events):
        axes.axhspan(*scale * np.quantile(material.events.position[:, 2], [0.05, 0.95]), color=GREY, alpha=0.3)
    axes.set_ylim(scale * depths[1], scale * depths[0])


def _profile(model: LayeredModel, values: Floats, depths: Floats) -> Floats:
    """Velocities and depths of a line that stops at the given depths, so that deeper rows do not stretch the axis."""
    levels = np.array(model.depth)
    if model.between_rows == "constant":
        levels, values = np.repeat(levels, 2)[1:], np.repeat(values, 2)[:-1]
    inside = (levels > depths[0]) & (levels < depths[1])
    top, bottom = np.interp(depths, levels, values)
    return np.array([[top, *values[inside], bottom], [depths[0], *levels[inside], depths[1]]])
