"""How badly trial positions fit a set of observations, under a loss that forgives outliers."""

from collections.abc import Sequence

import numpy as np

from hypobeam.inversion.least_squares.measurements import Measurements, Predictions
from hypobeam.inversion.site import Site
from hypobeam.survey.values import Floats

_CAUCHY = 2.5
"""Standard errors at which a measurement has lost half its weight."""
_ASSUMED_SIGMA = {"time": 1e-3, "delay": 1.5e-3, "angle": 0.1}
"""For measurements without an error that are too few to show their own scatter."""
_LEAST_SIGMA = 1e-7
_ENOUGH_FREEDOM = 4
_STENCIL = 0.02 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])


class Misfit:
    def __init__(self, kinds: Sequence[Measurements], site: Site) -> None:
        self.kinds, self.site = kinds, site
        count = sum(kind.values.size for kind in kinds)
        self.freedom = count - 3 - sum(kind.kind == "time" for kind in kinds)
        self.freedom_share = self.freedom / count
        few = self.freedom < _ENOUGH_FREEDOM * len(kinds)
        self.assumed = few and not any(np.isfinite(kind.sigma).any() for kind in kinds)
        self.stated = [_stated_sigma(kind, _ASSUMED_SIGMA[kind.kind] if few else _LEAST_SIGMA) for kind in kinds]
        self.scatter = [np.zeros(kind.values.size) for kind in kinds]

    @property
    def sigmas(self) -> list[Floats]:
        return [np.hypot(sigma, extra) for sigma, extra in zip(self.stated, self.scatter, strict=True)]

    def residuals(self, trial: Predictions) -> list[Floats]:
        """For each kind, in standard errors, shape (m, k), after the best origin time."""
        found = []
        for kind, sigma in zip(self.kinds, self.sigmas, strict=True):
            residual = kind.values - kind.predict(trial)
            if kind.kind == "time":
                residual = residual - np.median(residual, axis=1, keepdims=True)
                for _ in range(4):
                    weights = _weights(residual / sigma) / sigma**2
                    residual = residual - ((weights * residual).sum(axis=1) / weights.sum(axis=1))[:, None]
            found.append(residual / sigma)
        return found

    def cost(self, trial: Predictions) -> Floats:
        return _CAUCHY**2 * np.log1p((np.hstack(self.residuals(trial)) / _CAUCHY) ** 2).sum(axis=1)

    def at(self, points: Floats) -> Floats:
        return self.cost(Predictions(self.site, points))

    def rescale(self, point: Floats) -> bool:
        """Add to each kind's errors the scatter that it shows at this point. False once nothing changes."""
        before = self.sigmas
        residuals = self.residuals(Predictions(self.site, point[None]))
        for index, kind in enumerate(self.kinds):
            left = residuals[index][0] * before[index]
            apart = self.freedom_share * min(kind.split, left.size - kind.split) >= 2 * _ENOUGH_FREEDOM
            for part in np.split(np.arange(left.size), [kind.split] if apart else []):
                freedom = max(self.freedom_share * part.size, 1.0)
                self.scatter[index][part] = _extra_scatter(left[part], self.stated[index][part], freedom)
        return not np.allclose(np.hstack(before), np.hstack(self.sigmas), rtol=0.05, atol=0)

    def normal_equations(self, points: Floats) -> tuple[Floats, Floats]:
        """At each point: the matrix and the right side."""
        around = Predictions(self.site, (points[:, None] + _STENCIL).reshape(-1, 3))
        residuals = self.residuals(Predictions(self.site, points))
        matrix = np.zeros((len(points), 3, 3))
        pull = np.zeros_like(points)
        for kind, sigma, residual in zip(self.kinds, self.sigmas, residuals, strict=True):
            predicted = kind.predict(around).reshape(len(points), len(_STENCIL), -1)
            slopes = (predicted[:, 1:4] - predicted[:, 4:]) / (2 * _STENCIL.max())
            weights = (_weights(residual) / sigma**2)[:, None]
            if kind.kind == "time":
                slopes -= np.sum(weights * slopes, axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
            matrix += (weights * slopes) @ slopes.transpose(0, 2, 1)
            pull += np.sum(weights * slopes * (residual * sigma)[:, None], axis=2)
        return matrix, pull


def _weights(residuals: Floats) -> Floats:
    return 1 / (1 + (residuals / _CAUCHY) ** 2)


def _stated_sigma(kind: Measurements, default: float) -> Floats:
    known = np.isfinite(kind.sigma)
    if known.any():
        return np.maximum(np.where(known, kind.sigma, np.median(kind.sigma[known])), _LEAST_SIGMA)
    return np.full(known.size, default)


def _extra_scatter(residual: Floats, sigma: Floats, freedom: float) -> float:
    """The least addition to the errors that brings χ², with outliers capped, down to its degrees of freedom."""
    extras = np.r_[0, np.abs(residual).max() * np.geomspace(1e-6, residual.size, 500)]
    chi_squared = np.minimum(residual**2 / (sigma**2 + extras[:, None] ** 2), _CAUCHY**2).sum(axis=1)
    return float(extras[np.argmax(chi_squared <= freedom)])
