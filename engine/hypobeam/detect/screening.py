"""Recognises what crosses the array like an event but is none."""

import numpy as np

from hypobeam.detect.association import end_of_wake
from hypobeam.locate.site import Site
from hypobeam.survey.values import Floats

_TOO_SLOW = 1.15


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
    s_velocity = site.cached("S velocity at the receivers", lambda: site.tracer.velocity(site.positions, "S"))
    slowness = (np.abs(main[first] - main[second]) - 0.15 * period) / distance
    if np.quantile(slowness, 0.6) * s_velocity[receivers].min() > _TOO_SLOW:
        return "it crosses the array more slowly than S, like a tube wave or a surface wave"
    return None


def is_later_arrival(times: Floats, earlier: Floats, period: float, complete: bool) -> bool:
    """Whether a lesser detection is part of the wave train of another. Both have shape (2, receivers).

    Reflections and codas line up like events. In another's wake, a detection therefore has to be `complete`, with both
    phases widely seen, and may not merely repeat the other's P and S a little later.
    """
    start, end = earlier[0], end_of_wake(earlier[0], earlier[1], period)
    picked = np.isfinite(times)
    if np.mean(((times > start - 10 * period) & (times < end))[picked]) < 0.5:
        return False
    if not complete:
        return True
    lags = (times - earlier)[picked]
    lag = np.median(lags)
    return bool(abs(lag) < 12 * period and np.median(np.abs(lags - lag)) < period)
