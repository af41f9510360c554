"""Han's pickers in noise: MER against STA/LTA, and MER before and after denoising."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from hypobeam.signal.denoising import denoise
from hypobeam.signal.energy_ratio import pick_mer, pick_sta_lta
from hypobeam.survey.values import Floats
from hypobeam.synth import scenarios
from hypobeam.synth.published import HAN_WAVELET
from hypobeam.synth.wavelets import Wavelet
from hypobeam.validation.report import Check, Section, new_figure, table

TRIALS = 60
TRACES = 2000
SNRS = (1.0, 1.5, 2.0, 2.5, 3.5, 5.0)
SETTINGS = list(product((80, 200), (2, 3), (5, 10)))
"""The thesis's two wavelets (Hz), and the ends of its ranges for the short window (periods) and the long one."""

_PERIOD = 1 / HAN_WAVELET.frequency


def held_picks(snr: float, trials: int = TRIALS) -> tuple[float, float]:
    """The shares of picks within half a period of the onset: by MER alone, and after denoising."""
    misses = []
    for seed in range(trials):
        survey, recording, truth = scenarios.build("han-one-well", seed, snr=snr)
        assert recording is not None
        rays = survey.positions - truth.positions[0]
        distances = np.linalg.norm(rays, axis=1)
        onsets = 1000 * (truth.events[0].time + distances / 4500)
        # The thesis picks the incident trace, which is the motion along the ray.
        traces = np.einsum("rcn,rc->rn", recording.segments[0].samples, rays * (1, 1, -1) / distances[:, None])
        cleaned = denoise(traces[:, None], 1000, _PERIOD, (20, 40, 120, 140))
        misses.append(np.array([pick_mer(traces, round(2500 * _PERIOD)), cleaned.picks]) - onsets)
    alone, denoised = np.mean(np.abs(misses) <= 500 * _PERIOD, axis=(0, 2))
    return alone, denoised


def scatter(snr: float) -> Floats:
    """Standard deviation (ms) of the picks about the onset: a row for each of SETTINGS, for MER and STA/LTA."""
    rng, rows = np.random.default_rng(0), []
    for frequency, periods, times_longer in SETTINGS:
        wavelet, onsets = Wavelet("damped-sine", frequency), rng.uniform(500, 600, TRACES)
        noise = np.sqrt(np.mean(wavelet(np.linspace(0, 3 / frequency, 1000)) ** 2)) / snr
        noisy = wavelet((np.arange(1024) - onsets[:, None]) / 1000) + rng.normal(0, noise, (TRACES, 1024))
        short = round(1000 * periods / frequency)
        picks = np.array([pick_mer(noisy, short), pick_sta_lta(noisy, short, times_longer * short)])
        rows.append(np.std(picks - onsets, axis=1))
    return np.array(rows)


def pooled(deviations: Floats) -> Floats:
    return np.sqrt(np.mean(deviations**2, axis=0))


def section() -> Section:
    held = {snr: held_picks(snr) for snr in SNRS}
    deviations = {snr: scatter(snr) for snr in (5, 3)}
    rows = [
        (*setting, *(f"{value:.2f}" for snr in deviations for value in deviations[snr][row]))
        for row, setting in enumerate(SETTINGS)
    ]
    header = ("Hz", "Short window, periods", "Long over short", "SNR 5: MER", "STA/LTA", "SNR 3: MER", "STA/LTA")
    wins = sum(int(np.sum(both[:, 0] < both[:, 1])) for both in deviations.values())
    text = f"""
These test the [signal tools](methods/signal-tools.md) by themselves, not the pipeline. A pick holds if it is within
half a period of the onset. Han (2010, chapters 3 and 4) reports that MER's picks hold down to SNR 3.5, and down to 1.5
after denoising 15 traces; we ran {TRIALS} such gathers at each SNR.

The thesis compares MER with STA/LTA on a field shot that we do not have. We use its two synthetic wavelets, with the
ends of the window ranges that it recommends, on {TRACES} traces each. The table gives the standard deviation of the
picks in ms. MER is the steadier in {wins} of these {2 * len(SETTINGS)} cases, so the claim holds only when they are
pooled. A deviation of several ms is made by a few picks on noise, far from the onset. STA/LTA makes more of those when
its windows hold few samples, and they decide the pooled figures; where it makes none, it is as repeatable as MER or
more so.

{table(header, rows)}
"""
    checks = [
        Check("MER alone at SNR 3.5: picks that hold", "at least 95%", f"{held[3.5][0]:.1%}", held[3.5][0] >= 0.95),
        Check("Denoised at SNR 1.5: picks that hold", "at least 95%", f"{held[1.5][1]:.1%}", held[1.5][1] >= 0.95),
    ]
    for snr, both in deviations.items():
        mer, classic = pooled(both)
        measured = f"{mer:.1f} ms against {classic:.1f} ms"
        checks.append(Check(f"Scatter at SNR {snr}, all rows pooled", "MER below STA/LTA", measured, mer < classic))
    return Section("Han's picking and denoising", text, checks, {"Picks that hold, on 15 traces.": _figure(held)})


def _figure(held: dict[float, tuple[float, float]]) -> Figure:
    figure = new_figure(6, 2.8)
    axes = figure.subplots()
    axes.plot(list(held), 100 * np.array(list(held.values())), "o-", label=["MER alone", "after denoising"])
    axes.set(xlabel="SNR", ylabel="picks within half a period (%)")
    axes.legend(frameon=False)
    return figure
