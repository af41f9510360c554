"""Moment magnitude from the low-frequency level of the displacement spectra of P and S."""

import numpy as np

from hypobeam.analysis.magnitude.guided import guided_gain
from hypobeam.analysis.magnitude.plateau import Plateau
from hypobeam.analysis.magnitude.radiation import scalar_moment
from hypobeam.analysis.magnitude.spectra import Windows
from hypobeam.analysis.magnitude.windows import Passage
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site, per_site, receiver_velocities
from hypobeam.survey.values import PHASES, Floats

PER_LOG = 2 / 3 / np.log(10)
"""Units of Mw for each unit of the moment's natural logarithm."""
_P_GUIDED = 0.5
"""P leaks into S at every reflection, so its gain in a slow layer is put halfway between none and that of S."""
_OUTLIER = 4.0
"""An amplitude counts as at most four times its phase's median: one wrong gain moves little."""


def moment_magnitude(moment: float) -> float:
    """Of a moment in N·m (Hanks and Kanamori, 1979)."""
    return 2 / 3 * (np.log10(moment) - 9.1)


def from_plateau(
    site: Site, passage: Passage, windows: Windows, plateau: Plateau, period: float
) -> tuple[float, float]:
    """Mw, and its error from the scatter of the amplitudes, the unknown mechanism and the corner."""
    kept = np.isfinite(plateau.level)
    receiver, is_s = windows.receiver[kept], windows.is_s[kept]
    phase = is_s.astype(int)
    per_level = _moment_per_level(site, passage, period)
    if site.calibration.velocity is not None:
        # Velocities fitted to times take up anisotropy too, and the moment goes with their cube. Both models count.
        per_level = np.sqrt(per_level * _moment_per_level(_as_surveyed(site), passage, period))
    apparent = plateau.level[kept] * per_level[phase, receiver]
    for rows in (is_s, ~is_s):
        if rows.any():
            apparent[rows] = apparent[rows].clip(max=_OUTLIER * np.median(apparent[rows]))
    moment, error = scalar_moment(apparent, passage.take_off[phase, receiver], is_s)
    return moment_magnitude(moment), PER_LOG * float(np.hypot(error, plateau.error))


@per_site
def relative_zero(site: Site, period: float, noise: float) -> float:
    """The Mw, in the recording's units, of a P wave that is as large as `noise` at 1 km."""
    velocity = float(site.tracer.velocity((site.volume.lower + site.volume.upper)[None] / 2, "P")[0])
    level = noise * (period / (2 * np.pi)) ** 2
    return moment_magnitude(4 * np.pi * site.settings.density * velocity**3 * 1000 * level)


@per_site
def _as_surveyed(site: Site) -> Site:
    return site.with_model(site.survey.velocity)


def _moment_per_level(site: Site, passage: Passage, period: float) -> Floats:
    guided = guided_gain(site, passage.position, period) ** np.array([[_P_GUIDED], [1.0]])
    return spreading_factor(site, passage) / guided / (1 + at_surface(site))


def spreading_factor(site: Site, passage: Passage) -> Floats:
    """4πρ √(v_receiver v_source⁵) L: N·m for each m·s of level, before the radiation pattern, shape (2, receivers)."""
    at_receivers = np.array([receiver_velocities(site, phase) for phase in PHASES])
    at_source = np.array([site.tracer.velocity(passage.position[None], phase) for phase in PHASES])
    distance = np.linalg.norm(site.positions - passage.position, axis=1).clip(1.0)
    # Rays fan out as they enter faster rock, and draw together in slower.
    spreading = distance * distance / np.maximum(passage.travel * at_source, 0.1 * distance)
    return 4 * np.pi * site.settings.density * np.sqrt(at_receivers * at_source**5) * spreading
