"""Recognises what crosses the array like an event but is none."""

import numpy as np

from hypobeam.detect import thresholds as limit
from hypobeam.detect.association.hypothesis import Hypothesis
from hypobeam.detect.picking.picker import Picks
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import Triggers
from hypobeam.inversion.descent import Fit
from hypobeam.inversion.observations import P_TIME, S_DIRECTION
from hypobeam.inversion.site import Site, receiver_velocities
from hypobeam.inversion.solve import is_inside
from hypobeam.survey.values import Floats

LONE_S = "only an S wave shows, with no direct P"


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
    if np.quantile(slowness, 0.6) * s_velocity[receivers].min() > limit.TOO_SLOW:
        return "it crosses the array more slowly than S, like a tube wave or a surface wave"
    return None


def noise_burst(event: Hypothesis, triggers: Triggers) -> str | None:
    """A reason to reject an event whose clearer phase moves along no line at most of its strong triggers."""
    taken = event.trigger[np.argmax(event.evidence)]
    rectilinearity = triggers.rectilinearity[taken[taken >= 0]]
    if np.isfinite(rectilinearity).sum() >= 6 and np.nanmedian(rectilinearity) < limit.RECTILINEAR:
        return "its motion has no direction, like a burst of noise"
    return None


def chance_alignment(fit: Fit | None, strength: float, period: float) -> str | None:
    """Chance alignments just pass the threshold, and their picks scatter. A strong event may fit a poor model badly."""
    if fit is not None and np.sqrt(fit.own_excess[P_TIME]) > limit.MARGINAL_SCATTER * period * strength**3:
        return (
            f"it is faint, and its P picks scatter by {1e3 * np.sqrt(fit.excess[P_TIME]):.3g} ms about the best source"
        )
    return None


def too_few_picks(site: Site, picks: Picks, fit: Fit | None, event: Hypothesis) -> str | None:
    p, s = (phase.picked for phase in picks)
    heard, fewest = int((p | s).sum()), site.settings.min_receivers
    if heard < fewest:
        return f"it shows on {heard} receivers, and {fewest} are needed"
    # A reflected S fits a source too, but one beyond the reflector.
    polarized = fit is not None and fit.observations.counts[S_DIRECTION] >= limit.S_DIRECTIONS and is_inside(fit)
    if p.sum() < min(2, fewest) and not polarized and not (event.prior > limit.IN_CLOUD and s.sum() >= limit.S_PICKS):
        return LONE_S
    return None


def is_overshadowed(event: Hypothesis, other: Hypothesis, triggers: Triggers, period: float) -> bool:
    return other.score > limit.OVERSHADOWED * event.score and _is_in_coda(event, other, triggers, period)


def is_mirror_image(event: Hypothesis, earlier: Hypothesis, period: float) -> bool:
    """Whether a lesser detection shares another's origin time, as that event's image in a reflector does."""
    return abs(event.origin - earlier.origin) < 2 * period + 0.03 * float(earlier.predicted[1].mean() - earlier.origin)


def _is_in_coda(
    event: Hypothesis, other: Hypothesis, triggers: Triggers, period: float, longer: float = limit.LONG_CODA
) -> bool:
    """Whether most of a detection's triggers lie in the wave train of another, or just ahead of it.

    The train lasts `longer` times its least length on receivers that have not yet come back to their noise.
    """
    times, (first, last) = triggers.time[event.trigger], other.predicted
    length = np.maximum(0.5 * (last - first), limit.CODA_PERIODS * period)
    length = length * np.where(triggers.before[event.trigger] > limit.STILL_RINGING, longer, 1.0)
    within = (times > first - limit.FORERUNNER_PERIODS * period) & (times < last + length)
    return bool(np.mean(within[event.trigger >= 0]) >= 0.5)


def is_later_arrival(
    event: Hypothesis, other: Hypothesis, triggers: Triggers, traces: Traces, threshold: float
) -> bool:
    """Whether a lesser detection is part of the wave train of another. `threshold` is the evidence an event needs.

    Reflections and codas line up like events. In another's coda, a detection therefore needs more evidence. In its
    early part it also has to show both phases clearly,
    or stand alone.
    """
    period, picked = traces.period, event.trigger >= 0
    if not _is_in_coda(event, other, triggers, period):
        return False
    first = event.trigger[0 if picked[0].any() else 1]
    if np.median(triggers.before[first[first >= 0]]) > limit.LOUD_CODA and event.score < limit.OVERSHADOWED * threshold:
        return True
    is_faint = event.score < limit.FAINT * threshold
    widely_seen = picked.sum(axis=1).min() >= limit.WIDELY_SEEN * traces.live.any(axis=1).sum()
    shows_both = widely_seen and event.evidence.min() > threshold / 4
    if not _is_in_coda(event, other, triggers, period, longer=1.0):
        return is_faint and not shows_both
    return is_faint or not (shows_both or _stands_alone(event, other, triggers, period))


def _stands_alone(event: Hypothesis, other: Hypothesis, triggers: Triggers, period: float) -> bool:
    """Whether a lone arrival lies clear of another event's direct waves, and is no reflection of them.

    A reflection is weaker, and seems to come from beyond the reflector, away from the run's other events.
    """
    taken = event.trigger[np.argmax(event.evidence)]
    seen = taken >= 0
    apart = np.median(np.abs(triggers.time[taken] - other.predicted)[:, seen].min(axis=0))
    loudest = np.where(other.trigger >= 0, triggers.after[other.trigger], 1.0).max(axis=0)
    level = np.median((triggers.after[taken] / loudest)[seen])
    from_cloud = event.prior > limit.IN_CLOUD and np.median(triggers.before[taken[seen]]) < limit.STILL_RINGING
    return bool(apart > limit.ECHO_PERIODS * period and (level > limit.LOUDEST_REFLECTION or from_cloud))
