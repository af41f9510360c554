"""What one shot's record shows before the tools are oriented: onsets of P, first swings, and the plane of motion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from hypobeam.calibrate.onsets import ABOVE_NOISE, Onset, align, first_onset
from hypobeam.calibrate.planes import CODA_PERIODS, planes_of_motion
from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.clock import after
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.wells import Shot

_MODEL_ERROR = 0.05
"""Share of the travel time by which a model may mistake the moveout."""
_FAINTEST, _PLAIN = 0.01, 0.15
"""Shares of the largest P motion. Less than the first may be a filter's precursor; the second is no head wave."""
_EMERGENT = 0.3
"""Periods: the error of a forerunner's onset. It came along some fast layer, and builds up slowly."""
_STEP = 2.0
"""An arrival behind a forerunner is so many times larger than anything before it."""


@dataclass(frozen=True)
class ShotRecord:
    """Times are seconds after `start_ns`, and NaN means that nothing was measured."""

    shot: Shot
    start_ns: int
    sample_rate: float
    period: float
    samples: Floats
    """Shape (receivers, 3, n), in channel order."""
    noise: Floats
    """Covariance of the noise, shape (receivers, 3, 3)."""
    noise_correlation: Floats
    fired: float
    """When the shot was fired, by the model."""
    time: Floats
    """Shape (2, receivers): the first break and, where that is a weak forerunner, the onset of the main P."""
    sigma: Floats
    matched: NDArray[np.bool_]
    """Where the first break has the shape of the array's common pulse, and so is no forerunner or reflection."""
    swing: Floats
    """Unit vectors in channel order, shape (2, receivers, 3): the first swing, and the first plain displacement."""
    swing_sigma: Floats
    """Its error from noise, in radians."""
    plane: Floats
    """Shape (bands, receivers, 3, 3), for bands that reach ever higher. For a unit vector m, ``m @ plane @ m`` is the
    χ² of P having no motion along m."""
    off_plane: float
    """Share of the energy that leaves the plane beyond noise, in the worst band, averaged over the tools."""


def ray_times(site: Site, position: Floats) -> Floats:
    """Seconds, shape (2, 2, receivers): for P and S, the earliest arrival and the direct one."""
    return np.array(
        [
            [
                site.tracer.times(position[None], phase, head_waves=head)[0] + site.station_terms(phase)
                for head in (True, False)
            ]
            for phase in PHASES
        ]
    )


def tolerance(times: Floats, period: float) -> Floats:
    """Seconds by which arrivals may lie off these modelled travel times, once the firing time is fitted."""
    return np.maximum(1.5 * period, _MODEL_ERROR * times)


def read_record(traces: Traces, trusted: NDArray[np.bool_], shot: Shot, times: Floats, fired: float) -> ShotRecord:
    """For a shot fired at about `fired` seconds into the traces, with these `ray_times`.

    Only `trusted` receivers give directions.
    """
    rate, period, cycle = traces.sample_rate, traces.period, traces.period_samples
    slack = 2 * tolerance(times[0, 1], period)
    first = max(0, int((fired + (times[0, 0] - slack).min() - (CODA_PERIODS + 4) * period) * rate))
    last = int((fired + 1.4 * times[1, 1].max() + slack.max() + CODA_PERIODS * period) * rate)
    samples = traces.samples[..., first:last].astype(float)
    colouring = np.linalg.cholesky(traces.noise)
    white = np.linalg.inv(colouring) @ samples
    arrivals = (fired + times) * rate - first
    opens = np.maximum(arrivals[0, 0] - slack * rate, 0).astype(int)
    closes = np.minimum(
        arrivals[0, 1] + slack * rate, np.maximum(arrivals[:, 1].mean(axis=0), arrivals[0, 1] + 1.5 * cycle)
    )
    whole = traces.whole(np.arange(len(white)), (first + opens) / rate, (first + closes) / rate)
    breaks, mains = zip(
        *(_onsets(*row, cycle) for row in zip(white, opens, closes.astype(int), strict=True)), strict=True
    )
    late = [one.time - time for one, time in zip(breaks, arrivals[0, 1], strict=True) if one]
    delay = float(np.median(late)) if late else 0.0
    aligned = align(list(white), list(breaks), arrivals[0, 1] + delay, cycle, traces.noise_correlation)

    time, sigma, swing_sigma = np.full((3, 2, len(white)), np.nan)
    swing = np.full((2, len(white), 3), np.nan)
    for receiver in np.flatnonzero(whole.any(axis=1)):
        if (onset := aligned[receiver]) is None:
            continue
        time[0, receiver], sigma[0, receiver] = onset.time, onset.sigma
        if (main := mains[receiver]) and main.time > onset.time + cycle / 2:
            time[1, receiver], sigma[1, receiver] = main.time, main.sigma
        if trusted[receiver] and whole[receiver].all() and traces.live[receiver].all():
            push = _displacement(white[receiver], onset.time, closes[receiver], cycle) or onset
            motion = np.array([onset.swing, push.swing]) @ colouring[receiver].T
            size = np.linalg.norm(motion, axis=1)
            swing[:, receiver] = motion / size[:, None]
            swing_sigma[:, receiver] = np.sqrt(traces.noise[receiver].trace() / 3) / size
    # S may come a tenth early, and its motion is off the plane.
    shear = arrivals[1, 0] + delay - 0.1 * times[1, 0] * rate
    plane, off_plane = planes_of_motion(samples, np.where(np.isfinite(swing_sigma[0]), time, np.nan), shear, cycle)
    return ShotRecord(
        shot=shot,
        start_ns=after(traces.start_ns, first / rate),
        sample_rate=rate,
        period=period,
        samples=samples,
        noise=traces.noise,
        noise_correlation=traces.noise_correlation,
        fired=fired + (delay - first) / rate,
        time=time / rate,
        sigma=sigma / rate,
        matched=np.array([bool(onset and onset.matched) for onset in aligned]),
        swing=swing,
        swing_sigma=swing_sigma,
        plane=plane,
        off_plane=off_plane,
    )


def _onsets(white: Floats, start: int, stop: int, cycle: float) -> tuple[Onset | None, Onset | None]:
    """The first break between two samples, and the first strong swing."""
    piece, before = white[:, start:stop], white[:, max(0, start - round(3 * cycle)) : start + 2]
    if piece.shape[1] < 5:
        return None, None
    coda = np.sqrt(max(1.0, (before**2).sum(axis=0).mean() / 4))
    size = np.linalg.norm(piece, axis=0)
    first = first_onset(piece, max(ABOVE_NOISE * coda, _FAINTEST * size.max()), cycle)
    if first is None:
        return None, None
    if np.linalg.norm(first.swing) < _PLAIN * size.max():
        first = Onset(first.time, np.hypot(first.sigma, _EMERGENT * cycle), first.swing)
    main, plain = None, int(np.argmax(size > _PLAIN * size.max()))
    if forerunner := size[: plain - round(cycle / 4)].max(initial=0) * (plain > first.time + cycle / 2):
        main = first_onset(piece, _STEP * forerunner, cycle)
    first, main = (one and Onset(one.time + start, one.sigma, one.swing / coda) for one in (first, main))
    return first, main


def _displacement(white: Floats, onset: float, stop: float, cycle: float) -> Onset | None:
    """An explosion only pushes, so this has the first swing's sign even where that was too faint, or a tool rings."""
    memory = np.exp(-2 / cycle)
    moved = lfilter([1.0], [1.0, -memory], white[:, : int(max(stop, onset + cycle))])
    start = max(1, int(onset - 1.5 * cycle))
    noise = np.sqrt(np.mean(moved[:, max(0, start - round(CODA_PERIODS * cycle)) : start] ** 2))
    piece = moved[:, start:] / max(noise, 1.0)
    return first_onset(piece, max(ABOVE_NOISE, _PLAIN * np.linalg.norm(piece, axis=0).max()), 2 * cycle)
