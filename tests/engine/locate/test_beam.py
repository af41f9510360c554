import numpy as np
import pytest

from hypobeam.errors import NotLocatedError
from hypobeam.locate import beam, beam_instant
from hypobeam.locate.consistency import check_times
from hypobeam.locate.peak import find_peak
from hypobeam.survey.arrivals import Arrivals
from tests.engine.locate.waves import (
    CROSS,
    PERIOD,
    SLIP,
    SOURCE,
    TWO_WELLS,
    VOLUME,
    VP,
    VS,
    miss,
    record,
    sigmas_off,
    site_of,
    well,
)
from tests.engine.traveltime.grounds import LAYERS, MODELS, model

both_methods = pytest.mark.parametrize("method", [beam, beam_instant])


def exact_arrivals(site, source=SOURCE):
    rays, count = site.tracer.rays(source[None], "P"), len(site.positions)
    return Arrivals.of(
        count, p_time=rays.time[0], p_direction=rays.direction[0], roll_sigma=np.zeros(count), period=0.01
    )


@both_methods
@pytest.mark.parametrize("tensor", [None, SLIP], ids=["explosion", "slip"])
def test_a_source_is_found_within_a_cell(method, tensor):
    location = method.locate(record(TWO_WELLS, tensor=tensor), site_of(TWO_WELLS))
    assert miss(location) < 25
    assert sigmas_off(location) < 2.5
    assert location.origin_time_ns == pytest.approx(1e8, abs=4e6)
    assert (location.n_receivers, location.flags) == (24, ())


@pytest.mark.parametrize("ground", [LAYERS, MODELS["shale"], model([0, 1500], [2000, 5000], "linear")])
def test_beams_bend_with_the_model(ground):
    site = site_of(CROSS[::5], ground, beam_times="never")
    arrivals = exact_arrivals(site)
    assert miss(beam.locate(arrivals, site)) < 8
    straight = beam.image(arrivals, site_of(CROSS[::5], beam_times="never"))
    assert np.linalg.norm(VOLUME.nodes()[straight.argmax()] - SOURCE) > 40


@both_methods
@pytest.mark.parametrize("positions", [TWO_WELLS, well(0, 0), CROSS[::4]], ids=["wells", "well", "surface"])
@pytest.mark.parametrize("phases", ["", "S"], ids=["noise", "S"])
def test_windows_without_p_give_no_location(method, positions, phases):
    arrivals = record(positions, tensor=SLIP, phases=phases, window=phases or "P")
    with pytest.raises(NotLocatedError, match=r"beams|time differences"):
        method.locate(arrivals, site_of(positions))


def test_true_directions_with_the_moveout_of_s_fail_the_time_check():
    site = site_of(CROSS, beam_times="never")
    arrivals = exact_arrivals(site)
    with pytest.raises(NotLocatedError, match="P time differences"):
        beam.locate(arrivals.replace(p_time=arrivals.p_time * VP / VS), site)


def test_the_time_check_bears_model_error_bad_picks_and_a_cell_of_mislocation():
    site, rng = site_of(3 * CROSS, volume=VOLUME.replace(depth=(2000, 4000), spacing=100)), np.random.default_rng(0)
    source = np.array([200.0, 100, 3200])
    times = 1.05 * exact_arrivals(site, source).p_time + rng.normal(0, 0.02, 66) + 0.3 * (rng.random(66) < 0.1)
    assert not check_times(Arrivals.of(66, p_time=times), site, source + 100, 0.05).rejection
    assert check_times(Arrivals.of(66, p_time=times), site, source + np.array([2500, 0, 0]), 0.05).rejection


def test_receivers_without_a_direction_still_give_their_times():
    site, arrivals = site_of(TWO_WELLS, beam_times="never"), record(TWO_WELLS)
    unoriented = np.arange(24) % 4 > 0
    arrivals = arrivals.replace(
        roll_sigma=np.where(unoriented, np.nan, 0.0), p_direction=np.where(unoriented[:, None], 1, arrivals.p_direction)
    )
    assert miss(beam.locate(arrivals, site)) < 25
    with pytest.raises(NotLocatedError, match="P time differences"):
        beam.locate(arrivals.replace(p_time=arrivals.p_time + 0.05 * unoriented * np.cos(np.arange(24))), site)


def test_times_join_the_image_where_the_aperture_is_poor():
    string = well(0, 0, count=15, step=10)
    events = [record(string, tensor=SLIP, snr=6, seed=seed) for seed in range(5)]
    alone, joined = (
        np.median([np.linalg.norm(VOLUME.nodes()[beam.image(event, site).argmax()] - SOURCE) for event in events])
        for site in (site_of(string, beam_times="never"), site_of(string))
    )
    assert joined < 25 < alone / 2


def test_the_spreading_correction_evens_out_near_and_far_receivers():
    receivers = SOURCE + np.array([[100.0, 0, 0], [0, 500, 0], [0, 0, -500], [-300, -400, 0]])
    arrivals, beside = record(receivers, snr=1000), (41, 34, 21)
    plain, corrected = (beam.image(arrivals, site_of(receivers, beam_spreading=on)) for on in (False, True))
    near_beam_alone = (slice(55, None), *beside[1:])
    assert plain[near_beam_alone].max() == pytest.approx(25 / 28, abs=0.03)
    assert corrected[near_beam_alone].max() == pytest.approx(1 / 4, abs=0.03)


def test_the_uncertainty_is_longest_towards_a_single_well():
    covariance = beam.locate(record(well(0, 0)), site_of(well(0, 0))).covariance
    assert abs(np.linalg.eigh(covariance)[1][:2, -1] @ SOURCE[:2]) > 0.95 * np.linalg.norm(SOURCE[:2])


def test_a_source_beyond_the_volume_is_flagged():
    assert "edge" in beam.locate(record(TWO_WELLS), site_of(TWO_WELLS, volume=VOLUME.replace(depth=(650, 1100)))).flags


def test_two_summits_are_flagged_and_both_count_in_the_extent():
    def draw(grid):
        hills = [np.exp(-np.sum((grid.nodes() - SOURCE * side) ** 2, axis=1) / 80**2) for side in (1, [-1, 1, 1])]
        return (hills[0] + 0.99 * hills[1]).reshape(grid.shape)

    peak = find_peak(draw(VOLUME), VOLUME, draw, 0.1)
    assert np.linalg.norm(peak.position - SOURCE) < 4
    assert peak.flags == ("two-peaks",)
    assert peak.covariance[0, 0] > 300**2


def test_what_is_missing_is_named():
    site, arrivals = site_of(TWO_WELLS), record(TWO_WELLS)
    unoriented = arrivals.replace(roll_sigma=np.full(24, np.nan))
    assert not beam.image(unoriented, site).any()
    for method, lacking, message in [
        (beam, unoriented, "oriented"),
        (beam, arrivals.replace(p_time=np.full(24, np.nan)), "no P time"),
        (beam_instant, arrivals.replace(motion=None), "waveforms"),
    ]:
        with pytest.raises(NotLocatedError, match=message):
            method.locate(lacking, site)
    with pytest.raises(NotLocatedError, match="30 are needed"):
        beam.locate(arrivals.replace(period=PERIOD), site_of(TWO_WELLS, min_receivers=30))
