"""SVG elements in which users' text stays text."""

import base64
import io
import re
from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Svg(str):
    """Markup that a template shows as it is."""

    __slots__ = ()

    def __html__(self) -> str:
        return self


def tag(name: str, *content: str, **attributes: Any) -> Svg:
    """Content that is not `Svg` is escaped. Names of attributes have hyphens for underscores."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_written(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Svg(
        f"<{name}{written}>{''.join(part if isinstance(part, Svg) else _text(part) for part in content)}</{name}>"
    )


def _written(value: Any) -> str:
    return f"{value:.1f}" if isinstance(value, float | np.floating) else _text(str(value))


def _text(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return escape(_UNPRINTABLE.sub(" ", text))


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


def hex_colour(colour: NDArray[np.uint8]) -> str:
    return f"#{bytes(colour[:3]).hex()}"


def levels(fractions: ArrayLike) -> NDArray[np.uint8]:
    """Values from 0 to 1 as indices into a palette."""
    return np.round(255 * np.clip(np.nan_to_num(np.asarray(fractions, dtype=float)), 0, 1)).astype(np.uint8)


def picture(fractions: NDArray[Any], colours: str) -> str:
    """A data address for values from 0 to 1, indexed [row, column]. NaN is clear."""
    pixels = palette(colours)[levels(fractions)]
    pixels[np.isnan(fractions), 3] = 0
    return png(pixels)


def png(pixels: NDArray[np.uint8]) -> str:
    """A data address for red, green, blue and alpha, indexed [row, column, channel]."""
    from PIL import Image

    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
