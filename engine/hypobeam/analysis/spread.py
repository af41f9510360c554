"""How events are truly spread along one line, given that each was located with an error.

The distribution is found without assuming its shape: it is a histogram, which expectation maximisation fits to the
located values through each event's own error.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from hypobeam.analysis.cloud import Extent
from hypobeam.survey.values import Floats

LINE_90 = 1.645
"""Standard errors in half the interval that holds 90%."""
_CELLS = 32
_ITERATIONS = 40
"""More would sharpen edges further, and begin to fit the noise."""
_RESAMPLINGS = 40


class Spread:
    """`own` is each event's standard error against its neighbours, and `shared` the one that moves them all.

    Every range also reaches the figure that the values give as they stand, in case the errors are overstated.
    """

    def __init__(self, values: Floats, own: Floats, shared: float, boundaries: Sequence[float] = ()) -> None:
        self.values, self.shift = values, LINE_90 * shared
        low, high = values.min() - 0.01, values.max() + 0.01
        even = np.linspace(np.quantile(values, 0.01), np.quantile(values, 0.99), _CELLS)
        edges = np.concatenate([[low, high], even, np.quantile(values, np.linspace(0, 1, _CELLS)[1:-1]), boundaries])
        self.edges = np.unique(edges[(edges >= low) & (edges <= high)].round(3))
        # Events of like value and error are fitted as one, so a large stage costs no more than a small one.
        own = np.maximum(own, 1e-6)
        classes = np.round(2 * np.log2(np.maximum(own / np.median(own), 0.1))).astype(int)
        cells = np.searchsorted(self.edges, values)
        _, self._kind, counts = np.unique(cells + 1000 * classes, return_inverse=True, return_counts=True)
        middles, errors = (np.bincount(self._kind, each) / counts for each in (values, own))
        chances = np.diff(ndtr((self.edges - middles[:, None]) / errors[:, None]), axis=1)
        self._kernel = chances / np.diff(self.edges)
        # Seeded, so that reports repeat.
        drawn = np.random.default_rng(0).multinomial(len(values), counts / len(values), _RESAMPLINGS)
        weights = np.vstack([counts, drawn]) / len(values)
        masses = weights @ (chances / chances.sum(axis=1, keepdims=True))
        for _ in range(_ITERATIONS):
            masses *= weights / (masses @ self._kernel.T + 1e-300) @ self._kernel
        self._masses = masses[0]
        self._below = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1)
        # A resample holds no event beyond the outermost, so a small cloud's ranges need widening.
        self._reach = LINE_90 * (1 + 8 / len(values))

    def quantiles(self, share: float) -> Floats:
        """The fitted one, and then each resample's."""
        # On average the k-th of n values has k / (n + 1) of the truth below it, and stands at (k − ½) / n here.
        share = (share * (len(self.values) + 1) - 0.5) / len(self.values)
        return np.array([np.interp(share, below, self.edges) for below in self._below])

    def quantile(self, share: float) -> Extent:
        value, *others = self.quantiles(share)
        margin, plain = np.hypot(self._reach * np.std(others), self.shift), np.quantile(self.values, share)
        return Extent(float(value), float(min(value - margin, plain)), float(max(value + margin, plain)))

    def balance(self, tail: float) -> Extent:
        """(a − b) / (a + b), where all but a `tail` at each end lie between −b and a."""
        lower, upper = self.quantiles(tail), self.quantiles(1 - tail)
        value, *others = (upper + lower) / np.maximum(upper - lower, 1e-9)
        margin = np.hypot(self._reach * np.std(others), 2 * self.shift / max(upper[0] - lower[0], 1e-9))
        return Extent(*np.clip([value, value - margin, value + margin], -1, 1).tolist())

    def share(self, top: float, bottom: float, weights: Floats | None = None) -> Extent:
        """Of the events, or of their `weights`, between two values."""
        inside: NDArray[np.bool_] = (self.values >= top) & (self.values < bottom)
        plain = float(np.average(inside, weights=weights))
        weights = np.ones(len(inside)) if weights is None else weights
        chances = self._kernel * self._masses
        chances /= chances.sum(axis=1, keepdims=True) + 1e-300
        shifts = self.shift * np.array([0, -1, -0.5, 0.5, 1])
        ends = np.clip(np.array([[top], [bottom]]) + shifts, self.edges[0], self.edges[-1])
        covered = np.clip((ends[..., None] - self.edges[:-1]) / np.diff(self.edges), 0, 1)
        within = ((covered[1] - covered[0]) @ chances.T).clip(0, 1)
        sums, squares = (np.bincount(self._kind, each) for each in (weights / weights.sum(), weights**2))
        value, *moved = within @ sums
        # Which side of a boundary each event is on is a matter of chance, and a few large ones decide a moment.
        luck = LINE_90 * np.sqrt(within[0] * (1 - within[0]) @ squares) / weights.sum()
        fits = np.array([np.diff(np.interp(ends[:, 0], self.edges, below))[0] for below in self._below[1:]])
        doubt = self._reach * np.sqrt(max(fits.var() - fits.mean() * (1 - fits.mean()) / len(inside), 0))
        down, up = (np.sqrt(luck**2 + doubt**2 + (pick(value, *moved) - value) ** 2) for pick in (min, max))
        return Extent(*np.clip([value, min(value - down, plain), max(value + up, plain)], 0, 1).tolist())
