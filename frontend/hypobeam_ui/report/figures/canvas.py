"""The look that the figures share, and their way into files."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hypobeam_ui.report import typeface
from hypobeam_ui.report.document import Picture

INK, MUTED, GRID, ACCENT, WARN, GREY = "#18252e", "#596a75", "#e6eaed", "#0f6a7c", "#d1342c", "#8d99a3"
WIDE, HALF = 6.9, 3.35
"""Inches: the width of a page's text, and of half of it or a phone."""

_drawing = threading.Lock()


@dataclass(frozen=True)
class Canvas:
    folder: Path

    def half(self, name: str, title: str, draw: Callable[[Figure], None], height: float) -> Picture:
        return Picture(name=name, title=title, size=self._save(name, draw, HALF, height))

    def wide(self, name: str, title: str, draw: Callable[[Figure], None], height: float, narrow: float) -> Picture:
        sizes = self._save(name, draw, WIDE, height), self._save(f"{name}-narrow", draw, HALF, narrow)
        return Picture(name=name, title=title, size=sizes[0], narrow_size=sizes[1])

    def _save(self, name: str, draw: Callable[[Figure], None], width: float, height: float) -> tuple[int, int]:
        with _drawing:
            _load_fonts()
            figure = Figure(figsize=(width, height), layout="constrained")
            draw(figure)
            for text in figure.findobj(Text):
                text.set(fontfamily=typeface.FAMILIES, parse_math=False)
            figure.savefig(self.folder / f"{name}.svg", dpi=220, metadata={"Date": None, "Creator": None})
        return round(72 * width), round(72 * height)


@cache
def _load_fonts() -> None:
    font_manager.fontManager.addfont(typeface.FILES[0])


def dress(axes: Axes, across: str, up: str, title: str = "") -> None:
    axes.set_xlabel(across, size=8, color=MUTED)
    axes.set_ylabel(up, size=8, color=MUTED)
    axes.set_title(title, size=8.5, color=INK, loc="left", pad=4)
    axes.tick_params(which="both", labelsize=7.5, color=GREY, labelcolor=MUTED, width=0.5, labelfontfamily="Roboto")
    axes.tick_params(length=2.5)
    axes.grid(color=GRID, linewidth=0.5)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.5)


def plain_numbers(axes: Axes, most_across: int, most_up: int) -> None:
    """Coordinates in full, with no offset in a corner."""
    for axis, most in ((axes.xaxis, most_across), (axes.yaxis, most_up)):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(in_full())


def in_full() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{round(value, 6):z,.10g}".replace("-", "−"))
