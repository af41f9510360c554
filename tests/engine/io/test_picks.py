import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core import event as bed

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.survey.frame import Frame
from tests.engine.io.reading import RECEIVERS, read

TIME = UTCDateTime(2024, 3, 5, 10, 0, 59)
HEAD = "event_id,receiver,phase,time\n"
SAME_PICKS = {
    "table": "Event,Station,Phase,Time,Error [ms]\n1,B,p,2024-03-05T10:00:59.5Z,2\n1,C,Sg,2024-03-05T10:01:00.25Z,\n",
    "wide": "event,station,record_start,p_s,s_s,p_sigma\n"
    "1,B,2024-03-05T10:00:58Z,1.5,,0.002\n1,C,2024-03-05T10:00:58Z,,2.25,\n",
    "NonLinLoc": "# a comment\nB ? ? ? P ? 20240305 1000 59.5 GAU 2.0e-03 -1 -1 -1 1\n"
    "A ? ? ? P ? 20240305 1000 59.9 GAU 0.002 -1 -1 -1 0\nC ? ? ? S ? 20240305 1000 60.25 GAU 0 -1 -1 -1 1\n",
}


@pytest.fixture
def context(tmp_path):
    return Context(receivers=read(tmp_path, "receivers", RECEIVERS))


@pytest.fixture
def quakeml(tmp_path):
    def pick(station, seconds, **more):
        return bed.Pick(time=TIME + seconds, waveform_id=bed.WaveformStreamID("XX", station), **more)

    picks = [pick("B", 0.5, phase_hint="P", time_errors={"uncertainty": 0.002}), pick("C", 1.25)]
    picks.append(pick("A", 0.9, phase_hint="P", evaluation_status="rejected"))
    arrivals = [bed.Arrival(pick_id=picks[1].resource_id, phase="S")]
    origins = [
        bed.Origin(time=TIME, latitude=54, longitude=-117, depth=depth, arrivals=arrivals) for depth in (9, 2100)
    ]
    event = bed.Event(
        resource_id="smi:local/event/1", picks=picks, origins=origins, preferred_origin_id=origins[1].resource_id
    )
    event.magnitudes.append(bed.Magnitude(mag=-1.2, magnitude_type="Mw"))
    bed.Catalog([event]).write(tmp_path / "made.xml", "QUAKEML")
    return (tmp_path / "made.xml").read_bytes()


@pytest.mark.parametrize("form", [*SAME_PICKS, "QuakeML"])
def test_the_same_picks_in_each_format(tmp_path, context, quakeml, form):
    (event,) = read(tmp_path, "picks", SAME_PICKS.get(form, quakeml), context)
    arrivals, nan = event.arrivals, np.nan
    assert (event.event_id, arrivals.reference_ns) == ("1", TIME.ns)
    measured = [arrivals.p_time, arrivals.p_sigma, arrivals.s_time, arrivals.s_sigma]
    np.testing.assert_allclose(measured, [[nan, 0.5, nan], [nan, 0.002, nan], [nan, nan, 1.25], [nan] * 3])


@pytest.mark.parametrize("clock", ["3600", "1709632859", "2024-03-05T10:00:59"])
def test_picks_keep_digits_finer_than_a_nanosecond(tmp_path, context, clock):
    (event,) = read(tmp_path, "picks", f"{HEAD}1,A,P,{clock}.123456789012345\n", context)
    assert event.arrivals.p_time[0] == 0.123456789012345


def test_strangers_and_other_phases_are_listed(tmp_path, context):
    events = read(tmp_path, "picks", f"{HEAD}x,A,P,1\nx,Q,P,1\nx,B,pP,2\ny,B,P,2\n", context)
    assert [event.event_id for event in events] == ["x", "y"]
    assert context.notes == [
        "In table.csv but not in the receiver table: Q.",
        "table.csv: phases other than direct P and S were left out: pP.",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEAD}1,A,P,1\n1,A,P,1.5\n", "line 3: event 1 already has another P time at A, on line 2"),
        (f"{HEAD}1,A,P,1\n1,B,P,2024-03-05T10:00:00Z\n", "line 3: this time is over an hour after"),
        (f"{HEAD}1,A,P,2024-02-30T10:00:00Z\n", "line 2: .* is not a day of the calendar"),
        (f"{HEAD}1,Q,P,1\n", "has no P or S time at any of the receivers .A, B, C.. It names Q"),
        (SAME_PICKS["NonLinLoc"] + "A ? ? ? S ? 20240305\n", "line 5: field 8, '', should be a number"),
    ],
)
def test_faults_in_picks_are_named(tmp_path, context, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "picks", content, context)


def test_catalogues_from_elsewhere_come_into_the_surveys_frame(tmp_path, quakeml):
    table = "Event;Date;Time;Lat;Lon;Elevation [km];Mw\n1;05.03.2024;10:00:59;54;-117;-2,1;-1,2\n"
    for content in (table, quakeml):
        (event,) = read(tmp_path, "catalog", content, Context(Frame(crs="EPSG:32611", datum_elevation=900))).events
        assert (event.event_id, event.time_ns, event.magnitude, event.magnitude_type) == ("1", TIME.ns, -1.2, "Mw")
        assert event.location.position == pytest.approx((500000, 5983521.7, 3000), abs=0.1)
        assert np.isnan(event.location.covariance).all()


def test_a_catalogue_in_another_frame_is_queried(tmp_path, context):
    with pytest.raises(InputError, match=r"the middle of the events lies 6,0.. km from the receivers"):
        read(tmp_path, "catalog", "time,x,y,depth\n0,484535,6023072,3613\n", context)
