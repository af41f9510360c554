"""An event's modelled waves over the recorded ones."""

import numpy as np

from hypobeam.survey.values import Array, Value
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.figures.stored import Packed
from hypobeam_ui.figures.svg import Svg

_COMPONENTS = ("Radial", "Transverse", "Up")
_ROW = 30
"""Pixels."""


class Waves(Value):
    receivers: tuple[str, ...]
    spans: Array
    """Seconds after the origin at which each receiver's traces begin and end."""
    traces: Packed
    """Indexed [receiver, recorded or modelled, component, sample], over each receiver's largest."""
    band: tuple[float, float]


def overlays(waves: Waves) -> dict[str, Svg]:
    """A figure for each component."""
    traces, count = waves.traces.values, len(waves.receivers)
    times = np.linspace(waves.spans[:, 0], waves.spans[:, 1], traces.shape[-1] + 1, axis=1)
    x = Axis("After the origin", times.min(), times.max(), "ms")
    y = Axis("Receiver", -1, count, down=True, names=waves.receivers)
    # A gap after each trace parts it from the next.
    rows = np.arange(count)[:, None, None, None] - 0.9 * np.pad(traces, [(0, 0)] * 3 + [(0, 1)], constant_values=np.nan)
    figures = {}
    for component, name in enumerate(_COMPONENTS):
        plot = Plot(x, y, (400, 46 + _ROW * (count + 1)))
        plot.line(times.ravel(), rows[:, 0, component].ravel(), "ink", "Recorded")
        plot.line(times.ravel(), rows[:, 1, component].ravel(), "s", "Modelled")
        figures[name] = plot.svg(f"{name} motion, recorded and modelled")
    return figures
