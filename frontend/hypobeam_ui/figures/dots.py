"""Many round dots, each with its own colour and size."""

import itertools

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats
from hypobeam_ui.figures.looks import PAPER
from hypobeam_ui.figures.svg import Svg, hex_colour, png, tag

MOST_AS_SHAPES = 1500
"""More dots than this are drawn as one picture, which keeps pages and PDFs small."""
_SHARPNESS = 3
"""Pixels of that picture along one of the figure's."""


def dots(
    places: Floats, colours: NDArray[np.uint8], radii: Floats, hollow: NDArray[np.bool_], frame: tuple[float, float]
) -> Svg:
    """`places` are pixels inside the `frame`, shape (n, 2). Later dots cover earlier ones."""
    if len(places) > MOST_AS_SHAPES:
        pixels = _painted(places * _SHARPNESS, colours, radii * _SHARPNESS, hollow, frame)
        return tag("image", href=png(pixels), width=frame[0], height=frame[1], preserveAspectRatio="none")
    circles = []
    for (x, y), colour, radius, is_ring in zip(places, map(hex_colour, colours), radii, hollow, strict=True):
        look = {"fill": "none", "stroke": colour, "stroke_width": 1} if is_ring else {"fill": colour}
        circles.append(tag("circle", cx=x, cy=y, r=radius, **look))
    return tag("g", *circles, stroke=PAPER, stroke_width=0.4, fill_opacity="0.85")


def _painted(
    places: Floats, colours: NDArray[np.uint8], radii: Floats, hollow: NDArray[np.bool_], frame: tuple[float, float]
) -> NDArray[np.uint8]:
    reach = int(radii.max()) + 1
    width, height = (int(np.ceil(side * _SHARPNESS)) + 1 + 2 * reach for side in frame)
    columns, rows = places.astype(np.intp).T + reach
    centres: NDArray[np.intp] = columns + width * rows
    inner, topmost = np.where(hollow, radii - 0.8 * _SHARPNESS, -1), np.full(width * height, -1, np.intp)
    for across, down in itertools.product(range(-reach, reach + 1), repeat=2):
        distance = np.hypot(across, down)
        covering = np.flatnonzero((distance <= radii) & (distance > inner))
        np.maximum.at(topmost, centres[covering] + across + down * width, covering)
    # Where no dot lies, -1 takes the clear colour at the end.
    table = np.vstack([np.column_stack([colours[:, :3], np.full(len(colours), 235)]), np.zeros(4)]).astype(np.uint8)
    return table[topmost.reshape(height, width)[reach : -reach - 1, reach : -reach - 1]]
