"""The steps relocate and vp_vs on picks that are worked out here, along straight rays."""

import numpy as np
import pytest

import hypobeam
from hypobeam import LayeredModel, PickedEvent, Receiver, Survey
from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.recognise import recognise
from hypobeam.io.survey.differences import read_differences
from hypobeam.io.survey.file import write_survey
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.volume import Volume

SPEEDS = np.array([[4000.0], [2300.0]])
STAR = np.array([(r * np.sin(r), r * np.cos(r), 0) for r in np.linspace(200, 1500, 16)])


def travel(places, receivers):
    return np.linalg.norm(places[:, None] - receivers, axis=-1)[:, None] / SPEEDS


def survey_of(receivers, arrivals, vs=2300):
    return Survey(
        name="Swarm",
        receivers=[Receiver(name=f"R{row}", position=tuple(place)) for row, place in enumerate(receivers)],
        velocity=LayeredModel(vp=(4000,), vs=(vs,)),
        volume=Volume(easting=(-900, 900), northing=(-900, 900), depth=(500, 1500), spacing=60),
        picks=[PickedEvent(event_id=str(number), arrivals=one) for number, one in enumerate(arrivals)],
    )


def picks(times, sigma, **more):
    count = times.shape[-1]
    errors = dict.fromkeys(("p_sigma", "s_sigma"), np.full(count, sigma))
    return Arrivals.of(count, p_time=times[0], s_time=times[1], **errors, **more)


def misses(events, places):
    """Lengths once the mean is removed, and the share inside the relative ellipsoids."""
    offsets = np.array([event.location.position for event in events]) - places
    offsets -= offsets.mean(axis=0)
    inverse = np.linalg.inv([event.location.relative_covariance for event in events])
    return np.linalg.norm(offsets, axis=1), (np.einsum("ea,eab,eb->e", offsets, inverse, offsets) < 6.25).mean()


@pytest.fixture(scope="module")
def swarm():
    """Fifty events under stations with delays, each picked on some of them, and a last one far away."""
    rng = np.random.default_rng(0)
    places = np.vstack([rng.normal((0, 0, 1000), 15, (50, 3)), [700, -700, 700]])
    times = travel(places, STAR) + rng.normal(0, 0.004, 16) * [[1], [1.7]]
    picked = np.where(rng.uniform(size=times.shape) < 0.2, np.nan, times + rng.normal(0, 0.001, times.shape))
    survey = survey_of(STAR, [picks(one, 0.001) for one in picked])
    return survey, hypobeam.run(survey), places, times


def test_picks_alone_remove_station_delays_and_keep_the_shared_error(swarm):
    survey, before, places, _ = swarm
    after = hypobeam.refine(survey, before, "relocate")
    (old, _), (new, held) = (misses(catalog.events[:50], places[:50]) for catalog in (before, after))
    assert np.median(new) < 0.6 * np.median(old)
    assert 0.8 <= held < 1
    for was, now in zip(before.events[:50], after.events, strict=False):
        shared = was.location.covariance - was.location.relative_covariance
        assert np.linalg.eigvalsh(now.location.covariance - now.location.relative_covariance - shared).min() > -1e-6
    assert after.events[50].location == before.events[50].location
    assert [event.quantities["relocation"] for event in after.events] == ["relocated"] * 50 + ["unlinked"]
    assert "keep their places: 1." in " ".join(after.notes)


def test_dt_cc_sharpens_a_survey_of_picks_despite_skipped_cycles(swarm, tmp_path):
    survey, before, places, times = swarm
    rng, lines = np.random.default_rng(1), []
    exact = times + rng.normal(0, 1e-4, times.shape)
    for i, j in ((i, (i + step) % 50) for i in range(50) for step in (1, 2, 7)):
        delays = exact[i] - exact[j] + rng.normal(0, 0.05) + 0.02 * (rng.uniform(size=(2, 16)) < 0.08)
        lines += [f"# {i} {j} -999", *(f"R{r} {delays[k, r]:.6f} 0.9 {'PS'[k]}" for k, r in np.ndindex(2, 16))]
    (tmp_path / "dt.cc").write_text("\n".join(lines))
    assert recognise(tmp_path / "dt.cc") == "differential_times"
    given = read_differences(tmp_path / "dt.cc", Context(receivers=survey.receivers))
    read = hypobeam.read_survey(write_survey(survey.replace(differential_times=given), tmp_path / "survey"))
    assert read.differential_times[0].replace(name="dt.cc") == given[0]
    errors, held = misses(hypobeam.refine(read, before, "relocate").events[:50], places[:50])
    assert np.median(errors) < 0.5
    assert held >= 0.85
    strangers = given[0].replace(pairs=[(f"x{i}", j) for i, j in given[0].pairs])
    warned = hypobeam.refine(survey.replace(differential_times=[strangers]), before, "relocate").warnings
    assert "Only 0 of the 4,800 times in dt.cc" in warned[-1]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("R1 0.1 1 P", "line 1: a time needs"),
        ("# 1 1 0\nR1 0.1 1 P", "line 1: a pair needs"),
        ("# 1 2 0\nR1 soon 1 P", "line 2: field 2"),
        ("# 1 2\nR1 2.1 2.2 1 P", "line 2: a time needs"),
        ("# 1 2 0\nELSEWHERE 0.1 1 P", "no time with a weight"),
    ],
)
def test_a_bad_dt_cc_is_refused_with_its_line(tmp_path, text, problem):
    (tmp_path / "dt.cc").write_text(text)
    with pytest.raises(InputError, match=problem):
        read_differences(tmp_path / "dt.cc", Context(receivers=(Receiver(name="R1", position=(0, 0, 0)),)))


def test_azimuths_fix_a_cluster_from_one_well():
    """Each event is heard on other tools, whose rolls are 4° off."""
    rng, well = np.random.default_rng(2), np.array([(0, 0, 700 + 25.0 * level) for level in range(12)])
    places, roll, arrivals = rng.normal((200, 250, 1050), 12, (30, 3)), rng.normal(0, 0.07, 12), []
    for place, times in zip(places, travel(places, well), strict=True):
        ray = (well - place) / np.linalg.norm(well - place, axis=1, keepdims=True)
        turned = (ray[:, 0] + 1j * ray[:, 1]) * np.exp(1j * (roll + rng.normal(0, 0.005, 12)))
        direction = np.where(rng.permutation(12)[:, None] < 5, np.c_[turned.real, turned.imag, ray[:, 2]], np.nan)
        angles = {"p_direction": direction, "p_direction_sigma": np.full(12, 0.004), "roll_sigma": np.full(12, 0.07)}
        arrivals.append(picks(times + rng.normal(0, 1e-4, times.shape), 1e-4, **angles))
    before = hypobeam.run(survey := survey_of(well, arrivals))
    old, new = (misses(one.events, places)[0] for one in (before, hypobeam.refine(survey, before, "relocate")))
    assert np.median(new) < min(1.5, np.median(old) / 3)


@pytest.mark.parametrize("count", [0, 1])
def test_steps_take_a_catalogue_with_nothing_to_pair(swarm, count):
    survey, before, *_ = swarm
    few = before.replace(events=before.events[:count])
    after = hypobeam.refine(survey, few, ["relocate", "vp_vs"])
    assert [event.location for event in after.events] == [event.location for event in few.events]


def test_vp_vs_warns_of_a_model_that_it_contradicts(swarm):
    survey, before, *_ = swarm
    right = hypobeam.refine(survey, before, "vp_vs")
    assert np.median([event.quantities["vp_vs"] for event in right.events]) == pytest.approx(4000 / 2300, abs=0.01)
    assert right.warnings == before.warnings
    wrong = hypobeam.refine(survey.replace(velocity=LayeredModel(vp=(4000,), vs=(2100,))), before, "vp_vs")
    assert "the velocity model gives 1.905" in wrong.warnings[-1]
