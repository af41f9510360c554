"""Puts figures into a report's folder, at the sizes of its page and of a phone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hypobeam_ui.figures.looks import style
from hypobeam_ui.figures.plot import Keys, Plot, Size, keys_of, stacked
from hypobeam_ui.figures.svg import Svg
from hypobeam_ui.report.document import Figure, Mark, Picture

WIDE, HALF = 730, 354
"""Pixels across a page's text, and across half of it or a phone."""
_POINTS = 0.68
"""In a pixel."""

Draw = Callable[[Size], Plot | Sequence[Plot]]


@dataclass
class Canvas:
    folder: Path = Path()
    _keys: Keys = field(default_factory=dict)

    def half(self, name: str, title: str, draw: Draw, height: int) -> Picture:
        return Picture(name=name, title=title, size=self._save(name, title, draw((HALF, height))))

    def wide(self, name: str, title: str, draw: Draw, height: int, narrow_height: int) -> Picture:
        size = self._save(name, title, draw((WIDE, height)))
        narrow_size = self._save(f"{name}-narrow", title, draw((HALF, narrow_height)))
        return Picture(name=name, title=title, size=size, narrow_size=narrow_size)

    def figure(self, *pictures: Picture, caption: str, keys: Keys | None = None) -> Figure:
        """Its key has `keys`, and those of all that was drawn since the last figure."""
        marks = tuple(_mark(text, *mark) for text, mark in ((keys or {}) | self._keys).items())
        self._keys = {}
        return Figure(pictures=pictures, caption=caption, key=marks)

    def _save(self, name: str, title: str, drawn: Plot | Sequence[Plot]) -> tuple[int, int]:
        plots = [drawn] if isinstance(drawn, Plot) else drawn
        self._keep(name, stacked(plots, title, legend=False))
        self._keys |= keys_of(plots)
        return round(_POINTS * plots[0].size[0]), round(_POINTS * sum(plot.size[1] for plot in plots))

    def _keep(self, name: str, svg: Svg) -> None:
        (self.folder / f"{name}.svg").write_text(svg, "utf-8")


@dataclass
class PageCanvas(Canvas):
    """Keeps the figures in memory, for a page that holds them itself."""

    drawn: dict[str, Svg] = field(default_factory=dict)

    def _keep(self, name: str, svg: Svg) -> None:
        self.drawn[name] = svg


def _mark(text: str, shape: str, look: str) -> Mark:
    drawn: Any = "dashes" if style(look)["dashes"] else "disc" if shape == "speck" else shape
    opacity, colour = max(style(look)["opacity"] or 1, 0.3), bytes.fromhex(style(look)["colour"][1:])
    return Mark(
        text=text, colour=f"#{bytes(round(255 - opacity * (255 - each)) for each in colour).hex()}", shape=drawn
    )
