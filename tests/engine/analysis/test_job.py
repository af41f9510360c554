"""Stages whose true events are known, located with errors that are."""

import numpy as np
import pytest

from hypobeam.analysis.clusters import split
from hypobeam.analysis.detection_limit import fit_limit
from hypobeam.analysis.fracture import Hypocenters, bearing
from hypobeam.analysis.job import FracJob
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.treatment import Formation
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.wells import Stage, Well


def lateral(name, easting):
    return Well(name=name, measured_depths=[0, 2000], path=[[easting, -1000, 2000], [easting, 1000, 2000]])


SITE = Survey(
    name="Pad",
    receivers=[Receiver(name="1", position=(400, 0, 2000))],
    velocity=LayeredModel(vp=4000, vs=2000),
    wells=[lateral("A", 0), lateral("B", 300)],
    stages=[Stage(name=str(n + 1), perforations=[(0, 20 * n, 2000)], start_ns=10**12 * (n + 1)) for n in range(2)],
    formations=[Formation(name=name, depth=top) for name, top in (("Cap", 1900), ("Pay", 1970), ("Floor", 2020))],
)


def fracture(rng, n, azimuth=60, wings=(100, 200), northing=0):
    """Evenly in a box 20 m wide, from 1940 to 2020 m deep."""
    along, across = rng.uniform(-wings[0], wings[1], n), rng.uniform(-10, 10, n)
    plan = along[:, None] * bearing(azimuth) + across[:, None] * bearing(azimuth + 90)
    return plan + np.column_stack([np.zeros(n), np.full(n, northing), rng.uniform(1940, 2020, n)])


def job(rng, *stages, own=0.0, shared=0.0, magnitudes=None):
    true = np.vstack(stages)
    n, sigmas = len(true), own * rng.uniform(0.5, 1.5, len(true))
    located = true + sigmas[:, None] * rng.normal(size=(n, 3)) + shared * rng.normal(size=3)
    relative = sigmas[:, None, None] ** 2 * np.eye(3)
    times = np.concatenate([np.full(len(each), 10**12 * (index + 1) + 1) for index, each in enumerate(stages)])
    sizes = -2 + rng.exponential(0.3, n) if magnitudes is None else magnitudes
    events = Hypocenters(times, located, relative + shared**2 * np.eye(3), relative, sizes, np.full(n, np.nan))
    return FracJob(SITE, events, np.zeros(n, bool), "Mw")


def figures(stage):
    wings = stage.wings
    return wings.left, wings.right, wings.asymmetry, *stage.growth, stage.in_zone.events


TRUE = (85, 185, 100 / 270, 56, 16, 50 / 80)


def test_exact_events_give_the_boxs_own_figures():
    rng = np.random.default_rng(0)
    stage = job(rng, fracture(rng, 8000)).stages[0]
    assert [each.value for each in figures(stage)] == pytest.approx(TRUE, rel=0.04)
    assert (stage.well.name, stage.in_zone.name, round(stage.wings.azimuth)) == ("A", "Pay", 60)
    assert stage.volume.value == pytest.approx(270 * 18 * 72, rel=0.04)
    assert {each.name: round(each.events.value, 1) for each in stage.layers if each.events.value > 0.01} == {
        "Cap": 0.4,
        "Pay": 0.6,
    }
    assert list(stage.approaches) == ["B"]
    assert stage.approaches["B"].value == pytest.approx(300 - 200 * np.sin(np.pi / 3) - 5, abs=1.5)


def test_blur_is_taken_out():
    rng = np.random.default_rng(1)
    stage = job(rng, fracture(rng, 3000), own=25).stages[0]
    depths = stage.used.position[:, 2]
    assert np.ptp(np.quantile(depths, [0.05, 0.95])) > 105
    assert sum(each.value for each in stage.growth) == pytest.approx(72, abs=10)
    assert ((depths > 1970) & (depths < 2020)).mean() < 0.52
    assert stage.in_zone.events.value == pytest.approx(0.625, abs=0.06)


@pytest.mark.parametrize(("n", "own", "shared"), [(40, 5, 0), (200, 15, 10)])
def test_ranges_hold_the_truth_nine_times_in_ten_and_are_not_much_wider_than_they_must_be(n, own, shared):
    rng = np.random.default_rng(2)
    stages = [fracture(rng, n) for _ in range(25)]
    trials = [figures(job(rng, each, own=own, shared=shared).stages[0]) for each in stages]
    true = np.array([(*TRUE[:-1], (each[:, 2] > 1970).mean()) for each in stages])
    value, low, high = np.array([[list(vars(each).values()) for each in trial] for trial in trials]).transpose(2, 0, 1)
    assert ((low <= true) & (high >= true)).mean() > 0.86
    assert ((high - low).mean(axis=0) < 2 * 3.29 * np.sqrt(((value - true) ** 2).mean(axis=0))).all()


def test_one_large_event_carries_the_moment():
    rng = np.random.default_rng(3)
    places = np.vstack([fracture(rng, 99), [0, 0, 2060]])
    floor = job(rng, places, magnitudes=np.r_[np.full(99, -2.0), 0]).stages[0].layers[-1]
    assert (floor.name, floor.events.value) == ("Floor", pytest.approx(0.01))
    assert floor.moment.value == pytest.approx(1000 / 1099)


def test_overlap_is_the_share_inside_an_earlier_stages_volume():
    rng = np.random.default_rng(4)
    first = fracture(rng, 2000, 90)
    same, apart = (job(rng, first, fracture(rng, 2000, 90, northing=shift)).stages for shift in (0, 40))
    assert same[0].overlap is None
    assert same[1].overlap.low < 0.9**3 < same[1].overlap.high < 0.8
    assert apart[1].overlap.high == 0


def test_separate_clusters_get_separate_azimuths_and_one_cloud_stays_one():
    rng = np.random.default_rng(5)
    stage = job(rng, np.vstack([fracture(rng, 400), fracture(rng, 200, 120, northing=500)]), own=3).stages[0]
    assert [(cloud.n_events, round(cloud.azimuth)) for cloud in stage.clouds] == [(400, 60), (200, 120)]
    for n in (25, 60, 300, 3000):
        assert len(split(fracture(rng, n))) == len(split(rng.normal(size=(n, 3)) * [100, 2, 2])) == 1


def test_a_wing_that_is_merely_unheard_is_not_called_short():
    rng = np.random.default_rng(6)
    places, sizes = fracture(rng, 60_000, 90, (300, 300)), -3 + rng.exponential(0.3, 60_000)
    distances = np.linalg.norm(places - SITE.receivers[0].position, axis=1)
    heard = sizes > -4.3 + np.log10(distances) / 1.5 + 0.001 * distances
    found = job(rng, places[heard], magnitudes=sizes[heard])
    wings = found.stages[0].wings
    assert found.limit.at([150, 600]) == pytest.approx([-2.70, -1.85], abs=0.05)
    assert wings.asymmetry.low > 0.2
    assert wings.heard_asymmetry.value == pytest.approx(0, abs=0.05)
    assert fit_limit(distances[:39], sizes[:39]) is None


def test_a_stage_of_few_events_is_not_measured():
    rng = np.random.default_rng(7)
    few, none = job(rng, fracture(rng, 9)).stages
    assert [few.wings, few.growth, few.volume, few.in_zone, few.overlap, none.wings] == [None] * 6
    assert none.approaches == {}
