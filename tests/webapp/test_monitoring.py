"""Live monitoring, with this process as the worker."""

from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from hypobeam.io.waveforms import open_recording
from hypobeam.pipeline import Processor
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Segment
from hypobeam.synth import scenarios
from hypobeam_web.monitoring import cadence, receivers, silence, spans, window
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.monitoring.reconcile import reconcile
from tests.webapp.samples import assert_finds_the_truth, files_of, packed, piece
from tests.webapp.workspace_helpers import START_NS, catalogue

SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30))).map(spans.merged)


@given(SPANS, SPANS)
def test_spans_behave_as_sets_of_instants(a, b):
    def instants(stretches):
        return {instant for start, end in stretches for instant in range(start, end)}

    assert instants(spans.without(a, b)) == instants(a) - instants(b)
    assert instants(spans.within(a, b)) == instants(a) & instants(b)


class Live:
    def __init__(self, api, project, work, folder):
        self.api, self.project, self.work, self.folder = api, project, work, folder

    def call(self, method, path="", body=None):
        answer = self.api.call(method, f"projects/{self.project.pk}/monitoring{path}", body)
        self.work()
        return answer

    def feed(self, start, end, stations="*", later=0):
        self.api.upload(self.project, f"{start} {stations}.mseed", piece(self.folder, start, end, stations, later))
        self.work()

    @property
    def run(self):
        return self.project.runs.latest("number")

    def catalog(self):
        return self.api.call("GET", f"runs/{self.run.pk}/catalog.csv").text


@pytest.fixture
def live(api, project, work, tiny_survey):
    """A project that is set up, but has no recording yet."""
    api.upload(project, "site.zip", packed(files_of(tiny_survey, recordings=False)))
    return Live(api, project, work, tiny_survey)


def test_events_come_with_their_files_and_none_is_lost_or_doubled_at_a_seam(live, tiny_survey, monkeypatch):
    assert live.call("POST", "/start").json()["active"]
    assert (live.run.state, live.run.has_catalog, live.run.n_events) == ("running", True, 0)
    live.feed(0, 0.8)
    # Between the P and the S of the second event.
    live.feed(0.8, 3.87)
    first = live.run.events.filter(status="located").first()
    assert first.depth == pytest.approx(2178, abs=5)

    processed, process = [], Processor.process
    monkeypatch.setattr(Processor, "process", lambda *call: processed.extend(call[1].chunks) or process(*call))
    live.feed(3.87, 8)
    assert min(processed)[0] > live.run.project.waveforms.first().start_ns + 2e9
    assert live.run.events.filter(status="located").first().event_id == first.event_id
    assert_finds_the_truth(live.catalog(), tiny_survey)
    live.call("POST", "/stop")
    assert live.run.state == "done"


def test_a_live_runs_steps_are_taken_by_a_derived_run_when_it_stops(live, tiny_survey):
    live.call("POST", "/start", {"processing": {"steps": ["magnitudes"]}})
    live.feed(0, 8)
    parent = live.run
    live.call("POST", "/stop")
    assert (live.run.parent, live.run.state, live.run.summary().steps) == (parent, "done", ("magnitudes",))
    assert_finds_the_truth(live.catalog(), tiny_survey)


def test_late_files_late_receivers_and_repeats_end_in_the_same_events(live, tiny_survey):
    live.call("POST", "/start")
    for part in ((4.2, 8, "A*"), (4.2, 8, "B*"), (0, 4.2), (4.2, 8)):
        live.feed(*part)
    assert_finds_the_truth(live.catalog(), tiny_survey)


def test_a_new_file_opens_only_its_neighbours_and_the_run_keeps_them_all(live, monkeypatch):
    live.call("POST", "/start")
    live.feed(0, 3)
    live.api.upload(live.project, "stray.mseed", piece(live.folder, 0, 1, "A01", -3600).replace(b"A01  ", b"Z99  "))
    live.work()
    opened = []
    monkeypatch.setattr(window, "open_recording", lambda survey: opened.append(survey) or open_recording(survey))
    for start, end in ((3, 4), (4, 8)):
        live.feed(start, end, later=3600)
    assert [len(survey.waveforms.paths) for survey in opened] == [1, 2]
    assert (live.run.n_located, len(live.run.survey().waveforms.paths)) == (5, 4)


def test_the_backlog_can_be_left_out(live):
    live.feed(0, 3.4)
    live.call("POST", "/start", {"backlog": False})
    assert live.run.n_events == 0
    live.feed(6.2, 8)
    assert [round(row.depth, -1) for row in live.run.events.filter(status="located")] == [2220]


def test_the_light_can_go_by_local_magnitude_on_the_regulators_scale(live):
    live.call("PUT", body={"amber": 5, "red": 50})
    live.call("POST", "/start", {"processing": {"magnitude_scale": "ML", "ml_scale": [1.11, 0, 10, 0, 0]}})
    live.feed(0, 8)
    assert live.call("GET").json()["light"] == "amber"
    assert all(" has ML " in alert.text for alert in live.project.alerts.all())


def test_thresholds_raise_a_banner_and_one_mail(live, client, owner, member, mailoutbox, settings):
    settings.MAIL_CONFIGURED = True
    member("viewer")
    assert live.call("PUT", body={"amber": 1, "red": 0}).status_code == 422
    live.call("PUT", body={"amber": -0.9, "red": 0.5, "recipients": ["duty@example.com"]})
    live.call("POST", "/start")
    live.feed(0, 4.2)
    assert (live.call("GET").json()["light"], mailoutbox) == ("green", [])
    live.feed(4.2, 6.2)
    live.feed(6.2, 8)
    assert live.call("GET").json()["light"] == "amber"
    assert [mail.to for mail in mailoutbox] == [["duty@example.com"], ["owner@example.com"]]
    for mail in mailoutbox:
        assert (mail.subject, mail.body.count("AMBER: Event")) == ("[Hypobeam] AMBER at Test site", 2)

    client.force_login(owner)
    assert "banner amber" in client.get(live.project.get_absolute_url()).text
    seen = live.project.alerts.first().pk
    live.call("PUT", body={"red": -0.9})
    client.post(f"/projects/{live.project.pk}/monitoring/acknowledge/{seen}/")
    assert live.call("GET").json()["light"] == "red"


@pytest.mark.parametrize(
    ("pauses", "file_seconds", "expected"),
    [
        ([], 3600, 3600),
        ([900, 1, 1, 1, 900, 1, 1, 1], 10, 900),
        ([10, 10, 7200, 10], 10, 10),
        ([600, 600, *[10] * 300], 10, 10),
    ],
    ids=["long files", "batches", "an outage", "batches no longer"],
)
def test_the_usual_cadence(pauses, file_seconds, expected):
    kept, now = [], 0
    for pause in pauses:
        kept = cadence.with_pause(kept, now := now + pause, pause)
    assert cadence.usual(kept, file_seconds) == expected


def test_a_silence_shows_while_it_lasts_and_is_mailed_once(live, client, owner, mailoutbox, settings, monkeypatch):
    def wait(minutes):
        monkeypatch.setattr(timezone, "now", lambda now=timezone.now: now() + timedelta(minutes=minutes))
        banner = client.get(f"/projects/{live.project.pk}/monitoring/banner/").text
        silence.raise_alerts()
        found = live.call("GET").json()
        assert ("No data." in banner) == bool(found["silent_since"])
        return found["light"], len(mailoutbox)

    settings.MAIL_CONFIGURED = True
    client.force_login(owner)
    live.call("POST", "/start")
    assert wait(30) == ("green", 0)
    live.feed(0, 1)
    assert [wait(minutes) for minutes in (4, 2, 600)] == [("green", 0), ("amber", 1), ("amber", 1)]
    assert mailoutbox[0].subject == "[Hypobeam] NO DATA at Test site"
    assert f"since {live.project.monitor.data_at:%Y-%m-%d %H:%M:%S} UTC" in mailoutbox[0].body
    live.api.call("POST", f"projects/{live.project.pk}/alerts/acknowledge", {"up_to": 10**6})
    assert wait(1) == ("amber", 1)

    live.feed(1, 2)
    assert live.call("PUT", body={"silence_minutes": -1}).status_code == 422
    live.call("PUT", body={"silence_minutes": 20})
    assert live.call("PUT", body={"red": 2}).json()["silence_minutes"] == 20
    assert [wait(19), wait(2)] == [("green", 1), ("amber", 2)]
    live.feed(2, 3)
    live.call("PUT", body={"silence_minutes": 0})
    assert wait(600) == ("green", 2)
    live.call("PUT", body={"silence_minutes": None})
    live.call("POST", "/stop")
    assert wait(600) == ("green", 2)


def test_a_silent_receiver_is_warned_of_once_but_not_for_coming_second_after_an_outage(
    live, client, owner, monkeypatch
):
    def feed(minutes, *part):
        monkeypatch.setattr(timezone, "now", lambda now=timezone.now: now() + timedelta(minutes=minutes))
        live.feed(*part)
        return {each["name"][0] for each in live.call("GET").json()["receivers"] if each["is_silent"]}

    live.call("POST", "/start")
    assert [feed(0, 0, 2), feed(600, 2, 2.5, "A*"), feed(0, 2, 2.5, "B*")] == [set()] * 3
    silent = [feed(1.5, 2.5 + step / 4, 2.75 + step / 4, "A*") for step in range(5)]
    assert silent == [set(), set(), set(), {"B"}, {"B"}]
    assert ("B01" in live.project.alerts.get().text, live.call("GET").json()["light"]) == (True, "amber")
    client.force_login(owner)
    assert ">Silent<" in client.get(f"/projects/{live.project.pk}/monitoring/").text
    assert feed(0, 3.75, 4) == set()


def test_latency_and_noise_are_those_of_the_newest_samples_and_a_flat_receiver_has_none():
    samples = np.random.default_rng(0).normal(500, [[[2]], [[20]], [[0]]], (3, 3, 10_000)).astype("f4")
    samples[0, :, 9000:9030] *= 100
    samples[1, :, 7000:] = np.nan
    start_ns, monitor = round((timezone.now().timestamp() - 60) * 1e9), Monitor()
    array = [Receiver(name=name, position=(0, 0, 0)) for name in "ABC"]
    receivers.take_in(monitor, array, Segment(start_ns, 1000, samples))
    quiet, loud, flat = receivers.statuses(monitor)
    assert (quiet.noise, loud.noise) == pytest.approx((2, 20), rel=0.03)
    assert (quiet.newest_ns - start_ns, loud.newest_ns - start_ns) == (9_999_000_000, 6_999_000_000)
    assert loud.latency >= 53
    assert (flat.noise, flat.latency) == (None, None)


def test_monitoring_that_breaks_down_turns_the_light_red(live, monkeypatch):
    monkeypatch.setattr(Processor, "prepare", lambda *_: 1 / 0)
    live.call("POST", "/start")
    live.feed(0, 1)
    found = live.call("GET").json()
    assert (found["active"], found["light"], live.run.state) == (False, "red", "failed")


def test_a_project_without_receivers_cannot_be_monitored(api, project):
    answer = api.call("POST", f"projects/{project.pk}/monitoring/start")
    assert answer.status_code == 422
    assert "receivers" in answer.json()["detail"]


def test_an_event_without_picks_keeps_its_row_when_its_time_is_processed_again(project):
    run = catalogue(project, [(10.0, (0, 0, 100), None)])
    again = run.events.get().event()
    reconcile(run, [again.replace(time_ns=again.time_ns + 10**6)], (START_NS, START_NS + 60 * 10**9), 1.0, 0.01)
    assert [row.time_ns for row in run.events.all()] == [again.time_ns + 10**6]


def test_live_events_join_the_shots_in_the_fit_of_the_layers(api, project, work, tmp_path):
    """These shots send out no SH, so alone they leave the events' ranges in doubt."""
    job = scenarios.build("frac-layers", n_events=6, n_tools=8, frequency=60.0)
    scenarios.write(job, tmp_path)
    api.upload(project, "site.zip", packed(files_of(tmp_path, recordings=False)))
    live, (start, end) = Live(api, project, work, tmp_path), job.recording.spans[0]
    after_shots = (min(job.truth.times_ns) - start) / 1e9 - 0.4

    def misses():
        """In metres, and in stated standard errors."""
        places = [row.stored.automatic.location for row in live.run.events.filter(status="located")]
        assert [place.method for place in places] == ["waveform"] * max(len(places), 5)
        offsets = [min(place.position - job.truth.positions, key=np.linalg.norm) for place in places]
        squares = [one @ np.linalg.solve(place.covariance, one) for one, place in zip(offsets, places, strict=True)]
        return np.linalg.norm(offsets, axis=1), np.sqrt(squares)

    live.call("POST", "/start")
    live.feed(0, after_shots)
    live.feed(after_shots, (end - start) / 1e9, later=40)
    assert misses()[1].max() < 4
    live.feed(after_shots - 0.5, after_shots, later=60)
    assert misses()[0].max() < 5
