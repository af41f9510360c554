"""Published tables, logs, grids and pick files read as their descriptions say."""

import re

import numpy as np
import obspy
import pytest

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording, segd
from hypobeam.survey.clock import after, format_time
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from tests.engine.io.reading import positions


@pytest.fixture
def read(field_data):
    return lambda name, kind, context=None, **options: read_file(field_data / name, kind, context or Context(), options)


def test_deviation_surveys(field_data, read):
    stated = np.loadtxt(field_data / "wells/well9.csv", delimiter=",", skiprows=1)
    well = read("wells/well9.csv", "well", head=[stated[0, 6], stated[0, 5], 0])
    np.testing.assert_allclose(well.path, stated[:, [6, 5, 3]] * (1, 1, 0.3048), atol=0.4, rtol=0)
    stated = np.loadtxt(field_data / "wells/deviation.csv", delimiter=",", skiprows=1)
    well = read("wells/deviation.csv", "well", head=[0, 0, 0])
    np.testing.assert_allclose(well.path, [(0, 0, 0), *stated[:, [5, 4, 3]]], atol=0.05, rtol=0)
    well = read("wells/P-129_deviation_survey.csv", "well", head=[0, 0, 0])
    assert (len(well.path), well.measured_depths[1], well.measured_depths[-1]) == (46, 32, 1872)


def test_sonic_log(read):
    model = read("sonic-logs/58-32_sonic.las", "velocity")
    assert (np.median(model.vp), np.median(model.vs)) == pytest.approx((5690, 3160), rel=0.015)
    assert model.depth[0] == pytest.approx(2150.5 * 0.3048)


def test_preston_new_road(read):
    context = Context(Frame(crs="EPSG:27700"))
    with pytest.raises(InputError, match="no column for easting"):
        read("preston-new-road/PNR-1z_Stations.dat", "receivers", context)
    columns = {"northing": "stn", "easting": "ste", "depth": "stz"}
    receivers = read("preston-new-road/PNR-1z_Stations.dat", "receivers", context, columns=columns)
    assert read("preston-new-road/PNR-1z_Stations_orient.dat", "receivers", context, columns=columns) == receivers
    wells = {name: read(f"preston-new-road/PNR-{name}_Wellpath.dat", "well", context) for name in ("1z", "2")}

    def distance(well, place):
        return np.linalg.norm(well.at(well.nearest(place))[0] - place)

    assert len(receivers) == 24
    assert max(distance(wells["2"], place) for place in positions(receivers)) < 1.2
    for name, count in (("1z", 41), ("2", 47)):
        stages = read(f"preston-new-road/PNR-{name}_Stages.dat", "stages", context)
        assert len(stages) == count
        assert np.median([distance(wells[name], stage.perforations[0]) for stage in stages]) < 2
    model = read("preston-new-road/velocity_layers.csv", "velocity", between_rows="constant")
    assert (len(model.depth), model.depth[0], model.vp[0], model.vs[0]) == (314, 32, 1863, 1082)
    model = read("preston-new-road/velocity_layers.csv", "velocity")
    assert model.vp[:3] == pytest.approx((1863, 1863 + 16 * 8.123, 1986))
    context.receivers = tuple(each.replace(name=f"PR{int(each.name):02}") for each in receivers)
    first = read("preston-new-road/EQT_testNLLOC_OBS.hpf", "picks", context)[0].arrivals
    assert (format_time(first.reference_ns), first.p_time[14], first.p_sigma[14]) == (
        "2018-12-11T09:26:49.000000Z",
        0.93,
        0.025,
    )


def test_nonlinloc_sample(read):
    context = Context()
    context.receivers = read("nonlinloc/station_coordinates.txt", "receivers", context)
    assert len(context.receivers) == 80
    layers, grid = (read(f"nonlinloc/{name}", "velocity") for name in ("layers.txt", "layer.P.mod.hdr"))
    np.testing.assert_allclose([grid.vp, grid.vs], [layers.vp, layers.vs])
    assert grid.depth[1:] == layers.depth[1:] == (4e3, 9e3, 14e3, 19e3, 24e3, 33e3, 49e3, 66e3)
    events = read("nonlinloc/2018-11-30-mww70-southern-alaska.obs", "picks", context)
    assert len(events) == 7
    solution = "nonlinloc/alaska.20181130.172935.grid0.loc.hyp"
    (same,) = read(solution, "picks", context)
    np.testing.assert_allclose(same.arrivals.p_time, events[0].arrivals.p_time, atol=1e-4)
    (event,) = read(solution, "catalog", context).events
    assert context.frame.to_geographic(*event.location.position[:2]) == pytest.approx((61.335856, -149.94892))
    assert (event.location.position[2], event.location.covariance[2, 2]) == pytest.approx((44936.523, 10.5053e6))


def test_toc2me_tables(field_data, read):
    survey = read_survey(field_data / "toc2me")
    context = Context(survey.frame, receivers=survey.receivers)
    columns = ["name", "", "longitude", "latitude"]
    with pytest.raises(InputError, match="no column for depth or elevation"):
        read("toc2me/stationlist_ToC2ME.txt", "receivers", context, columns=columns)
    listed = read("toc2me/stationlist_ToC2ME.txt", "receivers", context, columns=columns, depth=0)
    astray = np.linalg.norm(positions(listed)[:, :2] - survey.positions[:, :2], axis=1) > 12
    assert [listed[row].name for row in np.flatnonzero(astray)] == ["1158"]
    model = read("toc2me/velocity_example.nd", "velocity")
    assert (model.depth[:6], model.vs[:6], model.between_rows) == (survey.velocity.depth, survey.velocity.vs, "linear")
    for number in ("one", "two", "three", "four"):
        well = read(
            f"toc2me/well-location-{number}.txt", "well", context, columns=["latitude", "longitude"], depth=3400
        )
        assert 2500 < well.measured_depths[-1] < 3500
    events = read("toc2me/Catalog_Eaton2018_SRL.csv", "catalog", context).events
    assert (len(events), format_time(events[0].time_ns)) == (4083, "2016-10-26T03:15:35.882000Z")
    assert (events[0].location.position, events[0].magnitude) == ((484535, 6023072, 3613), -0.21)
    # This one is in its author's own local frame.
    thesis = "toc2me/Catalog_Rodriguez-Pradilla2019_PhDThesis.csv"
    with pytest.raises(InputError, match="far outside the area of EPSG:26911"):
        read(thesis, "catalog", context)
    first = read(thesis, "catalog").events[0]
    assert (format_time(first.time_ns), first.location.position) == (
        "2016-10-26T19:02:00.000000Z",
        (4214.6, 6818, 4760.8),
    )


def test_rutford_tables(field_data, read):
    survey = read_survey(field_data / "rutford")
    context = Context(survey.frame, receivers=survey.receivers)
    with pytest.raises(InputError, match="look like km"):
        read("rutford/rutford_stations.txt", "receivers", context)
    assert read("rutford/rutford_stations.txt", "receivers", context, units={"elevation": "km"}) == survey.receivers
    columns = {"longitude": "X", "latitude": "Y", "depth [km]": "Z"}
    events = read("rutford/quakemigrate_catalogue_0418-0423.csv", "catalog", context, columns=columns).events
    (solution,) = read("rutford/loc.Tom__RunNLLoc000.20090121.042009.grid0.loc.hyp", "catalog", context).events
    nearest = min(events, key=lambda event: abs(event.time_ns - solution.time_ns))
    east, north, down = np.subtract(nearest.location.position, solution.location.position)
    assert (len(events), np.hypot(east, north), abs(down)) == pytest.approx((36, 147, 244), abs=0.9)


def test_yangquan_tables(field_data, read):
    survey = read_survey(field_data / "yangquan")
    context = Context(survey.frame, receivers=survey.receivers)
    _, j6, *stations = read(
        "yangquan/station_well_coord.txt", "receivers", context, columns=["name", "lat", "lon", "elevation"]
    )
    assert j6.position == pytest.approx((698032, 4204341, -1257), abs=0.6)
    assert tuple(stations) == survey.receivers
    first, *others = read("yangquan/reference_picks.csv", "picks", context)
    start = (first.arrivals.reference_ns - obspy.UTCDateTime("2019-05-31T01:12:33.67").ns) / 1e9
    assert (len(others), start + first.arrivals.p_time[9], start + first.arrivals.s_time[9]) == pytest.approx(
        (170, 1.482, 1.63)
    )


@pytest.mark.parametrize(
    ("name", "rate", "spans", "layouts"),
    [("toc2me", 500, 2, {"12Z"}), ("rutford", 1000, 1, {"ENZ"}), ("yangquan", 1000, 18, {"ENZ", ""})],
)
def test_recordings(field_data, name, rate, spans, layouts):
    recording = open_recording(read_survey(field_data / name))
    assert (recording.sample_rate, len(recording.spans), set(recording.layouts)) == (rate, spans, layouts)
    assert recording.notes == (("In the receiver table but not in the data: y1, y7.",) if "" in layouts else ())


def test_events_with_placeholder_times_stay_apart(field_data):
    paths = tuple(sorted((field_data / "downhole-string").iterdir()))
    receivers = tuple(Receiver(name=f"ST{level:02}", position=(0, 0, level)) for level in range(1, 21))
    survey = read_survey(field_data / "two-wells").replace(receivers=receivers, waveforms=WaveformSource(paths=paths))
    recording = open_recording(survey)
    for span, path in zip(recording.spans, paths, strict=True):
        np.testing.assert_array_equal(recording.read(*span).samples.reshape(60, -1), obspy.read(path).sort())


def test_a_smartsolo_nodes_file_agrees_with_ph5s_dump_of_its_headers(field_data):
    (path,) = (field_data / "segd").glob("*.segd")
    dump = path.with_suffix(".segd.header").read_text()
    stamps, counts = (
        re.findall(rf"^{name} (\d+)", dump, re.M) for name in ("TB_GPS_time_microsec", "samples_per_trace")
    )
    (trace,) = segd.index(path).traces
    assert (trace.station, trace.channel, trace.header("serial_number")) == ("1", "E", "453005513")
    assert (format_time(trace.start_ns), trace.count) == ("2021-05-08T20:06:00.000000Z", sum(map(int, counts)))
    assert trace.end_ns - trace.start_ns == 1000 * (int(stamps[-1]) - int(stamps[0]) + 251 * 4000)
    np.testing.assert_array_equal(
        trace.load(trace.count - 251, trace.count), np.frombuffer(path.read_bytes()[-1004:], ">f4")
    )


def test_hypodds_example_is_a_survey_of_picks(field_data, tmp_path, read):
    folder = field_data / "calaveras"
    files = f'receivers = "{folder}/station.sel"\npicks = "{folder}/Calaveras.pha"\n'
    (tmp_path / "survey.toml").write_text(f'{files}[velocity]\nfile = "{folder}/velocity.csv"\nvp_vs = 1.73\n')
    survey = read_survey(tmp_path)
    assert (len(survey.receivers), len(survey.picks)) == (270, 308)
    first, row = survey.picks[0], [receiver.name for receiver in survey.receivers].index("NCCCO")
    assert format_time(after(first.arrivals.reference_ns, first.arrivals.p_time[row])) == "1984-04-24T21:20:25.210000Z"
    before, relocated = (
        {
            event.event_id: event.location.position
            for event in read(f"calaveras/{name}", "catalog", Context(survey.frame)).events
        }
        for name in ("Calaveras.pha", "hypoDD.reloc")
    )
    assert before.keys() == relocated.keys() == {event.event_id for event in survey.picks}
    assert np.median([np.linalg.norm(np.subtract(before[name], relocated[name])) for name in before]) < 1000
