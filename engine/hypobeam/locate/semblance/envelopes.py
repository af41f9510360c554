"""The global search of `semblance`: a stack of envelopes, which have no polarity and are smooth on a coarse grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from hypobeam.inversion.site import Site, per_site
from hypobeam.locate.peak import Image
from hypobeam.locate.semblance.stack import Stack
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.tables import node_times, table_grid

NEAR_PEAK = 0.85
_CODA = 4
_LAGS = 64
_SAMPLES_PER_WIDTH = 8


class Envelopes(NamedTuple):
    grid: Volume
    image: Image
    """0 where the search did not look."""
    centres: Floats
    """When the envelope of P peaks at each live receiver, for a source at the image's peak, in seconds."""
    prominence: float
    """The peak's height above the mean of a stack at random delays, in standard deviations."""


def stack_envelopes(arrivals: Arrivals, motion: Motion, site: Site, live: NDArray[np.intp], period: float) -> Envelopes:
    """Picks only centre the range of origin times, and say whether there is an S wave to stack as well."""
    volume = table_grid(site.volume, len(site.positions))
    speed = site.tracer.velocity((volume.lower + volume.upper)[None] / 2, "P")[0]
    width = max(period, volume.spacing / speed)
    step = max(1, int(width * motion.sample_rate / _SAMPLES_PER_WIDTH))
    traces, rate = _envelopes(motion.samples[live], width * motion.sample_rate)[:, ::step], motion.sample_rate / step
    phases: tuple[Phase, ...] = ("P", "S") if np.isfinite(arrivals.s_time).any() else ("P",)
    times = _table(site, volume, phases)
    rows = np.concatenate([live + index * len(site.positions) for index in range(len(phases))])
    picks = arrivals.p_time[live]
    anchors = np.r_[np.isfinite(picks), np.zeros(len(rows) - len(live))] / np.isfinite(picks).sum()
    lags = max(_LAGS, round(rate * np.nanstd(picks)))
    earliest = np.nanmean(picks) + period / 2 - lags / 2 / rate
    offsets = np.full(len(rows), (earliest - motion.start) * rate)
    stack = Stack(np.tile(traces, (len(phases), 1)), times, rows, rate, offsets, anchors, lags)
    full = site.settings.semblance_search == "full"
    value, lag = stack.everywhere(volume.shape) if full else stack.coarse_to_fine(volume.shape, NEAR_PEAK)
    best = np.argmax(value)
    delays = times[rows, best] - anchors @ times[rows, best]
    prominence = (value.max() - stack.traces.mean(axis=1).sum()) / np.sqrt(stack.traces.var(axis=1).sum() + 1e-12)
    return Envelopes(
        volume, np.maximum(value, 0), earliest + lag.flat[best] / rate + delays[: len(live)], float(prominence)
    )


@per_site
def _table(site: Site, volume: Volume, phases: tuple[Phase, ...]) -> Image:
    tables = [node_times(site.tracer, volume, phase) for phase in phases]
    for table, phase in zip(tables, phases, strict=True):
        table += site.station_terms(phase)[:, None]
    return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _envelopes(samples: Image, width: float) -> Image:
    """The root of the amplitude, so that S does not drown P, less half its recent mean, above the background."""
    scaled = samples / abs(samples).max(axis=(1, 2), keepdims=True)
    energy = ndimage.gaussian_filter1d(np.sum(scaled**2, axis=1), width / 4)
    roots = (energy / energy.max(axis=1, keepdims=True)) ** 0.25
    # A coda would otherwise stack as well as the arrival before it.
    span = 2 * round(_CODA * width / 2) + 1
    roots -= ndimage.uniform_filter1d(roots, span, origin=span // 2) / 2
    return roots - np.quantile(roots, 0.3, axis=1, keepdims=True).astype(np.float32)
