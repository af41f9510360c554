"""Arrival-time differences as a weight on the image, for arrays whose beams are nearly parallel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import kernel
from hypobeam.inversion.site import Site, per_site
from hypobeam.locate.peak import Image
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.volume import Volume
from hypobeam.threads import in_threads
from hypobeam.traveltime.tables import node_times, table_grid

f32 = np.float32

_MODEL_ERROR = 0.01
_BLOCK = 1024
_WIDENINGS = (0.0, 1 / 16, 1.0, 1.0)
"""Of 1/τ², pass by pass: the origin time begins as a plain mean, and ends as a robust one."""


def time_weight(arrivals: Arrivals, site: Site, near: Floats, period: float) -> Callable[[Volume], Image]:
    """The mean over P and S picks of ``1 / (1 + (δ/τ)²)`` on any grid in the volume, for residuals δ.

    τ joins an eighth of a period, the pick's error, the model's, and the residuals' change across a cell at `near`.
    """
    phases: tuple[Phase, ...] = ("P", "S") if np.isfinite(arrivals.s_time).any() else ("P",)
    volume = table_grid(site.volume, len(site.positions))
    tables = [_table(site, volume, phase) for phase in phases]
    picks = np.array([arrivals.times(phase)[0] - site.station_terms(phase) for phase in phases])
    sigmas = np.nan_to_num([arrivals.times(phase)[1] for phase in phases])
    rays = [site.tracer.rays(near[None], phase) for phase in phases]
    times, gradients = np.concatenate([one.time for one in rays]), np.concatenate([one.gradient for one in rays])
    blur = volume.spacing * np.linalg.norm(gradients[np.isfinite(picks)].std(axis=0))
    sharpness = 1 / ((period / 8) ** 2 + (2 * sigmas) ** 2 + (_MODEL_ERROR * times) ** 2 + blur**2)
    picks -= np.nanmin(picks)
    weight = np.empty(volume.shape, f32)
    inputs = (tables[0], tables[-1], np.array(picks, f32), np.array(sharpness, f32), weight.reshape(-1))
    in_threads(lambda start, stop: _agreement(*inputs, start, stop), weight.size)
    return lambda grid: weight if grid is volume else _resampled(weight, volume, grid)


def _table(site: Site, volume: Volume, phase: Phase) -> Image:
    return _node_times(site, volume, phase)


@per_site
def _node_times(site: Site, volume: Volume, phase: Phase) -> NDArray[np.float32]:
    return node_times(site.tracer, volume, phase)


def _resampled(values: Image, volume: Volume, grid: Volume) -> Image:
    """Cubic convolution (Keys, 1981), axis by axis."""
    for nodes, points in zip(volume.axes(), grid.axes(), strict=True):
        values = np.tensordot(values, _cubic_weights(nodes, points, volume.spacing), axes=(0, 0))
    return values


def _cubic_weights(nodes: Floats, points: Floats, spacing: float) -> Image:
    x = abs(nodes[:, None] - points.clip(nodes[0], nodes[-1])) / spacing
    weights = np.where(x <= 1, 1 + x * x * (1.5 * x - 2.5), np.where(x < 2, -0.5 * (x - 1) * (x - 2) ** 2, 0.0))
    return (weights / weights.sum(axis=0)).astype(f32)


@kernel
def _agreement(
    p_times: Image, s_times: Image, picks: Image, sharpness: Image, out: Image, start: int, stop: int
) -> None:
    origins, shifts, totals = np.empty(_BLOCK, f32), np.empty(_BLOCK, f32), np.empty(_BLOCK, f32)
    for first in range(start, stop, _BLOCK):
        size, count = min(_BLOCK, stop - first), 0
        origins.fill(0)
        for widening in _WIDENINGS:
            shifts.fill(0)
            totals.fill(0)
            count = 0
            for phase in range(len(picks)):
                for receiver in range(picks.shape[1]):
                    pick, sharp = picks[phase, receiver], f32(widening) * sharpness[phase, receiver]
                    if np.isnan(pick):
                        continue
                    times = (p_times if phase == 0 else s_times)[receiver, first : first + size]
                    count += 1
                    for n in range(size):
                        residual = pick - times[n] - origins[n]
                        weight = f32(1) / (f32(1) + sharp * residual * residual)
                        totals[n] += weight
                        shifts[n] += weight * residual
            for n in range(size):
                origins[n] += shifts[n] / totals[n]
        for n in range(size):
            out[first + n] = totals[n] / count
