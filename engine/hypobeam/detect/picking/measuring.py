"""One phase on many receivers: each one's own onset, refined by the stack as far as their waveforms are alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect import thresholds as limit
from hypobeam.detect.picking.matching import Matches
from hypobeam.detect.picking.onsets import Onsets
from hypobeam.detect.picking.wavelet import Wavelet
from hypobeam.detect.picking.windows import principal_motion
from hypobeam.detect.traces import Traces
from hypobeam.survey.values import Floats

_MEASURES = "time", "sigma", "amplitude", "direction_sigma", "significance", "snr"


@dataclass
class PhasePicks:
    """One row for each receiver, NaN without a pick. Times are seconds after the traces' start."""

    time: Floats
    sigma: Floats
    amplitude: Floats
    direction_sigma: Floats
    significance: Floats
    snr: Floats
    latest: Floats
    """Where a second arrival cuts the window short."""
    evidence: Floats
    """Nats for the onset at the receiver's trigger."""
    wavelet: Wavelet | None = None
    unlikeness: float | None = None
    """The share of a clear waveform that the stack of the others usually leaves unexplained."""
    stack_delay: float = 0.0
    """Seconds by which the receivers' own onsets follow that of the stack."""

    @classmethod
    def empty(cls, count: int) -> "PhasePicks":
        time, sigma, direction_sigma, significance, snr = np.full((5, count), np.nan)
        amplitude, latest = np.full((count, 3), np.nan), np.full(count, np.inf)
        return cls(time, sigma, amplitude, direction_sigma, significance, snr, latest, np.zeros(count))

    @property
    def picked(self) -> NDArray[np.bool_]:
        return np.isfinite(self.time)

    def drop(self, receivers: NDArray[np.bool_]) -> None:
        for name in _MEASURES:
            getattr(self, name)[receivers] = np.nan
        if not self.picked.any():
            self.wavelet = None

    def accept(self, receivers: NDArray[np.intp], matches: Matches, good: NDArray[np.bool_]) -> None:
        for name in _MEASURES:
            getattr(self, name)[receivers[good]] = getattr(matches, name)[good]
        if good.any():
            self.wavelet = matches.wavelet

    def compare(self, matches: Matches, onsets: Onsets) -> None:
        """Notes how the stack and the receivers differ, where enough of them are clear."""
        clear, seen = matches.snr > limit.CLEAR_SNR, onsets.evidence > limit.ONSET_EVIDENCE
        if clear.sum() >= 3:
            self.unlikeness = float(np.median(matches.unlikeness[clear]))
        if seen.any():
            self.stack_delay = float(np.median((onsets.time - matches.time)[seen]))


def combine(
    traces: Traces,
    phase: int,
    receivers: NDArray[np.intp],
    matches: Matches,
    onsets: Onsets,
    unlikeness: float,
    delay: float,
) -> None:
    """Puts each receiver's own onset in `matches` where that is the better pick.

    A waveform that differs from the stack by the share u of its energy is matched to within about u^1.5 periods.
    """
    period, alike = traces.period, unlikeness < limit.ALIKE
    differs = np.maximum(unlikeness, np.where(matches.snr > limit.CLEAR_SNR, matches.unlikeness, 0.0))
    matched_sigma = np.hypot(matches.sigma, period * np.maximum(differs - limit.ALIKE / 3, 0) ** 1.5)
    own_sigma = np.hypot(onsets.sigma, limit.ONSET_SIGMA[phase] * period)
    own = (own_sigma < matched_sigma) if alike else (own_sigma < 2 * matched_sigma) | (differs > 2 * limit.ALIKE)
    own &= onsets.evidence > limit.ONSET_EVIDENCE if alike else True
    matches.time[:] = np.where(own, onsets.time - alike * delay, matches.time + (not alike) * delay)
    matches.sigma[:] = np.where(own, own_sigma, matched_sigma)
    if own.any():
        amplitude, matches.direction_sigma[own] = principal_motion(traces, receivers[own], onsets.time[own])
        size = np.linalg.norm(matches.amplitude[own], axis=1) * np.sign(
            (amplitude * matches.amplitude[own]).sum(axis=1)
        )
        matches.amplitude[own] = amplitude * size[:, None]
