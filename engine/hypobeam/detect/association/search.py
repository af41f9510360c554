"""Groups triggers into events: stack them along every moveout, test the best, take its triggers away, and repeat."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect import thresholds as limit
from hypobeam.detect.association.hypothesis import Hypothesis, SourceFitter
from hypobeam.detect.association.moveouts import STEPS_IN_TOLERANCE, choose_moveouts, stack, stack_near
from hypobeam.detect.association.prior import Cloud
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import Triggers
from hypobeam.inversion.site import Site
from hypobeam.survey.values import Floats

_LEVELS_A_NAT = 6.0
_RIVALS = 4
"""Peaks of the stack that are tried together, since they may be the same arrivals under other names."""
_MOST_STARTS = 24


class Association:
    """Iterating yields the events, strongest first."""

    def __init__(self, site: Site, sensors: Sensors, traces: Traces, triggers: Triggers) -> None:
        moveouts = choose_moveouts(site, traces.period)
        delays, site = site.prior.delays or 0.0, site.with_delays()
        self.site = site
        self.cloud = Cloud.of(site, moveouts, traces.period)
        self.moveouts = moveouts = moveouts.with_sources(self.cloud.positions, self.cloud.times, delays)
        self._triggers, self._period, self._listening = triggers, traces.period, np.any(traces.live, axis=1)
        priors = self.cloud.log_odds(np.asarray(moveouts.shifts * moveouts.step, np.float64))
        self._bonus = np.rint(_LEVELS_A_NAT * np.maximum(priors, 0)).astype(np.int32)
        attainable = max(limit.EVIDENCE, limit.EVIDENCE_A_RECEIVER * self._listening.sum())
        threshold = min(limit.EVIDENCE + np.log(max(moveouts.distinct, 30)), attainable)
        self.threshold = threshold * site.settings.detection_threshold
        self.odds = triggers.odds.copy()
        """0 for the triggers that an event has taken."""
        z_axes = sensors.to_motion[:, :, 2]
        self._fitter = SourceFitter(
            site, triggers, self.odds, self._listening, z_axes, self.cloud, traces.period, self.threshold
        )
        self._reach = int(np.abs(moveouts.shifts).max()) + 2 * STEPS_IN_TOLERANCE
        steps = int(traces.duration / moveouts.step) + 1 + 4 * self._reach
        self._evidence = np.zeros((len(self._listening), steps), np.uint8)
        self._score, self._best = np.zeros(steps, np.int32), np.zeros(steps, np.int32)
        self._tried, self._stale = np.zeros((2, steps), np.bool_)
        self._paint(0, steps)
        self._stack(0, steps)
        noise = np.minimum(self._evidence[:, 2 * self._reach : steps - 2 * self._reach], 2.5 * _LEVELS_A_NAT)
        self._floor = 2 * float(noise.mean(axis=1).sum())
        spread = float(np.sqrt(2 * noise.var(axis=1).sum()))
        sure = _LEVELS_A_NAT * self.threshold
        over_mean, over_best = np.multiply(limit.CANDIDATE_SIGMAS, spread)
        over_best += np.quantile(self._score[self._reach : -self._reach], 0.3) - self._floor
        self._lowest = self._floor + max(min(max(over_mean, over_best), sure), _LEVELS_A_NAT * 4)
        self.longest_event = 3 * moveouts.duration + 30 * moveouts.tolerance + float(moveouts.centres.max())
        """Seconds between origin times beyond which two events cannot share arrivals."""

    def __iter__(self) -> Iterator[Hypothesis]:
        while (peak := self._next_peak()) is not None:
            best = self._test(peak)
            if best.score >= self.threshold and (best.trigger >= 0).any():
                yield best
                self._take(best)
            else:
                self._tried[max(0, peak - STEPS_IN_TOLERANCE) : peak + STEPS_IN_TOLERANCE + 1] = True

    def _next_peak(self) -> int | None:
        """Scores only fall as triggers are taken, so a stale one needs stacking again only once it is the highest."""
        while True:
            peak = int(np.argmax(np.where(self._tried, -1, self._score)))
            if self._score[peak] < self._lowest or self._tried[peak]:
                return None
            if not self._stale[peak]:
                return peak
            self._stack(peak - 2 * self._reach, peak + 2 * self._reach)

    def _test(self, peak: int) -> Hypothesis:
        """Starts from the peak's rivals, and from the more other moveouts the coarser they are."""
        moveouts, steps = self.moveouts, self._rivals(peak)
        indices = list(self._best[steps])
        if known := len(self.cloud.positions):
            window = range(
                max(self._reach, peak - self._reach), min(peak + self._reach, self._score.size - self._reach)
            )
            score, best = np.zeros((2, len(window)), np.int32)
            stack(self._evidence, moveouts.shifts[-known:], self._bonus[-known:], window.start, score, best)
            for step in self._peaks(score, peak)[:2]:
                steps.append(window.start + step)
                indices.append(len(moveouts.shifts) - known + best[step])
        count = int(min(_MOST_STARTS, 2 * (moveouts.tolerance / moveouts.finest) ** 2))
        heights, places = stack_near(self._evidence, moveouts.shifts, self._bonus, peak)
        for index in np.argpartition(-heights, min(count, heights.size - 1))[:count]:
            if index not in indices:
                indices.append(index)
                steps.append(places[index])
        origins = (np.array(steps) - 2 * self._reach) * moveouts.step - moveouts.centres[indices]
        return self._fitter.best(moveouts.positions[indices], origins, moveouts.tolerance)

    def _rivals(self, peak: int) -> list[int]:
        first = max(0, peak - self._reach)
        window = slice(first, peak + self._reach)
        near = np.where(self._tried[window] | self._stale[window], -1, self._score[window])
        return [first + step for step in self._peaks(near, peak)]

    def _peaks(self, scores: NDArray[np.int32], peak: int) -> list[int]:
        """Where the `scores` come near that of the peak, highest first."""
        lowest = max(self._lowest, self._floor + limit.RIVAL * (self._score[peak] - self._floor))
        scores, found = scores.copy(), list[int]()
        while len(found) < _RIVALS and scores.max(initial=-1) >= lowest:
            found.append(int(np.argmax(scores)))
            scores[max(0, found[-1] - STEPS_IN_TOLERANCE) : found[-1] + STEPS_IN_TOLERANCE + 1] = -1
        return found

    def _take(self, event: Hypothesis) -> None:
        """Removes an event's triggers, and the lesser ones in their codas."""
        triggers = self._triggers
        arrival = np.where(event.trigger >= 0, triggers.time[event.trigger], event.predicted)
        ringing = limit.RINGING_PERIODS * self._period * (event.trigger >= 0)
        margin = 2.5 * event.scatter[:, None]
        starts = np.minimum(arrival - self._period, event.predicted - margin)
        ends = np.maximum(arrival + ringing, event.predicted + margin)
        for start, end in zip(starts, ends, strict=True):
            self.odds[_between(triggers.offsets, triggers.time, start, end)] = 0.0
        first, last = (int(time / self.moveouts.step) + 2 * self._reach for time in (starts.min(), ends.max()))
        self._paint(first - STEPS_IN_TOLERANCE - 1, last + STEPS_IN_TOLERANCE + 2)
        self._stale[max(0, first - self._reach) : max(0, last + self._reach)] = True

    def _paint(self, first: int, last: int) -> None:
        triggers, step = self._triggers, self.moveouts.step
        first, last = max(0, first), min(last, self._evidence.shape[1])
        _paint(triggers.offsets, triggers.time, self.odds, step, 2 * self._reach, first, last, self._evidence)

    def _stack(self, first: int, last: int) -> None:
        self._stale[max(0, first) : last] = False
        first, last = max(self._reach, first), min(last, self._score.size - self._reach)
        stack(self._evidence, self.moveouts.shifts, self._bonus, first, self._score[first:last], self._best[first:last])


@compiled()
def _paint(
    offsets: NDArray[np.intp],
    times: Floats,
    odds: Floats,
    step: float,
    margin: int,
    first: int,
    last: int,
    evidence: NDArray[np.uint8],
) -> None:
    """What each receiver says for an arrival within the tolerance of each step, highest at the trigger itself."""
    reach = STEPS_IN_TOLERANCE + 0.5
    for receiver in range(len(evidence)):
        evidence[receiver, first:last] = 0
        own = times[offsets[receiver] : offsets[receiver + 1]]
        begin = offsets[receiver] + np.searchsorted(own, (first - margin - reach) * step)
        for index in range(begin, offsets[receiver + 1]):
            centre = times[index] / step + margin
            if centre > last + reach:
                break
            height = _LEVELS_A_NAT * np.log1p(odds[index] / (2 * reach * step))
            for column in range(max(first, int(centre - reach) + 1), min(last, int(centre + reach) + 1)):
                level = min(63, int(height * (1 - 0.4 * ((column - centre) / reach) ** 2) + 0.5))
                evidence[receiver, column] = max(evidence[receiver, column], level)


@compiled()
def _between(offsets: NDArray[np.intp], times: Floats, starts: Floats, ends: Floats) -> NDArray[np.intp]:
    """The triggers that fall in each receiver's own stretch of time."""
    found = []
    for receiver in range(len(starts)):
        own = times[offsets[receiver] : offsets[receiver + 1]]
        for index in range(np.searchsorted(own, starts[receiver]), np.searchsorted(own, ends[receiver])):
            found.append(offsets[receiver] + index)
    return np.array(found, dtype=np.intp)
