"""Recognises what crosses the array like an event but is none."""

import numpy as np

from hypobeam.detect.association.hypothesis import Hypothesis
from hypobeam.detect.association.search import coda_end
from hypobeam.detect.thresholds import FAINT
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import Triggers
from hypobeam.inversion.site import Site, receiver_velocities
from hypobeam.survey.values import Floats

_TOO_SLOW = 1.15
_STRAIGHT = 0.58


def interference(site: Site, times: Floats, period: float) -> str | None:
    """Why these picks, shape (2, receivers) in seconds, cannot be an event's; None if they can."""
    counts = np.isfinite(times).sum(axis=1)
    main = times[np.argmax(counts)]
    receivers = np.flatnonzero(np.isfinite(main))
    if receivers.size < 4 or np.isfinite(times).all(axis=0).sum() > 0.6 * len(main):
        return None
    if np.ptp(np.quantile(main[receivers], [0.1, 0.9])) < 0.02 * period:
        return "it reaches every receiver at the same instant, like electrical interference"
    sample = receivers[:: max(1, receivers.size // 32)]
    first, second = (sample[index] for index in np.triu_indices(sample.size, 1))
    distance = np.linalg.norm(site.positions[first] - site.positions[second], axis=1).clip(1e-6)
    s_velocity = receiver_velocities(site, "S")
    slowness = (np.abs(main[first] - main[second]) - 0.15 * period) / distance
    if np.quantile(slowness, 0.6) * s_velocity[receivers].min() > _TOO_SLOW:
        return "it crosses the array more slowly than S, like a tube wave or a surface wave"
    return None


def is_unpolarized(event: Hypothesis, triggers: Triggers) -> bool:
    """Whether the strong triggers of the clearer phase mostly move along no line, as those of a burst of noise do."""
    taken = event.trigger[np.argmax(event.evidence)]
    straightness = triggers.rectilinearity[taken[taken >= 0]]
    return bool(np.isfinite(straightness).sum() >= 6 and np.nanmedian(straightness) < _STRAIGHT)


def is_mirror_image(event: Hypothesis, earlier: Hypothesis, period: float) -> bool:
    """Whether a lesser detection shares another's origin time, as that event's image in a reflector does."""
    return abs(event.origin - earlier.origin) < 2 * period + 0.03 * float(earlier.predicted[1].mean() - earlier.origin)


def is_in_wake(event: Hypothesis, other: Hypothesis, triggers: Triggers, period: float) -> bool:
    """Whether most of a detection's triggers lie in the wave train of another, or just ahead of it."""
    times, (first, last) = triggers.time[event.trigger], other.predicted
    within = (times > first - 10 * period) & (times < coda_end(first, last, period))
    return bool(np.mean(within[event.trigger >= 0]) >= 0.5)


def is_later_arrival(event: Hypothesis, earlier: Hypothesis, triggers: Triggers, traces: Traces, enough: float) -> bool:
    """Whether a lesser detection is part of the wave train of another. `enough` is the evidence that an event needs.

    Reflections and codas line up like events. In another's wake, a detection therefore has to show both phases clearly.
    Nor may it merely repeat the other's P and S a little later.
    """
    period, picked = traces.period, event.trigger >= 0
    if not is_in_wake(event, earlier, triggers, period):
        return False
    widely_seen = picked.sum(axis=1).min() >= 0.4 * traces.live.any(axis=1).sum()
    if not widely_seen or event.evidence.min() < enough / 4 or event.score < FAINT * enough:
        return True
    lags = (triggers.time[event.trigger] - earlier.predicted)[picked]
    lag = np.median(lags)
    return bool(abs(lag) < 12 * period and np.median(np.abs(lags - lag)) < period)
