"""How much likelier a source is for lying where the run's other events do.

Sources are compared by their moveouts, so all places that the array cannot tell apart count alike.
"""

from dataclasses import dataclass

import numpy as np

from hypobeam.detect.association.moveouts import Moveouts
from hypobeam.detect.thresholds import CLOUD_SHARE, CLOUD_WIDTH
from hypobeam.inversion.site import Site
from hypobeam.survey.values import PHASES, Floats


@dataclass(frozen=True)
class Cloud:
    positions: Floats
    times: Floats
    """Travel times from each, shape (k, 2 × receivers): all of P, then all of S."""
    widths: Floats
    """Rms difference of moveout, in seconds, within which a source is a neighbour of each."""
    heights: Floats
    """Density at each, as a multiple of that of sources spread over all moveouts."""

    @classmethod
    def of(cls, site: Site, moveouts: Moveouts, period: float) -> "Cloud":
        positions = np.reshape(site.prior.places, (-1, 3)).astype(float)
        times = travel_times(site, positions)
        widths = np.maximum(period, CLOUD_WIDTH * times.mean(axis=1))
        alone = cls(positions, times, widths, np.ones(len(times)))
        # A stray, which may be a misnamed event, must not attract others.
        weights = alone._nearness(times).sum(axis=0) - 0.95
        searched = np.asarray(moveouts.shifts * moveouts.step, np.float64)
        room = alone._nearness(searched).mean(axis=0) + 1 / moveouts.distinct
        return cls(positions, times, widths, weights / weights.sum() / room)

    def log_odds(self, times: Floats) -> Floats:
        """Nats, against no knowledge, for sources with these rows of arrival times."""
        share = CLOUD_SHARE * len(self.times) / (len(self.times) + 2)
        return np.log(1 - share + share * self._nearness(times) @ self.heights)

    def _nearness(self, times: Floats) -> Floats:
        ours, theirs = (one - one.mean(axis=1, keepdims=True) for one in (self.times, times))
        squared = ((theirs**2).sum(axis=1)[:, None] + (ours**2).sum(axis=1) - 2 * theirs @ ours.T) / ours.shape[1]
        return (1 + squared / (2 * self.widths**2)) ** -4


def travel_times(site: Site, positions: Floats) -> Floats:
    if not len(positions):
        return np.empty((0, 2 * len(site.positions)))
    return np.hstack([site.times(positions, phase) for phase in PHASES])
