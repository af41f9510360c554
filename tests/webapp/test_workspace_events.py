"""Starting runs from the form, and an analyst's work on an event."""

import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration, ShotCheck
from hypobeam_ui.figures.event import Slices
from hypobeam_ui.figures.stored import Packed
from hypobeam_web.runs.event_studies import spectrogram
from hypobeam_web.runs.pick_edits import PickEdit, with_edits
from tests.webapp.workspace_helpers import answer, form_values, fragment, logged_in, text_of


@pytest.fixture
def row(stored_project):
    return stored_project.runs.get().events.filter(status="located").first()


@pytest.fixture
def path(row):
    return f"runs/{row.run_id}/events/{row.number}"


def picked(event, phase="p"):
    """The receivers of an event's API description that have a pick, with its time."""
    times = zip(event["receivers"], event["value"]["arrivals"][f"{phase}_time"], strict=True)
    return {name: time for name, time in times if time is not None}


def test_a_method_that_does_not_suit_says_so_before_running(stored_project, owner):
    client, address = logged_in(owner), f"/runs/new/{stored_project.pk}/"
    form = fragment(client, address)
    objections = {offer.method: offer.objection for offer in form.context["offers"].methods if offer.objection}
    assert objections == {"hodogram-2d": "Needs all receivers in one vertical well."}

    refused = client.post(address, form_values(form) | {"method": "hodogram-2d"})
    assert "hodogram-2d does not suit this survey" in text_of(refused)
    assert "rising corners" in text_of(client.post(address, form_values(form) | {"band": "40, 20, 120, 140"}))
    assert stored_project.runs.count() == 1


def test_a_trial_covers_its_window_and_hands_its_settings_on(stored_project, owner):
    client, address = logged_in(owner), f"/runs/new/{stored_project.pk}/"
    changes = {"method": "traveltime", "band": "10 20 100 120", "depth_to": 2400, "trial_seconds": 1.5}
    client.post(address, form_values(client.get(address)) | changes | {"trial": 1})
    trial = stored_project.runs.first()
    assert trial.processing.end_ns - trial.processing.start_ns == 1_500_000_000

    client.post(address, form_values(client.get(address, {"like": trial.pk, "whole": 1})) | {"remember": "on"})
    whole = stored_project.runs.first()
    stored_project.refresh_from_db()
    assert whole.processing == stored_project.processing == trial.processing.replace(start_ns=None, end_ns=None)
    assert (whole.method, whole.processing.band) == ("traveltime", (10, 20, 100, 120))
    assert whole.survey().volume.depth[1] == 2400


def test_a_calibration_is_saved_accepted_and_reused(tiny_project, api, owner):
    client, check = logged_in(owner), f"projects/{tiny_project.pk}/receiver-check"
    found = answer(api, check)["calibration"]
    page = client.post(
        f"/projects/{tiny_project.pk}/receivers/calibration/", {"job": api.call("GET", check).json()["id"]}, follow=True
    )
    saved, first = page.context["saved"], found["orientations"][0]
    assert f"{first['receiver']} {first['h1_azimuth'] % 360:.1f}° ± {first['sigma']:.1f}°" in text_of(page)

    def calibration_of_a_new_run():
        started = api.call("POST", f"projects/{tiny_project.pk}/runs").json()
        return tiny_project.runs.get(pk=started["id"]).survey().calibration

    assert calibration_of_a_new_run() is None
    client.post(f"/parts/calibrations/{saved.pk}/act/", {"action": "choose", "seen": tiny_project.revision})
    assert calibration_of_a_new_run().model_dump(mode="json") == found


def test_a_calibration_shows_how_its_shots_came_back(project, owner):
    check = ShotCheck(shot="<b>P1", n_p=12, n_s=9, distance=400, offset=(30, 0, 40), error=4, uncalibrated_miss=71)
    saved = project.calibrations.create(name="shots", value=Calibration(shot_checks=[check]))
    assert "<b>P1 12 9 400 50.0 4.0 71.0 Far off" in text_of(logged_in(owner).get(f"/calibrations/{saved.pk}/"))


def test_moved_picks_move_the_event_and_the_automatic_result_comes_back(api, work, path):
    before = api.call("GET", path).json()
    # Every pick 50 ms later is the same place at a later time.
    edits = [
        {"receiver": name, "phase": phase.upper(), "time": time + 0.05}
        for phase in "ps"
        for name, time in picked(before, phase).items()
    ]
    gone = edits[0] | {"time": None}
    api.call("POST", f"{path}/relocate", {"picks": [gone, *edits[1:]], "revision": before["revision"]})
    work()

    after = api.call("GET", path).json()
    assert (after["value"]["time_ns"] - before["value"]["time_ns"]) / 1e9 == pytest.approx(0.05, abs=0.003)
    assert after["edited"] and picked(before).keys() - picked(after).keys() == {gone["receiver"]}
    assert api.call("POST", f"{path}/review", {"verdict": "restore"}).json()["value"] == before["value"]
    restored, moved = api.call("GET", f"{path}/history").json()["items"]
    assert (restored["summary"], moved["username"]) == ("Restored the automatic result", "owner")
    assert f"deleted P at {gone['receiver']}, moved P" in moved["summary"]


def test_of_two_relocations_at_once_the_second_is_told_of_the_first(api, work, path):
    first, second = (api.call("POST", f"{path}/relocate", {"method": name}).json() for name in ("traveltime", "joint"))
    work()
    assert api.call("GET", f"jobs/{first['id']}").json()["state"] == "done"
    assert "(owner: Located again with traveltime" in api.call("GET", f"jobs/{second['id']}").json()["error"]
    assert api.call("POST", f"{path}/relocate", {"revision": 1}).status_code == 409
    assert api.call("GET", path).json()["method"] == "traveltime"


def test_picks_that_give_no_location_change_nothing(api, work, path):
    before = api.call("GET", path).json()
    edits = [{"receiver": name, "phase": phase, "time": None} for name in before["receivers"][1:] for phase in "PS"]
    job = api.call("POST", f"{path}/relocate", {"picks": edits}).json()
    work()
    assert api.call("GET", f"jobs/{job['id']}").json()["error"].startswith("Nothing was changed")
    assert api.call("GET", path).json() == before


def test_a_rejection_is_undone_by_accepting(api, path, row):
    rejected = api.call("POST", f"{path}/review", {"verdict": "reject", "reason": "a truck"}).json()
    assert (rejected["status"], rejected["reason"]) == ("rejected", "rejected by an analyst: a truck")
    assert api.call("GET", f"runs/{row.run_id}").json()["n_located"] == row.run.n_located - 1
    accepted = api.call("POST", f"{path}/review", {"verdict": "accept"}).json()
    assert [accepted[name] for name in ("status", "review", "edited")] == ["located", "accepted", False]


def test_a_direction_goes_when_its_pick_moves_to_another_arrival():
    measured = {"p_time": [0.1, 0.1, 0.1], "p_sigma": [1e-3, 2e-3, 9e-3], "s_time": [0.3] * 3, "period": 0.01}
    arrivals = Arrivals.of(3, p_direction=np.eye(3), **measured)

    def moved(**times):
        return with_edits(arrivals, "ABC", [PickEdit(receiver=name, phase="P", time=t) for name, t in times.items()])

    edited = moved(A=0.105, B=0.15)
    assert np.isfinite(edited.p_direction[:, 0]).tolist() == [True, False, True]
    assert edited.p_sigma.tolist() == [2e-3, 2e-3, 9e-3]
    for times, said in (
        ({"A": 0.31}, "S would not come after P"),
        ({"D": 0.1}, "no receiver"),
        ({"A": -99}, "over 60 s"),
    ):
        with pytest.raises(InputError, match=said):
            moved(**times)


def test_the_record_has_its_onsets_at_the_picks(api, path):
    section = answer(api, f"{path}/record")
    samples, rate = Packed(**section["samples"]).values, section["sample_rate"]
    rows = [(trace, row) for trace, row in zip(samples, section["rows"], strict=True) if row["picks"]["P"] is not None]
    assert len(rows) >= 6
    for trace, row in rows:
        onset, length = round((row["picks"]["P"] - section["start"]) * rate), round(2 * section["period"] * rate)
        assert trace[:, onset : onset + length].std() > 3 * trace[:, onset - length : onset].std()
        assert row["predicted"]["P"] == pytest.approx(row["picks"]["P"], abs=0.003)


def test_slices_peak_at_the_event(api, path, row):
    for cut in Slices(**answer(api, f"{path}/slices", {"quantity": "probability"})).slices:
        values = cut.values.values
        peak = np.array(np.unravel_index(values.argmax(), values.shape))
        lower, upper = np.transpose(cut.edges)
        cell, event = (upper - lower) / values.shape, np.array(row.event().location.position)[list(cut.view)]
        assert (np.abs(lower + (peak + 0.5) * cell - event) < 2 * cell).all()


def test_events_without_waveforms_or_a_location_have_their_pages(stored_project, row, api, work, owner):
    client, picks = logged_in(owner), api.call("GET", f"runs/{row.run_id}/picks.csv").text.splitlines()
    lonely = picks[1].replace(picks[1].split(",")[0], "lonely", 1)
    api.upload(stored_project, "picks.csv", "\n".join([*picks, lonely]))
    api.upload(stored_project, "elsewhere.csv", "event_id,time,easting,northing,depth\nx,2024-01-01 10:00:00,1,2,3\n")
    work()
    started = api.call(
        "POST", f"projects/{stored_project.pk}/runs", {"picks": stored_project.pick_sets.last().pk}
    ).json()
    work()
    events = stored_project.runs.get(pk=started["id"]).events

    for event, said in (
        (events.filter(status="located")[0], "Grade"),
        (events.get(event_id="lonely"), "It shows on 1"),
    ):
        address = f"/runs/{started['id']}/events/{event.number}/"
        assert said in text_of(client.get(address))
        assert "only the picks show" in client.get(address).text
    imported = stored_project.runs.get(kind="imported")
    assert "imported without picks" in client.get(f"/runs/{imported.pk}/events/1/").text
    assert api.call("POST", f"runs/{imported.pk}/events/1/relocate", {}).status_code == 422


def test_a_study_is_kept_through_a_verdict_but_not_through_a_relocation(api, work, path, member, api_as):
    def job(caller=api):
        return caller.call("GET", f"{path}/record").json()["id"]

    first = job()
    api.call("POST", f"{path}/review", {"verdict": "accept"})
    assert job() == first
    assert api_as(member("outsider")).call("GET", f"jobs/{first}").status_code == 404
    api.call("POST", f"{path}/relocate", {"method": "traveltime"})
    work()
    assert job() != first


def test_the_spectrogram_puts_a_burst_at_its_time_and_frequency():
    time = np.arange(3000) / 1000
    burst = np.sin(2 * np.pi * 120 * time) * np.exp(-(((time - 2) / 0.05) ** 2))
    power = spectrogram(np.array([burst, 0 * time, 0 * time]), 1000, 0.1, 200)
    when, frequency = (np.array(np.unravel_index(power.argmax(), power.shape)) + 0.5) / power.shape * [3, 200]
    assert (when, frequency) == pytest.approx((2, 120), rel=0.02)
