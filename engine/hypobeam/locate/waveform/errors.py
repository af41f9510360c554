"""From a fit to a `Location`, with errors that allow for what the model leaves unexplained and for its calibration."""

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.locate.outcome import CHI_SQUARED_99
from hypobeam.locate.waveform.fitting import POSITION
from hypobeam.locate.waveform.locator import Locator, Solution
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.waveform import Rival, SourceFit
from hypobeam.wavefield import tensors

_COLOURED = 0.75
"""On the descent's covariance, which takes noise as white. Most lies low in the band, where it moves no source."""
_INTERPOLATION, _UNMODELLED = 0.005, 0.45
"""Shortest wavelengths of error in each direction: from reading the library between its nodes, and, times the root of
the share that the model leaves unexplained, from beds that it lacks. These two and the above are set on synthetics."""
_CALIBRATION = 0.4
"""On the calibration's covariance, whose fit counts its samples more cautiously than their errors call for."""
_LEAST_RIDGE = 0.02
"""The share of the ridge that is kept, to stay above the rounding of single precision."""
_CORRELATED = 4.0
"""Amplitudes err together on neighbouring tools, so that about so many samples count as one for the tensor."""
_RIVAL = 0.05
"""A place is a rival, flagged and taken into the covariance, while it is at least so likely beside the best."""


def location_of(solution: Solution, locator: Locator, site: Site, arrivals: Arrivals | None) -> Location:
    fit, volume = solution.fit, site.volume
    place = fit.sources.positions[0]
    own = _own_covariance(solution, locator)
    # The usual error of a deviation survey is left out, since the calibration on the shots has taken it up.
    summit = own + _calibration_covariance(locator, place) + (site.settings.receiver_uncertainty or 0) ** 2 * np.eye(3)
    rivalry, rivals = _rivalry(solution, summit)
    origins = [after(solution.record.middle_ns, origin) for origin in fit.sources.origins[0]]
    origin = origins[
        int(np.argmax(fit.tools.membership @ (fit.modelled.reshape(len(locator.rows), -1) ** 2).sum(axis=1)))
    ]
    cautions = {"edge": ((place <= volume.lower) | (place >= volume.upper)).any(), "two-peaks": bool(rivals)}
    tensor, tensor_covariance = _tensor(solution, locator)
    location = Location(
        method="waveform",
        position=tuple(place.clip(volume.lower, volume.upper)),
        origin_time_ns=origin,
        covariance=summit + rivalry,
        relative_covariance=own + rivalry,
        n_receivers=int(fit.windows.roots[0].any(axis=(1, 2)).sum()),
        flags=tuple(flag for flag, raised in cautions.items() if raised),
        source=SourceFit(
            tensor=tensor[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]],
            covariance=tensor_covariance,
            is_absolute=locator.is_absolute,
            corner=fit.sources.corners[0],
            explained=solution.explained,
            origins_ns=tuple(origins),
            summit_covariance=summit,
            rivals=rivals,
        ),
    )
    if arrivals is None:
        return location
    travel = np.array([site.times(place[None], phase)[0] for phase in PHASES])
    p, s = np.array([arrivals.p_time, arrivals.s_time]) - travel - seconds_between(arrivals.reference_ns, origin)
    return location.replace(p_residual=p, s_residual=s, rms_residual=np.sqrt(np.nanmean(np.r_[p, s] ** 2)))


def _tensor(solution: Solution, locator: Locator) -> tuple[Floats, Floats]:
    """Its elements ee, en, ed, nn, nd and dd, and their covariance without the ridge that holds unseen parts near 0."""
    fit, depth = solution.fit, solution.fit.sources.positions[0, 2]
    variance = fit.misfit / fit.samples + 1e-30
    matrix = fit.normal_equations(solution.columns, variance, locator.model.corner)[0][0]
    matrix[:6, :6] -= (1 - _LEAST_RIDGE) * fit.ridge[0] / variance
    elements = locator.moment_unit(solution.record) * locator.to_elements(depth)
    return elements @ fit.parts[0], _CORRELATED * elements @ np.linalg.inv(matrix)[:6, :6] @ elements.T


def _floor(locator: Locator) -> float:
    """Variance in m²."""
    return locator.libraries[0].wavelength ** 2 * (_INTERPOLATION**2 + _UNMODELLED**2 * locator.model.unexplained)


def _own_covariance(solution: Solution, locator: Locator) -> Floats:
    fit = solution.fit
    matrix, _ = fit.normal_equations(solution.columns, fit.misfit / fit.samples + 1e-30, locator.model.corner)
    covariance = np.linalg.inv(matrix[0])[POSITION, POSITION]
    covariance = _COLOURED * (covariance + covariance.T) / 2 + _floor(locator) * np.eye(3)
    # An error of azimuth is an arc, which leaves the ellipsoid towards the string.
    radial = (fit.sources.positions[0] - fit.tools.positions.mean(axis=0)) * (1, 1, 0)
    covariance += (
        0.75 * np.linalg.eigvalsh(covariance[:2, :2])[-1] ** 2 * np.outer(radial, radial) / max(radial @ radial, 1) ** 2
    )
    return covariance


def _rivalry(solution: Solution, summit: Floats) -> tuple[Floats, tuple[Rival, ...]]:
    """What the likely places outside a summit of this covariance add to it, and those places."""
    offsets, odds = solution.rivals - solution.fit.sources.positions[0], np.exp(-solution.shortfalls / 2)
    likely = (np.einsum("ki,ij,kj->k", offsets, np.linalg.inv(summit), offsets) > CHI_SQUARED_99) & (odds > _RIVAL)
    offsets, odds = offsets[likely], odds[likely]
    rivals = (Rival(position=tuple(place), odds=own) for place, own in zip(solution.rivals[likely], odds, strict=True))
    # The root of its share, so that the ellipsoid reaches a rival that is one chance in ten.
    return (offsets.T * np.sqrt(odds / (1 + odds.sum()))) @ offsets, tuple(rivals)


def _calibration_covariance(locator: Locator, place: Floats) -> Floats:
    """From those at the nearest of the model's places, growing with the distance beyond them."""
    model, middle = locator.model, locator.tools.positions.mean(axis=0)
    assert model.covariances is not None
    covariances, squares = model.covariances, ((locator.places - place) ** 2).sum(axis=1)
    if len(locator.libraries) == 1:
        bearings = tensors.bearings(np.vstack([place, locator.places]), middle[None])[1][:, 0]
        angles = bearings[0] - bearings[1:]
        turns = np.tile(np.eye(3), (len(angles), 1, 1))
        turns[:, 0, 0], turns[:, 0, 1], turns[:, 1, 0], turns[:, 1, 1] = (
            np.cos(angles),
            -np.sin(angles),
            np.sin(angles),
            np.cos(angles),
        )
        covariances = turns @ covariances @ turns.swapaxes(1, 2)
    weights = (squares + locator.libraries[0].wavelength ** 2) ** -2
    spread = ((locator.places - locator.places.mean(axis=0)) ** 2).sum(axis=1).mean() + locator.libraries[
        0
    ].wavelength ** 2
    usual = _CALIBRATION * np.tensordot(weights / weights.sum(), covariances, 1)
    return (usual + _missed(locator) * np.eye(3)) * (1 + squares.min() / spread)


def _missed(locator: Locator) -> float:
    """Variance in m², in each direction, that left-out shots show beyond twice what the errors lead one to expect."""
    misses, covariances = np.array(list(locator.model.shot_misses.values())), locator.model.covariances
    if len(misses) < 2 or covariances is None:
        return 0.0
    expected = np.trace(covariances[: len(misses)], axis1=1, axis2=2).mean() / 3 + _floor(locator)
    return float(max(np.mean(misses**2) / 3 - 2 * expected, 0))
