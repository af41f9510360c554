"""What rays leave out among sharp layers: reflected and guided waves that arrive within the direct wave's pulse.

They shift picks and tilt the motion smoothly along an array, so the residuals can stay small while the source moves.
"""

import numpy as np

from hypobeam.inversion.depths import velocity_changes
from hypobeam.inversion.descent import Fit
from hypobeam.inversion.observations import AZIMUTH, P_TIME, S_TIME
from hypobeam.inversion.site import receiver_velocities
from hypobeam.inversion.solve import array_frame
from hypobeam.survey.values import Floats

_STRONGEST = 0.3
"""Contrast at which a grazing wave is reflected almost whole, so that more changes nothing."""
_DELAY, _TILT = 3.0, 0.2
"""Periods by which picks shift, and radians by which the motion tilts, for a contrast of 1. Both were sized on complete
wavefields in several layered rocks."""


def interference_modes(fit: Fit, design: Floats) -> Floats:
    """Changes of the residuals, shape (modes, kinds, receivers), each for one standard error."""
    observations, site = fit.observations, fit.observations.site
    if observations.period is None or site.model.exact:
        return np.empty((0, *design.shape[:2]))
    offsets = site.positions - fit.position
    distances = np.linalg.norm(offsets, axis=1).clip(1e-6)
    # Rays within 45° of the vertical cross an interface with little reflection.
    contrast = _contrast(fit, observations.period) * (1 - 2 * (offsets[:, 2] / distances) ** 2).clip(0)
    centre, axes, extents = array_frame(observations)
    along = (site.positions - centre) @ axes[0] / max(extents[0], 1e-6)
    shapes = contrast * np.array([np.ones_like(along), along / 2, (along**2 - 1) / 4])
    modes = np.zeros((8, *design.shape[:2]))
    modes[:3, S_TIME], modes[3:6, P_TIME] = np.multiply.outer([1, 0.6], _DELAY * observations.period * shapes)
    modes[6:, AZIMUTH:] = _TILT * shapes[:2, None] * distances * design[AZIMUTH:, :, 2]
    return modes


def _contrast(fit: Fit, period: float) -> float:
    """The relative jumps of velocity within two wavelengths of the source's and receivers' depths, in quadrature."""
    site = fit.observations.site
    depths, changes = velocity_changes(site)
    reached = np.r_[site.positions[:, 2], fit.position[2]]
    reach = 2 * period * float(receiver_velocities(site, "P").mean())
    near = (depths > reached.min() - reach) & (depths < reached.max() + reach)
    return min(float(np.linalg.norm(changes[near])), _STRONGEST)
