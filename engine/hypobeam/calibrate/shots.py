"""Finds a listed shot in the traces around its firing time, by the moveout that its known place gives it."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from hypobeam.calibrate.records import ShotRecord, ray_times, read_record, tolerance
from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Shot

CLOCK_ERROR = 0.55
"""Seconds by which a listed firing time may be off."""
_MOST_CANDIDATES = 6
_LEAST_HEARD = 0.3
"""Share of the working receivers on which a shot has to show."""


def find_shot(site: Site, traces: Traces, trusted: NDArray[np.bool_], shot: Shot) -> ShotRecord | None:
    """None if nothing fits its place and time. Only `trusted` receivers give directions."""
    times, working = ray_times(site, np.array(shot.position)), traces.live.any(axis=1) & traces.samples.any(axis=(1, 2))
    if not working.any():
        return None
    listed, allowed = seconds_between(traces.start_ns, shot.time_ns), tolerance(times[0, 1], traces.period)
    reach = CLOCK_ERROR + allowed.mean() + 2 * traces.period
    trials = np.arange(listed - reach, listed + reach, 1 / traces.sample_rate)
    energy = ((np.linalg.inv(np.linalg.cholesky(traces.noise)) @ traces.samples) ** 2).sum(axis=1)
    stack = _stacked_rise(energy[working], traces, trials + times[0][:, working, None], allowed[working])
    peaks = find_peaks(stack, distance=max(1, 2 * allowed.mean() * traces.sample_rate))[0]
    peaks = peaks[stack[peaks] > (np.median(stack) + stack.max()) / 2 - np.ptp(stack) / 4]
    candidates = []
    for peak in peaks[np.argsort(-stack[peaks])[:_MOST_CANDIDATES]]:
        record = read_record(traces, trusted, shot, times, trials[peak])
        heard = np.isfinite(record.time[0, working])
        if heard.sum() < max(min(3, working.sum()), _LEAST_HEARD * working.sum()):
            continue
        miss = _moveout_miss(record, times[0])
        if np.nanmedian(miss / allowed) < 1:
            fired = seconds_between(traces.start_ns, record.start_ns) + record.fired
            p, s, before = (
                _loudness(energy[working], traces, fired + at[working], 2 * allowed[working])
                for at in (times[0, 1], times[1, 1], 2 * times[0, 1] - times[1, 1] - traces.period)
            )
            # A shot's P is heard everywhere, is as strong as its S, and is not itself the S of something earlier.
            doubt = 2 * (1 - heard.mean()) + 0.4 * np.clip(np.log(2 * s / p), 0, 3)
            if np.nanmean(_moveout_miss(record, times[1])) < 2 * np.nanmean(miss):
                doubt += np.clip(np.log(before / 5), 0, 1.5)
            fit = 0.3 * np.log(np.nanmean(np.minimum(miss, allowed)) / traces.period + 0.02) - 0.2 * stack[peak]
            candidates.append((doubt + fit + 0.3 * ((fired - listed) / CLOCK_ERROR) ** 2, record))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _stacked_rise(energy: Floats, traces: Traces, arrivals: Floats, allowed: Floats) -> Floats:
    """The mean log STA/LTA near `arrivals`, of shape (paths, receivers, trials), by each receiver's better path."""
    short, long = round(traces.period_samples), round(4 * traces.period_samples)
    total = np.cumsum(np.pad(energy, ((0, 0), (long + 1, short)), mode="reflect"), axis=1, dtype=float)
    now = total[:, long : -short - 1]
    rise = np.log(((total[:, long + short : -1] - now) / short + 3) / ((now - total[:, : now.shape[1]]) / long + 3))
    columns = np.rint(arrivals * traces.sample_rate).astype(int).clip(0, rise.shape[1] - 1).swapaxes(0, 1)
    stack = np.zeros(arrivals.shape[-1])
    for own, at, width in zip(rise.clip(0), columns, allowed * traces.sample_rate, strict=True):
        stack += (own + maximum_filter1d(own, 2 * int(width) + 1))[at].max(axis=0) / 2
    return stack / len(rise)


def _moveout_miss(record: ShotRecord, times: Floats) -> Floats:
    """Seconds from each receiver's onsets to the nearer of these times, for the firing time that suits most of them."""
    origins = (record.time[:, None] - times).reshape(4, -1)
    trials = np.nanquantile(origins, np.linspace(0.05, 0.95, 19))
    misses = np.fmin.reduce(np.abs(origins - trials[:, None, None]), axis=1)
    return misses[np.argmin(np.nansum(misses, axis=1))]


def _loudness(energy: Floats, traces: Traces, arrivals: Floats, reach: Floats) -> float:
    """The usual peak amplitude within `reach` seconds of the arrivals, in units of the noise."""
    edges = (np.array([arrivals - reach / 2, arrivals + reach]) * traces.sample_rate).astype(int).clip(0)
    return float(np.sqrt(np.median([own[a:b].max(initial=1.0) for own, a, b in zip(energy, *edges, strict=True)])))
