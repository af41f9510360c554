"""Colours and symbols. They go into a figure as attributes, so that it needs no style sheet and a PDF can hold it.

static/hypobeam/looks.css repeats some for scripts that draw, and a test keeps the two alike.
"""

from typing import Any

import numpy as np

from hypobeam_ui.figures.svg import hex_colour, palette

INK, MUTED, GREY, PALE, GRID, PAPER = "#18252e", "#596a75", "#8d99a3", "#b8c3ca", "#edf0f2", "#ffffff"
FONTS = "Roboto, Inter, Helvetica, Arial, sans-serif"

_DASHED = {"width": 1, "dashes": "5 3"}
LOOKS: dict[str, dict[str, Any]] = {
    "ink": {"width": 1},
    "p": {"colour": "#0f6a7c"},
    "s": {"colour": "#d9730d"},
    "e": {"colour": "#c2453d", "width": 1},
    "n": {"colour": "#2f8f5b", "width": 1},
    "z": {"colour": "#24466b", "width": 1},
    "grey": {"colour": GREY},
    "warning": {"colour": "#d1342c"},
    "well": {"colour": "#7d8b94"},
    "link": {"colour": PALE, "width": 0.8},
    "volume": {"colour": "#7d8b94", **_DASHED},
    "earlier": {"colour": "#7d8b94", **_DASHED},
    "measured": {"width": 1},
    "ellipse": {"colour": "#d6336c"},
    "event": {"colour": "#d6336c", "edge": PAPER},
    "receiver": {"colour": "#2b5f8a", "edge": PAPER},
    "perforation": {"edge": PAPER},
    "shot": {"colour": "#7a3fb0", "edge": PAPER},
    "recorded": {"colour": "#86bcc7"},
    "missing": {"colour": "#f2c469"},
    "parting": {"colour": PAPER, "width": 0.7},
    "dashed": _DASHED,
    "hollow": {},
    "thin": {"width": 0.7},
    "faint": {"opacity": 0.4},
    "window": {"opacity": 0.12},
}
"""A look is any number of these words, or of colours like #0f6a7c. Later words win."""

SHAPES = {
    "disc": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "speck": "m-1.7 0a1.7 1.7 0 1 0 3.4 0a1.7 1.7 0 1 0-3.4 0",
    "triangle": "m-4.5-3.5h9l-4.5 8z",
    "square": "m-2.2-2.2h4.4v4.4h-4.4z",
    "star": "m0-7l1.8 4.6 4.9.3-3.8 3.1 1.2 4.7-4.1-2.7-4.1 2.7 1.2-4.7-3.8-3.1 4.9-.3z",
    "ring": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "diamond": "m0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z",
    "cross": "m-3-3l6 6m0-6l-6 6",
    "line": "m-6 0h12",
}
"""Paths around a point, in pixels."""
_OUTLINES = ("ring", "cross", "line")

SYMBOLS = {"shot": "diamond", "perforation": "square", "receiver": "triangle", "event": "disc"}
"""The shape of each thing on every map and in the viewer. Its colour is the look of the same name."""
_CHANNELS = {
    "e": ("e", "east", "1", "x", "sh"),
    "n": ("n", "north", "2", "y", "sv"),
    "z": ("z", "up", "p"),
}


def channel(name: str) -> str:
    """The look of a component, by the last word of its name: "East", "Horizontal 1" and "SH" are all "e"."""
    return next(look for look, names in _CHANNELS.items() if name.split()[-1].lower() in names)


def colour(look: str) -> str:
    return style(look)["colour"]


def style(look: str) -> dict[str, Any]:
    merged = {"colour": INK, "width": 1.4, "dashes": None, "opacity": None, "edge": None}
    for word in look.split():
        merged |= {"colour": word} if word.startswith("#") else LOOKS[word]
    return merged


def paint(look: str, shape: str = "line") -> dict[str, Any]:
    """The SVG attributes that draw a line, or a mark of this shape, in this look."""
    chosen = style(look)
    opacity = {"opacity": chosen["opacity"] and f"{chosen['opacity']:g}"}
    if shape in _OUTLINES or "hollow" in look.split():
        pen = {"stroke_width": chosen["width"], "stroke_dasharray": chosen["dashes"], "stroke_linejoin": "round"}
        return {"fill": "none", "stroke": chosen["colour"], **pen, **opacity}
    return {"fill": chosen["colour"], "stroke": chosen["edge"], "stroke_width": chosen["edge"] and 0.6, **opacity}


def stage_colours(count: int) -> list[str]:
    """Distinct colours for a few stages, and a spectrum for many."""
    if count <= 9:
        return [hex_colour(palette("tab10")[index + (index >= 7)]) for index in range(count)]  # 7 is grey
    return [hex_colour(palette("turbo")[level]) for level in np.linspace(0, 255, count).astype(int)]
