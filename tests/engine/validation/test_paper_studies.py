"""Quick, seeded versions of the studies of docs/validation.md."""

import numpy as np
import pytest

from hypobeam.synth import scenarios
from hypobeam.validation.bounds import han_bound
from hypobeam.validation.studies import bancroft, han_picking, han_wells, rentsch, rentsch_checks
from hypobeam.validation.trials import geometric_mean, run_trials


@pytest.mark.parametrize(
    ("scenario", "spacing", "snr", "directions", "with_times"),
    [("han-one-well", 10, 3, 85, 36.7), ("han-one-well", 50, 10, 7.8, 2.4), ("han-three-wells", 25, 3, 9.4, 0.50)],
)
def test_the_bounds_agree_with_a_separate_calculation(scenario, spacing, snr, directions, with_times):
    survey, _, truth = scenarios.build(scenario, spacing=spacing)
    bounds = [han_bound(survey.positions, truth.positions[0], snr, with_times=times) for times in (False, True)]
    assert bounds == pytest.approx([directions, with_times], rel=0.035)


def test_hodograms_match_the_thesis():
    ratios = []
    for wells, snr, spacing in [(1, 3, 10), (1, 10, 25), (3, 3, 50)]:
        scenario, method = han_wells.CASES[wells]
        trials = run_trials(scenario, [method], range(4), snr=snr, spacing=spacing)[method]
        assert (trials.located, trials.extra) == (1, 0)
        ratios.append(trials.rms / han_wells.PUBLISHED[wells, snr, spacing])
    assert geometric_mean(ratios) <= 1


@pytest.mark.parametrize("snr", [5, 3])
def test_mer_scatters_less_than_sta_lta_over_the_recommended_windows(snr):
    mer, classic = han_picking.pooled(han_picking.scatter(snr))
    assert mer < classic


def test_vertical_geophones_locate_through_polarity_flips():
    found = run_trials("han-surface", ["traveltime", "semblance"], [0], snr=10.0, tensor=(20, 90, 0))
    assert max(trials.median for trials in found.values()) < 10


@pytest.mark.parametrize("scenario", rentsch.LIMITS)
def test_beams_hold_at_rentschs_noise_limits(scenario):
    found = rentsch.at_noise(scenario, rentsch.LIMITS[scenario], ("beam", "beam-instant"), trials=3)
    assert min(trials.within(100) for trials in found.values()) > 0.5


def test_a_double_couple_is_found_within_a_cell():
    found = run_trials("rentsch-two-wells", ["beam", "s-p"], [0])
    assert max(trials.median for trials in found.values()) <= 25


@pytest.mark.parametrize(("content", "expected"), [("P", 1), ("S", 0), ("noise", 0)])
def test_only_windows_on_p_give_a_beam_location(content, expected):
    assert set(rentsch_checks.located_windows(content, trials=1).values()) == {expected}


def test_fidelity_from_a_hundred_samples():
    true, estimated = rentsch_checks.fidelities(100, trials=3)
    assert np.abs(estimated - true).max() <= 25


def test_bancrofts_figures_through_a_file_of_picks():
    assert [check for check in bancroft.checks() if not check.met] == []
