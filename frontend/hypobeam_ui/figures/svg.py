"""SVG elements in which users' text stays text."""

import base64
import io
from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Svg(str):
    """Markup that a template shows as it is."""

    __slots__ = ()

    def __html__(self) -> str:
        return self


def tag(name: str, *content: str, **attributes: Any) -> Svg:
    """Content that is not `Svg` is escaped. `look` is the class, and other names have hyphens for underscores."""
    written = "".join(
        f' {"class" if key == "look" else key.replace("_", "-")}="{_written(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Svg(
        f"<{name}{written}>{''.join(part if isinstance(part, Svg) else escape(part) for part in content)}</{name}>"
    )


def _written(value: Any) -> str:
    return f"{value:.1f}" if isinstance(value, float | np.floating) else escape(str(value))


def polyline(x: Iterable[float], y: Iterable[float]) -> str:
    """A path's data. It breaks where a point is unknown."""
    steps, pen = [], "M"
    for across, down in zip(x, y, strict=True):
        known = abs(across) + abs(down) < 1e7
        steps += [f"{pen}{across:.1f} {down:.1f}"] if known else []
        pen = "L" if known else "M"
    return "".join(steps)


@cache
def palette(name: str) -> NDArray[np.uint8]:
    """256 colours of one of matplotlib's maps, shape (256, 4)."""
    from matplotlib import colormaps

    return colormaps[name](np.arange(256), bytes=True)


def levels(fractions: ArrayLike) -> NDArray[np.uint8]:
    """Values from 0 to 1 as indices into a palette."""
    return np.round(255 * np.clip(np.nan_to_num(np.asarray(fractions, dtype=float)), 0, 1)).astype(np.uint8)


def picture(fractions: NDArray[Any], colours: str) -> str:
    """A data address for values from 0 to 1, indexed [row, column]. NaN is clear."""
    from PIL import Image

    pixels = palette(colours)[levels(fractions)]
    pixels[np.isnan(fractions), 3] = 0
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
