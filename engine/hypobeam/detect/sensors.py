"""Which way each receiver's channels point in a run, and whose directions can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect.traces import Traces
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.receivers import Layout
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats

_SPARE_PERIODS = 12


@dataclass(frozen=True)
class Sensors:
    to_motion: Floats
    """Takes channels to easting, northing and depth, shape (n, 3, 3)."""
    three_component: NDArray[np.bool_]
    trusted: NDArray[np.bool_]
    """Passed the fidelity test."""
    roll_sigma: Floats
    """Radians; NaN for a receiver that is unoriented or not trusted."""

    @classmethod
    def of(
        cls,
        survey: Survey,
        layouts: tuple[Layout, ...],
        health: tuple[ReceiverHealth, ...] = (),
        calibration: Calibration | None = None,
    ) -> "Sensors":
        # Rolls that share an unknown turn would point every event, confidently, the same wrong way.
        absolute = () if calibration is None or calibration.relative else calibration.orientations
        found = {orientation.receiver: orientation for orientation in absolute}
        suspect = {entry.receiver for entry in health if entry.status == "suspect"}
        axes, sigma = [], []
        for receiver, layout in zip(survey.receivers, layouts, strict=True):
            if orientation := found.get(receiver.name):
                axes.append(np.array(orientation.channel_axes))
                # Counted this way, a shared error does not shrink when the tools' azimuths are averaged.
                sigma.append(np.hypot(orientation.sigma, np.sqrt(len(found)) * orientation.shared_sigma))
            else:
                axes.append(receiver.axes(layout))
                sigma.append(receiver.orientation_sigma if receiver.is_oriented(layout) else np.nan)
        three = np.array([len(layout) == 3 for layout in layouts])
        trusted = three & [receiver.name not in suspect for receiver in survey.receivers]
        return cls(np.linalg.pinv(np.array(axes)), three, trusted, np.where(trusted, np.radians(sigma), np.nan))

    def motion(self, traces: Traces, arrivals: Arrivals, duration: float) -> Motion:
        """Around an event that takes about `duration` seconds to pass, also where it was not picked."""
        shift = seconds_between(traces.start_ns, arrivals.reference_ns)
        times = np.concatenate([arrivals.p_time, arrivals.s_time]) + shift
        spare = _SPARE_PERIODS * traces.period + duration / 4
        first = max(0, int((np.nanmin(times) - spare) * traces.sample_rate))
        samples = traces.samples[:, :, first : max(0, int((np.nanmax(times) + spare) * traces.sample_rate))]
        return Motion(first / traces.sample_rate - shift, traces.sample_rate, self.to_motion.astype("f4") @ samples)
