"""Similar events: their matrix, their aligned waveforms, and S against P times."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.svg import Svg

_COLOURS = "viridis"


def similarity_matrix(similarity: Floats, families: Sequence[int]) -> Svg:
    """Events are in the order of their families, with 0 for none. Each family has a box."""
    count, edges = len(families), (0.5, len(families) + 0.5)
    x, y = (Axis("Events, by family and time", *edges, down=down, whole=True) for down in (False, True))
    plot = Plot(x, y, (480, 410), bar=True)
    # Browsers blur an image that they enlarge.
    cell = np.ones((max(400 // count, 1),) * 2)
    plot.image(np.kron(np.nan_to_num(similarity).clip(0, 1), cell), edges, edges, _COLOURS)
    plot.colour_bar(Axis("Similarity", 0, 1), _COLOURS)
    for family in set(families) - {0}:
        first, last = np.flatnonzero(np.array(families) == family)[[0, -1]] + [0.5, 1.5]
        plot.line([first, last, last, first, first], [first, first, last, last, first], "ellipse")
        if last - first > count / 15:
            plot.label([last], [first], f"Family {family}")
    return plot.svg(f"Similarity of {count} events")


def aligned_waveforms(phase: str, times: Floats, waves: Floats, names: Sequence[str]) -> Svg:
    """`waves` has shape (events, 3, samples) and a peak of 1; NaN for an event that could not be aligned."""
    y = Axis("Event", -1, len(names), down=True, names=Axis.of_names("", names).names)
    plot = Plot(Axis(f"Time after {phase}", times[0], times[-1], "ms"), y, (480, 110 + min(22 * len(names), 520)))
    for row, wave in enumerate(waves):
        for trace, look, key in zip(wave, "enz", ("Transverse 1", "Transverse 2", "Axial"), strict=True):
            if np.nan_to_num(trace).any():
                plot.line(times, row - 0.7 * trace, look, key)
    return plot.svg(f"Aligned {phase} waveforms of {len(names)} events")


def wadati_plot(
    p: Floats, s: Floats, kept: NDArray[np.bool_], ratio: float, modelled: float | None, what: str, size: Size
) -> Plot:
    """Seconds from the middle of each event's, or each pair's, times."""
    x = Axis.around(f"P {what}", p[kept], "ms", least=1e-5)
    plot = Plot(x, Axis.around(f"S − P {what}", (s - p)[kept], "ms", least=1e-5), size)
    plot.marks(p[kept], (s - p)[kept], "speck", "p faint", "Used")
    plot.marks(p[~kept], (s - p)[~kept], "cross", "grey", "Discounted")
    ends = np.array([x.low, x.high])
    plot.line(ends, (ratio - 1) * ends, "s", f"Vp/Vs {ratio:.3f}")
    if modelled:
        plot.line(ends, (modelled - 1) * ends, "earlier", f"Model {modelled:.3f}")
    return plot
