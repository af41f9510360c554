import numpy as np

from hypobeam.analysis.stages import assign_stages, perforation_distances
from hypobeam.survey.wells import Stage

POSITIONS = np.array([[0, 0, 0], [103, 4, 0], [0, 5, 0], [90, 0, 0]], dtype=float)
TIMES = np.array([5, 10, 25, 900])


def stage(east, start=None):
    return Stage(name=str(east), perforations=((east, 0, 0), (east - 50, 0, 0)), start_ns=start)


def test_an_event_belongs_to_the_stage_that_began_last_however_they_are_listed():
    stages = [stage(0, 20), stage(100, 10), stage(90)]
    assigned = assign_stages(TIMES, POSITIONS, stages)
    assert assigned.tolist() == [-1, 1, 0, 0]
    np.testing.assert_allclose(perforation_distances(POSITIONS, assigned, stages), [np.nan, 5, 5, 90])


def test_the_nearest_perforation_decides_without_times_and_between_stages_pumped_together():
    assert assign_stages(TIMES, POSITIONS, [stage(0), stage(100)]).tolist() == [0, 1, 0, 1]
    assert assign_stages(TIMES, POSITIONS, [stage(0, 10), stage(100, 10)]).tolist() == [-1, 1, 0, 1]


def test_without_times_or_perforations_no_event_has_a_stage():
    assert assign_stages(TIMES, POSITIONS, [Stage(name="1")]).tolist() == [-1] * 4
    assert assign_stages(TIMES[:0], POSITIONS[:0], [stage(0, 1)]).size == 0


def test_a_stated_stage_counts_before_time_and_place():
    stages = [stage(0, 10).replace(name="Stage 1"), stage(100, 10).replace(name="Stage 2")]
    assert assign_stages(TIMES, POSITIONS, stages, np.array(["02", "1", "", "9"])).tolist() == [1, 0, 0, 1]


def test_a_stage_without_times_takes_the_events_near_it_long_after_the_last_one_ended():
    stages = [stage(0, 0).replace(end_ns=1), stage(100)]
    assert assign_stages(TIMES, POSITIONS, stages).tolist() == [0] * 4
    assert assign_stages(TIMES + 10**13, POSITIONS, stages).tolist() == [0, 1, 0, 1]
