"""Turns an associated event into picks and directions, first where it triggered and then wherever else it shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect.hypothesis import Hypothesis
from hypobeam.detect.matching import Matches, match
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import Triggers
from hypobeam.detect.wavelet import Wavelet, tie
from hypobeam.detect.windows import sharpest_onsets
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats

_PHASE_EVIDENCE = 6.0
"""Nats from one phase, below which its triggers are taken for chance."""
_PLAIN_RATIO = 6.0
_TURNED = 0.85
"""Cosine between two motions, below which they are different arrivals."""
_CONFIRMED, _FOUND = 9.0, 13.0
"""χ² of the match that confirms a trigger, and that finds an arrival within a half-cycle of where it should be."""
_WIDEST_SEARCH = 2.0
"""Periods of standard error, beyond which a predicted time is no guide."""

_STRAY_PERIODS = 10.0, 4.0
"""How far off the moveout a P and an S may be. S has less room, since the coda of P is full of onsets."""
_MEASURES = "time", "sigma", "amplitude", "direction_sigma", "significance", "snr"


@dataclass
class PhasePicks:
    """One row for each receiver, NaN without a pick. Times are seconds after the traces' start."""

    time: Floats
    sigma: Floats
    amplitude: Floats
    direction_sigma: Floats
    significance: Floats
    snr: Floats
    latest: Floats
    """Where a second arrival cuts the window short."""
    wavelet: Wavelet | None = None

    @classmethod
    def empty(cls, count: int) -> "PhasePicks":
        time, sigma, direction_sigma, significance, snr = np.full((5, count), np.nan)
        return cls(time, sigma, np.full((count, 3), np.nan), direction_sigma, significance, snr, np.full(count, np.inf))

    @property
    def picked(self) -> NDArray[np.bool_]:
        return np.isfinite(self.time)

    def drop(self, receivers: NDArray[np.bool_]) -> None:
        for name in _MEASURES:
            getattr(self, name)[receivers] = np.nan
        if not self.picked.any():
            self.wavelet = None

    def accept(self, receivers: NDArray[np.intp], matches: Matches, good: NDArray[np.bool_]) -> None:
        for name in _MEASURES:
            getattr(self, name)[receivers[good]] = getattr(matches, name)[good]
        if good.any():
            self.wavelet = matches.wavelet


Picks = tuple[PhasePicks, PhasePicks]


class Picker:
    def __init__(self, traces: Traces, triggers: Triggers, sensors: Sensors, window_periods: float) -> None:
        self.traces, self._triggers, self._sensors, self._periods = traces, triggers, sensors, window_periods

    def pick_triggered(self, event: Hypothesis, odds: Floats) -> Picks:
        """`odds` are the association's: 0 for the triggers that another event has taken."""
        traces, triggers, period = self.traces, self._triggers, self.traces.period
        picks = PhasePicks.empty(len(traces.live)), PhasePicks.empty(len(traces.live))
        seen = (event.evidence > _PHASE_EVIDENCE) | (event.evidence == event.evidence.max())
        s_arrival = np.where(event.trigger[1] >= 0, triggers.time[event.trigger[1]], event.predicted[1])
        for phase in np.flatnonzero(seen):
            trigger = self._with_strays(event, odds, int(phase))
            receivers = np.flatnonzero(trigger >= 0)
            if not receivers.size:
                continue
            expected, plain = triggers.time[trigger[receivers]], triggers.ratio[trigger[receivers]] > _PLAIN_RATIO
            # A faint trigger's time is poorer than the moveout of all the others.
            trust = min(1.0, (event.scatter[phase] / period) ** 2)
            expected = np.where(plain, expected, trust * expected + (1 - trust) * event.predicted[phase, receivers])
            expected[plain] = sharpest_onsets(traces, receivers[plain], expected[plain])
            latest = s_arrival[receivers] - 0.5 * period if phase == 0 and seen[1] else expected + np.inf
            latest = np.minimum(latest, self._second_arrivals(receivers, trigger[receivers]) - 0.25 * period)
            picks[phase].latest[receivers] = latest
            found = match(traces, receivers, expected, np.where(plain, 0.3, 0.5) * period, latest, self._periods)
            picks[phase].accept(
                receivers, found, ((found.significance > _CONFIRMED) | plain) & self._heard(receivers, found)
            )
        # A few faint picks beside a well-picked phase are likelier noise than the other phase.
        weaker = int(np.argmin(event.evidence))
        if (
            event.evidence[weaker] < 2.5 * _PHASE_EVIDENCE
            and picks[weaker].picked.sum() < 0.3 * picks[1 - weaker].picked.sum()
        ):
            picks[weaker].drop(picks[weaker].picked)
        return picks

    def pick_predicted(self, picks: Picks, predicted: Floats, sigma: Floats) -> None:
        """Looks where a first location puts each phase, shape (2, n), on receivers with no pick or an odd one."""
        period = self.traces.period
        for phase, own in enumerate(picks):
            wavelet = own.wavelet or picks[1 - phase].wavelet
            prior = np.hypot(sigma[phase], 0.08 * period)
            agrees = np.abs(own.time - predicted[phase]) < 0.25 * period + 2.5 * sigma[phase]
            settled = agrees & (own.sigma < 0.15 * period + sigma[phase])
            receivers = np.flatnonzero(~settled & self.traces.live.any(axis=1) & (prior < _WIDEST_SEARCH * period))
            apart = predicted[1, receivers] - predicted[0, receivers] > 1.5 * period + 2 * prior[receivers]
            receivers = receivers[apart] if picks[1 - phase].wavelet else receivers
            if wavelet is None or not receivers.size:
                continue
            expected = predicted[phase, receivers]
            latest = predicted[1, receivers] - 0.3 * period if phase == 0 and picks[1].wavelet else expected + np.inf
            found = match(self.traces, receivers, expected, prior[receivers], latest, self._periods, wavelet)
            good = found.significance > _FOUND + 2 * np.log1p(8 * prior[receivers] / period)
            good &= np.abs(found.time - expected) < 3 * prior[receivers] + 3 * np.minimum(found.sigma, 0.05 * period)
            good &= found.significance > 0.5 * np.nan_to_num(own.significance[receivers])
            # A phase that triggered nowhere has to show on more receivers than chance would give.
            if own.wavelet or good.sum() >= 2 + 0.08 * receivers.size:
                own.accept(receivers, found, good & self._heard(receivers, found))

    def arrivals(self, picks: Picks, zero: float, strength: float | None = None) -> Arrivals:
        """With times counted from `zero` seconds after the traces' start."""
        (p, s), traces, sensors = picks, self.traces, self._sensors
        shift, sp_sigma = tie(p.wavelet, s.wavelet) if p.wavelet and s.wavelet else (0.0, 0.0)
        s_time = s.time + shift / traces.sample_rate
        wavelet = p.wavelet or s.wavelet
        period = wavelet.period / traces.sample_rate if wavelet else traces.period
        start = p.time - 0.25 * period
        end = np.maximum(
            np.fmin(np.minimum(start + self._periods * period, p.latest), s_time - 0.25 * period), start + period
        )
        p_direction, s_direction = self._directions(p), self._directions(s)
        return Arrivals(
            reference_ns=after(traces.start_ns, zero),
            p_time=p.time - zero,
            p_sigma=p.sigma,
            s_time=s_time - zero,
            s_sigma=s.sigma,
            sp_sigma=sp_sigma / traces.sample_rate,
            p_direction=p_direction,
            p_direction_sigma=np.where(sensors.trusted & np.isfinite(p_direction[:, 0]), p.direction_sigma, np.nan),
            s_direction=s_direction,
            s_direction_sigma=np.where(sensors.trusted & np.isfinite(s_direction[:, 0]), s.direction_sigma, np.nan),
            roll_sigma=sensors.roll_sigma,
            p_window=np.column_stack([start, end]) - zero,
            p_energy=(p.amplitude**2).sum(axis=1),
            p_snr=p.snr,
            s_snr=s.snr,
            strength=strength,
            period=period,
        )

    def _directions(self, picks: PhasePicks) -> Floats:
        receivers = np.flatnonzero(picks.picked & self._sensors.three_component)
        time = picks.time[receivers]
        receivers = receivers[self.traces.whole(receivers, time, time + 2 * self.traces.period).all(axis=1)]
        motion = np.einsum("kij,kj->ki", self._sensors.to_motion[receivers], picks.amplitude[receivers])
        directions = np.full(picks.amplitude.shape, np.nan)
        directions[receivers] = motion / np.linalg.norm(motion, axis=1, keepdims=True).clip(1e-150)
        return directions

    def _heard(self, receivers: NDArray[np.intp], found: Matches) -> NDArray[np.bool_]:
        period = self.traces.period
        return np.any(self.traces.whole(receivers, found.time - 0.5 * period, found.time + 1.5 * period), axis=1)

    def _second_arrivals(self, receivers: NDArray[np.intp], taken: NDArray[np.intp]) -> Floats:
        """When the next clear onset with another direction of motion comes, as a reflection does; else infinite."""
        triggers = self._triggers
        following = np.minimum(taken + 1, triggers.offsets[receivers + 1] - 1)
        turned = np.abs((triggers.motion[taken] * triggers.motion[following]).sum(axis=1)) < _TURNED
        return np.where(turned & (triggers.ratio[following] > _PLAIN_RATIO), triggers.time[following], np.inf)

    def _with_strays(self, event: Hypothesis, odds: Floats, phase: int) -> NDArray[np.intp]:
        """Adds clear onsets that lie well off the moveout, which reveal a clock's error or the model's."""
        triggers, taken = self._triggers, event.trigger[phase].copy()
        if (taken >= 0).sum() < 0.5 * self.traces.live.any(axis=1).sum():
            return taken
        ratio = np.where(taken >= 0, triggers.ratio[taken], 0.0)
        usual = np.median(ratio[taken >= 0])
        reach = max(_STRAY_PERIODS[phase] * self.traces.period, 6 * event.scatter[phase])
        for receiver in np.flatnonzero(ratio < 0.3 * usual):
            expected, own = event.predicted[phase, receiver], slice(*triggers.offsets[receiver : receiver + 2])
            inward = min(reach, np.ptp(event.predicted[:, receiver]) / 2)
            window = expected + np.array([-inward, reach] if phase else [-reach, inward])
            near = own.start + np.arange(*np.searchsorted(triggers.time[own], window))
            clear = triggers.ratio[near] > max(0.05 * usual, 4 * ratio[receiver])
            near = near[clear & triggers.flagged[near] & (odds[near] > 3 * (reach + inward))]
            if near.size:
                taken[receiver] = near[0]
        return taken
