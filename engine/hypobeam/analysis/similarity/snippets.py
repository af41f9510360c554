"""Short pieces of waveform around an event's P and S: all that correlation needs of the recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.similarity.neighbours import location_of
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.receivers import tool_axes
from hypobeam.survey.values import PHASES, Floats

Snippets = NDArray[Any]
"""Records of `Shape.dtype`, of shape (..., 2, receivers) for P and S."""

_LEAD, _LENGTH, _REACH = 0.5, 3.0, 1.0
"""In dominant periods: the window's start before the onset, its length, and how far it may slide either way."""
_SHORTEST = 1.25
"""Periods of a P window that S cuts short. Less would not hold one whole swing."""
_FULL_SCALE = 32000
_BANDWIDTH = 1.0
"""Of an arrival, as a multiple of its dominant frequency."""


@dataclass(frozen=True)
class Shape:
    """What all the snippets of a run share."""

    sample_rate: float
    period: float
    """Seconds."""

    @property
    def lead(self) -> int:
        return round(_LEAD * self.period * self.sample_rate)

    @property
    def length(self) -> int:
        return round(_LENGTH * self.period * self.sample_rate)

    @property
    def reach(self) -> int:
        return round(_REACH * self.period * self.sample_rate)

    @property
    def independent(self) -> float:
        """The share of a channel's samples that are independent."""
        return 2 * _BANDWIDTH / (self.period * self.sample_rate)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(
            [
                # Two components across the tool's axis and one along it, scaled to their common peak.
                ("samples", "<i2", (3, self.length + 2 * self.reach)),
                # Of the sample at the supposed onset, in seconds after the origin, and its standard error.
                ("time", "<f8"),
                ("doubt", "<f4"),
                # The variance of each component's noise; 0 for one that was not recorded.
                ("noise", "<f4", 3),
                # Of the window, in samples; 0 if there is none.
                ("length", "<i4"),
                # Whether the components are good enough to give a direction.
                ("trusted", "<i4"),
            ],
            align=True,
        )


def usual_residuals(events: Sequence[Event], receivers: int) -> Floats:
    """Each receiver's median residual of P and of S in seconds, shape (2, receivers); 0 where it has none."""
    located = [location_of(event) for event in events]
    rows = [(one.p_residual, one.s_residual) for one in located if one.p_residual is not None]
    table = np.array([row for row in rows if row[1] is not None]).reshape(-1, 2, receivers)
    return np.ma.median(np.ma.masked_invalid(table), axis=0).filled(0) if len(table) else np.zeros((2, receivers))


def cut(event: Event, site: Site, sensors: Sensors, traces: Traces, usual: Floats) -> Snippets:
    """Around its picks. Where it has none that fits, around the predicted time plus the receiver's `usual` residual."""
    location, shape, count = location_of(event), Shape(traces.sample_rate, traces.period), len(site.positions)
    onsets = np.array([site.times(np.array([location.position]), phase)[0] for phase in PHASES]) + usual
    doubt = np.full(onsets.shape, shape.period / 2)
    for row, (phase, discounted) in enumerate(zip(PHASES, location.discounted, strict=True)):
        if event.arrivals:
            picks, sigma = event.arrivals.times(phase)
            good = np.isfinite(picks) & ~(discounted if discounted.size else np.False_)
            onsets[row, good] = picks[good] - seconds_between(event.arrivals.reference_ns, location.origin_time_ns)
            doubt[row, good] = np.fmax(sigma[good], shape.period / 6)
    origin = seconds_between(traces.start_ns, location.origin_time_ns)
    at = np.round((np.nan_to_num(onsets, posinf=0) + origin) * shape.sample_rate).astype(int)
    index = at[..., None] + np.arange(-shape.reach, shape.length + shape.reach) - shape.lead
    rows, snippets = np.arange(count), np.zeros((2, count), shape.dtype)
    turn = np.array([tool_axes(axis, 0.0) for axis in site.tool_axes]) @ sensors.to_motion
    turn[~sensors.three_component] = np.eye(3)
    for row in range(2):
        whole = traces.whole(rows, *(index[row][:, [0, -1]].T / shape.sample_rate)) & np.isfinite(onsets[row, :, None])
        channels = np.take_along_axis(traces.samples, index[row, :, None].clip(0, traces.samples.shape[-1] - 1), -1)
        used = turn * whole[:, None]
        motion = used @ channels
        scale = _FULL_SCALE / np.abs(motion).max(axis=(1, 2)).clip(1e-30)
        noise = np.einsum("rij,rjk,rik->ri", used, traces.noise, used) * scale[:, None] ** 2
        # With one weight for both, the direction across the axis stays true.
        noise[:, :2] = noise[:, :2].mean(axis=1, keepdims=True)
        snippets["samples"][row] = np.round(motion * scale[:, None, None])
        snippets["noise"][row] = np.where(motion.any(axis=-1), noise.clip(1, 1e30), 0)
        snippets["length"][row] = shape.length * motion.any(axis=(1, 2))
        snippets["trusted"][row] = whole.all(axis=1) & sensors.trusted
    before_s = np.minimum(snippets["length"][0], at[1] - at[0] + shape.lead // 2)
    snippets["length"][0] = np.where(before_s >= _SHORTEST * shape.period * shape.sample_rate, before_s, 0)
    snippets["time"], snippets["doubt"] = at / shape.sample_rate - origin, doubt
    return snippets
