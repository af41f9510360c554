"""Vertical depths of what was measured along a well."""

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well


def named_well(source: str, name: str, context: Context) -> Well:
    if (well := context.well(name)) is None:
        raise InputError(f"{source}: the well {name!r} is not in the survey. Add it under [[wells]].")
    return well


def vertical_depths(source: str, measured_depths: Floats, name: str, context: Context) -> Floats:
    """Metres below the datum; NaN beyond the part of the well that descends."""
    well = named_well(source, name, context)
    along = np.linspace(well.measured_depths[0], well.measured_depths[-1], 2000)
    depths = np.array([well.at(measured)[0][2] for measured in along])
    # A lateral runs along its bed, and says nothing of how velocity changes with depth.
    descends = np.cumprod(np.gradient(depths, along) > np.cos(np.radians(80))).astype(bool)
    if descends.sum() < 2:
        raise InputError(f"{source}: well {well.name} does not descend, so its log gives no layers. Use another.")
    return np.interp(measured_depths, along[descends], depths[descends], left=np.nan, right=np.nan)
