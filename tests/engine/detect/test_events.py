"""Whole runs with default settings, on recordings that the engine's own forward model had no part in."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import hypobeam
from hypobeam.detect.picking.phases import azimuth_spread
from tests.engine.constant_ground import (
    START_NS,
    VP,
    VS,
    Ground,
    berlage,
    double_couple,
    miss,
    ricker,
    sigmas_off,
    string,
    survey_of,
    two_strings,
)

SOURCE = np.array([300.0, 250.0, 2100.0])


def swarm(ground, count, gap, snr=15.0, scale=1.0, **options):
    sources = scale * (SOURCE + ground.rng.uniform(-80, 80, (count, 3)))
    for index, source in enumerate(sources):
        ground.add_event(source, (index + 0.5) * gap, snr, double_couple(ground.rng), **options)
    return sources


def assert_found(catalog, sources, metres):
    assert len(catalog.located) == len(sources)
    assert max(miss(event, source) for event, source in zip(catalog.located, sources, strict=True)) < metres


@pytest.mark.parametrize(
    ("frequency", "rate", "scale", "wavelet"), [(10, 200, 8, berlage), (120, 2000, 1, ricker), (500, 2000, 1, ricker)]
)
def test_the_same_defaults_serve_any_frequency(frequency, rate, scale, wavelet):
    ground = Ground(scale * two_strings(), 2.2 * scale, rate, frequency, wavelet)
    sources = swarm(ground, 3, 0.6 * scale, scale=scale)
    catalog = hypobeam.run(survey_of(ground.positions, scale=scale), ground.recording())
    assert_found(catalog, sources, 2 * scale)
    assert np.median([1 / event.arrivals.period for event in catalog.events]) == pytest.approx(frequency, rel=0.3)


def test_picks_are_finer_than_a_sample_through_polarity_flips():
    ground = Ground(string(), 1.0)
    tensor = np.array([[0, 0, 1], [0, 0, 0.5], [1, 0.5, 0]])
    source = np.array([300.0, 250.0, 1840.0])
    ground.add_event(source, 0.3, 30, tensor)
    (event,) = hypobeam.run(survey_of(ground.positions), ground.recording()).events
    arrivals = event.arrivals
    errors = np.array(
        [arrivals.p_time - ground.travel_times(source), arrivals.s_time - ground.travel_times(source, VS)]
    )
    errors += (arrivals.reference_ns - START_NS) / 1e9 - 0.3
    assert abs(np.nanmedian(errors)) < 0.1 / ground.frequency
    normalised = (errors - np.nanmedian(errors)) / np.array([arrivals.p_sigma, arrivals.s_sigma])
    assert np.isfinite(errors).sum() >= 29
    assert np.nanstd(errors) < 0.15 / ground.rate
    assert 0.5 < np.nanstd(normalised) < 1.5


def test_directions_carry_their_true_error():
    ground = Ground(two_strings(), 3.4)
    for origin in np.arange(6) * 0.5 + 0.2:
        ground.add_event(SOURCE, origin, 8)
    events = hypobeam.run(survey_of(ground.positions), ground.recording()).events
    rays = (ground.positions - SOURCE) / np.linalg.norm(ground.positions - SOURCE, axis=1, keepdims=True)
    angles = [
        np.linalg.norm(np.cross(e.arrivals.p_direction, rays), axis=1) / e.arrivals.p_direction_sigma for e in events
    ]
    assert np.mean(np.square(angles)) == pytest.approx(2, rel=0.3)


@pytest.mark.parametrize(
    "options", [{"s_frequency": 75.0}, {"snr": 2000.0}], ids=["S of lower frequency", "very strong"]
)
def test_awkward_events_are_found_once_each(options):
    ground = Ground(string(), 2.2, wavelet=ricker)
    sources = swarm(ground, 3, 0.6, **options)
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording()), sources, 5)


def test_one_event_sets_the_band_in_a_geophone_s_noise_which_has_no_low_frequencies():
    ground = Ground(string(), 16.0)
    sources = swarm(ground, 1, 9.0)
    samples = lfilter(*butter(2, 10, "highpass", fs=ground.rate), ground.channels())
    samples[:, :, 20_000:20_500] = np.nan
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording(samples)), sources, 5)


def test_a_recording_without_noise():
    ground = Ground(string(), 1.0)
    sources = swarm(ground, 1, 0.6)
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording(ground.channels(noise=0))), sources, 0.2)


def test_events_whose_phases_interleave():
    ground = Ground(string(), 2.0)
    sources = swarm(ground, 6, 0.25)
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording()), sources, 6)


def test_the_array_finds_events_whose_peak_is_twice_the_noise_s_rms():
    ground = Ground(string(40, (0, 0, 1650), (0, 0, 15)), 3.0)
    for origin in (0.5, 1.2, 1.9):
        ground.add_event(SOURCE, origin, 1.9)
    catalog = hypobeam.run(survey_of(ground.positions), ground.recording())
    assert_found(catalog, [SOURCE] * 3, 60)


def spoiled(ground):
    """Drift, offsets, hum, spikes on one channel and on all, gaps of NaN and of zeros, and tube waves."""
    rng, tube = ground.rng, Ground(ground.positions, ground.duration, frequency=50, wavelet=ricker)
    for time in (1.0, 2.6):
        tube.add(time + (ground.positions[:, 2] - 1700) / 1450, np.tile([3, 2, 25.0], (len(ground.positions), 1)))
    samples = ground.channels() + tube.channels(noise=0) + 900
    samples += lfilter([0.2], [1, -0.999], rng.normal(size=samples.shape))
    samples += 20 * np.sin(2 * np.pi * 50 * ground.time + rng.uniform(0, 7, (*samples.shape[:2], 1)))
    samples.ravel()[rng.integers(samples.size, size=60)] += 300
    samples[:, :, [300, 3500]] += 40
    samples[:, :, 6400:6600], samples[:, :, 7000:7200], samples[3, 1, 1000:4000] = np.nan, 0, np.nan
    return ground.recording(samples)


def test_interference_neither_hides_events_nor_passes_for_them():
    ground = Ground(string(), 4.0)
    sources = swarm(ground, 4, 0.8)
    assert_found(hypobeam.run(survey_of(ground.positions), spoiled(ground)), sources, 6)


def test_interference_alone_locates_nothing():
    ground = Ground(string(), 12.0)
    assert not hypobeam.run(survey_of(ground.positions), spoiled(ground)).located


def test_a_slow_wave_along_the_string_is_rejected_with_its_reason():
    ground = Ground(string(step=(0, 0, 8)), 2.0, frequency=60)
    ground.add(1.0 + (ground.positions[:, 2] - 1700) / 1450, np.tile([0, 0, 25.0], (16, 1)))
    (event,) = hypobeam.run(survey_of(ground.positions), ground.recording()).events
    assert (event.status, "tube wave" in event.reason) == ("rejected", True)


def test_sh_alone_is_not_taken_for_p_although_it_has_one_azimuth():
    ground = Ground(string(), 1.0)
    ground.add(0.3 + ground.travel_times(SOURCE, VS), np.tile(20 * np.array([-0.64, 0.77, 0]), (16, 1)))
    (event,) = hypobeam.run(survey_of(ground.positions), ground.recording()).events
    assert np.isnan(event.arrivals.p_time).all()
    assert "s-only" in event.location.flags
    assert sigmas_off(event, SOURCE) < 4


def test_p_has_one_azimuth_along_a_string_and_s_has_not():
    rays = (string(step=(0, 0, 60)) - SOURCE) / np.linalg.norm(string(step=(0, 0, 60)) - SOURCE, axis=1, keepdims=True)
    assert azimuth_spread(rays * np.resize([1, -1], (16, 1))) == pytest.approx(0, abs=0.01)
    traction = rays @ np.array([[0, 0, 1], [0, 0, -0.2], [1, -0.2, 0]])
    assert azimuth_spread(traction - (traction * rays).sum(axis=1, keepdims=True) * rays) > 10


def test_a_reflection_cuts_the_p_window_short_and_leaves_the_direction_true():
    ground = Ground(string(), 1.0)
    ground.add_event(SOURCE, 0.3, 40)
    ground.add(0.3 + ground.travel_times(SOURCE) + 2 / ground.frequency, np.tile([30.0, -30.0, 0], (16, 1)))
    (event,) = hypobeam.run(survey_of(ground.positions), ground.recording()).located
    assert np.median(np.diff(event.arrivals.p_window)) < 2.2 / ground.frequency
    assert miss(event, SOURCE) < 8


def test_a_coda_is_no_second_event():
    ground = Ground(two_strings(), 1.5)
    sources = swarm(ground, 1, 0.6, snr=60)
    for speed in (VP, VS) * 20:
        delay = (2 + ground.rng.exponential(6, 20)) / ground.frequency
        size = 8 * (VP / speed) ** 2 * np.exp(-15 * delay)[:, None] * ground.rng.normal(size=(20, 3))
        ground.add(0.3 + ground.travel_times(sources[0], speed) + delay, size)
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording()), sources, 3)


def test_evidence_counts_for_less_in_the_wake_of_a_far_stronger_event():
    def weak_event(lag):
        ground = Ground(two_strings(), 2.0)
        ground.add_event(SOURCE, 0.8, 3, double_couple(ground.rng))
        ground.add_event(SOURCE + np.array([30, -40, 20]), 0.8 - lag, 100, double_couple(ground.rng))
        return hypobeam.run(survey_of(ground.positions), ground.recording()).located[1]

    clear, overshadowed = weak_event(0.7), weak_event(0.17)
    assert overshadowed.arrivals.strength < clear.arrivals.strength / 2
    assert overshadowed.location.flags == ()
    assert sigmas_off(overshadowed, SOURCE) < 4


def test_an_event_s_mirror_image_in_a_reflector_is_no_second_event():
    ground = Ground(string(), 1.5)
    tensor = double_couple(ground.rng)
    ground.add_event(SOURCE, 0.3, 40, tensor)
    ground.add_event(SOURCE + np.array([0, 0, 450]), 0.3, 8, tensor)
    assert_found(hypobeam.run(survey_of(ground.positions), ground.recording()), [SOURCE], 3)


def test_slow_swells_and_bursts_of_noise_neither_set_the_band_nor_pass_for_events():
    ground, slow = Ground(string(), 9.0), Ground(string(), 9.0, frequency=4, wavelet=ricker)
    sources = swarm(ground, 2, 4.0)
    for time in (1.0, 3.5, 5.0, 7.5):
        slow.add(np.full(16, time), np.tile(ground.rng.normal(0, 30, 3), (16, 1)))
        slow.motion[:, :, int(2000 * time) : int(2000 * time) + 800] += ground.rng.normal(0, 5, (16, 3, 800))
    recording = ground.recording(ground.channels() + slow.channels(noise=0))
    assert_found(hypobeam.run(survey_of(ground.positions), recording), sources, 8)


def test_a_surface_array_of_vertical_geophones():
    positions = np.column_stack([np.random.default_rng(5).uniform(-1500, 1500, (30, 2)), np.zeros(30)])
    ground = Ground(positions, 5.0, 500, 30)
    sources = swarm(ground, 2, 1.8)
    samples = ground.channels()
    samples[:, :2] = np.nan
    assert_found(hypobeam.run(survey_of(positions), ground.recording(samples, "Z")), sources, 5)
