import numpy as np
import pytest

from hypobeam.signal.cleaning import clean, remove_crosstalk
from hypobeam.signal.filters import causal_ormsby, ormsby, ormsby_gain
from hypobeam.signal.hum import find_tones, remove_tones
from hypobeam.signal.polarization import covariance, main_direction, rectilinearity
from tests.engine.constant_ground import ricker

RATE, BAND = 1000.0, (20, 40, 120, 140)
TIME = np.arange(8000) / RATE


def noise(*shape):
    return np.random.default_rng(1).normal(size=(*shape, TIME.size)).astype(np.float32)


@pytest.mark.parametrize(("frequency", "gain"), [(10, 0), (25, 0.25), (80, 1), (130, 0.5), (200, 0)])
def test_both_filters_have_the_trapezoid_as_their_gain(frequency, gain):
    tone = np.sin(2 * np.pi * frequency * TIME)
    assert ormsby_gain(np.array([frequency]), BAND) == pytest.approx(gain)
    np.testing.assert_allclose(ormsby(tone, RATE, BAND)[3000:5000], gain * tone[3000:5000], atol=2e-3)
    assert causal_ormsby(tone, RATE, BAND)[3000:5000].std() * np.sqrt(2) == pytest.approx(gain, abs=5e-3)


@pytest.mark.parametrize("resample", [0.5, 1, 4])
def test_the_causal_filter_shows_nothing_before_an_onset(resample):
    filtered = causal_ormsby(1.0 * (TIME >= 4) * (TIME < 4.004), RATE, BAND, resample)
    assert filtered.size == resample * TIME.size
    assert np.abs(filtered[: int(3990 * resample)]).max() < 1e-4 * np.abs(filtered).max()


def test_spikes_offsets_and_gaps_are_mended():
    samples = noise(2) + 5000
    samples[0, 1000] += 40
    samples[0, 2000:2002] -= 300
    samples[1, 3000:3100], samples[1, 5000:5200] = np.nan, 0
    recorded = clean(samples)
    assert np.abs(samples).max() < 5
    assert np.flatnonzero(~recorded[1]).tolist() == [*range(3000, 3100), *range(5000, 5200)]
    assert recorded[0].all()


@pytest.mark.parametrize("frequency", [30, 125, 250])
@pytest.mark.parametrize("level", [0, 1])
def test_a_wavelet_is_neither_spike_nor_gap_however_coarsely_sampled(frequency, level):
    wavelets = sum(100 * ricker(TIME - 1 - 0.5001 * count, frequency) for count in range(10))
    samples = (wavelets + level * noise(8, 3)).astype(np.float32)
    mended = samples.copy()
    remove_crosstalk(mended)
    assert clean(mended).all()
    np.testing.assert_allclose(mended, samples, atol=0.5)


def test_the_sharp_onset_of_a_brune_pulse_is_no_spike():
    phase = 2 * np.pi * 70 * np.maximum(TIME - 4, 0)
    samples = (noise(1) + 200 * (TIME >= 4) * (1 - phase) * np.exp(-phase)).astype(np.float32)
    clean(samples)
    assert samples.max() > 190


def test_a_small_spike_on_every_channel_is_mended():
    samples = noise(12, 3)
    samples[:, :, 4000] += 5
    remove_crosstalk(samples)
    assert np.abs(samples[:, :, 3995:4005].mean(axis=(0, 1))).max() < 0.6


def test_hum_is_found_and_subtracted_without_ringing_around_an_event():
    clear = noise(6) + 1000 * ricker(TIME - 4, 60).astype(np.float32)
    samples = (clear + 30 * np.sin(2 * np.pi * 50.04 * TIME + 1) + 5 * np.sin(2 * np.pi * 150.12 * TIME)).astype("f4")
    tones = find_tones(samples, RATE)
    assert tones == pytest.approx((50.04, 150.12), abs=0.04)
    remove_tones(samples, np.isfinite(samples), RATE, tones)
    assert (samples - clear).std() < 0.4
    assert find_tones(noise(6), RATE) == ()


def test_hum_is_found_in_half_a_second():
    short = noise(20)[:, :500] + 100 * ricker(TIME[:500] - 0.2, 40).astype(np.float32)
    assert find_tones(short, RATE) == ()
    assert find_tones((short + 20 * np.sin(2 * np.pi * 60 * TIME[:500])).astype("f4"), RATE) == pytest.approx(
        [60], abs=0.2
    )


def test_polarization_of_a_line_a_circle_and_a_sphere():
    direction, swing = np.array([2, -1, 2]) / 3, np.sin(2 * np.pi * 50 * TIME)
    line = direction[:, None] * swing
    circle = np.array([swing, np.cos(2 * np.pi * 50 * TIME), 0 * TIME])
    assert abs(main_direction(line) @ direction) == pytest.approx(1)
    assert rectilinearity(covariance(np.array([line, circle, noise(3)]))) == pytest.approx([1, 0.5, 0], abs=0.05)
