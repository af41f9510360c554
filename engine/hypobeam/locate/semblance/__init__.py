"""`semblance`: migration of the waveforms themselves (Han, 2010, section 2.3.1), through polarity flips."""

import numpy as np
from scipy.optimize import differential_evolution

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import is_straight, mirror_images
from hypobeam.inversion.site import Site
from hypobeam.locate.consistency import check_times
from hypobeam.locate.peak import Image, edge_flag
from hypobeam.locate.semblance.coherence import Coherence
from hypobeam.locate.semblance.envelopes import NEAR_PEAK, stack_envelopes
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

_FEWEST = 4
_MOST_CANDIDATES = 1500
_POPULATION = 40
_POLARIZED = 0.55
"""Of the P energy along the rays, where noise has a third. Below it the tools' orientation is not believed."""
_AS_GOOD = 0.95
_PROMINENT = 5.5
_COHERENT = 0.25
"""Of the way from the semblance of noise to 1."""


def locate(arrivals: Arrivals, site: Site) -> Location:
    motion, period, volume = arrivals.motion, arrivals.period, site.volume
    if motion is None or period is None:
        raise NotLocatedError("semblance needs the event's waveforms")
    live, fewest = np.flatnonzero(motion.samples.any(axis=(1, 2))), max(_FEWEST, site.settings.min_receivers)
    if len(live) < fewest:
        raise NotLocatedError(f"the event was recorded on {len(live)} receivers, and semblance needs {fewest}")
    if not np.isfinite(arrivals.p_time[live]).any():
        raise NotLocatedError("semblance needs one P time, to know when to look")
    grid, image, centres, prominence = stack_envelopes(arrivals, motion, site, live, period)
    oriented = np.isfinite(arrivals.roll_sigma[live])
    coherence = Coherence(motion, site, live, oriented, centres, period)
    candidates, heights = _candidates(image, grid)
    alignment = coherence.alignment(candidates)
    if oriented.any() and alignment.max() < _POLARIZED:
        oriented = np.zeros(len(live), bool)
        coherence, alignment = Coherence(motion, site, live, oriented, centres, period), np.ones(len(candidates))
    scores = heights * np.minimum(alignment / alignment.max(), _AS_GOOD)
    ranked = candidates[np.argsort(-scores)]
    position, semblance = _most_coherent(coherence, ranked, grid)
    coherent = semblance > coherence.chance + _COHERENT * (1 - coherence.chance)
    if not coherent and prominence < _PROMINENT:
        raise NotLocatedError(
            f"neither the waveforms (semblance {semblance:.2f}) nor their envelopes stack above noise"
        )
    if not coherent:
        position = ranked[0]
    timing = check_times(arrivals, site, position, period, blur=period)
    if timing.rejection and not coherent:
        raise NotLocatedError(f"the waveforms are not coherent (semblance {semblance:.2f}), and {timing.rejection}")
    ring = not oriented.any() and is_straight(site.positions[live])
    twin = None if ring else _twin(coherence, position, site.positions[live], volume)
    if coherent and not ring:
        covariance = np.linalg.inv(coherence.information(position) + 12 * np.eye(3) / _size(volume) ** 2)
        covariance += 0 if twin is None else np.outer(twin - position, twin - position) / 2
    else:
        away = candidates[scores >= NEAR_PEAK * scores.max()] - position
        covariance = away.T @ away / len(away) + np.eye(3) * grid.spacing**2 / 12
    return Location(
        method="semblance",
        position=tuple(position),
        origin_time_ns=after(arrivals.reference_ns, timing.origin),
        covariance=covariance.astype(float),
        n_receivers=len(live),
        p_residual=timing.p_residual,
        s_residual=timing.s_residual,
        rms_residual=timing.rms,
        flags=edge_flag(position, volume) + ("ring",) * ring + ("two-peaks",) * (twin is not None),
    )


def _size(volume: Volume) -> float:
    return float(np.linalg.norm(volume.upper - volume.lower)) + volume.spacing


def _candidates(image: Image, volume: Volume) -> tuple[Floats, Image]:
    """The nodes near the peak, thinned if they are many, and the image there."""
    nodes = np.flatnonzero(image >= NEAR_PEAK * image.max())
    nodes = nodes[np.argsort(-image.flat[nodes], kind="stable")][:: -(-len(nodes) // _MOST_CANDIDATES)]
    return volume.lower + volume.spacing * np.transpose(np.unravel_index(nodes, image.shape)), image.flat[nodes]


def _most_coherent(coherence: Coherence, ranked: Floats, volume: Volume) -> tuple[Floats, float]:
    """Differential evolution (Storn and Price, 1997) from the best candidates, since waveforms have side lobes."""
    lower = np.maximum(ranked.min(axis=0) - volume.spacing, volume.lower)
    upper = np.minimum(ranked.max(axis=0) + volume.spacing, volume.upper)
    rng = np.random.default_rng(0)
    trials = np.resize(ranked[:_POPULATION], (8 * _POPULATION, 3))
    trials = np.clip(trials + volume.spacing * rng.uniform(-0.5, 0.5, trials.shape), lower, upper)
    found = differential_evolution(
        lambda points: 1 - coherence.fit(points.T).semblance,
        list(zip(lower, upper, strict=True)),
        init=trials[np.argsort(-coherence.fit(trials).semblance)[:_POPULATION]],
        recombination=0.95,
        maxiter=60,
        tol=2e-4,
        seed=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return found.x, 1 - found.fun


def _twin(coherence: Coherence, position: Floats, receivers: Floats, volume: Volume) -> Floats | None:
    """The mirror image in the plane of the receivers, if it is in the volume and fits about as well."""
    image = mirror_images(position, receivers)[0]
    if (image < volume.lower).any() or (image > volume.upper).any() or np.allclose(image, position, 0, volume.spacing):
        return None
    here, there = coherence.fit(np.array([position, image])).semblance
    return image if there >= _AS_GOOD * here else None
