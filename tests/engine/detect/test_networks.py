"""Stations that share no wavelet, in ground that the model knows only roughly."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hypobeam
from hypobeam.survey.velocity import LayeredModel
from tests.engine.constant_ground import VP, VS, miss, sigmas_off
from tests.engine.detect.surface_network import CLUSTER, GAP, RATE, Network


@pytest.fixture(scope="module")
def plain():
    network = Network()
    return network, hypobeam.run(network.survey(), network.recording())


def assert_well_picked(network, catalog):
    assert len(catalog.located) == len(network.sources)
    errors, _ = network.pick_errors(catalog.located)
    assert np.mean(np.abs(errors[:, 0]) < 0.03) > 0.9
    assert np.mean(np.abs(errors[:, 1]) < 0.08) > 0.85


def test_each_station_s_own_onset_is_picked_with_a_sigma_that_matches_its_scatter(plain):
    assert_well_picked(*plain)
    errors, sigmas = plain[0].pick_errors(plain[1].located)
    assert 0.5 < np.nanmedian(np.abs(errors / sigmas)) / 0.675 < 1.5


def test_the_ellipsoid_holds_the_source_and_the_relative_error_is_the_cloud_s_own(plain):
    network, catalog = plain
    assert max(sigmas_off(event, source) for event, source in zip(catalog.located, network.sources, strict=True)) < 2.5
    offsets = np.array([event.location.position for event in catalog.located]) - network.sources
    relative = np.mean([event.location.relative_covariance.trace() for event in catalog.located])
    assert np.sqrt(offsets.var(axis=0, ddof=1).sum() / relative) == pytest.approx(0.8, abs=0.5)
    assert relative < min(event.location.covariance.trace() for event in catalog.located) / 2


def test_unequal_gains_change_no_name():
    network = Network(3)
    network.samples[:, 2] *= 25
    assert_well_picked(network, hypobeam.run(network.survey(), network.recording()))


def test_resonant_noise_at_each_station_hides_no_onset():
    network = Network(3)
    for own, frequency in zip(network.samples, np.linspace(7, 22, 12), strict=True):
        poles = [1, -2 * 0.995 * np.cos(2 * np.pi * frequency / RATE), 0.995**2]
        ringing = lfilter([1], poles, network.rng.normal(size=own.shape))
        own += 10 * ringing / ringing.std()
    catalog = hypobeam.run(network.survey(), network.recording())
    assert len(catalog.located) == 3
    assert np.mean(np.abs(network.pick_errors(catalog.located)[0]) < 0.1) > 0.85


def test_a_volume_ten_times_the_network_s_width_loses_no_event():
    network = Network(3)
    catalog = hypobeam.run(network.survey(reach=44_000), network.recording())
    assert_well_picked(network, catalog)
    assert max(miss(event, source) for event, source in zip(catalog.located, network.sources, strict=True)) < 700


def test_a_long_coda_is_no_event_but_an_event_in_it_is_found():
    network = Network(2)
    network.add_train(network.onsets[1][1], np.full(3, 15.0), (4, 15), decay=2.5)
    network.add_event(CLUSTER, 2 + GAP + 4.5, snr=20)
    catalog = hypobeam.run(network.survey(), network.recording())
    assert_well_picked(network, catalog)


def test_a_stated_uncertainty_widens_the_ellipsoids_and_moves_no_event(plain):
    network, catalog = plain
    doubted = network.survey(velocity=LayeredModel(vp=(VP,), vs=(VS,), uncertainty=0.1))
    for event, other in zip(catalog.located, hypobeam.run(doubted, network.recording()).located, strict=True):
        assert other.location.position == event.location.position
        assert other.location.covariance.trace() > 1.2 * event.location.covariance.trace()
    assert any("allow for 3.0%" in note for note in catalog.notes)
