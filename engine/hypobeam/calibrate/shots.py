"""Finds a listed shot among the detections around its firing time."""

import numpy as np

from hypobeam.detect.events import Detection, detect
from hypobeam.detect.moveouts import choose_moveouts
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.locate.joint.observations import PHASES
from hypobeam.locate.site import Site
from hypobeam.survey.clock import seconds_between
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
                # A weak event nearby may fit as well, but a shot is heard all over the array.
                unheard = np.isnan(arrivals.p_time).mean()
                candidates.append((miss / allowed + 2 * unheard + 0.3 * abs(late), detection))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else None
