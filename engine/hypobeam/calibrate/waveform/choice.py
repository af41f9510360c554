"""Whether a run's events are handed on from rays to the method `waveform`, and the words for why."""

from collections.abc import Sequence

import numpy as np

from hypobeam.detect.traces import Traces
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import ShotCheck
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.waveform import WaveformModel

PLAIN = 0.01
"""Rays explain a shot if less than this share of its energy is in other waves. Mild layering puts 0.02 there."""
_BEFORE, _CODA = 1.5, 10.0
"""Periods: by which a direct wave's window opens before its onset, and for which waves are counted after S."""
_MOST_UNEXPLAINED = 0.35
"""A model that leaves more of the strongest waves cannot be relied on to tell a right place from a wrong one."""
_TIE, _CHANCE = 0.5, 2.3
"""A few shots cannot tell apart misses below this share of the shortest wavelength, or within this ratio."""
_APART = 1.5
"""Two methods that err alike put an event the root of 2 times their error apart."""


def beyond_rays(site: Site, traces: Traces, arrivals: Arrivals, position: Floats) -> float:
    """The share of a shot's energy, less noise, that is not in a P and an S that each move along one line.

    Each may last as long as it likes, since a shot's pulse can be far longer than the events' period.
    """
    predicted = np.array([site.times(position[None], phase)[0] for phase in PHASES])
    fired = np.nanmedian(arrivals.p_time - predicted[0]) + seconds_between(traces.start_ns, arrivals.reference_ns)
    ends = (fired + np.array([0, predicted.max() + _CODA * traces.period])) * traces.sample_rate
    columns = np.arange(*ends.astype(int).clip(0, traces.samples.shape[-1]))
    after_p, after_s = (columns / traces.sample_rate - fired - predicted[..., None]) / traces.period
    samples, noise = traces.samples[..., columns].astype(float), traces.noise * traces.live[:, None]

    def moments(window: np.ndarray) -> Floats:
        return (samples * window[:, None]) @ samples.swapaxes(1, 2) - window.sum(axis=1)[:, None, None] * noise

    whole = np.trace(moments((after_p > -_BEFORE) & (after_s < _CODA)), axis1=1, axis2=2)
    windows = (
        (after_p > -_BEFORE) & (after_s <= -_BEFORE),
        (after_s > -_BEFORE) & (after_s < _CODA),
    )
    direct = np.sum([np.linalg.eigvalsh(moments(window))[:, -1] for window in windows], axis=0)
    heard = np.isfinite(arrivals.p_time) & (whole > 0)
    return float(np.mean(1 - direct[heard] / whole[heard])) if heard.any() else 0.0


def _miss(check: ShotCheck) -> float:
    """Where rays were given the distance, they are taken to miss along it as they do in the two other directions."""
    return check.distance if check.miss is None else check.miss * (1.5**0.5 if check.distance_given else 1)


def judge(model: WaveformModel, checks: Sequence[ShotCheck]) -> tuple[bool, str]:
    """Whether the left-out shots speak for the method, and a sentence on what they show."""
    explains = (
        f"The fitted layers explain {1 - model.unexplained:.0%} of the strongest waves up to {model.band[1]:.3g} Hz"
    )
    pairs = [(model.shot_misses[one.shot], _miss(one)) for one in checks if one.shot in model.shot_misses]
    if len(pairs) < 2:
        return False, f"{explains}, but it takes two shots to check them."
    own, by_rays = np.sqrt(np.mean(np.square(pairs), axis=0))
    shown = f"{explains}. Left-out shots are missed by {own:.1f} m (rms), and by {by_rays:.1f} m with rays."
    if model.unexplained > _MOST_UNEXPLAINED:
        return False, shown
    wavelength = float(model.strata.vs[model.strata.layer_at(np.array(model.places)[:, 2])].min()) / model.band[1]
    if by_rays < own < max(_TIE * wavelength, _CHANCE * by_rays):
        # Shots lie close together and are picked at a known place, which flatters rays.
        apart = f" That is a tie, and rays put the strongest events {model.rays_apart:.1f} m from where they fit."
        return model.rays_apart > _APART * own, shown + apart
    return bool(own <= by_rays), shown
