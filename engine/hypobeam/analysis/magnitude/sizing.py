"""One event's magnitudes, from its windows."""

from dataclasses import dataclass

import numpy as np

from hypobeam.analysis.magnitude.local import local_magnitude
from hypobeam.analysis.magnitude.moment import PER_LOG, from_plateau
from hypobeam.analysis.magnitude.plateau import fit_plateau
from hypobeam.analysis.magnitude.spectra import WINDOW, Windows, measure
from hypobeam.analysis.magnitude.windows import Passage
from hypobeam.detect.traces import Traces
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.survey.plan import Attenuation
from hypobeam.survey.values import Floats

LONGER = (4, 16)
"""Multiples of the usual window, for a large event whose plateau lies below the frequencies that it holds."""
_SITE_T_STAR = 0.01
"""Seconds: the error of the loss in the weathered ground under a surface station, which no Q of the path includes."""
_MODEL_ERROR = 0.15
"""Of Mw, from what straight rays leave out: reflections, guided waves, and errors of the rock's velocity."""


@dataclass(frozen=True)
class Size:
    moment: tuple[float, float]
    """Mw and its standard error. Without the sensors' response, its zero is arbitrary."""
    local: tuple[float, float] | None
    corner: float | None
    """Hz."""


def size_of(
    site: Site,
    traces: Traces,
    passage: Passage,
    windows: Windows,
    covariance: Floats,
    attenuation: Attenuation,
    absolute: bool,
) -> Size | None:
    """None where the event does not stand above the noise. `covariance` is that of its position."""
    phase = windows.is_s.astype(int)
    t_star, error = passage.travel[phase, windows.receiver] * np.array([attenuation.loss, attenuation.error])[:, phase]
    error = np.hypot(error, _SITE_T_STAR * at_surface(site)[windows.receiver])
    found = None
    for multiple in (1, *LONGER):
        spectra = measure(site, traces.mended, windows, traces.period, multiple * WINDOW, absolute)
        if (plateau := fit_plateau(spectra, windows.is_s, t_star, error, traces.period)) is None:
            break
        found = spectra, plateau
        if not plateau.used[:, 0].any() or plateau.corner > 2 * spectra.frequencies[0]:
            break
    if found is None:
        return None
    spectra, plateau = found
    moment, spread = from_plateau(site, passage, windows, plateau, traces.period)
    offsets = passage.position - site.positions[windows.receiver]
    outward = np.mean(offsets / np.sum(offsets**2, axis=1, keepdims=True).clip(1.0), axis=0)
    misplaced = PER_LOG * np.sqrt(min(abs(np.nan_to_num(outward @ covariance @ outward)), 1.0))
    local = local_magnitude(site, passage.position, windows, spectra, plateau.used) if absolute else None
    return Size(
        moment=(moment, float(np.linalg.norm([spread, misplaced, _MODEL_ERROR]))),
        local=local and (local[0], float(np.hypot(local[1], 1.5 * misplaced))),
        corner=plateau.corner if plateau.is_resolved else None,
    )
