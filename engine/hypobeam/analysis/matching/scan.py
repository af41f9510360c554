"""Slides templates, and their reverses, along a recording.

Each channel is first divided by its own running rms. That bounds what a burst can add, and leaves the filters linear,
so channels are summed in the frequency domain and one inverse transform serves a template.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.analysis.matching.templates import Mask, Pattern
from hypobeam.analysis.similarity.correlation import Singles
from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads

LEAST_LIVE = 0.3
"""The share of a template's weight that must have been recorded. Less is another, smaller array."""
_LEVELLING = 8.0
"""Dominant periods to either side over which the rms is taken: long enough that a weak arrival does not raise it."""
_PEAKS_APART = 2.0
"""Dominant periods. Nearer peaks are one another's side lobes."""


class Peak(NamedTuple):
    score: float
    """In standard deviations of what noise gives."""
    template: int
    sample: int
    """Where the pattern starts. It may lie before the recording."""


def level(samples: Singles, live: Mask, period: float) -> Singles:
    """With an rms of 1 wherever they are live, and 0 elsewhere. `period` is in samples."""
    levelled, reach = np.zeros(samples.shape, np.float32), round(_LEVELLING * period)
    in_threads(
        lambda start, stop: _level(samples[start:stop], live[start:stop], reach, levelled[start:stop]), len(live)
    )
    return levelled


def scan(
    levelled: Singles, live: Mask, patterns: Sequence[Pattern], period: float, least: tuple[float, float]
) -> tuple[list[Peak], list[Peak]]:
    """The peaks of the patterns, and of their reverses, that reach the respective `least` score."""
    span, step = max(pattern.span for pattern in patterns), max(round(period), 1)
    size = fft.next_fast_len(max(3 * span, 1024), real=True)
    hop, channels, count = size - span + 1, 3 * len(levelled), levelled.shape[-1] + span
    spectra = _block_spectra(levelled.reshape(channels, -1), span, size, hop)
    coarse = np.pad(live, ((0, 0), (0, 0), (span, span + 2 * step)))[..., ::step].copy()
    found: list[tuple[list[Peak], list[Peak]]] = [([], []) for _ in patterns]

    def work(start: int, stop: int) -> None:
        for index in range(start, stop):
            pattern = patterns[index]
            dense = np.zeros((len(levelled), 3, size), np.float32)
            _spread(pattern.starts, pattern.filters, dense)
            used = np.flatnonzero(pattern.shares.any(axis=0))
            own = fft.rfft(dense.reshape(channels, -1)[used])
            products = _products(spectra, own.real.copy(), own.imag.copy(), used)
            outputs = fft.irfft(products, size)
            for side, (one, first) in enumerate(((pattern, 0), (pattern.reversed(), pattern.span - 1))):
                sums = outputs[side, :, first : first + hop].ravel()[:count]
                centres = (one.starts + one.filters.shape[-1] // 2) // step
                shares = _live_shares(coarse, centres, one.shares, count // step + 1)
                peaks = _peaks(sums, shares, step, least[side], round(_PEAKS_APART * period))
                found[index][side].extend(Peak(score, index, at - span) for score, at in peaks)

    in_threads(work, len(patterns))
    return [peak for own, _ in found for peak in own], [peak for _, own in found for peak in own]


def _block_spectra(channels: Singles, span: int, size: int, hop: int) -> Singles:
    """Real and imaginary parts, shape (blocks, channels, 2, frequencies). The first block starts `span` early."""
    starts = range(-span, channels.shape[-1], hop)
    spectra = np.empty((len(starts), len(channels), 2, size // 2 + 1), np.float32)
    for block, start in zip(spectra, starts, strict=True):
        piece = channels[:, max(start, 0) : start + size]
        transform = fft.rfft(np.pad(piece, ((0, 0), (-start, 0))) if start < 0 else piece, size)
        block[:, 0], block[:, 1] = transform.real, transform.imag
    return spectra


@kernel
def _level(samples: Singles, live: Mask, reach: int, levelled: Singles) -> None:
    size = samples.shape[-1]
    energy, count = np.zeros(size + 1), np.zeros(size + 1)
    for r in range(len(samples)):
        for c in range(3):
            for k in range(size):
                energy[k + 1] = energy[k] + live[r, c, k] * np.float64(samples[r, c, k]) ** 2
                count[k + 1] = count[k] + live[r, c, k]
            for k in range(size):
                first, last = max(k - reach, 0), min(k + reach + 1, size)
                power = energy[last] - energy[first]
                # Below this the difference of the sums is rounding.
                if live[r, c, k] and power > 1e-14 * energy[last]:
                    levelled[r, c, k] = samples[r, c, k] * np.sqrt((count[last] - count[first]) / power)


@kernel
def _spread(starts: NDArray[np.int64], filters: Singles, dense: Singles) -> None:
    for phase, r, c, k in np.ndindex(filters.shape):
        dense[r, c, starts[phase, r] + k] += filters[phase, r, c, k]


@kernel
def _products(spectra: Singles, real: Singles, imaginary: Singles, used: NDArray[np.intp]) -> NDArray[np.complex64]:
    """Of the correlation and of the convolution, which is the reversed pattern's, from the same four sums."""
    size = real.shape[1]
    products = np.empty((2, len(spectra), size), np.complex64)
    for block in range(len(spectra)):
        rr, ii = np.zeros(size, np.float32), np.zeros(size, np.float32)
        ri, ir = np.zeros(size, np.float32), np.zeros(size, np.float32)
        for row in range(len(used)):
            a, b, c, d = spectra[block, used[row], 0], spectra[block, used[row], 1], real[row], imaginary[row]
            for k in range(size):
                rr[k] += a[k] * c[k]
                ir[k] += b[k] * c[k]
            for k in range(size):
                ii[k] += b[k] * d[k]
                ri[k] += a[k] * d[k]
        for k in range(size):
            products[0, block, k] = complex(rr[k] + ii[k], ir[k] - ri[k])
            products[1, block, k] = complex(rr[k] - ii[k], ir[k] + ri[k])
    return products


@kernel
def _live_shares(coarse: Mask, centres: NDArray[np.int64], shares: Floats, count: int) -> Singles:
    total = np.zeros(count, np.float32)
    for phase, r, c in np.ndindex(shares.shape):
        share, live = np.float32(shares[phase, r, c]), coarse[r, c, centres[phase, r] :]
        for k in range(min(count, live.size) if share else 0):
            total[k] += share * np.float32(live[k])
    return total


@kernel
def _peaks(sums: Singles, shares: Singles, step: int, least: float, apart: int) -> list[tuple[float, int]]:
    peaks, lowest = [(0.0, 0)][:0], least * np.sqrt(LEAST_LIVE)
    for k in range(sums.size):
        if sums[k] > lowest:
            score = sums[k] / np.sqrt(max(np.float64(shares[k // step]), LEAST_LIVE))
            if score > least and sums[k] == sums[max(k - apart, 0) : k + apart + 1].max():
                peaks.append((score, k))
    return peaks
