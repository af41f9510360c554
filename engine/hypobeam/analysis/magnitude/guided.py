"""S waves that a slow layer traps spread over a cylinder, not a sphere, and so arrive too strong."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import Floats

_SAMPLES = 2000
_THINNEST = 0.5
"""Of the dominant wavelength. Waves neither stay in a thinner bed nor turn back from one."""


def guided_gain(site: Site, position: Floats, period: float) -> Floats:
    """By which S at each receiver exceeds a spherical wave.

    Rays flatter than the critical angle θ carry the share sin θ of the energy. At a range R in a layer of thickness H
    that passes through an area 2πRH, in place of 4πR².
    """
    depths, layer, thickness, trapped = _slow_layers(site, period)
    rows = np.searchsorted(depths, np.append(site.positions[:, 2], position[2])).clip(max=_SAMPLES - 1)
    receivers, source = rows[:-1], rows[-1]
    share = np.minimum(trapped[receivers], trapped[source]) * (layer[receivers] == layer[source])
    return np.sqrt(np.maximum(1, 2 * share * np.hypot(*(site.positions - position)[:, :2].T) / thickness[source]))


@per_site
def _slow_layers(site: Site, period: float) -> tuple[Floats, NDArray[np.int32], Floats, Floats]:
    """Depths under the volume's middle and, at each, the number and thickness of its slow layer, and sin θ."""
    middle = (site.volume.lower + site.volume.upper) / 2
    wavelength = period * float(site.tracer.velocity(middle[None], "S")[0])
    reach = np.append(site.positions[:, 2], site.volume.depth)
    depths = np.linspace(reach.min() - 5 * wavelength, reach.max() + 5 * wavelength, _SAMPLES)
    step = depths[1] - depths[0]
    slowness = 1 / site.tracer.velocity(np.column_stack([np.tile(middle[:2], (_SAMPLES, 1)), depths]), "S")
    speed = 1 / ndimage.uniform_filter1d(slowness, max(1, round(_THINNEST * wavelength / step)), mode="nearest")
    walls = np.minimum(np.maximum.accumulate(speed), np.maximum.accumulate(speed[::-1])[::-1])
    layer, _ = ndimage.label(speed < 0.999 * walls)
    return depths, layer, step * np.bincount(layer)[layer], np.sqrt(1 - (speed / walls) ** 2) * (layer > 0)
