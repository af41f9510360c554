"""How events are drawn, the same in every figure."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from hypobeam.survey.values import Floats
from hypobeam_ui.report.document import Mark
from hypobeam_ui.report.figures.canvas import GREY, MUTED
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.wording import clock, shortened
from hypobeam_ui.viewer.colours import ramp, rgb, stage_colours

_MOST_AS_SHAPES = 1500
"""More events than this are drawn as pixels, which keeps the files small."""


class Symbols:
    """Coloured by stage or else by time, sized by magnitude, and hollow if flagged."""

    def __init__(self, material: Material) -> None:
        events = material.events
        self.flagged = events.flagged
        self.palette = stage_colours(len(material.stages))
        self.colours, self.key = self._by_stage(material) if material.is_staged else _by_time(material)
        if self.flagged.any():
            self.key.append(Mark(text="Flagged as doubtful", colour=MUTED, shape="ring"))
        self.diameter = float(np.interp(np.log10(len(events) + 1), [1, 3, 5], [5.5, 3.2, 1.2]))
        self.diameters = np.full(len(events), self.diameter)
        known = events.magnitude[np.isfinite(events.magnitude)]
        self.are_sized = bool(known.size and np.ptp(known) > 0.05 and not material.has_mixed_magnitudes)
        if self.are_sized:
            magnitudes = np.nan_to_num(events.magnitude, nan=known.min())
            self.diameters *= 1.3 + 1.2 * (magnitudes - (known.min() + known.max()) / 2) / max(np.ptp(known), 1.5)

    def _by_stage(self, material: Material) -> tuple[Floats, list[Mark]]:
        names, palette = [*(stage.name for stage in material.stages), "No stage"], [*self.palette, GREY]
        used = sorted(np.unique(material.stage_of) % len(names))
        key = [Mark(text=shortened(names[index], 40), colour=palette[index]) for index in used]
        return rgb(palette)[material.stage_of] / 255, key

    def draw(self, axes: Axes, across: Floats, up: Floats, scale: float = 1.0) -> None:
        crowded, areas = len(up) > _MOST_AS_SHAPES, (scale * self.diameters) ** 2
        solid, hollow = np.isfinite(up) & ~self.flagged, np.isfinite(up) & self.flagged
        looks: list[dict[str, Any]] = [
            {
                "facecolors": self.colours[solid],
                "edgecolors": "white",
                "linewidths": 0.3 * (not crowded),
                "alpha": 0.85,
            },
            {"facecolors": "none", "edgecolors": self.colours[hollow], "linewidths": 0.7},
        ]
        for rows, look in zip((solid, hollow), looks, strict=True):
            if rows.any():
                axes.scatter(across[rows], up[rows], s=areas[rows], rasterized=crowded, zorder=4, **look)


def _by_time(material: Material) -> tuple[Floats, list[Mark]]:
    times, scale = material.events.time_ns, colormaps["viridis"]
    if not len(times):
        return np.zeros((0, 3)), []
    first, last = int(times.min()), int(times.max())
    # The scale's last fifth is too pale on paper.
    colours = ramp(scale, (times - first).astype(float), 0, max(last - first, 1) / 0.8) / 255
    if first == last:
        return colours, []
    marks = {f"Earliest, {clock(first)}": 0.0, f"Latest, {clock(last)}": 0.8}
    return colours, [Mark(text=text, colour=to_hex(scale(share))) for text, share in marks.items()]
