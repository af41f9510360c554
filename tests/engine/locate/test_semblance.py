from dataclasses import replace

import numpy as np
import pytest

from hypobeam.errors import NotLocatedError
from hypobeam.locate import semblance
from hypobeam.locate.semblance.stack import Stack
from hypobeam.traveltime.tables import node_times
from tests.engine.locate.waves import CROSS, SLIP, SOURCE, TWO_WELLS, VOLUME, miss, record, sigmas_off, site_of, well


@pytest.fixture(scope="module")
def surface():
    return site_of(CROSS)


@pytest.mark.parametrize("lags", [1, 64, 150])
def test_delay_and_sum_matches_plain_numpy(lags):
    rng = np.random.default_rng(0)
    traces, times = rng.normal(size=(7, 200)).astype(np.float32), rng.uniform(0, 1, (9, 100)).astype(np.float32)
    rows, offsets, weights = rng.permutation(9)[:7], rng.uniform(-300, 300, 7), rng.dirichlet(np.ones(7))
    value, lag = Stack(traces, times, rows, 100.0, offsets, weights, lags).at(np.arange(100))
    first = np.rint(offsets[:, None] + 100.0 * (times[rows] - weights @ times[rows])).astype(int)
    padded = np.pad(traces, ((0, 0), (1000, 1000)))
    sums = sum(padded[k, 1000 + first[k, :, None] + np.arange(lags)] for k in range(7))
    np.testing.assert_allclose(value, sums.max(axis=1), atol=1e-5)
    np.testing.assert_array_equal(lag, sums.argmax(axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_coarse_to_fine_finds_the_hills_of_the_full_scan(surface, seed):
    rng, times = np.random.default_rng(seed), node_times(surface.tracer, VOLUME, "P")
    arrivals = 1000 * times[:, rng.integers(times.shape[1])] + 90
    traces = np.exp(-(((np.arange(700) - arrivals[:, None]) / 5) ** 2)) + rng.normal(0, 0.2, (66, 700))
    stack = Stack(traces.astype(np.float32), times, np.arange(66), 1000.0, np.zeros(66), np.zeros(66), 192)
    full, quick = stack.everywhere(VOLUME.shape).value, stack.coarse_to_fine(VOLUME.shape, 0.85).value
    high = full >= 0.85 * full.max()
    np.testing.assert_array_equal(quick[high], full[high])
    assert np.isfinite(quick).mean() < 0.1


@pytest.mark.parametrize("snr", [1.5, 3])
@pytest.mark.parametrize("source", [(0, 0, 500), (300, 100, 600), (-550, 700, 600)])
def test_two_lines_of_vertical_geophones(surface, source, snr):
    source = np.array(source, float)
    location = semblance.locate(record(CROSS, source, snr=snr, vertical=True), surface)
    assert miss(location, source) < 15
    assert sigmas_off(location, source) < 3.5


def test_polarities_that_cancel_in_a_plain_stack(surface):
    source, tensor = np.array([0.0, 0, 500]), np.diag([1.0, -1, 0])
    arrivals = record(CROSS, source, tensor, "P", snr=5, vertical=True)
    assert miss(semblance.locate(arrivals, surface), source) < 8


def test_picks_give_only_a_rough_time(surface):
    arrivals, rng = record(CROSS, snr=3, vertical=True), np.random.default_rng(0)
    rough = np.where(np.arange(66) % 9 == 0, arrivals.p_time + rng.normal(0, 0.02, 66), np.nan)
    assert miss(semblance.locate(arrivals.replace(p_time=rough), surface)) < 5


def test_the_full_search_gives_the_same_place(surface):
    arrivals = record(CROSS, snr=3, vertical=True)
    full = semblance.locate(arrivals, site_of(CROSS, semblance_search="full"))
    assert miss(semblance.locate(arrivals, surface), np.array(full.position)) < 0.5


@pytest.mark.parametrize("positions", [TWO_WELLS, well(0, 0)], ids=["mirror", "ring"])
def test_polarization_settles_what_times_leave_open(positions):
    site = site_of(positions, volume=VOLUME.replace(northing=(-800, 800)))
    arrivals = record(positions, tensor=SLIP)
    location = semblance.locate(arrivals, site)
    assert miss(location) < 15
    assert location.flags == ()
    blind = semblance.locate(arrivals.replace(roll_sigma=np.full(len(positions), np.nan)), site)
    assert blind.flags[-1] == ("ring" if len(positions) == 12 else "two-peaks")
    assert np.trace(blind.covariance) > 200**2


def test_scrambled_waveforms_fall_back_on_their_envelopes(surface):
    arrivals, rng = record(CROSS, vertical=True), np.random.default_rng(0)
    turned = np.fft.irfft(np.fft.rfft(arrivals.motion.samples) * np.exp(2j * np.pi * rng.random((66, 1, 1))))
    location = semblance.locate(arrivals.replace(motion=replace(arrivals.motion, samples=turned)), surface)
    assert miss(location, SOURCE) < 40
    assert np.trace(location.covariance) > 20**2


def test_noise_and_missing_waveforms_give_no_location(surface):
    with pytest.raises(NotLocatedError, match="above noise"):
        semblance.locate(record(CROSS, phases="", vertical=True), surface)
    with pytest.raises(NotLocatedError, match="waveforms"):
        semblance.locate(record(CROSS).replace(motion=None), surface)
