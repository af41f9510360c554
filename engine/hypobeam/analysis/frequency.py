"""How often each magnitude occurs: completeness, and the b-value of log₁₀ N = a − b M."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

BIN = 0.1
LEAST_EVENTS = 50
"""At or above completeness. With fewer, b is uncertain by a quarter or more."""

_PAST_THE_PEAK = 2
"""Bins. The commonest magnitude lies where events are already being missed."""
_LEAST_BINS = 5
_AHEAD = 4
"""Bins over which the b-value must have stopped rising."""
_RISE = 1.645
"""Standard errors by which it may seem to rise by chance."""
_MISFIT = 1.09
"""Of Kolmogorov's distance times √n: exceeded by one fitted exponential sample in twenty, and by fewer in bins."""
_RESAMPLINGS = 200


@dataclass(frozen=True)
class Law:
    """Errors are half a 90% range."""

    completeness: float
    """The middle of the lowest bin in which no event seems to be missing."""
    completeness_error: float
    """0 where it was set by hand."""
    b_value: float
    b_error: float
    n_events: int
    """In that bin and above."""
    is_straight: bool = True
    """Whether the counts keep to the law. They bend where events of two kinds are mixed."""

    def expected(self, magnitudes: Floats) -> Floats:
        """The number of events in each magnitude's bin and above."""
        return self.n_events * 10 ** (-self.b_value * (magnitudes - self.completeness))


@dataclass(frozen=True)
class Frequencies:
    magnitudes: Floats
    """The middles of the bins."""
    counts: NDArray[np.int64]
    law: Law | None
    why_unfitted: str = ""
    """Why there is no law."""


def magnitude_frequency(magnitudes: Floats, completeness: float | None = None) -> Frequencies:
    """Unless it is given, completeness starts just past the commonest magnitude, and rises as long as b does.

    Missing events lower b. One that falls shows a surplus of large events, which says nothing about completeness.
    """
    bins = np.floor(magnitudes[np.abs(magnitudes) < 20] / BIN + 0.5 + 1e-9).astype(np.int64)
    lowest = int(bins.min()) if bins.size else 0
    counts = np.bincount(bins - lowest)
    middles = BIN * (lowest + np.arange(counts.size, dtype=np.float64))
    given = None if completeness is None else max(round(completeness / BIN) - lowest, 0)
    if (found := _fit(counts, given)) is None:
        return Frequencies(middles, counts, None, _why_unfitted(counts, given))
    first, b_value = found
    n_events = int(counts[first:].sum())
    # Resampling repeats the choice of completeness too, so its doubt reaches the b-value.
    resamples = np.random.default_rng(0).multinomial(bins.size, counts / bins.size, _RESAMPLINGS)
    fits = np.array([fit for resample in resamples if (fit := _fit(resample, given, LEAST_EVENTS // 2))] or [found])
    first_sigma, b_sigma = fits.std(axis=0)
    b_error = 1.645 * max(b_sigma, b_value / np.sqrt(n_events))
    doubt = BIN * max(1.645 * float(first_sigma), 1.0) if given is None else 0.0
    expected = 1 - 10 ** (-b_value * BIN * np.arange(1, counts.size - first + 1))
    is_straight = np.abs(np.cumsum(counts[first:]) / n_events - expected).max() * np.sqrt(n_events) < _MISFIT
    law = Law(float(middles[first]), doubt, b_value, float(b_error), n_events, bool(is_straight))
    return Frequencies(middles, counts, law)


def _first_candidate(counts: NDArray[np.int64]) -> int:
    return int(np.argmax(counts)) + _PAST_THE_PEAK if counts.size else 0


def _fit(counts: NDArray[np.int64], given: int | None, least: int = LEAST_EVENTS) -> tuple[int, float] | None:
    """The first complete bin and the b-value. Counts in bins are geometric, whose likelihood peaks in closed form."""
    counts = np.trim_zeros(counts, "b")
    above = np.cumsum(counts[::-1])[::-1]
    with np.errstate(divide="ignore"):
        b_values = np.log10(1 + above / (np.cumsum(above[::-1])[::-1] - above)) / BIN
    for first in range(_first_candidate(counts) if given is None else given, counts.size - _LEAST_BINS + 1):
        if above[first] < least:
            return None
        b_value, ahead = b_values[first], b_values[first : first + _AHEAD].mean()
        chance = b_value * np.sqrt(1 / above[first + _AHEAD // 2] - 1 / above[first])
        if given is not None or ahead - b_value < _RISE * chance:
            return first, float(b_value)
    return None


def _why_unfitted(counts: NDArray[np.int64], given: int | None) -> str:
    tail = counts[_first_candidate(counts) if given is None else given :]
    if counts.sum() < LEAST_EVENTS:
        return f"it needs {LEAST_EVENTS} events above completeness, and there are only {counts.sum()} in all"
    if tail.sum() < LEAST_EVENTS:
        return f"it needs {LEAST_EVENTS} events above completeness, and at most {tail.sum()} lie there"
    if tail.size < _LEAST_BINS:
        return f"the magnitudes above completeness span less than {_LEAST_BINS * BIN:g} units"
    return "the magnitudes do not follow the Gutenberg-Richter law"
