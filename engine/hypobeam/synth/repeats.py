"""Families of repeating events, added to the noise and nuisances of a frac stage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hypobeam.survey.recording import MemoryRecording
from hypobeam.synth.forward import ForwardModel
from hypobeam.synth.frac import NOISE_RMS, frac_stage
from hypobeam.synth.sources import Source, double_couple
from hypobeam.synth.synthetic import START_NS, Synthetic
from hypobeam.synth.wavelets import Wavelet

_RATE, _APART = 1000.0, 1.0
"""Hz, and seconds from one event to the next."""
_FAMILIES = (
    ((400, 60, 2200), (40, 80, 10), 90.0),
    ((470, -30, 2160), (100, 50, 70), 110.0),
    ((330, 150, 2240), (350, 70, -60), 100.0),
)
"""Each one's middle, its strike, dip and rake, and its frequency."""


def repeats(seed: int, snr: Sequence[Sequence[float]], spread: float = 4.0, **stage: Any) -> Synthetic:
    """A row of `snr` has an event of each of up to three families: its median peak P over the rms of the noise.

    Members differ by `spread` metres along each axis, 5° in each angle of the mechanism, and 5% in frequency.
    `stage` holds options of the scenario `frac-stage`.
    """
    rng, ratios = np.random.default_rng(seed), np.array(snr, float)
    duration = (ratios.size + 3) * _APART
    options: dict[str, Any] = {
        "n_events": 0,
        "n_shots": 0,
        "oriented": True,
        "sample_rate": _RATE,
        "duration": duration,
    }
    survey, recording, truth = frac_stage(rng, **options | stage)
    assert recording is not None
    model, events = ForwardModel(survey.replace(receivers=truth.receivers), _RATE, "12Z"), []
    for index, ((_, family), ratio) in enumerate(np.ndenumerate(ratios)):
        middle, angles, frequency = _FAMILIES[family]
        source = Source(
            rng.normal(middle, spread),
            (index + 1 + rng.uniform(0, 0.2)) * _APART,
            Wavelet("kuepper", frequency * rng.normal(1, 0.05)),
            double_couple(*rng.normal(angles, 5)),
        )
        events.append(model.with_peak(source, ratio * NOISE_RMS))
    segment = recording.read(START_NS, recording.spans[0][1])
    waves = model.record(events, segment.samples.shape[-1])
    segment.samples[:] += waves if truth.fidelity is None else waves * truth.fidelity[..., None]
    truth = replace(truth, events=tuple(events), snr=tuple(ratios.ravel()))
    return Synthetic(survey, MemoryRecording((segment,), recording.layouts), truth)
