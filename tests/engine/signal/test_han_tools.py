import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.signal.alignment import align_by_mer, align_by_variance, matched_stack, windows
from hypobeam.signal.denoising import denoise, separate
from hypobeam.signal.energy_ratio import energy_ratio, mer, pick_arrivals, pick_mer, pick_sta_lta, sta_lta
from hypobeam.signal.filters import ormsby
from hypobeam.signal.hodogram import hodogram_2d, hodogram_3d

BAND = (20, 40, 120, 140)
ONSETS = 400 + 3.3 * np.arange(15)


def pulses(onsets, count=1024):
    lag = np.maximum(np.arange(count) - np.asarray(onsets)[..., None], 0) / 1000
    return np.sin(2 * np.pi * 80 * lag) * np.exp(-50 * lag)


def noisy(clean, snr, seed=0):
    return clean + np.sqrt(np.mean(pulses(0, 38) ** 2)) / snr * np.random.default_rng(seed).standard_normal(clean.shape)


def test_the_ratios_follow_their_definitions():
    g = np.random.default_rng(0).normal(size=100)
    ratio, size = np.sum(g[50:60] ** 2) / np.sum(g[40:50] ** 2), abs(g[50])
    expected = {"er": ratio, "er1": ratio * size, "er2": ratio * size**3, "er3": (ratio * size) ** 3}
    assert {name: energy_ratio(g, 10, name)[50] for name in expected} == pytest.approx(expected)
    assert sta_lta(g, 5, 30)[50] == pytest.approx(np.mean(g[46:51] ** 2) / np.mean(g[21:51] ** 2))


@pytest.mark.parametrize("snr", [5, np.inf])
def test_both_pickers_find_the_first_quarter_cycle(snr):
    traces = noisy(pulses(ONSETS), snr)
    for picks in (pick_mer(traces, 31), pick_sta_lta(traces, 31, 200)):
        assert np.abs(picks - ONSETS - 1.5).max() < 2


def test_several_arrivals_are_picked_and_noise_gives_none():
    onsets = np.array([200, 330, 651, 800])
    assert pick_arrivals(noisy([1, 3, -1, 2] @ pulses(onsets), 3.5), 31) == pytest.approx(onsets + 1, abs=2)
    assert pick_arrivals(noisy(np.zeros(1024), 1), 31).size == 0


def test_dead_and_short_traces():
    assert not mer(np.zeros(100), 10).any()
    assert not mer(np.full(100, np.nan), 10).any()
    with pytest.raises(InputError, match="do not fit"):
        mer(np.ones(15), 10)


def test_windows_start_between_samples():
    tone = np.sin(0.5 * np.arange(100))
    cut = windows(np.tile(tone, (2, 1, 1)), np.array([20.3, 150]), 30)
    assert cut[0, 0] == pytest.approx(np.sin(0.5 * (20.3 + np.arange(30))), abs=2e-3)
    assert not cut[1].any()


def test_minimum_variance_finds_a_straight_moveout():
    assert align_by_variance(noisy(pulses(ONSETS)[:, None], 3.5), 390, 60, 8) == pytest.approx(ONSETS - 10, abs=0.5)


def test_mer_alignment_replaces_a_pick_on_a_burst():
    traces = noisy(pulses(ONSETS), 5)
    traces[6] += 3 * pulses(700)
    assert align_by_mer(traces[:, None], 31) == pytest.approx(ONSETS + 1.5, abs=2)


def test_the_matched_stack_aligns_three_components_through_polarity_flips():
    rng = np.random.default_rng(0)
    traces = noisy(rng.normal(size=(15, 3, 1)) * pulses(ONSETS)[:, None], 20)
    starts, wavelet = matched_stack(traces, ONSETS - 10 + rng.uniform(-2, 2, 15), 60, 6)
    assert np.std(starts - ONSETS) < 0.05
    assert abs(np.corrcoef(wavelet, pulses(np.mean(ONSETS - starts), 60))[0, 1]) > 0.995


def test_separation_keeps_amplitudes_and_leaves_noise_that_is_unlike_the_wavelet():
    wavelet = pulses(5, 60)
    clean = np.array([2.0, -0.5])[:, None] * wavelet
    traces = noisy(clean, 10)
    signal, noise = separate(traces, 3 * wavelet)
    assert signal == pytest.approx(clean, abs=0.04)
    assert signal + noise == pytest.approx(traces)
    assert noise @ wavelet == pytest.approx(0, abs=1e-12)


def test_denoising_holds_picks_where_mer_alone_fails():
    clean = pulses(ONSETS)[:, None]
    alone, denoised = [], []
    for seed in range(10):
        traces = noisy(clean, 1.5, seed)
        result = denoise(traces, 1000, 1 / 80, BAND)
        alone.append(pick_mer(traces[:, 0], 31) - ONSETS)
        denoised.append(result.picks - ONSETS)
        assert np.std(result.signal - ormsby(clean, 1000, BAND)) < 0.1 * np.std(traces - clean)
    assert np.mean(np.abs(denoised) < 6.25) >= 0.95 > 0.9 > np.mean(np.abs(alone) < 6.25)


@pytest.mark.parametrize(("azimuth", "dip"), [(0.0, 20.0), (53.0, -40.0), (90.0, 0.0), (170.0, 85.0)])
def test_hodograms_give_the_line_of_motion(azimuth, dip):
    turn, tilt = np.radians([azimuth, dip])
    line = np.array([np.cos(tilt) * np.sin(turn), np.cos(tilt) * np.cos(turn), np.sin(tilt)])
    motion = -line[:, None] * np.sin(np.linspace(0, 6 * np.pi, 60))
    assert hodogram_2d(motion) == pytest.approx((azimuth, dip))
    assert abs(hodogram_3d(motion + 0.05 * np.random.default_rng(0).normal(size=(3, 60))) @ line) > 0.999
