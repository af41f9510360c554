"""Numbers that programs write where they have no value."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

ALWAYS = (-999.25, -9999.0, -99999.0, -12345.0, -9999.25, -999.99, -9999.99, -99999.99, -999999.0, -32768.0)
_HUGE = 1e29
_MAGNITUDES = (-999, -99.9, -99.99, -99, -9.99, -9.9, -9, 9.99, 99, 99.9, 99.99, 999)
_APART = 300.0
"""In the column's own unit: how far from all its other values a round figure such as -999 is no real length."""


def are_null(values: Floats, meaning: str, dimension: str | None) -> NDArray[np.bool_]:
    null = np.abs(values) > _HUGE
    if meaning.endswith(("easting", "northing", "offset")):
        return null | _stand_apart(values, (*ALWAYS, -999), 10 * _APART)
    null |= np.isin(values, ALWAYS)
    if meaning in ("mw", "magnitude"):
        return null | np.isin(values, _MAGNITUDES)
    if dimension == "length":
        high: tuple[float, ...] = (9999, 99999) if meaning.endswith(("elevation", "burial")) else ()
        return null | _stand_apart(np.where(null, np.nan, values), (-999, *high), _APART)
    high = (999, 999.25, 999.9, 999.99, 9999) if dimension == "angle" else ()
    return null | np.isin(values, (-999, *high)) | ((values == -1) & meaning.endswith("sigma"))


def _stand_apart(values: Floats, figures: tuple[float, ...], least: float) -> NDArray[np.bool_]:
    """Figures that could be real are null only far from the rest of their column."""
    suspect = np.isin(values, figures)
    rest = values[~suspect & np.isfinite(values)]
    if not suspect.any() or not len(rest):
        return np.zeros(len(values), bool)
    return suspect & (np.abs(values - np.clip(values, rest.min(), rest.max())) > max(least, float(np.ptp(rest)) / 2))
