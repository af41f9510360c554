"""What the picker measures at a P pick, for one that an analyst made."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect.picking.windows import principal_motion
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import seconds_between


def measure_p(
    arrivals: Arrivals, receivers: NDArray[np.intp], traces: Traces, sensors: Sensors, window_periods: float
) -> Arrivals:
    """The arrivals with the window, energy, SNR and direction of P at these receivers, where it was recorded."""
    period, shift = traces.period, seconds_between(traces.start_ns, arrivals.reference_ns)
    onsets = arrivals.p_time + shift
    whole = traces.whole(receivers, onsets[receivers], onsets[receivers] + 2 * period)
    names = ("p_window", "p_energy", "p_snr", "p_direction", "p_direction_sigma")
    window, energy, snr, direction, sigma = columns = [getattr(arrivals, name).copy() for name in names]
    for row in receivers[whole.any(axis=1)]:
        start = arrivals.p_time[row] - period / 4
        end = max(np.fmin(start + window_periods * period, arrivals.s_time[row] - period / 4), start + period)
        first, last = (max(0, round((edge + shift) * traces.sample_rate)) for edge in (start, end))
        piece = traces.samples[row, :, first:last].astype(float)
        window[row], energy[row] = (start, end), (piece**2).sum()
        snr[row] = np.sqrt((piece * np.linalg.solve(traces.noise[row], piece)).sum() / piece.shape[1])
    rows = receivers[whole.all(axis=1) & sensors.trusted[receivers]]
    if rows.size:
        channels, sigma[rows] = principal_motion(traces, rows, onsets[rows])
        motion = np.einsum("kij,kj->ki", sensors.to_motion[rows], channels)
        direction[rows] = motion / np.linalg.norm(motion, axis=1, keepdims=True)
    return arrivals.replace(roll_sigma=sensors.roll_sigma, **dict(zip(names, columns, strict=True)))
