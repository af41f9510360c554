from itertools import pairwise

import numpy as np
import pytest

import hypobeam
from hypobeam.pipeline import Processor
from hypobeam.survey.catalog import Event
from hypobeam.survey.plan import Plan
from hypobeam.survey.settings import Processing
from tests.engine.constant_ground import START_NS, Ground, double_couple, miss, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])


@pytest.fixture(scope="module")
def job():
    ground = Ground(two_strings(), 6.0)
    for origin in np.arange(9) * 0.6 + 0.3:
        ground.add_event(SOURCE, origin, 12, double_couple(ground.rng))
    return survey_of(ground.positions), ground.recording()


def test_no_event_is_lost_or_doubled_wherever_the_seams_fall(job):
    processor = Processor(*job)
    plan = processor.prepare()
    whole = processor.assemble(plan, processor.process(plan, 0))
    assert [event.event_id for event in whole.located] == list("123456789")
    # Between P and S, on a pick, and in quiet.
    picks = [event.arrivals.reference_ns for event in whole.events]
    edges = [START_NS, picks[1] + 60_000_000, picks[3], picks[4] + 100_000_000, picks[6] - 10**8, plan.chunks[0][1]]
    stored = Plan.model_validate_json(plan.replace(chunks=list(pairwise(edges))).model_dump_json())
    parts = [event for index in (3, 0, 4, 2, 1) for event in Processor(*job).process(stored, index)]
    cut = processor.assemble(stored, [Event.model_validate_json(event.model_dump_json()) for event in parts])
    assert max(miss(one, other.location.position) for one, other in zip(cut.events, whole.events, strict=True)) < 0.1


def test_several_processes_give_the_very_same_catalogue(job, monkeypatch):
    monkeypatch.setattr(
        "hypobeam.pipeline.chunks.cut",
        lambda *_: tuple((START_NS + s * 10**9, START_NS + (s + 1) * 10**9) for s in range(6)),
    )
    alone, shared = (hypobeam.run(*job, processes=count).model_dump_json() for count in (1, 2))
    assert alone == shared


def test_relocating_from_edited_picks(job):
    processor = Processor(*job)
    plan = processor.prepare()
    event = processor.process(plan, 0)[0].replace(event_id="7")
    assert miss(processor.relocate(plan, event), event.location.position) < 1e-6
    late = processor.relocate(
        plan, event.replace(arrivals=event.arrivals.replace(s_time=event.arrivals.s_time + 0.004))
    )
    assert (late.event_id, miss(late, SOURCE) > 5 * miss(event, SOURCE)) == ("7", True)
    assert miss(processor.relocate(plan, event, "beam"), SOURCE) < 45
    blank = np.full(20, np.nan)
    emptied = processor.relocate(plan, event.replace(arrivals=event.arrivals.replace(p_time=blank, s_time=blank)))
    assert (emptied.status, emptied.reason) == ("rejected", "it shows on 0 receivers, and 4 are needed")


def test_a_window_a_band_and_a_receiver_switched_off(job):
    survey, recording = job
    settings = Processing(start_ns=START_NS + 2 * 10**9, end_ns=START_NS + 3_900_000_000, band=(30, 60, 200, 300))
    receivers = [survey.receivers[0].replace(enabled=False), *survey.receivers[1:]]
    told = []
    catalog = hypobeam.run(
        survey.replace(processing=settings, receivers=receivers), recording, progress=lambda *step: told.append(step[0])
    )
    assert [(event.time_ns - START_NS) / 1e9 for event in catalog.events] == pytest.approx([2.1, 2.7, 3.3], abs=0.002)
    assert {event.location.n_receivers for event in catalog.events} == {19}
    assert catalog.notes[0].startswith("Band 30-60-200-300 Hz")
    assert (told == sorted(told), told[-1]) == (True, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band": (900, 1100, 1500, 1600)}, "end at 1000 Hz"),
        ({"start_ns": START_NS + 10**12}, "nothing was recorded between"),
        ({"method": "hodogram-2d"}, "one vertical well"),
    ],
)
def test_what_cannot_run_says_why(job, settings, message):
    with pytest.raises(hypobeam.InputError, match=message):
        hypobeam.run(job[0].replace(processing=Processing(**settings)), job[1])


@pytest.mark.parametrize(("count", "level"), [(10, 1), (40, 1), (200, 1), (2000, 0), (2000, np.nan), (2000, 1e-20)])
def test_scraps_of_data_give_an_empty_catalogue(count, level):
    ground = Ground(two_strings(), count / 2000)
    assert hypobeam.run(survey_of(ground.positions), ground.recording(level * ground.channels())).events == ()


@pytest.mark.parametrize("unit", [1e-15, 1e12])
def test_the_recording_s_unit_does_not_matter(unit):
    ground = Ground(two_strings(), 1.0)
    ground.add_event(SOURCE, 0.3, 12, double_couple(ground.rng))
    (event,) = hypobeam.run(survey_of(ground.positions), ground.recording(unit * ground.channels())).events
    assert miss(event, SOURCE) < 1
