"""What the workbench asks of the server: trials, weights, polarities, filters, the queue and missed events."""

import json

import numpy as np
import pytest
from scipy import signal

from hypobeam.survey.clock import format_time
from hypobeam_ui.figures.stored import Packed
from hypobeam_web.jobs.runner import drain
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.workbench import Butterworth
from tests.webapp.workspace_helpers import catalogue, logged_in


@pytest.fixture
def row(stored_project):
    return stored_project.runs.get().events.filter(status="located").first()


@pytest.fixture
def ask(row, owner):
    """``ask("waveforms")`` gives the job that the workbench gets for the event, once it is over."""
    client = logged_in(owner)

    def ask_(part, edits=None, **query):
        address, query = (
            f"/runs/{row.run_id}/workbench/{part}/",
            query if "at" in query else query | {"number": row.number},
        )
        sent = {"data": json.dumps(edits), "content_type": "application/json", "query_params": query}
        job = (client.get(address, query) if edits is None else client.post(address, **sent)).json()
        drain()
        return client.get(f"/api/v1/jobs/{job['id']}").json() if job["id"] else job

    return ask_


def picks_of(row, phases="PS", late=0.0):
    arrivals, names = row.event().arrivals, row.run.summary().receivers
    times = (
        (phase, name, time) for phase in phases for name, time in zip(names, arrivals.times(phase)[0], strict=True)
    )
    return [{"receiver": name, "phase": phase, "time": time + late} for phase, name, time in times if np.isfinite(time)]


def ended(api, path, body):
    job = api.call("POST", path, body).json()
    drain()
    return api.call("GET", f"jobs/{job['id']}").json()


def test_a_trial_stores_nothing_and_saving_gives_its_location(row, ask, api):
    path, edits = f"runs/{row.run_id}/events/{row.number}", picks_of(row, "S", late=0.004)
    before = api.call("GET", path).json()
    tried = ask("trial", edits)["result"]
    assert np.linalg.norm(np.subtract(tried["position"], row.event().location.position)) > 0.5
    assert api.call("GET", path).json() == before
    assert not row.changes.exists()

    ended(api, f"{path}/relocate", {"picks": edits})
    saved = api.call("GET", path).json()["value"]["location"]
    assert (saved["position"], saved["covariance"]) == (tried["position"], tried["covariance"])
    assert "S would not come after P" in ask("trial", picks_of(row, "P", late=5))["error"]
    assert "did not arrive whole" in ask("trial", [{"receiver": "A0"}])["error"]


def test_a_gross_pick_is_discounted_and_a_low_weight_takes_a_picks_pull_away(row, ask, owner):
    state = logged_in(owner).get(f"/runs/{row.run_id}/events/{row.number}/").context["state"]
    errors, pick = state["picks"]["P"]["errors"], picks_of(row, "P")[0]
    index = row.run.summary().receivers.index(pick["receiver"])

    def tried(late, sigma=None):
        return ask("trial", [pick | {"time": pick["time"] + late, "sigma": sigma}])["result"]

    def pull(sigma):
        return np.linalg.norm(np.subtract(tried(errors[0], sigma)["position"], tried(0, sigma)["position"]))

    assert pull(errors[3]) < pull(errors[0]) / 10
    assert np.flatnonzero(tried(-0.03)["P"]["discounted"]).tolist() == [index]


def test_a_polarity_alone_keeps_the_location_and_the_verdict(row, api):
    path, pick = f"runs/{row.run_id}/events/{row.number}", picks_of(row, "P")[0]
    before = api.call("POST", f"{path}/review", {"verdict": "accept"}).json()
    job = ended(api, f"{path}/relocate", {"picks": [pick | {"polarity": "dilatation"}]})
    after = api.call("GET", path).json()
    assert job["result"]["summary"] == f"Set first motions: dilatation at {pick['receiver']}"
    assert (after["review"], after["value"]["location"]) == ("accepted", before["value"]["location"])
    assert after["value"]["arrivals"]["p_polarity"][after["receivers"].index(pick["receiver"])] == -1
    for wrong in ({"phase": "S", "polarity": "dilatation"}, {"sigma": 0}):
        assert api.call("POST", f"{path}/relocate", {"picks": [pick | wrong]}).status_code == 422


@pytest.mark.parametrize("chosen", ["", "{}", '{"low": 15, "high": 100}'])
def test_waveforms_have_their_onsets_at_the_picks_under_every_filter(row, ask, chosen):
    found, arrivals = ask("waveforms", filter=chosen)["result"], row.event().arrivals
    length, rises = round(2 * arrivals.period * found["rate"]), []
    for trace, time in zip(Packed(**found["samples"]).values, arrivals.p_time, strict=True):
        if np.isfinite(time):
            onset = round((time - found["start"]) * found["rate"])
            rises.append(np.nanstd(trace[:, onset : onset + length]) / np.nanstd(trace[:, onset - length : onset]))
    assert np.median(rises) > 3


def test_a_large_arrays_waveforms_come_in_parts(ask, monkeypatch):
    whole = Packed(**ask("waveforms")["result"]["samples"]).values
    monkeypatch.setattr("hypobeam_web.runs.workbench._MOST_SAMPLES", whole[:3].size + 30)
    part = ask("waveforms", first=3)["result"]
    assert part["next"] == 6
    np.testing.assert_array_equal(Packed(**part["samples"]).values, whole[3:6])


def test_the_filter_halves_the_power_at_its_corners_and_refuses_wrong_ones(ask):
    impulse = signal.unit_impulse(4000, 2000)
    gain = np.abs(np.fft.rfft(Butterworth(low=10, high=100).apply(impulse, 1000)))
    assert gain[[4 * 10, 4 * 32, 4 * 100]] == pytest.approx([0.5**0.5, 1, 0.5**0.5], abs=0.01)
    assert Butterworth(high=100, zero_phase=True).apply(impulse, 1000).argmax() == 2000
    for chosen, said in (('{"low": 50, "high": 20}', "below its upper"), ('{"high": 1e6}', "half the sample rate")):
        assert said in ask("waveforms", filter=chosen)["error"]
    assert "0.01 Hz or more" in ask("waveforms", filter='{"low": -1}')["error"]


def test_the_queue_puts_doubtful_events_first_and_drops_the_reviewed(project, owner):
    run = catalogue(project, [(second, (0, 0, 0), 0) for second in range(6)] + [(6, None, 0)])
    looks = [("A", "", 0.001), ("A", "", 0.048), ("D", "", 0.1), ("D", "ring", 0.002), ("C", "", 0.001), ("D", "", 1)]
    for number, (quality, flags, rms) in enumerate(looks, 1):
        run.events.filter(number=number).update(quality=quality, flags=flags, rms_residual=rms)
    run.events.filter(number=6).update(review="accepted")
    client = logged_in(owner)

    def queue(**query):
        found = client.get(f"/runs/{run.pk}/workbench/queue/", query).json()["result"]
        return [event["number"] for event in found["events"]]

    assert (queue(), queue(quality="C"), queue(status="rejected")) == ([4, 3, 5, 2, 1], [5, 2, 1], [7])
    assert client.get(f"/runs/{run.pk}/queue/?quality=C").url == f"/runs/{run.pk}/events/5/?queue=1&quality=C"
    run.events.update(review="accepted")
    assert "No event awaits review" in client.get(f"/runs/{run.pk}/queue/", follow=True).text


def test_a_missed_event_is_added_once_with_its_directions_and_can_be_taken_back(row, api, ask):
    run, found = row.run, row.event()
    events, body = (
        f"runs/{run.pk}/events",
        {"reference": format_time(found.arrivals.reference_ns), "picks": picks_of(row)},
    )
    assert f"these are the picks of {row}" in ended(api, events, body)["error"]
    assert "give no location" in ended(api, events, body | {"picks": body["picks"][:1]})["error"]
    assert "no recording at that time" in ended(api, events, body | {"reference": "1999-01-01T00:00:00Z"})["error"]
    assert "needs picks" in api.call("POST", events, body | {"picks": []}).text
    assert "Nothing was recorded" in ask("waveforms", at="1999-01-01 00:00")["error"]
    assert run.events.count() == run.n_events

    api.call("POST", f"{events}/{row.number}/review", {"verdict": "reject"})
    added = run.events.get(number=ended(api, events, body)["result"]["number"])
    assert (added.number, added.status, added.review) == (run.n_events + 1, "located", "accepted")
    assert np.linalg.norm(np.subtract(added.event().location.position, found.location.position)) < 2 * added.error < 20
    assert added.magnitude is not None
    agreement = np.abs((added.event().arrivals.p_direction * found.arrivals.p_direction).sum(axis=1))
    assert np.isfinite(agreement).sum() >= 6
    assert np.nanmedian(agreement) > np.cos(np.radians(5))

    derived = api.call("POST", f"runs/{run.pk}/steps", {"steps": ["magnitudes"]}).json()
    drain()
    assert Run.objects.get(pk=derived["id"]).events.get(event_id=added.event_id).status == "located"
    restored = api.call("POST", f"{events}/{added.number}/review", {"verdict": "restore"}).json()
    assert (restored["status"], restored["reason"]) == ("rejected", "not detected by the run: an analyst added it")
    assert "found in recordings" in api.call("POST", f"runs/{catalogue(run.project, []).pk}/events", body).text


def test_detections_are_those_of_the_window_and_no_time_breaks_a_page(row, owner):
    client, run, (first_ns, _) = logged_in(owner), row.run, row.event().arrivals.span
    address = f"/runs/of/{run.project_id}/detections/"
    page = client.get(address, {"start": format_time(first_ns - 10**7), "seconds": 0.05})
    (shown,) = page.context["detections"]
    assert (shown["name"], min(shown["picks"]["P"].values())) == (row.event_id, pytest.approx(0.01, abs=1e-5))
    assert (page.context["earlier"], f"run={run.pk}" in page.context["later"]) == (None, True)
    for time in ("9999-01-01 00:00", "0001-01-01 00:00", "2262-04-11 23:47:16", "soon", ""):
        assert client.get(address, {"start": time}).status_code == 200
        assert client.get(f"/runs/{run.pk}/events/new/", {"at": time}).status_code in (200, 422)
