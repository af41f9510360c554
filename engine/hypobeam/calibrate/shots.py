"""Finds a listed shot among the detections around its firing time."""

import numpy as np

from hypobeam.detect.events import Detection, detect
from hypobeam.detect.moveouts import choose_moveouts
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import PHASES
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot

CLOCK_ERROR = 0.55
"""Seconds by which a listed firing time may be off."""
_REACH = 0.15
"""Share of its distance by which a poor model may seem to move a shot."""
_MOVEOUT_ERROR = 0.05
_NODES = 1000


def hear(site: Site, sensors: Sensors, traces: Traces, shot: Shot) -> Detection | None:
    position = np.array(shot.position)
    reach = _REACH * float(np.linalg.norm(site.positions - position, axis=1).mean()) + 1.0
    easting, northing, depth = zip(position - reach, position + reach, strict=True)
    nearby = site.within(Volume(easting=easting, northing=northing, depth=depth, spacing=reach / 5))
    predicted = np.array([site.times(position[None], phase)[0] for phase in PHASES])
    allowed = max(1.5 * traces.period, _MOVEOUT_ERROR * float(predicted[0].mean()))
    candidates = []
    for detection in detect(nearby, sensors, choose_moveouts(nearby, traces.period, _NODES), traces):
        if detection.objection is None:
            arrivals = detection.arrivals
            residual = np.array([arrivals.p_time, arrivals.s_time]) - predicted
            fired = float(np.nanmedian(residual[0]))
            late = seconds_between(shot.time_ns, arrivals.reference_ns) + fired
            miss = np.nanmean(np.minimum(np.abs(residual - fired), 3 * allowed))
            if abs(late) < CLOCK_ERROR + allowed + 2 * traces.period and miss < 1.5 * allowed:
                candidates.append((0.3 * np.log(miss / traces.period + 0.02) + _unlike_a_shot(arrivals), detection))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _unlike_a_shot(arrivals: Arrivals) -> float:
    """An event nearby may fit the times as well, but a shot's P is heard everywhere and is as strong as its S."""
    shear = np.nansum(arrivals.s_snr) / max(float(np.nansum(arrivals.p_snr)), 1e-9)
    return float(2 * np.isnan(arrivals.p_time).mean() + 0.3 * np.clip(shear - 0.5, 0, 2))
