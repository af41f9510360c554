"""Turns an associated event into picks and directions, first where it triggered and then wherever else it shows."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect import thresholds as limit
from hypobeam.detect.association.hypothesis import Hypothesis
from hypobeam.detect.picking.matching import Matches, match
from hypobeam.detect.picking.measuring import PhasePicks, combine
from hypobeam.detect.picking.onsets import Onsets, find_onsets
from hypobeam.detect.picking.wavelet import tie
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import Triggers
from hypobeam.detect.whitened import Whitened
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats

Picks = tuple[PhasePicks, PhasePicks]


class Picker:
    def __init__(self, site: Site, sensors: Sensors, traces: Traces, whitened: Whitened, triggers: Triggers) -> None:
        self.traces, self._whitened, self.triggers, self._sensors = traces, whitened, triggers, sensors
        self._periods, self._usual_unlikeness = site.settings.window_periods, site.prior.unlikeness
        # At the surface P shows best on Z, and S on the horizontals.
        self._weights = np.ones((2, len(traces.live), 3))
        upright, other = at_surface(site) & traces.live.all(axis=1), limit.OTHER_COMPONENTS
        self._weights[:, upright] = [[[other, other, 1.0]], [[1.0, 1.0, other]]]

    def pick_triggered(self, event: Hypothesis, odds: Floats) -> Picks:
        """`odds` are the association's: 0 for the triggers that another event has taken."""
        traces, triggers, period = self.traces, self.triggers, self.traces.period
        picks = PhasePicks.empty(len(traces.live)), PhasePicks.empty(len(traces.live))
        seen = (event.evidence > limit.PHASE_EVIDENCE) | (event.evidence == event.evidence.max())
        arrival = np.where(event.trigger >= 0, triggers.time[event.trigger], event.predicted)
        for phase in map(int, np.flatnonzero(seen)):
            trigger, own = self._with_strays(event, odds, phase), picks[phase]
            receivers = np.flatnonzero(trigger >= 0)
            if not receivers.size:
                continue
            trigger, predicted = trigger[receivers], event.predicted[phase, receivers]
            clear = triggers.surprise[trigger] > limit.CLEAR_TRIGGER
            # A faint trigger's time is poorer than the moveout of all the others.
            trust = np.where(clear, 1.0, min(1.0, (event.scatter[phase] / period) ** 2))
            expected = predicted + trust * (triggers.time[trigger] - predicted)
            other = arrival[1 - phase, receivers] if seen.all() else None
            onsets = self._onsets(
                phase, receivers, expected, np.maximum(0.7 * period, ~clear * event.scatter[phase]), other
            )
            latest = self._second_arrivals(receivers, trigger) - 0.25 * period
            own.latest[receivers] = latest if phase or other is None else np.minimum(latest, other - 0.5 * period)
            expected, prior = np.where(clear, onsets.time, expected), np.where(clear, 0.3, 0.5) * period
            found = match(traces, receivers, expected, prior, own.latest[receivers], self._periods)
            own.compare(found, onsets)
            own.evidence[receivers] = onsets.evidence
            combine(traces, phase, receivers, found, onsets, self._unlikeness(own), own.stack_delay)
            seen_alone = (onsets.evidence > limit.EXPECTED_ONSET) | (triggers.surprise[trigger] > limit.STRONG_TRIGGER)
            good = clear | (found.significance > limit.CONFIRMED if self._is_alike(own) else seen_alone)
            own.accept(receivers, found, good & self._heard(receivers, found))
        # A few faint picks beside a well-picked phase are likelier noise than the other phase.
        weaker = int(np.argmin(event.evidence))
        if (
            event.evidence[weaker] < 2.5 * limit.PHASE_EVIDENCE
            and picks[weaker].picked.sum() < 0.4 * picks[1 - weaker].picked.sum()
        ):
            picks[weaker].drop(picks[weaker].picked)
        return picks

    def pick_predicted(self, picks: Picks, predicted: Floats, sigma: Floats) -> None:
        """Looks where a first location puts each phase, shape (2, n), on receivers with no pick or an odd one."""
        traces, period = self.traces, self.traces.period
        for phase, own in enumerate(picks):
            guide = own if own.wavelet else picks[1 - phase]
            alike, prior = self._is_alike(guide), np.hypot(sigma[phase], 0.08 * period)
            agrees = np.abs(own.time - predicted[phase]) < 0.25 * period + 2.5 * sigma[phase]
            # An onset is picked again with the prediction in view, as an analyst would.
            settled = alike & agrees & (own.sigma < 0.15 * period + sigma[phase])
            apart = predicted[1] - predicted[0]
            wanted = ~settled & traces.live.any(axis=1) & (prior < np.maximum(limit.WIDEST_SEARCH * period, apart / 6))
            receivers = np.flatnonzero(
                wanted & (apart > 1.5 * period + 2 * prior if picks[1 - phase].wavelet else True)
            )
            if guide.wavelet is None or not receivers.size:
                continue
            expected, prior = predicted[phase, receivers], prior[receivers]
            other = predicted[1 - phase, receivers] if picks[1 - phase].wavelet else None
            latest = expected + np.inf if phase or other is None else other - 0.3 * period
            onsets = self._onsets(phase, receivers, expected, np.hypot(prior, 0.25 * period), other)
            centre, spread = (expected, prior) if alike else (onsets.time - guide.stack_delay, 0 * prior + 0.3 * period)
            found = match(traces, receivers, centre, spread, latest, self._periods, guide.wavelet)
            combine(traces, phase, receivers, found, onsets, self._unlikeness(guide), guide.stack_delay)
            if alike:
                good = found.significance > limit.FOUND + 2 * np.log1p(8 * prior / period)
                good &= np.abs(found.time - expected) < 3 * prior + 3 * np.minimum(found.sigma, 0.05 * period)
                good &= found.significance > 0.5 * np.nan_to_num(own.significance[receivers])
            else:
                # A clear onset ahead of its predicted time is the first arrival, whatever grows behind it.
                is_later = found.time > own.time[receivers] + period
                good = onsets.evidence > np.maximum(limit.EXPECTED_ONSET, is_later * own.evidence[receivers] / 2)
            if other is not None:
                # A wide search must not find the other phase again.
                good &= np.abs(found.time - expected) < np.abs(found.time - other)
            # A phase that triggered nowhere has to show on more receivers than chance would give.
            if own.wavelet or good.sum() >= 2 + 0.08 * receivers.size:
                own.unlikeness, own.stack_delay = guide.unlikeness, guide.stack_delay
                own.accept(receivers, found, good & self._heard(receivers, found))

    def _onsets(
        self, phase: int, receivers: NDArray[np.intp], expected: Floats, sigma: Floats, other: Floats | None
    ) -> Onsets:
        """The window keeps clear of the `other` phase."""
        limits = np.array([expected, sigma, 0 * expected, 0 * expected + self.traces.duration])
        if other is not None:
            limits[2 if phase else 3] = other + (0.3 if phase else -0.3) * self.traces.period
        return find_onsets(self.traces, self._whitened, receivers, limits, self._weights[phase, receivers])

    def _unlikeness(self, picks: PhasePicks) -> float:
        """A faint event's waveforms are taken to be as alike as those of the run's clear ones."""
        return self._usual_unlikeness if picks.unlikeness is None else picks.unlikeness

    def _is_alike(self, picks: PhasePicks) -> bool:
        return self._unlikeness(picks) < limit.ALIKE

    def arrivals(self, picks: Picks, zero: float, strength: float | None = None) -> Arrivals:
        """With times counted from `zero` seconds after the traces' start."""
        (p, s), traces, sensors = picks, self.traces, self._sensors
        alike = self._is_alike(p) and self._is_alike(s)
        shift, sp_sigma = tie(p.wavelet, s.wavelet) if p.wavelet and s.wavelet and alike else (0.0, 0.0)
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
            unlikeness=p.unlikeness if s.unlikeness is None else s.unlikeness,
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
        triggers = self.triggers
        following = np.minimum(taken + 1, triggers.offsets[receivers + 1] - 1)
        turned = np.abs((triggers.motion[taken] * triggers.motion[following]).sum(axis=1)) < limit.TURNED
        return np.where(turned & (triggers.surprise[following] > limit.CLEAR_TRIGGER), triggers.time[following], np.inf)

    def _with_strays(self, event: Hypothesis, odds: Floats, phase: int) -> NDArray[np.intp]:
        """Adds clear onsets that lie well off the moveout, which reveal a clock's error or the model's."""
        triggers, taken = self.triggers, event.trigger[phase].copy()
        if (taken >= 0).sum() < 0.5 * self.traces.live.any(axis=1).sum():
            return taken
        surprise = np.where(taken >= 0, triggers.surprise[taken], 0.0)
        usual = np.median(surprise[taken >= 0])
        reach = max(limit.STRAY_PERIODS[phase] * self.traces.period, 6 * event.scatter[phase])
        reaches = np.maximum(reach, limit.STRAY_SHARE * (event.predicted[0] - event.origin) * (phase == 0))
        for receiver in np.flatnonzero(surprise < 0.3 * usual):
            expected, own = event.predicted[phase, receiver], slice(*triggers.offsets[receiver : receiver + 2])
            reach = reaches[receiver]
            inward = min(reach, np.ptp(event.predicted[:, receiver]) / 2)
            window = expected + np.array([-inward, reach] if phase else [-reach, inward])
            near = own.start + np.arange(*np.searchsorted(triggers.time[own], window))
            clear = triggers.surprise[near] > max(0.05 * usual, 4 * surprise[receiver], limit.CLEAR_TRIGGER)
            near = near[clear & (odds[near] > 3 * (reach + inward))]
            if near.size:
                taken[receiver] = near[0]
        return taken
