"""Which arrivals of a located event can be measured, and where they lie in the recording."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.magnitude.spectra import LEAD, WINDOW, Windows
from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import PHASES, Floats

_MOST_RECEIVERS = 24
"""More cost time, and do not lower the error."""
_LEAST_SHARE = 0.2
"""Of an arrival's power that the live channels are taken to catch, however the ray lies."""


@dataclass(frozen=True)
class Passage:
    """An event's way through the array. Arrays have shape (2, receivers), for P and S."""

    position: Floats
    picked: NDArray[np.bool_]
    onset: Floats
    """Seconds after the start of the unfiltered traces: the pick, or else the prediction."""
    travel: Floats
    """Seconds along the ray."""
    take_off: Floats
    """Unit vectors at the source, shape (2, receivers, 3)."""
    along_z: Floats
    """The squared cosine between the ray and the receiver's Z channel."""

    @classmethod
    def of(cls, site: Site, traces: Traces, arrivals: Arrivals, location: Location) -> "Passage":
        position, start = np.array(location.position), traces.mended.start_ns
        rays = [site.tracer.rays(position[None], phase) for phase in PHASES]
        travel = np.array([ray.time[0] for ray in rays])
        predicted = travel + [site.station_terms(phase) for phase in PHASES]
        predicted += seconds_between(start, location.origin_time_ns)
        picks = np.array([arrivals.p_time, arrivals.s_time]) + seconds_between(start, arrivals.reference_ns)
        picked = np.isfinite(picks)
        # What delays one phase at a receiver delays the other too.
        onset = np.where(picked, picks, predicted + np.nan_to_num(picks - predicted)[::-1])
        slowness = np.array([ray.gradient[0] for ray in rays])
        take_off = slowness / np.linalg.norm(slowness, axis=-1, keepdims=True).clip(1e-300)
        along_z = np.array([np.sum(ray.direction[0] * site.tool_axes, axis=1) ** 2 for ray in rays])
        return cls(position, picked, onset, travel, take_off, along_z)

    def recorded(self, traces: Traces) -> NDArray[np.bool_]:
        """The channels that recorded each phase, shape (2, receivers, 3)."""
        onset = self.onset.ravel() + seconds_between(traces.start_ns, traces.mended.start_ns)
        onset = onset.clip(0, traces.duration)
        receivers = np.tile(np.arange(self.onset.shape[1]), 2)
        end = np.minimum(onset + 2 * traces.period, traces.duration)
        return traces.whole(receivers, onset, end).reshape(2, -1, 3)

    def loudness(self, traces: Traces) -> float:
        """The mean logarithm, over the receivers, of the largest band-passed sample soon after either onset."""
        onset = self.onset + seconds_between(traces.start_ns, traces.mended.start_ns)
        columns = (onset[..., None] * traces.sample_rate).astype(int) + np.arange(round(2 * traces.period_samples))
        rows = np.arange(onset.shape[1])[:, None]
        peaks = np.abs(traces.samples[rows, :, columns.clip(0, traces.samples.shape[-1] - 1)]).max(axis=(0, 2, 3))
        return float(np.log(peaks[peaks > 0]).sum() / max(1, np.count_nonzero(peaks)))

    def overlapped(self, stronger: Floats, period: float) -> NDArray[np.bool_]:
        """Arrivals that the onsets (m, receivers) of stronger events would add to, unseen by the noise's window."""
        late = stronger[:, None] - self.onset
        return ((stronger[:, None] > self.onset[0] - 2 * LEAD * period) & (late < (WINDOW - LEAD) * period)).any(axis=0)

    def windows(self, usable: NDArray[np.bool_], recorded: NDArray[np.bool_], stronger: Floats) -> Windows:
        """Of the `usable` arrivals, on a part of the receivers if they are many. Each ends at a `stronger` onset."""
        receivers = np.flatnonzero(usable.any(axis=0))
        if receivers.size > _MOST_RECEIVERS:
            receivers = receivers[np.linspace(0, receivers.size - 1, _MOST_RECEIVERS).round().astype(int)]
        phase, column = np.nonzero(usable[:, receivers])
        receiver, is_s = receivers[column], phase == 1
        on_z = np.where(is_s, (1 - self.along_z[1, receiver]) / 2, self.along_z[0, receiver])
        live = recorded[phase, receiver]
        caught = live[:, 2] * on_z + live[:, :2].sum(axis=1) * (1 - on_z) / 2
        onset, others = self.onset[phase, receiver], stronger[:, receiver]
        end = np.min(others, axis=0, where=others > onset, initial=np.inf)
        return Windows(
            receiver=receiver,
            is_s=is_s,
            onset=onset,
            end=np.where(is_s, end, np.minimum(end, self.onset[1, receiver])),
            quiet_until=self.onset.min(axis=0)[receiver],
            weight=live / caught.clip(_LEAST_SHARE)[:, None],
        )
