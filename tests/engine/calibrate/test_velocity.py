"""The fit to the shots' onsets, against times from closed forms."""

import numpy as np
import pytest

from hypobeam.calibrate.time_fit import ShotPicks
from hypobeam.calibrate.velocity import calibrate_times
from hypobeam.inversion.calibration_errors import NUDGE, calibration_modes
from hypobeam.inversion.site import Site
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.velocity import GridModel, LayeredModel
from tests.engine.constant_ground import VP, VS, string, survey_of

SHOTS = np.array([[350.0, 100.0, 2050.0], [150.0, 380.0, 2000.0], [300.0, 280.0, 2080.0]])
TOOLS = string(16, (0, 0, 1640), (0, 0, 30))
ACROSS = np.linalg.norm(SHOTS[:, None, :2] - TOOLS[:, :2], axis=-1)
DOWN = SHOTS[:, None, 2] - TOOLS[:, 2]
LENGTH = np.hypot(ACROSS, DOWN)
NONE = np.full(LENGTH.shape, np.nan)


def calibrated(model, p, s=NONE, sigma=1e-4, seed=0):
    rng = np.random.default_rng(seed)
    time = np.array([p, NONE, s]) + rng.uniform(size=(3, 1)) + rng.normal(0, sigma, (3, *p.shape))
    picks = ShotPicks(time, np.full(time.shape, sigma), np.ones(p.shape, bool), SHOTS, 0.008)
    survey = survey_of(TOOLS, velocity=model)
    calibration, _ = calibrate_times(Site(survey), picks)
    return Site(survey, Calibration.model_validate_json(calibration.model_dump_json()))


def relative_error(site, phase):
    """Of a travel time, by the calibration's modes."""
    changes = [mode.times(SHOTS[:1], phase) / site.times(SHOTS[:1], phase) - 1 for mode in calibration_modes(site)]
    return np.linalg.norm(np.mean(changes, axis=(1, 2))) / NUDGE


def test_anisotropy_is_found_where_the_shots_show_it():
    p, s = (np.hypot(ACROSS / np.sqrt(1 + 2 * thomsen), DOWN) / speed for thomsen, speed in ((0.1, VP), (0.18, VS)))
    model = calibrated(LayeredModel(vp=(VP,), vs=(VS,)), p, s, 2e-5).model
    assert (*model.epsilon, *model.delta, *model.gamma) == pytest.approx((0.1, 0.1, 0.18), abs=0.02)


def test_isotropic_rock_gets_other_velocities_and_no_anisotropy():
    model = calibrated(LayeredModel(vp=(0.95 * VP,), vs=(1.04 * VS,)), LENGTH / VP, LENGTH / VS).model
    assert (*model.vp, *model.vs) == pytest.approx((VP, VS), rel=0.004)
    assert model.epsilon is None


def test_head_waves_and_later_waves_leave_a_true_model_alone():
    fast, legs = 6000.0, 2 * 2100 - SHOTS[:, None, 2] - TOOLS[:, 2]
    head = ACROSS / fast + legs * np.sqrt(VP**-2 - fast**-2)
    first = np.where(legs * VP / np.sqrt(fast**2 - VP**2) < ACROSS, np.minimum(head, LENGTH / VP), LENGTH / VP)
    assert (first < LENGTH / VP - 2e-3).sum() > 6
    first[:, -2] = LENGTH[:, -2] / VP
    first[0, 3] += 0.006
    site = calibrated(LayeredModel(depth=(0, 2100), vp=(VP, fast), vs=(VS, 3300)), first)
    assert (site.calibration.velocity, site.calibration.station_terms) == (None, ())


def test_the_modes_hold_the_error_of_p_and_what_shots_without_s_leave_open():
    model = LayeredModel(vp=(1.05 * VP,), vs=(1.05 * VS,))
    sites = [calibrated(model, LENGTH / VP, sigma=3e-4, seed=seed) for seed in range(12)]
    normalised = [(site.model.vp[0] / VP - 1) / relative_error(site, "P") for site in sites]
    assert 0.6 < np.sqrt(np.mean(np.square(normalised))) < 1.5
    assert relative_error(sites[0], "S") > 0.02 > 4 * relative_error(sites[0], "P")


def test_a_model_that_fits_precise_shots_keeps_little_error_unless_more_is_stated():
    model = LayeredModel(vp=(VP,), vs=(VS,))
    assert relative_error(calibrated(model, LENGTH / VP, sigma=2e-5), "S") < 1e-3
    assert relative_error(calibrated(model, LENGTH / VP, sigma=5e-3), "S") > 0.01
    assert relative_error(calibrated(model.replace(uncertainty=0.05), LENGTH / VP, sigma=2e-5), "S") > 0.02


def test_an_exact_model_is_never_changed():
    assert calibrated(LayeredModel(vp=(1.05 * VP,), vs=(VS,), exact=True), LENGTH / VP).calibration.velocity is None


def test_a_grid_is_scaled():
    speeds = {name: np.full((2, 2, 2), 1.05 * speed) for name, speed in (("vp", VP), ("vs", VS))}
    grid = GridModel(origin=(-800, -800, 1400), spacing=(1600, 1600, 1200), **speeds)
    survey = survey_of(TOOLS, velocity=grid)
    time = np.array([LENGTH / VP, NONE, NONE])
    picks = ShotPicks(time, np.full(time.shape, 1e-4), np.ones(LENGTH.shape, bool), SHOTS, 0.008)
    site = Site(survey.replace(volume=survey.volume.replace(spacing=200)))
    assert calibrate_times(site, picks)[0].velocity.vp == pytest.approx(VP, rel=0.005)
