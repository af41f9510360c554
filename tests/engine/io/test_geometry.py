"""Frames, wells, and receivers in them."""

import numpy as np
import pyproj
import pytest
import wellpathpy
from obspy import UTCDateTime
from obspy.core.inventory import (
    Channel,
    InstrumentSensitivity,
    Inventory,
    Network,
    PolesZerosResponseStage,
    Response,
    Station,
)

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.survey.frame import Frame
from tests.engine.io.reading import VELOCITY, positions, read, survey_of

US_FOOT = 1200 / 3937
# A quarter circle of this radius, from vertical to horizontal, heading east.
RADIUS = 2000 / np.pi
ARC = "md,inc,azi\n0,0,0\n500,0,90\n1500,90,90\n2000,90,90\n"
WELL = '[[wells]]\nname = "W"\nsurvey = "well.csv"\nhead = [{}, {}, -10]\n'


def on_arc(measured):
    angle = (measured - 500) / RADIUS
    return np.array([RADIUS * (1 - np.cos(angle)), 0, 490 + RADIUS * np.sin(angle)])


def test_minimum_curvature_agrees_with_wellpathpy(tmp_path):
    random = np.random.default_rng(0)
    md = np.cumsum(random.uniform(20, 90, 40)) - 20
    md[0], inclination, azimuth = 0, np.linspace(0, 95, 40), (340 + np.cumsum(random.normal(2, 3, 40))) % 360
    table = "MD,INC,AZI\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip(md, inclination, azimuth, strict=True))
    theirs = wellpathpy.deviation(md, inclination, azimuth).minimum_curvature()
    well = read(tmp_path, "well", table, head=[0, 0, 0])
    np.testing.assert_allclose(well.path, np.column_stack([theirs.easting, theirs.northing, theirs.depth]), atol=1e-6)


def test_receivers_lie_on_the_arc_between_stations_with_their_axis_up_the_hole(tmp_path):
    receivers = "name,well,md [ft],h1_azimuth\nA,W,1000,\nB,w,3000,90\nC,W,6000,\n"
    survey = survey_of(tmp_path, sections=WELL.format(0, 0) + VELOCITY, well=ARC, receivers=receivers)
    expected = [(0, 0, 294.8), on_arc(914.4), on_arc(1500) + np.array([328.8, 0, 0])]
    np.testing.assert_allclose(survey.positions, expected, atol=1e-9)
    angle = 414.4 / RADIUS
    up_the_hole = [(0, 0, -1), (-np.sin(angle), 0, -np.cos(angle)), (-1, 0, 0)]
    np.testing.assert_allclose([receiver.axis for receiver in survey.receivers], up_the_hole, atol=1e-12)
    # Channel 1 heads east and up, square to the hole; 2 is clockwise of it looking down the hole: south.
    first, second, _ = survey.receivers[1].axes("12Z")
    np.testing.assert_allclose([first, second], [(np.cos(angle), 0, -np.sin(angle)), (0, -1, 0)], atol=1e-12)


def test_a_receiver_with_coordinates_takes_the_axis_of_its_well(tmp_path):
    receivers = f"name,x,y,depth,well\nA,{RADIUS + 200},1,{490 + RADIUS},W\nB,0,0,0,\n"
    survey = survey_of(tmp_path, sections=WELL.format(0, 0) + VELOCITY, well=ARC, receivers=receivers)
    np.testing.assert_allclose([receiver.axis for receiver in survey.receivers], [(-1, 0, 0), (0, 0, -1)], atol=1e-12)


def test_stages_and_shots_are_placed_along_their_well(tmp_path):
    stages = (
        "Stage,Top MD,Bottom MD,Start,End\n1,1400,1450,2024-03-05 10:00,2024-03-05 11:00\n1,1300,1350,,\n2,900,950,,\n"
    )
    survey = survey_of(
        tmp_path,
        'stages = "stages.csv"\nshots = "shots.csv"',
        WELL.format(0, 0) + VELOCITY,
        well=ARC,
        stages=stages,
        shots="name,well,md,time\nS,W,1000,12.5\n",
    )
    first, second = survey.stages
    np.testing.assert_allclose(first.perforations, [on_arc(md) for md in (1400, 1450, 1300, 1350)], atol=1e-9)
    assert (first.well, first.end_ns - first.start_ns, second.start_ns) == ("W", 3600 * 10**9, None)
    np.testing.assert_allclose(survey.shots[0].position, on_arc(1000), atol=1e-9)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"receivers": "name,well,md\nA,W,7000\n"}, "receivers.csv, line 2: md 7000.0 m lies outside well W"),
        ({"receivers": "name,well,md\nA,V,700\n"}, "line 2: the well 'V' is not in the survey. Choose one of W"),
        ({"well": ARC + "1900,90,90\n"}, "well.csv, line 6: md '1900' is less than the row before"),
        ({"well": "md,azi,inc\n0,0,0\n100,5,270\n"}, "line 3: inclination '270' is not within"),
        ({"well": "md,inc,azi,tvd [ft]\n0,0,0,0\n1000,0,0,1000\n"}, "descend 1000 m, but the column tvd 305 m"),
        ({"well": "md,inc,Azimuth (magnetic)\n0,0,0\n1000,5,10\n"}, "count from magnetic north"),
    ],
)
def test_faults_in_wells_are_named(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        survey_of(tmp_path, sections=WELL.format(0, 0) + VELOCITY, **({"well": ARC} | tables))


def test_true_and_grid_north_are_kept_apart(tmp_path):
    # 2° east of the zone's central meridian at 54° N, true north lies about 2° · sin 54° west of grid north.
    east, north = pyproj.Proj("EPSG:32611")(-115, 54)
    convergence = -np.degrees(np.arctan(np.tan(np.radians(2)) * np.sin(np.radians(54))))

    def azimuths(header, receivers, top=""):
        well = ARC.replace("azi", header)
        survey = survey_of(
            tmp_path, f'crs = "EPSG:32611"\n{top}', WELL.format(east, north) + VELOCITY, well=well, receivers=receivers
        )
        (receiver,), (x, y, _) = survey.receivers, survey.wells[0].tangents[-1]
        return np.degrees(np.arctan2(x, y)) - 90, receiver.h1_azimuth - 30, receiver.north_azimuth

    projected, geographic = (
        f"name,x,y,depth,h1_azimuth\nA,{east},{north},0,30",
        "name,lat,lon,depth,h1_azimuth\nA,54,-115,0,30",
    )
    assert azimuths("azimuth", projected) == pytest.approx((0, 0, 0), abs=1e-3)
    assert azimuths("Azimuth (true)", geographic) == pytest.approx((convergence,) * 3, abs=1e-3)
    assert azimuths("azimuth", projected, 'north = "true"') == pytest.approx((convergence,) * 3, abs=1e-3)
    assert azimuths("Azimuth Grid", projected, 'north = "true"')[0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("unit", "size"), [("", US_FOOT), (" [ft]", US_FOOT), (" [usft]", US_FOOT), (" [m]", 1), ("", 1), (" [km]", 1000)]
)
def test_a_frame_in_feet(tmp_path, unit, size):
    metres = np.array(pyproj.Proj("EPSG:2277")(-102.1, 31.9)) * US_FOOT
    east, north = metres / size
    volume = f"[volume]\neasting = [{east - 9}, {east + 9}]\nnorthing = [{north - 9}, {north + 9}]\n"
    receivers = f"name,easting{unit},northing{unit},depth\nA,{east},{north},100\n"
    survey = survey_of(tmp_path, "crs = 2277", VELOCITY + volume * (size < 1000), receivers=receivers)
    np.testing.assert_allclose(survey.positions[0], [*metres, 100], atol=1e-6)
    np.testing.assert_allclose(survey.frame.to_geographic(*metres), (31.9, -102.1), atol=2e-5)
    assert (survey.volume.lower[:2] < metres).all()
    assert (metres < survey.volume.upper[:2]).all()


@pytest.mark.parametrize(("latitude", "longitude"), [(54.3, -117.2), (-78.1, -84.0), (-17.0, 179.999), (89.99, 10.0)])
def test_the_frame_chosen_for_latitudes_keeps_distances(tmp_path, latitude, longitude):
    far_longitude, far_latitude, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, 70, 3000)
    table = f"name,lat,lon,elev\nA,{latitude},{longitude},120\nB,{far_latitude},{far_longitude},120\n"
    context = Context(Frame(datum_elevation=100))
    first, second = positions(read(tmp_path, "receivers", table, context))
    assert (np.linalg.norm(second - first), first[2]) == pytest.approx((3000, -20), abs=0.001)
    assert context.frame.to_geographic(*first[:2]) == pytest.approx((latitude, longitude), abs=1e-8)


def test_degrees_minutes_and_seconds(tmp_path):
    tables = ("name;lat;lon;elev\nA;54°18'36\"N;117 15 00 W;0", "name;lat;lon;elev\nA;54.31;-117.25;0")
    first, second = (positions(read(tmp_path, "receivers", each, Context(Frame(crs="EPSG:26911")))) for each in tables)
    np.testing.assert_allclose(first, second, atol=1e-6)


@pytest.mark.parametrize(
    ("crs", "receivers", "message"),
    [
        ("EPSG:999999", "name,x,y,depth\nA,0,0,0", "survey.toml: The crs 'EPSG:999999' is not known"),
        ("+proj=utm +zone=11 +nadgrids=grid.gsb", "name,x,y,depth\nA,0,0,0", "is not known"),
        ("EPSG:4978", "name,x,y,depth\nA,0,0,0", "is not a map projection"),
        ("EPSG:3857", "name,lat,lon,depth\nA,54,-117,0", "stretches or mirrors the ground"),
        ("EPSG:26911", "name,x,y,depth\nA,6018117,483423,0", "far outside the area of EPSG:26911"),
        ("EPSG:26911", "name,lat,lon,depth\nA,54,117,0", "far outside the area of EPSG:26911"),
    ],
)
def test_frames_that_do_not_fit_are_refused(tmp_path, crs, receivers, message):
    with pytest.raises(InputError, match=message):
        survey_of(tmp_path, f'crs = "{crs}"', receivers=receivers)


def stationxml(path, **stations):
    """Each station is a list of (location, channel, azimuth, dip, depth, sensitivity)."""
    corner, damping = 2 * np.pi * 15, 0.6
    pole = corner * complex(-damping, np.sqrt(1 - damping**2))

    def channel(location, code, azimuth, dip, depth, gain):
        poles, s = [pole, pole.conjugate()], 2j * np.pi * 20
        stage = PolesZerosResponseStage(1, gain, 20, "M/S", "COUNTS", "LAPLACE (RADIANS/SECOND)", 20, [0j, 0j], poles)
        overall = InstrumentSensitivity(gain * abs(s**2 / (s - poles[0]) / (s - poles[1])), 20, "M/S", "COUNTS")
        response = Response(instrument_sensitivity=overall, response_stages=[stage])
        return Channel(code, location, 54, -115, 900, depth, azimuth, dip, response=response, start_date=UTCDateTime(0))

    members = [Station(name, 54, -115, 900, [channel(*row) for row in rows]) for name, rows in stations.items()]
    Inventory([Network("XX", members)]).write(str(path), "STATIONXML")
    return path.read_bytes()


def test_stationxml_gives_directions_depths_and_responses(tmp_path):
    content = stationxml(
        tmp_path / "made.xml",
        A=[("", "GPZ", 0, 90, 30, 1e9), ("", "GP1", 30, 0, 30, 2e9), ("", "GP2", 300, 0, 30, 1e9)],
        B=[("01", "GPZ", 0, 90, 100, 1e9), ("02", "GPZ", 0, -90, 200, 1e9), ("02", "LKO", 0, 0, 0, 1)],
        C=[("", "GPZ", 0, -90, 0, 1e9), ("", "GP1", 0, 0, 0, 1e9), ("", "GP2", 0, 0, 0, 1e9)],
    )
    context = Context(Frame(crs="EPSG:32611", datum_elevation=1000))
    a, upper, lower, c = receivers = read(tmp_path, "receivers", content, context)
    assert [(each.name, each.position[2]) for each in receivers] == [
        ("A", 130),
        ("B.01", 200),
        ("B.02", 300),
        ("C", 100),
    ]
    first, second = np.radians([30 - 1.6183, 300 - 1.6183])
    expected = [(np.sin(first), np.cos(first), 0), (np.sin(second), np.cos(second), 0), (0, 0, 1)]
    np.testing.assert_allclose(a.axes("12Z"), expected, atol=1e-5)
    assert (a.gains, upper.gains, lower.gains) == ((0.5, 1, 1), (1, 1, -1), (1, 1, 1))
    assert (a.response.sensitivity, a.response.natural_frequency, a.response.damping) == pytest.approx((1e9, 15, 0.6))
    assert a.is_oriented("12Z")
    assert not c.is_oriented("12Z")


def test_xml_cannot_name_other_files(tmp_path):
    (tmp_path / "other.txt").write_text("private")
    content = f'<!DOCTYPE a [<!ENTITY x SYSTEM "{tmp_path}/other.txt">]><FDSNStationXML>&x;</FDSNStationXML>'
    with pytest.raises(InputError, match="has a DOCTYPE"):
        read(tmp_path, "receivers", content)


def test_nonlinloc_stations(tmp_path):
    (receiver,) = read(tmp_path, "receivers", "#GTSRCE label\nGTSRCE A XYZ 1.5 -2 0.3 0.1\n")
    assert receiver.position == pytest.approx((1500, -2000, 200))
    forms = ("LATLON 54.31 -117.25 0 0.9", "LATLONDM 54 18.6 N 117 15 W 0 0.9", "LATLONDS 54 18 36 N 117 15 0 W 0 0.9")
    table = "".join(f"GTSRCE S{number} {form}\n" for number, form in enumerate(forms))
    places = positions(read(tmp_path, "receivers", table, Context(Frame(crs="EPSG:32611"))))
    np.testing.assert_allclose(places, [(*pyproj.Proj("EPSG:32611")(-117.25, 54.31), -900)] * 3, atol=1e-3)
