"""Sorting, filtering, paging and comparing catalogues."""

import numpy as np
import pytest

from hypobeam.survey.frame import Frame
from hypobeam_web.runs import comparison, filters
from tests.webapp.workspace_helpers import catalogue, listed, logged_in, text_of

EVENTS = [
    (0, (0, 0, 1000), 0.5),
    (10, None, None),
    (20, (10, 0, 900), None),
    (30, (20, 0, 1000), -1.0),
    (40, None, None),
    (50, (30, 0, 1200), 0.5),
]


@pytest.fixture
def run(project):
    return catalogue(project, EVENTS)


def test_events_that_lack_a_quantity_sort_last_either_way(run, owner):
    client = logged_in(owner)
    assert listed(client, run, sort="depth") == [3, 1, 4, 6, 2, 5]
    assert listed(client, run, sort="-magnitude") == [6, 1, 4, 5, 3, 2]
    assert listed(client, run, sort="stored__automatic") == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("sort", ["number", "depth", "-depth", "-magnitude", "status"])
def test_next_and_previous_walk_the_table_in_its_order(run, sort):
    rows = run.events.all()
    table = list(filters.ordered(rows, sort))
    assert [filters.neighbour(rows, sort, row) for row in table] == [*table[1:], None]
    assert [filters.neighbour(rows, sort, row, backwards=True) for row in table] == [None, *table[:-1]]


def test_pages_filter_in_the_projects_unit_and_the_api_in_metres(run, project, owner, api):
    project.unit = "ft"
    project.save()
    client = logged_in(owner)
    assert listed(client, run, min_depth=3000, max_depth=3500) == [1, 4]
    assert listed(client, run, start="2023-11-14 22:13:50", status="located") == [4, 6]
    assert "Enter a number" in text_of(client.get(run.get_absolute_url(), {"min_magnitude": "nan"}))

    page = api.call(
        "GET", f"runs/{run.pk}/events", {"min_depth": 950, "sort": "-depth", "limit": 2, "offset": 1}
    ).json()
    assert (page["count"], [row["number"] for row in page["items"]]) == (3, [4, 1])
    assert api.call("GET", f"runs/{run.pk}/events", {"sort": "run__project"}).status_code == 422


def test_selected_events_are_judged_all_or_none(run, owner):
    def send(verdict, *selected):
        answer = logged_in(owner).post(f"/runs/{run.pk}/catalog/review/", {"verdict": verdict, "event": selected})
        return answer.json().get("problem")

    assert "Event e2 has no location to accept" in send("accept", "1 1", "2 1")
    assert not run.events.exclude(review="").exists()
    assert send("reject", "1 1", "3 1") is None
    assert "Someone else changed Event e3" in send("accept", "4 1", "3 1")
    assert list(run.events.values_list("review", flat=True)) == ["rejected", "", "rejected", "", "", ""]


def test_two_catalogues_are_compared_across_datums(project, run, api, owner):
    shifted = [(0.2, (3, 4, 1100), 0.7), (20.1, (13, 4, 1000), None), (35, (0, 0, 0), 0), (49.9, (30, 40, 1300), 0.5)]
    other = catalogue(project, shifted, Frame(datum_elevation=100))
    project.runs.filter(pk=other.pk).update(kind="batch")

    summary = api.call("GET", f"runs/{run.pk}/comparison", {"other": other.pk}).json()
    assert [summary[name] for name in ("n_matched", "n_only_ours", "n_only_theirs")] == [3, 1, 1]
    assert (summary["median_distance"], summary["median_depth"]) == (5, 0)
    asked = {"other": other.pk, "show": "farthest", "limit": 1}
    (farthest,) = api.call("GET", f"runs/{run.pk}/comparison/events", asked).json()["items"]
    assert [farthest[name] for name in ("ours", "theirs", "distance", "delay")] == [6, 4, 40, -0.1]
    rows = logged_in(owner).get(f"/runs/{run.pk}/compare/", {"show": "ours"}).context["rows"]
    assert [(row["ours_name"], row["theirs"]) for row in rows] == [("e4", None)]


def test_positions_are_carried_into_another_map_frame():
    west, east = Frame(crs="EPSG:32611"), Frame(crs="EPSG:32612")
    # The meridian between two UTM zones lies as far east in the one as west in the other.
    easting, northing = west.from_geographic(54.0, -114.0)
    moved = comparison.in_frame(np.array([[easting, northing, 100.0]]), west, east)
    assert moved[0] == pytest.approx([1_000_000 - easting, northing, 100], abs=1e-3)


@pytest.mark.parametrize("count", [0, 1, 7, 40, 200])
def test_pairs_are_those_that_taking_the_closest_first_gives(count):
    times = np.random.default_rng(count).integers(0, 10**12, count)
    ours, theirs, tolerance = np.sort(times[::2]), np.sort(times[1::2]), 10**11
    expected = {}
    for gap, our, their in sorted((abs(a - b), i, j) for i, a in enumerate(ours) for j, b in enumerate(theirs)):
        if gap <= tolerance and our not in expected and their not in expected.values():
            expected[our] = their
    assert dict(comparison.pair_times(ours, theirs, tolerance).T.tolist()) == expected


def test_flags_are_listed_and_filtered_by_whole_words(run, api, owner):
    for number, flags in ((1, "edge ring"), (3, "ringing"), (4, "faint")):
        run.events.filter(number=number).update(flags=flags)

    def found(query, name="number"):
        return [line[name] for line in api.call("GET", f"runs/{run.pk}/events?{query}").json()["items"]]

    assert found("flagged=true", "flags") == ["edge ring", "ringing", "faint"]
    assert found("flags=ring,faint") == [1, 4]

    assert listed(logged_in(owner), run, flagged="False") == found("flagged=false") == [2, 5, 6]
