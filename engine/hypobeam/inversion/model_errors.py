"""The error that a source has from what all its neighbours share: the velocity model and the receivers' positions.

The model errs in several independent ways, its modes. Each would move the source and leave a pattern in the residuals.
The fit keeps the model as it is, but the residuals show how large each mode may be, and the error follows from that.
"""

from dataclasses import replace

import numpy as np

from hypobeam.inversion.calibration_errors import NUDGE, calibration_modes
from hypobeam.inversion.descent import VP_VS_CORRELATION, Fit, prior_precision
from hypobeam.inversion.interference import interference_modes
from hypobeam.inversion.missed_shots import missed_covariance, shortfall
from hypobeam.inversion.observations import P_SLOWNESS, S_OFFSET, S_TIME
from hypobeam.inversion.site import Site, per_site
from hypobeam.inversion.weights import invert
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.velocity import LayeredModel

DEFAULT_UNCERTAINTY = 0.03
"""Of velocities whose error nobody has stated: about what separates a sonic log from a calibrated model."""
RECEIVER_UNCERTAINTY = 0.002
"""Of the array's position, as a share of its distance from the source: a deviation survey's error is of this order."""
_UNMODELLED = 0.5
"""Anisotropy, and the change of velocity from one side of the array to the other, as multiples of the uncertainty."""
_HIDDEN_INTERFERENCE = 0.75
"""Interference takes more shapes than its few modes, so residuals that lack them leave this share of it."""
_DOUBT = 0.75
"""The share of a stated uncertainty, beyond the default, that stands even where the picks fit well."""
_MOST_BANDS = 8
_NUDGE = 1e-3
_SCALE_MODES = np.linalg.cholesky([[1, VP_VS_CORRELATION], [VP_VS_CORRELATION, 1]])


def velocity_uncertainty(site: Site) -> float:
    """Standard error of the velocities as a fraction: as stated, else from the run's residuals, else the default.

    It is 0 after a calibration, which has errors of its own.
    """
    model = site.model
    if site.calibration.errors:
        return 0.0
    return model.uncertainty or (0.0 if model.exact else max(DEFAULT_UNCERTAINTY, site.prior.uncertainty))


def shared_covariance(fit: Fit, own: Floats) -> Floats:
    """In m², to add to the position's `own` covariance."""
    site = fit.observations.site
    shared = _model_covariance(fit, own) + receiver_covariance(site, fit.position)
    return shared + shortfall(own + shared, missed_covariance(site, fit.position))


def receiver_covariance(site: Site, position: Floats) -> Floats:
    """What the error of the receivers' positions adds to that of a source, in m²."""
    stated = site.settings.receiver_uncertainty
    distance = float(np.linalg.norm(site.positions - position, axis=1).mean())
    return ((not site.model.exact) * RECEIVER_UNCERTAINTY * distance if stated is None else stated) ** 2 * np.eye(3)


def _model_covariance(fit: Fit, own: Floats) -> Floats:
    site, used = fit.observations.site, fit.observations.present
    is_as_stated = site.model.exact and not (site.calibration.velocity or site.calibration.station_terms)
    if not velocity_uncertainty(site) and (is_as_stated or not calibration_modes(site)):
        return np.zeros((3, 3))
    residual, design = fit.observations.linearise(fit.unknowns, fit.head_waves)
    groups = _modes(fit, residual, design)
    lasting = np.concatenate([np.full(len(modes), share) for modes, share in groups])
    # As in the fit, a pick that it cast out has next to no pull.
    scale = np.maximum(fit.variance, residual**2 / 9)[used] ** -0.5
    modes = np.nan_to_num(np.concatenate([modes[:, used] for modes, _ in groups])) * scale
    residual, design = residual[used] * scale, design[used] * scale[:, None]
    # From these very weights and rays. With the fit's own covariance, a delay that all picks share would not cancel.
    moves = modes @ design @ invert(design.T @ design + prior_precision(fit.observations))
    sizes, spread = _sizes(modes, modes - moves @ design.T, residual)
    bounded, fixed = moves[:, :3].T * np.sqrt(1 - lasting**2), moves[:, :3].T * lasting
    # The residuals that reveal a shift have widened the source's own error, so only the rest of it is added.
    variances, axes = np.linalg.eigh(own)
    shift = bounded @ sizes @ axes
    rest = axes @ np.copysign(np.sqrt(np.maximum(shift**2 - variances, 0)), shift)
    return bounded @ spread @ bounded.T + fixed @ fixed.T + np.outer(rest, rest)


def _modes(fit: Fit, residual: Floats, design: Floats) -> list[tuple[Floats, float]]:
    """Changes of the residuals for one standard error, in groups of shape (modes, kinds, receivers).

    Each group comes with the share of its size that no residuals can rule out.
    """
    observations, site = fit.observations, fit.observations.site
    uncertainty, calibrated, is_stated = velocity_uncertainty(site), calibration_modes(site), site.model.uncertainty > 0
    if calibrated:
        groups = [(_changes(fit, residual, calibrated) / NUDGE, 0.0)]
    else:
        scales = np.moveaxis(design[..., P_SLOWNESS:] @ _SCALE_MODES, -1, 0)
        layers = _changes(fit, residual, _nudged(site)) / _NUDGE
        doubt = _DOUBT * (1 - DEFAULT_UNCERTAINTY / max(site.model.uncertainty, DEFAULT_UNCERTAINTY))
        groups = [(uncertainty * np.concatenate([scales, layers]), doubt)]
    # Beyond what was stated or calibrated, the rock is taken to differ from the model only as far as residuals show.
    beyond = site.prior.uncertainty if is_stated or calibrated else uncertainty
    groups.append((_UNMODELLED * beyond * _unmodelled(fit, design), 0.0))
    if observations.period:
        # Converted waves ahead of S, or a slow rise, put all S picks early or late, by about as much as they scatter.
        groups.append((site.prior.scatter[S_TIME] * np.sqrt(observations.growth) * design[None, ..., S_OFFSET], 0.0))
    return [*groups, (interference_modes(fit, design), _HIDDEN_INTERFERENCE)]


def _sizes(modes: Floats, left: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """The modes' likeliest sizes and their covariance, from what a moved source has `left` of them."""
    noise = 1.0
    for _ in range(2):
        spread = np.linalg.inv(np.eye(len(modes)) + left @ modes.T / noise)
        sizes = spread @ (left @ residual) / noise
        # The scatter is partly the modes' own, and what they leave of it bounds them more closely.
        freedom = max(residual.size - 4 - len(modes) + np.trace(spread), 0.0)
        noise = min(1.0, (np.sum((residual - sizes @ left) ** 2) + 2) / (freedom + 2))
    return sizes, np.asarray(spread, np.float64)


def _unmodelled(fit: Fit, design: Floats) -> Floats:
    """Changes of the residuals, shape (modes, kinds, receivers), for an uncertainty of 1.

    The modes are anisotropy, and a change of velocity towards the east and the north.
    """
    offsets = fit.observations.site.positions - fit.position
    squares = (offsets**2).sum(axis=1) + 1e-9
    shapes = np.array([1 - offsets[:, 2] ** 2 / squares, *(offsets[:, :2].T / np.sqrt(squares.mean()))])
    return design[..., P_SLOWNESS:].sum(axis=-1) * shapes[:, None]


def _changes(fit: Fit, residual: Floats, sites: list[Site]) -> Floats:
    """Of the residuals, in each of these other sites."""
    others = []
    for site in sites:
        shift = [fit.observations.site.station_terms(phase) - site.station_terms(phase) for phase in PHASES]
        observations = replace(fit.observations, site=site, times=fit.observations.times + shift)
        others.append(observations.linearise(fit.unknowns, fit.head_waves)[0] - residual)
    return np.reshape(others, (-1, *residual.shape))


@per_site
def _nudged(site: Site) -> list[Site]:
    """The site with each band of rows a little faster. Among many rows, neighbours are taken to err together."""
    model = site.model
    if not isinstance(model, LayeredModel) or len(model.depth) == 1:
        return []
    depths = np.array(model.depth)
    reached = np.r_[site.positions[:, 2], site.volume.depth]
    first, last = np.searchsorted(depths, [reached.min(), reached.max()], "right")
    bands = np.arange(depths.size).clip(first - 1, last)
    if np.ptp(bands) > _MOST_BANDS + 1:
        bands = (bands - bands.min()) * _MOST_BANDS // (np.ptp(bands) + 1)
    factors = 1 + _NUDGE * (bands == np.unique(bands)[:, None])
    return [site.with_model(model.replace(vp=tuple(model.vp * one), vs=tuple(model.vs * one))) for one in factors]
