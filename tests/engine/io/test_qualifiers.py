"""Whatever changes the meaning of a column is applied or asked about, wherever it stands."""

import io
import re

import numpy as np
import openpyxl
import pyproj
import pytest

from hypobeam.errors import InputError
from hypobeam.io.kinds import KINDS
from hypobeam.io.options import Context
from hypobeam.io.preview import preview
from hypobeam.survey.frame import Frame
from tests.engine.io.reading import positions, read
from tests.engine.io.test_velocity_files import las

UTM = "EPSG:26911"


def site(crs=None, **fields):
    return Context(Frame(crs=crs, datum_elevation=900), **fields)


def two_rows(header, first, second, title="", footer=""):
    return f"{title}name,x,y,{header}\nA,0,0,{first}\nB,300,0,{second}\n{footer}"


SUBSEA, HEIGHTS, FEET = (1100, 1400), (-1100, -1400), (2000 / 0.3048, 2300 / 0.3048)
DEPTHS = [
    *(two_rows(each, *SUBSEA) for each in ("TVD (m MSL)", "Depth (mbsl)", "Depth below sea level (m)", "depth_m_bsl")),
    *(two_rows(each, *SUBSEA) for each in ("Z (TVDSS)", "Depth [m] [subsea]", "Sensor depth (m MSL)")),
    *(two_rows(each, *HEIGHTS) for each in ("Z (masl)", "Depth (m a.s.l.)", "Z (m AOD)", "Z (positive up)")),
    *(two_rows(each, *HEIGHTS) for each in ("Elev_masl", "Höhe (m ü. NN)", "Sensor Elevation", "ElevationM")),
    two_rows("Z (m positive down)", 2000, 2300),
    two_rows("Depth (positive up)", -2000, -2300),
    two_rows("depth", *SUBSEA, title="All depths are below sea level\n"),
    two_rows("depth", *SUBSEA, title="Vertical datum: MSL\n"),
    two_rows("TVD", *SUBSEA, footer="Note: depths are TVDSS\n"),
    two_rows("depth,Depth reference", "1100,MSL", "1400,MSL"),
    "name,x,y,depth\n,m,m,m MSL\nA,0,0,1100\nB,300,0,1400\n",
    *(two_rows(f"Elevation,{each}", "900,2000", "880,2280") for each in ("Burial", "stdp", "Depth (m bgl)")),
    two_rows("Depth below surface [ft],Ground Elevation", f"{FEET[0]},900", f"{2280 / 0.3048},880"),
    two_rows("TVD (KB),KB elevation", "2010,910", "2320,920"),
    two_rows("Ground elevation,Sensor elevation", "900,-1100", "880,-1400"),
    two_rows("TVD,TVDSS", "2008,1100", "2308,1400"),
    two_rows("Depth (ft),Depth (m)", "6562,2000", "7546,2300"),
    two_rows("depth,Depth units", f"{FEET[0]},feet", "2300,m"),
    two_rows("xy_unit,depth,z_unit", "m,2,km", "m,2.3,km"),
    two_rows("TVDft", *FEET),
]


@pytest.mark.parametrize("table", DEPTHS)
def test_depths(tmp_path, table):
    found = positions(read(tmp_path, "receivers", table, site()))
    np.testing.assert_allclose(found, [(0, 0, 2000), (300, 0, 2300)])


@pytest.mark.parametrize("start", ["name,X (north),Y (east)", "name,Northing (X),Easting (Y)", "X is north\nname,X,Y"])
def test_x_may_point_north(tmp_path, start):
    assert read(tmp_path, "receivers", f"{start},depth\nA,10,20,30\n")[0].position == (20, 10, 30)


def test_a_cells_format_gives_its_unit(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["name", "x", "y", "depth"], ["A", 10, 20, 6000]):
        book.active.append(row)
    book.active["D2"].number_format = '#,##0.0\\ "ft"'
    book.save(content)
    assert read(tmp_path, "receivers", content.getvalue())[0].position == pytest.approx((10, 20, 1828.8))


@pytest.mark.parametrize(
    ("title", "header", "cells"),
    [
        ("", "Lat (S),Longitude (deg W)", "34.5,70.25"),
        ("", "Lat_S,Lon_W", "34.5,70.25"),
        ("", "Latitude (°S),Longitude °W", "-34.5,-70.25"),
        ("", "Lat (N),Lon (E)", "-34.5,-70.25"),
        ("", "Lat,N/S,Lon,E/W", "34.5,S,70.25,W"),
        ("", "Lat deg,Lat min,Hem,Lon deg,Lon min,Hem", "34,30,S,70,15,W"),
        ("Latitudes are south, longitudes are positive west\n", "Lat,Lon", "34.5,70.25"),
        ("Longitude is negative west\n", "Lat (WGS 84),Lon (WGS 84)", "-34.5,-70.25"),
    ],
)
def test_hemispheres(tmp_path, title, header, cells):
    context = site()
    (receiver,) = read(tmp_path, "receivers", f"{title}name,{header},depth\nA,{cells},10\n", context)
    assert context.frame.to_geographic(*receiver.position[:2]) == pytest.approx((-34.5, -70.25))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("name,Lat_NAD27,Lon_NAD27,depth\nA,31.9,-103.2,0\n", {}),
        ("Datum: NAD 27\nname,lat,lon,depth\nA,31.9,-103.2,0\n", {}),
        ("name,lat,lon,depth,datum\nA,31.9,-103.2,0,NAD27\n", {}),
        ("name,lat,lon,depth\nA,31.9,-103.2,0\n", {"crs": "NAD27"}),
        ("name,x,y,depth\nA,670220.0,3530577.5,0\n", {"crs": "EPSG:26713"}),
    ],
)
def test_old_datums(tmp_path, table, options):
    context = site("EPSG:32613")
    (receiver,) = read(tmp_path, "receivers", table, context, **options)
    right = pyproj.Transformer.from_crs(4267, 32613).transform(31.9, -103.2)
    assert receiver.position[:2] == pytest.approx(right, abs=0.1)


HOLE = "0,0,0\n1000,90,90\n2000,90,90\n"


@pytest.mark.parametrize(
    ("table", "options", "is_true"),
    [
        ("Azimuths are relative to true north\nmd,inc,azi\n" + HOLE, {}, True),
        ("# AZIMUTH REFERENCE: TRUE NORTH\nmd,inc,azi\n" + HOLE, {}, True),
        ("md,inc,azi\n" + HOLE + "All azimuths referenced to True North\n", {}, True),
        ("md,inc,Azimuth (deg TN)\n" + HOLE, {"north": "grid"}, True),
        ("md,inc,azi,North Ref\n" + HOLE.replace("\n", ",True\n"), {}, True),
        ("md,inc,Mag Azimuth\n0,0,0\n1000,90,76\n2000,90,76\n", {"declination": 14}, True),
        ("Magnetic Declination: 14.2\nNorth Reference: Grid North\nmd,inc,azi\n" + HOLE, {}, False),
        ("Azimuth relative to magnetic north corrected to grid\nmd,inc,azi\n" + HOLE, {}, False),
    ],
)
def test_north(tmp_path, table, options, is_true):
    east, north = pyproj.Proj(UTM)(-115, 54)
    x, y, _ = read(tmp_path, "well", table, site(UTM), head=[east, north, 0], **options).tangents[-1]
    assert np.degrees(np.arctan2(x, y)) == pytest.approx(90 - 1.618 * is_true, abs=0.01)


@pytest.mark.parametrize(
    ("table", "head"),
    [
        ("Well,MD,Inc,Azi\nother,0,0,0\nother,50,9,9\ntable,0,0,0\n,900,0,0\n", [5e5, 6e6, -800]),
        ("Depth,TVD,East,North\n500,500,0,0\n900,900,0,0\n", [5e5, 6e6, -800]),
        ("MD,X,Y,East,North,TVD\n0,500000,6000000,0,0,-800\n900,500000,6000000,0,0,100\n", None),
        ("MD,Inc,Azi,X,Y,TVDSS\n0,0,0,500000,6000000,1700\n900,0,0,500000,6000000,800\n", None),
        ("MD,Inc,Azi,TVD,NS,EW\n500,0,0,500,30,0\n600,0,0,600,30,0\n900,0,0,900,30,0\n", "tie-in"),
        ("MD,TVD,North,N/S,East,E/W\n0,0,0,N,0,E\n900,900,30,S,0,W\n", [5e5, 6e6 + 30, -800]),
        ("Remark,MD,Inc,Azi,Tool\nsurface,0,0,0,gyro\nEnd of well,900,0,0,\n", [5e5, 6e6, -800]),
    ],
)
def test_wells(tmp_path, table, head):
    options = {"head": [5e5, 6e6 - 30, -800] if head == "tie-in" else head}
    well = read(tmp_path, "well", table, site(), **options)
    np.testing.assert_allclose([*well.path[-1], well.measured_depths[-1]], [5e5, 6e6, 100, 900], rtol=0, atol=1e-6)


@pytest.fixture
def with_wells(tmp_path):
    heads = {"A": [0, 0, 0], "B 2H": [500, 0, 0]}
    wells = (
        read(tmp_path, "well", "md,inc,azi\n0,60,0\n4000,60,0\n", name=f"{name}.csv", head=at)
        for name, at in heads.items()
    )
    return site(wells=tuple(wells))


@pytest.mark.parametrize("header", ["Top Depth,Bottom Depth", "Top,Base", "Perf Top (m MD),Perf Bottom (m MD)"])
def test_perforations_and_the_well_in_the_title(tmp_path, with_wells, header):
    (stage,) = read(tmp_path, "stages", f"Well: B-2H\nStage,{header}\n1,1000,1100\n", with_wells)
    assert stage.well == "B 2H"
    np.testing.assert_allclose(np.array(stage.perforations)[:, [0, 2]], [(500, 500), (500, 550)])


def test_layers_by_measured_depth(tmp_path, with_wells):
    table = "Top (m MD),Vp,Vs\n0,3000,1500\n1000,4000,2000\n"
    assert read(tmp_path, "velocity", table, with_wells, well="A").depth == pytest.approx((0, 500))


@pytest.mark.parametrize("null", ["-999", "-999.99", "-9999.25", "1e30", "999", "***", "n.a."])
def test_nulls(tmp_path, null):
    first, second = read(tmp_path, "receivers", two_rows("depth,h1_azimuth", "10,35", f"20,{null}"))
    assert (first.h1_azimuth, second.h1_azimuth) == (35, None)


def test_a_round_figure_among_its_like_is_no_null(tmp_path):
    assert positions(read(tmp_path, "receivers", two_rows("depth", -999, -1040)))[0, 2] == -999


def test_catalogues_nulls(tmp_path):
    table = "time,lat,lon,depth [km],mag\n10,54,-117,2,-9.99\n20,0,0,0,1.5\n30,54,-117,-999,1\n"
    events = read(tmp_path, "catalog", table).events
    assert [(event.status, event.magnitude) for event in events] == [
        ("located", None),
        ("rejected", 1.5),
        ("rejected", 1),
    ]


LAYERS = "\n900,2500,1400\n300,3500,2000\n-600,4200,2400\n"
QUESTIONS = [
    ("receivers", two_rows("depth", 6000, 6050, footer="All values in feet\n"), "speaks of feet"),
    ("receivers", two_rows("depth", 6, 7, title="# depths in km\n"), "speaks of km"),
    ("receivers", two_rows("Depth,TVD", "2100,2000", "2600,2300"), "columns 4 and 5 both give depth"),
    ("receivers", two_rows("TVD,Depth", "2000,2100", "2300,2600"), "columns 4 and 5 both give depth"),
    ("receivers", two_rows("Ground elevation,depth", "950,30", "960,30"), "could count from the ground"),
    ("receivers", two_rows("TVD", 2000, 2300, title="KB elevation: 3000 ft\n"), "zero_elevation = 914.4"),
    ("receivers", two_rows("depth", 1.73, 1.76), "look like km"),
    ("receivers", two_rows("depth", 9000, 9100), "deeper than tools are run"),
    ("receivers", two_rows("depth", -999, 2000), "'-999' stands for no value"),
    ("receivers", "name,x,y,depth\nA,0,0,0\nB,4,0,0\nC,0,3,0\n", "only 5 m wide"),
    ("receivers", "name,x,y,elev\nA,481,6021,900\nB,484,6020,910\nC,481,6023,930\nD,484,6022,950\n", "m wide"),
    ("receivers", "name,x,y,depth\nA,5,5,100\nB,5,5,100\n", "at one point"),
    ("receivers", "name,x,y,depth\nA,0,0,-2000\nB,0,0,-2030\n", "lie 2,015 m above depth 0"),
    ("receivers", "name,well,depth\nA,W,2000\n", "call them md"),
    ("receivers", two_rows("Elevation,Well depth", "900,300", "910,450"), "'Well depth' may place it together"),
    ("velocity", "Depths are layer bottoms\ndepth,vp,vs\n500,3000,1500\n900,4000,2000\n", "has to give its top"),
    ("catalog", "time,x,y,depth\n0,0.1,0.2,2100\n5,1.3,0.9,2300\n9,2.3,1.9,2300\n", "within 2.2 m in plan"),
    ("shots", "name,x,y,depth,time\nS,0,0,-2100,5\n", "lie 2,100 m above depth 0"),
    ("well", "North reference: Magnetic\nmd,inc,azi\n" + HOLE, "magnetic north"),
    ("well", "md,inc,azi\n0,0,0\n1000,0.78,1.57\n2000,1.57,1.57\n", "like radians"),
    ("well", "md,inc,azi\n0,0,0\n9000,0,0\n", "9.0 km deep"),
    ("well", "md,x,y,tvdss\n0,0,0,80\n500,0,0,-420\n", "ends 500 m above its start"),
    ("well", "well,md,inc,azi\nA,0,0,0\nA,500,0,0\nB,600,0,0\n", "lists the wells A, B"),
    *(("velocity", f"{each},Vp,Vs{LAYERS}", "upside down") for each in ("Z", "Top", "TVDSS")),
    ("velocity", "Elevation,Vp,Vs\n0,2500,1400\n600,3500,2000\n", "upside down"),
    ("velocity", "depth,vp,vs\n0,5500,3100\n12,6200,3500\n35,8000,4500\n", "ends at 35 m"),
    ("velocity", "depth,vp [ft/s],vs [ft/s]\n0,9000,5000\n3000,12000,7000\n", "depth states no unit"),
    ("velocity", "MD,vp,vs\n0,3000,1500\n900,4000,2000\n", "measured along a hole"),
    ("catalog", "time,lat,lon,depth\n0,54,-117,10\n9,54.1,-117,33\n", "only about 21.5 m deep"),
]


@pytest.mark.parametrize(("kind", "table", "question"), QUESTIONS)
def test_questions_name_options_that_exist(tmp_path, kind, table, question):
    options = {"head": [0, 0, 0]} if kind == "well" and "inc" in table else {}
    with pytest.raises(InputError, match=question) as asked:
        read(tmp_path, kind, table, site(), **options)
    assert set(re.findall(r"as in (\w+) =", str(asked.value))) <= KINDS[kind].options.model_fields.keys()


@pytest.mark.parametrize("statement", ["# UTM zone 12N\nname,x,y", "name,X (NAD27),Y (NAD27)", "EPSG:26912\nname,x,y"])
def test_another_map_is_asked_about(tmp_path, statement):
    with pytest.raises(InputError, match="but the survey's frame is EPSG:26911"):
        read(tmp_path, "receivers", f"{statement},depth\nA,483400,6020100,0\n", site(UTM))


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("receivers", two_rows("depth", 0.5, 1.25, title="Site 12 km north of town, NAD83 UTM zone 11N\n")),
        ("receivers", two_rows("depth", -1120, -1496)),
        ("velocity", "depth,vp,vs\n0,600,300\n12,1800,800\n40,3000,1600\n"),
        ("velocity", "Z,vp [km/s],vs [km/s]\n0,3,1.5\n500,2.9,1.5\n1500,4,2\n"),
        ("velocity", "depth,vp,vs\n1500,4000,2000\n0,3000,1500\n"),
    ],
)
def test_what_is_plain_is_not_asked_about(tmp_path, kind, table):
    context = Context()
    assert read(tmp_path, kind, table, context)
    assert not context.notes


def test_all_questions_come_at_once_and_each_column_is_accounted_for(tmp_path):
    path = tmp_path / "shots.csv"
    path.write_text("In feet\nShot\tX\tY\tZ\tTime (local)\tCrew\nS\t1,250\t20\t300\t01/02/2024 10:00\tred\n")
    first = preview(path, Context())
    options = [re.search(r"as in (\w+) =", question)[1] for question in first.questions]
    assert sorted(options) == ["columns", "date_order", "decimal", "time_zone", "units"]
    answers = {
        "columns": {"depth": 4},
        "date_order": "dmy",
        "decimal": ".",
        "time_zone": "MST",
        "units": {"length": "ft"},
    }
    second = preview(path, Context(), options=answers)
    assert not second.questions
    assert [(use.meaning, use.unit, use.read_as, use.is_used) for use in second.columns[3:]] == [
        ("depth", "ft", "", True),
        ("time", None, "MST", True),
        (None, None, "", False),
    ]
    assert second.notes == ("shots.csv: columns that were not used: Crew.",)


LAS3 = (
    "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM . {} :\n~Well\nNULL. -999.25 :\n~Tops_Definition\nTOPN. :\nTOPT.M :\n"
    "~Tops_Data | Tops_Definition\nShale{s}150\n~Log_Definition\nDEPT.M : {{F}}\nLITH. : {{S}}\nDTCO.US/M : {{F}}\n"
    'DTSM.US/M : {{F}}\n~Log_Data | Log_Definition\n100{s}"grey, silty shale"{s}250{s}500\n150{s}sand{s}250{s}500\n'
    "200{s}sand{s}250{s}500\n~Core_Definition\nCORT.M :\n~Core_Data | Core_Definition\n120\n"
)


@pytest.mark.parametrize(
    ("log", "top"),
    [
        *((LAS3.format(name, s=mark), 100) for name, mark in (("COMMA", ","), ("TAB", "\t"), ("SPACE", "  "))),
        (LAS3.format("COMMA", s=",").replace("150,sand,250", "150,,"), 100),
        (las([100, 150, 200], [250, "-1.#IND", 250], [500] * 3, ("M", "US/M")), 100),
        (las([100, 200], [250] * 2, [500] * 2, ("M", "US/M")).replace("DEPT", "TVDSS"), 1000),
        (las([100, 200], [250] * 2, [500] * 2, ("M", "US/M")).replace("~C", "~P\nEKB.M 910 :\n~C"), 90),
    ],
)
def test_logs(tmp_path, log, top):
    model = read(tmp_path, "velocity", log, site(), layer_thickness=100)
    np.testing.assert_allclose([model.depth, model.vp, model.vs], [[top], [4000], [2000]])
