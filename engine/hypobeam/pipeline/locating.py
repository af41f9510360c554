"""From an event's arrivals to its row in the catalogue."""

import numpy as np

from hypobeam.analysis.quality import caution, event_snr, grade
from hypobeam.detect.thresholds import FAINT
from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.methods import locate
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after


def rejected(arrivals: Arrivals, reason: str, event_id: str = "") -> Event:
    first = np.fmin.reduce(np.concatenate([arrivals.p_time, arrivals.s_time]))
    return Event(
        event_id=event_id,
        status="rejected",
        time_ns=after(arrivals.reference_ns, np.nan_to_num(first)),
        reason=reason,
        arrivals=_stored(arrivals),
        snr=event_snr(arrivals),
    )


def located(site: Site, method: str, arrivals: Arrivals, event_id: str = "") -> Event:
    """A located event, or a rejected one with the method's reason."""
    heard = int((np.isfinite(arrivals.p_time) | np.isfinite(arrivals.s_time)).sum())
    needed = min(site.settings.min_receivers, len(site.positions))
    if heard < needed:
        return rejected(arrivals, f"it shows on {heard} receivers, and {needed} are needed", event_id)
    try:
        location = locate(method, arrivals, site)
    except NotLocatedError as refusal:
        return rejected(arrivals, str(refusal), event_id)
    if arrivals.strength is not None and arrivals.strength < FAINT:
        if "edge" in location.flags:
            return rejected(arrivals, "it is faint, and fits best outside the volume", event_id)
        location = location.replace(flags=(*location.flags, "faint"))
    return Event(
        event_id=event_id,
        status="located",
        time_ns=location.origin_time_ns,
        location=location,
        reason=caution(location),
        arrivals=_stored(arrivals),
        snr=event_snr(arrivals),
        quality=grade(location, arrivals, site.positions),
    )


def _stored(arrivals: Arrivals) -> Arrivals:
    return arrivals if arrivals.motion is None else arrivals.replace(motion=None)
