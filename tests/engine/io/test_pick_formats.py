"""What QuakeML, NonLinLoc and HypoDD say of which picks and solutions count."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import event as bed

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.recognise import recognise
from hypobeam.survey.frame import Frame
from tests.engine.io.reading import RECEIVERS, read
from tests.engine.io.writers import START, noted

NAN = np.nan


@pytest.fixture
def context(tmp_path):
    return Context(receivers=read(tmp_path, "receivers", RECEIVERS))


def pick(station, seconds, mode=None, **more):
    stream = bed.WaveformStreamID("XX", station)
    return bed.Pick(time=START + seconds, waveform_id=stream, phase_hint="P", evaluation_mode=mode, **more)


def origin(*weighted, depth=0, **more):
    arrivals = [bed.Arrival(pick_id=each.resource_id, phase="P", time_weight=weight) for each, weight in weighted]
    return bed.Origin(time=START, latitude=54, longitude=-117, depth=depth, arrivals=arrivals, **more)


def quakeml(folder, *events):
    bed.Catalog(list(events)).write(folder / "made.xml", "QUAKEML")
    return (folder / "made.xml").read_bytes()


A, B, C = (pick(station, 0.1, "automatic") for station in "ABC")
MANUAL_A, MANUAL_B = pick("A", 0.2, "manual"), pick("B", 0.2, "manual")


@pytest.mark.parametrize(
    ("origins", "times"),
    [
        ([], [0.2, 0.2, 0.1]),
        ([origin((A, 1), (B, 1), (C, 1)), origin((MANUAL_A, 1), (B, None), evaluation_mode="manual")], [0.2, 0.1, NAN]),
        ([origin((A, 1), (B, 0), (C, 1))], [0.1, NAN, 0.1]),
        ([origin((A, 0), (B, 0), (C, 0))], [0.1, 0.1, 0.1]),
        ([origin((A, 1))], [0.1, 0.2, NAN]),
    ],
    ids=["manual first", "the manual origin", "no weight", "no weights at all", "a manual pick outside the origin"],
)
def test_quakeml_picks_follow_the_preferred_origin(tmp_path, context, origins, times):
    content = quakeml(tmp_path, bed.Event(picks=[A, B, C, MANUAL_A, MANUAL_B], origins=origins))
    np.testing.assert_allclose(read(tmp_path, "picks", content, context)[0].arrivals.p_time, times)


def test_an_uncertainty_at_a_confidence_level_becomes_a_standard_error(tmp_path, context):
    content = quakeml(
        tmp_path, bed.Event(picks=[pick("A", 0, time_errors={"uncertainty": 0.0196, "confidence_level": 95})])
    )
    assert read(tmp_path, "picks", content, context)[0].arrivals.p_sigma[0] == pytest.approx(0.01, rel=1e-3)


def test_a_quakeml_catalogue_accounts_for_every_event(tmp_path):
    def rejected():
        return origin(depth=9, evaluation_status="rejected")

    events = [bed.Event(origins=[rejected(), origin(depth=2100)]), bed.Event(origins=[rejected()])]
    content = quakeml(tmp_path, *events, bed.Event(resource_id="smi:local/bare"))
    catalog = read(tmp_path, "catalog", content, Context(Frame(crs="EPSG:32611")))
    assert [(each.status, each.location.position[2]) for each in catalog.events] == [("located", 2100), ("rejected", 9)]
    assert noted(catalog, "without an origin", "bare")


def test_nonlinloc_leaves_out_the_worst_class_and_names_unfinished_solutions(tmp_path, context):
    rows = "".join(
        f"{name} ? ? ? P ? 20240305 1000 0.5 QUAL {rank} -1 -1 -1\n" for name, rank in zip("ABC", "034", strict=True)
    )
    first, second = read(tmp_path, "picks", f"PHASE ID Ins Cmp\n{rows}END_PHASE\n" * 2, context)
    np.testing.assert_allclose([first.arrivals.p_time, second.arrivals.p_time], [[0.5, 0.5, NAN]] * 2)
    solution = 'NLLOC "a b" "{}" "why"\nHYPOCENTER x 0 y 0\n'
    solution += "GEOGRAPHIC OT 2024 03 05 10 00 0 Lat 54 Long -117 Depth 2\nEND_NLLOC\n"
    catalog = read(tmp_path, "catalog", solution.format("LOCATED") + solution.format("ABORTED") + 'NLLOC "c"\n')
    assert (len(catalog.events), noted(catalog, "without a whole solution", "line 8, 9")) == (1, True)


@pytest.mark.parametrize("name", ["example.pha", "60s_nan.pha"])
def test_hypodd_phases_read_as_obspy_reads_them(tmp_path, name):
    path = Path(obspy.__file__).parent / "io/hypodd/tests/data" / name
    context = Context(
        receivers=read(tmp_path, "receivers", "FUR 48.163 11.275 565\nWET 49.144 12.878 613\n", name="station.dat")
    )
    theirs = obspy.read_events(path, "HYPODDPHA")
    (event,) = read(tmp_path, "picks", path.read_bytes(), context)
    ours = [event.arrivals.p_time[0], event.arrivals.s_time[1]]
    assert ours == pytest.approx(
        [(each.time.ns - event.arrivals.reference_ns) / 1e9 for each in theirs[0].picks], abs=1e-6
    )
    assert (recognise(path), event.event_id, context.receivers[0].position[2]) == ("picks", "20202331", -565)
    catalog = read(tmp_path, "catalog", path.read_bytes(), Context(Frame(crs="EPSG:32632")))
    for our, their in zip(catalog.events, theirs, strict=True):
        assert (our.time_ns, our.location.position[2]) == (
            their.origins[0].time.ns,
            pytest.approx(their.origins[0].depth),
        )


EVENT = "# 84 4 24 21 20 23.5 37.28 -121.66 6.3 3.5 0.1 0.2 0.04 16\n"


def test_hypodd_weights_of_zero_leave_a_pick_out_and_negative_ones_do_not(tmp_path, context):
    (event,) = read(tmp_path, "picks", f"{EVENT}A 1.0 -1.0 P\nB 1.25 0.2 P\nC 1.5 0.0 P\n", context)
    assert event.arrivals.reference_ns == obspy.UTCDateTime(1984, 4, 24, 21, 20, 24).ns
    np.testing.assert_allclose(event.arrivals.p_time, [0.5, 0.75, NAN])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{EVENT}A 1.0 P\n", "line 2: a pick needs a station, a travel time, a weight and a phase"),
        (f"{EVENT}A 1 1 P\n{EVENT}", "line 3: the event 16 is there already"),
        (f"{EVENT}# 84 4 24\n", "line 2: an event needs 14 fields"),
    ],
)
def test_faults_in_hypodd_phases_are_named(tmp_path, context, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "picks", content, context)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.txt", "A 37.1770 -121.8447\nB 37.2759 -121.0270\n", "receivers"),
        ("station.sel", "A 48.163 11.275 0\nB 49.144 12.878 0\n", "receivers"),
        ("a.txt", "A 48.163 11.275 0\nB 49.144 12.878 0\n", "table"),
        ("a.txt", "A 10.5 120.5 1500\nB 20.5 130.0 1500\n", "table"),
    ],
)
def test_a_table_without_a_header_is_hypodds_stations_only_where_that_is_plain(tmp_path, name, content, kind):
    (tmp_path / name).write_text(content)
    assert recognise(tmp_path / name) == kind
    if kind == "receivers":
        south, north = read(tmp_path, kind, content, Context(Frame(datum_elevation=50)), name=name)
        assert (south.position[1] < north.position[1], south.position[2]) == (True, 50)
