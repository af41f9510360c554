"""Move a NonLinLoc grid from its own map projection into the survey's frame."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from hypobeam.io.formats.nonlinloc import Line
from hypobeam.io.limits import MAX_MODEL_NODES
from hypobeam.survey.frame import Frame
from hypobeam.survey.values import Floats

_Mapping = Callable[[Floats, Floats], tuple[Floats, Floats]]
_PROJECTIONS = {"LAMBERT": "lcc", "TRANS_MERC": "tmerc", "AZIMUTHAL_EQUIDIST": "aeqd"}
_ELLIPSOIDS = {
    "WGS-84": "WGS84",
    "GRS-80": "GRS80",
    "WGS-72": "WGS72",
    "Australian": "aust_SA",
    "Krasovsky": "krass",
    "International": "intl",
    "Hayford-1909": "intl",
    "Clarke-1880": "clrk80",
    "Clarke-1866": "clrk66",
    "Airy": "airy",
    "Bessel": "bessel",
    "Sphere": "sphere",
}
_DEGREE = 111_195.08
"""Metres, on NonLinLoc's mean sphere."""


def reproject(
    transform: Line, origin: Floats, spacing: Floats, cubes: list[Any], frame: Frame
) -> tuple[Floats, Floats, list[Any]]:
    """The origin, spacing and values of a grid in the frame that covers the given one."""
    from scipy.ndimage import map_coordinates

    to_grid, to_globe = _mappings(transform)
    shape = np.array(cubes[0].shape)
    x, y = np.meshgrid(*(origin[axis] + np.linspace(0, spacing[axis] * (shape[axis] - 1), 5) for axis in (0, 1)))
    outline = np.array(frame.from_geographic(*to_globe(x.ravel(), y.ravel())))
    step = spacing[:2].min()
    counts = np.ceil(np.ptp(outline, axis=1) / step) + 1 if np.isfinite(outline).all() else np.full(2, np.inf)
    if not counts.prod() * shape[2] <= MAX_MODEL_NODES:
        raise transform.error(f"the grid does not fit the frame {frame.crs}. Check the origin, or coarsen the grid")
    axes = (start + step * np.arange(max(count, 2)) for start, count in zip(outline.min(axis=1), counts, strict=True))
    easting, northing = np.meshgrid(*axes, indexing="ij")
    x, y = to_grid(*frame.to_geographic(easting.ravel(), northing.ravel()))
    nodes = [(x - origin[0]) / spacing[0], (y - origin[1]) / spacing[1]]
    moved = [
        np.stack([map_coordinates(cube[:, :, k], nodes, order=1, mode="nearest") for k in range(shape[2])], axis=-1)
        for cube in cubes
    ]
    new_origin, new_spacing = np.array([*outline.min(axis=1), origin[2]]), np.array([step, step, spacing[2]])
    return new_origin, new_spacing, [cube.reshape(*easting.shape, -1) for cube in moved]


def _mappings(transform: Line) -> tuple[_Mapping, _Mapping]:
    """From latitude and longitude to the grid's metres, and back."""
    project, invert = _projection(transform)
    # RotCW is the turn of north, clockwise, from the grid's y axis.
    turn = np.exp(-1j * np.radians(transform.after("RotCW") if "RotCW" in transform.words else 0))

    def to_grid(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        east, north = project(latitude, longitude)
        turned = (east + 1j * north) * turn
        return turned.real, turned.imag

    def to_globe(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        turned = (x + 1j * y) / turn
        return invert(turned.real.copy(), turned.imag.copy())

    return to_grid, to_globe


def _projection(transform: Line) -> tuple[_Mapping, _Mapping]:
    from pyproj import Proj
    from pyproj.exceptions import ProjError

    kind, words = "".join(transform.words[1:2]), transform.words
    if kind != "SIMPLE" and kind not in _PROJECTIONS:
        raise transform.error(f"the transform {kind} is not supported. Use NONE, SIMPLE, {', '.join(_PROJECTIONS)}")
    lat_0, lon_0 = transform.after("LatOrig"), transform.after("LongOrig")
    if kind == "SIMPLE":
        return (
            lambda lat, lon: (
                ((lon - lon_0 + 180) % 360 - 180) * _DEGREE * np.cos(np.radians(lat)),
                (lat - lat_0) * _DEGREE,
            ),
            lambda x, y: (lat_0 + y / _DEGREE, lon_0 + x / (_DEGREE * np.cos(np.radians(lat_0 + y / _DEGREE)))),
        )
    stated = dict(pairwise(words))
    terms: dict[str, Any] = {"ellps": _ELLIPSOIDS.get(stated.get("RefEllipsoid", "WGS-84"), "unknown")}
    if kind == "LAMBERT":
        terms |= {"lat_1": transform.after("FirstStdParal"), "lat_2": transform.after("SecondStdParal")}
    if "ScaleFactor" in stated:
        terms["k"] = transform.after("ScaleFactor")
    if stated.get("UseFalseEasting", "0") != "0":
        terms["x_0"] = transform.after("FalseEasting") if "FalseEasting" in stated else 500_000
    try:
        projection = Proj(proj=_PROJECTIONS[kind], lat_0=lat_0, lon_0=lon_0, **terms)
    except ProjError:
        raise transform.error("the ellipsoid or the parallels of this transform cannot be used. Correct them") from None
    return lambda lat, lon: projection(lon, lat), lambda x, y: projection(x, y, inverse=True)[::-1]
