"""Hypobeam as a notebook uses it, beside ObsPy and pandas."""

import inspect
import io
import pydoc
from datetime import UTC, datetime

import matplotlib
import numpy as np
import obspy
import pandas
import pyproj
import pytest
from matplotlib import pyplot
from obspy.core.inventory import Channel, Inventory, Network, Station

import hypobeam
from hypobeam.io.exports import export
from hypobeam.survey.columns import COLUMNS
from tests.engine.constant_ground import START_NS, Ground, double_couple, miss, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])


@pytest.fixture(scope="module")
def job():
    ground = Ground(two_strings(), 2.0)
    for origin in (0.3, 1.2):
        ground.add_event(SOURCE, origin, 12, double_couple(ground.rng))
    survey, recording = survey_of(ground.positions), ground.recording()
    header = {"sampling_rate": recording.sample_rate, "starttime": obspy.UTCDateTime(ns=START_NS)}
    stream = obspy.Stream(
        obspy.Trace(samples.astype("f4"), header | {"station": receiver.name, "channel": f"GP{letter}"})
        for receiver, channels in zip(survey.receivers, recording.segments[0].samples, strict=True)
        for letter, samples in zip("ENZ", channels, strict=True)
    )
    return survey, stream, hypobeam.run(survey, recording)


def test_a_stream_in_any_order_and_pieces_gives_the_same_catalogue_and_stays_unchanged(job):
    survey, stream, catalog = job
    middle, before = stream[0].stats.starttime + 1, stream.copy()
    pieces = stream.slice(middle)[::-1] + stream.slice(None, middle - stream[0].stats.delta)
    assert hypobeam.run(survey, pieces) == catalog
    assert stream == before


def test_the_masked_gap_of_a_merged_stream_is_no_event(job):
    survey, stream, _ = job
    start, raised = stream[0].stats.starttime, stream.copy()
    for trace in raised:
        trace.data = (trace.data / trace.data.std() * 1000 + 1e6).astype("i4")
    catalog = hypobeam.run(survey, raised.cutout(start + 0.8, start + 0.9).merge())
    assert [miss(event, SOURCE) < 2 for event in catalog.events] == [True, True]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (obspy.Stream(), "holds no samples"),
        (obspy.Stream([obspy.Trace(np.ones(9))]), "name no station"),
        (obspy.Stream([obspy.Trace(np.ones(9), {"station": "OTHER"})]), "not in the receiver table: OTHER"),
        ("data.mseed", "is a str. Give an obspy.Stream"),
    ],
)
def test_a_stream_that_cannot_be_used_says_why(job, given, message):
    with pytest.raises(hypobeam.InputError, match=message):
        hypobeam.run(job[0], given)


def test_a_survey_built_in_code_finds_its_own_volume(job):
    known, stream, _ = job
    receivers = [hypobeam.Receiver(name=one.name, position=np.array(one.position)) for one in known.receivers]
    velocity = hypobeam.LayeredModel(vp=known.velocity.vp[0], vs=np.array(known.velocity.vs))
    catalog = hypobeam.run(hypobeam.Survey(name="In code", receivers=receivers, velocity=velocity), stream)
    assert [miss(event, SOURCE) < 2 for event in catalog.events] == [True, True]


def test_a_survey_built_wrongly_is_refused(job):
    survey, stream, _ = job
    short = hypobeam.PickedEvent(event_id="a", arrivals=hypobeam.Arrivals.of(3))
    for changes, message in [
        ({"velocity": hypobeam.LayeredModel(vp=4.5, vs=2.6)}, "km/s"),
        ({"velocity": hypobeam.LayeredModel(vp=(4000, 5000), vs=(2000, 3000))}, "one value for each row"),
        ({"velocity": hypobeam.LayeredModel(depth=(0, -900), vp=(4000, 5000), vs=(2000, 3000))}, "must rise"),
        ({"receivers": survey.receivers * 2}, "several receivers are named"),
        ({"picks": [short]}, "each of the 20 receivers"),
    ]:
        with pytest.raises(hypobeam.InputError, match=message):
            hypobeam.run(survey.replace(**changes), stream)


def test_receivers_from_an_inventory():
    angles = {"GP1": (30, 0), "GP2": (120, 0), "GPZ": (0, -90)}
    channels = [Channel(code, "", 54, -117, 700, 200, azimuth=a, dip=dip) for code, (a, dip) in angles.items()]
    inventory = Inventory([Network("XX", [Station("A1", 54, -117, 900, channels)])])
    given = hypobeam.Frame(crs="EPSG:32611", datum_elevation=900)
    (receiver,), frame = hypobeam.receivers_from_inventory(inventory, given)
    assert (receiver.name, frame) == ("A1", given)
    assert receiver.position == pytest.approx((*pyproj.Proj("EPSG:32611")(-117, 54), 200))
    assert receiver.channel_axes[0] == pytest.approx((0.5, 0.75**0.5, 0), abs=1e-6)
    with pytest.warns(UserWarning, match="No crs is set"):
        (centred,), frame = hypobeam.receivers_from_inventory(inventory)
    assert np.ravel(frame.to_geographic(*centred.position[:2])) == pytest.approx((54, -117))


def test_a_data_frame_is_catalog_csv_with_types(job):
    rejected = hypobeam.Event(event_id="3", status="rejected", time_ns=START_NS + 1, reason="too few")
    catalog = job[2].replace(events=(*job[2].events, rejected), frame=hypobeam.Frame(crs="EPSG:32611"))
    frame, written = catalog.to_dataframe(), pandas.read_csv(io.BytesIO(export(catalog, "csv")))
    assert list(frame) == list(written)
    # Columns that only some catalogues have follow those of every one.
    assert list(frame)[: list(frame).index("flags") + 1] == list(catalog.replace(events=()).to_dataframe())
    numbers = [name for name in frame.select_dtypes("number") if COLUMNS[name].kind == "number"]
    for name in numbers:
        np.testing.assert_allclose(frame[name].map(COLUMNS[name].cell), written[name], rtol=1e-9)
    assert frame.n_receivers.tolist() == [20, 20, pandas.NA]
    assert frame.origin_time[2] == pandas.Timestamp(START_NS + 1, tz="UTC")
    assert (list(frame.event_id), frame.attrs["units"]["cov_ee"]) == (["1", "2", "3"], "m²")


def test_obspy_gets_what_it_would_read_from_the_quakeml(job, monkeypatch):
    monkeypatch.setattr("hypobeam.io.exports.quakeml._EVENTS_AT_ONCE", 1)
    local = job[2].to_obspy()
    origin = local[0].preferred_origin()
    assert (type(local), origin.latitude) == (obspy.Catalog, None)
    assert (origin.extra.easting.value, origin.extra.northing.value, origin.depth) == pytest.approx(SOURCE, abs=2)
    placed = job[2].replace(frame=hypobeam.Frame(crs="EPSG:32611"))
    given, read = placed.to_obspy(), obspy.read_events(io.BytesIO(export(placed, "quakeml")))
    assert [event.origins for event in given] == [event.origins for event in read]
    assert [len(event.picks) for event in read] == [40, 40]


def test_values_compare_by_content(job, tmp_path):
    survey, _, catalog = job
    hypobeam.write_results(catalog, tmp_path)
    assert hypobeam.read_results(tmp_path) == catalog != survey
    assert hypobeam.Survey.model_validate_json(survey.model_dump_json()) == survey
    event = catalog.events[0]
    later = event.replace(arrivals=event.arrivals.replace(p_time=event.arrivals.p_time + 1e-9))
    assert (later != event, event != event.replace(location=None), catalog.events.index(event)) == (True, True, 0)
    with pytest.raises(hypobeam.InputError, match="no such file"):
        hypobeam.read_results(tmp_path / "elsewhere")


def test_what_a_notebook_prints_is_short_and_helps(job):
    survey, _, catalog = job
    event = catalog.events[0]
    assert abs(event.time - datetime.fromtimestamp(START_NS / 1e9 + 0.3, UTC)).total_seconds() < 0.002
    assert ("located: 2" in repr(catalog), "<20 of Receiver>" in str(survey)) == (True, True)
    assert max(len(repr(value)) for value in (survey, catalog, event, event.location, event.arrivals)) < 700
    assert set(hypobeam.__all__) <= set(dir(hypobeam))
    assert {"to_dataframe", "events", "parse_obj"} & set(dir(catalog)) == {"to_dataframe", "events"}
    assert "ObsPy `Stream`" in pydoc.render_doc(hypobeam)
    assert "origin" in inspect.signature(hypobeam.GridModel).parameters


def test_plots_show_the_events_and_picks_on_their_onsets(job):
    survey, stream, catalog = job
    matplotlib.use("agg")
    named = catalog.replace(name=r"$\broken{$")
    figures = [named.plot(survey), catalog.events[0].plot(survey, stream)]
    np.testing.assert_allclose(figures[0].axes[0].collections[1].get_offsets(), [SOURCE[:2]] * 2, atol=2)
    lines = figures[1].axes[0].lines
    picks = next(line for line in lines if line.get_label() == "P picked").get_xdata()
    distances = np.linalg.norm(survey.positions - SOURCE, axis=1)
    np.testing.assert_allclose(picks, distances / survey.velocity.vp[0], atol=0.002)
    seconds, power = lines[0].get_xdata(), sum(lines[20 * channel].get_ydata() ** 2 for channel in range(3))
    before, after = (power[(seconds > start) & (seconds < start + 0.02)].mean() for start in picks[0] + [-0.022, 0])
    assert after > 10 * before
    for figure in (*figures, catalog.replace(events=()).plot(), catalog.events[0].plot()):
        figure.canvas.draw()
        pyplot.close(figure)
