import csv
import io
import json
from pathlib import Path

import numpy as np
import obspy
import openpyxl
import pyproj
import pytest
from lxml import etree
from scipy.spatial.transform import Rotation

from hypobeam.errors import InputError
from hypobeam.io.catalogs import read_own_catalog
from hypobeam.io.exports import FORMATS, export, quakeml
from hypobeam.io.options import Context
from hypobeam.io.results import write_results
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from tests.engine.io.reading import read

NAMES = ("=1+1", "<b>Level & 2</b>")
ORIGIN_NS = 1709632800_123456_000
EAST, NORTH = pyproj.Proj("EPSG:32611")(-115, 54)
CONVERGENCE = -1.6183
# On north, east and down: the major axis heads 139° and plunges 6°, and the minor is turned 70° about it.
TURN = Rotation.from_euler("ZYX", [139 + CONVERGENCE, -6, 70], degrees=True).as_matrix()[[1, 0, 2]]
COVARIANCE = TURN @ np.diag([16.0, 6.0, 11.0]) ** 2 @ TURN.T


@pytest.fixture
def catalog():
    arrivals = Arrivals.of(2, ORIGIN_NS, p_time=[0.2500004, 0.3], p_sigma=[0.001, np.nan], s_time=[np.nan, 0.5])
    location = Location(
        method="joint",
        position=(EAST, NORTH, 3000),
        origin_time_ns=ORIGIN_NS,
        covariance=COVARIANCE,
        n_receivers=2,
        p_residual=[0.001, -0.002],
        flags=("edge",),
    )
    events = (
        Event(
            event_id="@1",
            status="located",
            time_ns=ORIGIN_NS,
            location=location,
            arrivals=arrivals,
            magnitude=-1.25,
            magnitude_type="Mw",
        ),
        Event(event_id="2", status="rejected", time_ns=ORIGIN_NS + 10**9, reason="-too few\x07, receivers"),
    )
    return Catalog(
        name="+Pad <7>",
        frame=Frame(crs="EPSG:32611", datum_elevation=900),
        method="joint",
        receivers=NAMES,
        events=events,
        health=(ReceiverHealth(receiver=NAMES[0], fidelity=(None, None, 99.96), status="ok"),),
    )


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))


def test_result_files(tmp_path, catalog):
    write_results(catalog.replace(calibration=Calibration()), tmp_path)
    assert (
        (tmp_path / "catalog.csv")
        .read_text()
        .startswith(
            "event_id,status,origin_time,easting,northing,depth,latitude,longitude,cov_ee,cov_en,cov_ed,cov_nn,cov_nd,"
            "cov_dd,method,n_receivers,reason,magnitude,"
        )
    )
    located, rejected = rows_of(tmp_path / "catalog.csv")
    assert (located["event_id"], located["origin_time"]) == ("'@1", "2024-03-05T10:00:00.123456Z")
    numbers = [float(located[name]) for name in ("latitude", "longitude", "cov_ed", "magnitude")]
    assert numbers == pytest.approx([54, -115, COVARIANCE[0, 2], -1.25])
    assert (rejected["easting"], rejected["latitude"], rejected["reason"][:5]) == ("", "", "'-too")
    assert list(rows_of(tmp_path / "picks.csv")[0].values()) == [
        "'@1",
        "'=1+1",
        "P",
        "2024-03-05T10:00:00.373456400Z",
        "0.001",
        "",
    ]
    assert list(rows_of(tmp_path / "fidelity.csv")[0].values()) == ["'=1+1", "", "", "100.0", "ok", ""]
    assert export(read_own_catalog(tmp_path / "catalog.json"), "csv") == (tmp_path / "catalog.csv").read_bytes()
    assert Calibration.model_validate_json((tmp_path / "calibration.json").read_text()) == Calibration()


def test_our_own_files_read_back(tmp_path, catalog):
    write_results(catalog, tmp_path)
    context = Context(catalog.frame, receivers=tuple(Receiver(name=name, position=(EAST, NORTH, 0)) for name in NAMES))
    for content in (export(catalog, "csv"), export(catalog, "quakeml")):
        (event,) = read(tmp_path, "catalog", content.replace(b"\x07", b""), context).located
        assert (event.event_id, event.time_ns, event.magnitude_type) == ("@1", ORIGIN_NS, "Mw")
        assert event.location.position == pytest.approx((EAST, NORTH, 3000), abs=0.001)
    for content in ((tmp_path / "picks.csv").read_bytes(), export(catalog, "quakeml")):
        (event,) = read(tmp_path, "picks", content, context)
        np.testing.assert_allclose(event.arrivals.p_time, [0.3734564, 0.423456], atol=5e-7)


def test_a_workbook_holds_no_formula(catalog):
    book = openpyxl.load_workbook(io.BytesIO(export(catalog, "xlsx")))
    assert book.sheetnames == ["Events", "Picks", "Receivers", "About", "Columns"]
    assert [cell.value for cell in book["Picks"][2]] == [
        "@1",
        "=1+1",
        "P",
        "2024-03-05T10:00:00.373456400Z",
        0.001,
        None,
    ]
    assert book["Events"]["F2"].value == 3000
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)


@pytest.mark.parametrize("name", ['"<&>', "A longer\r</origin>"])
def test_quakeml_has_the_picks_that_obspy_would_write(catalog, name):
    catalog = catalog.replace(receivers=(name, *catalog.receivers[1:]))
    quakeml.to_obspy(catalog).write(by_obspy := io.BytesIO(), "QUAKEML")
    ours, theirs = (
        obspy.read_events(io.BytesIO(each), "QUAKEML")[0] for each in (export(catalog, "quakeml"), by_obspy.getvalue())
    )
    assert len(ours.picks) == 3
    assert (ours.picks, ours.origins) == (theirs.picks, theirs.origins)


def test_quakeml_is_valid_and_obspy_reads_its_picks_and_ellipsoid(catalog):
    content = export(catalog, "quakeml")
    schemas = Path(obspy.__file__).parent / "io/quakeml/data"
    etree.RelaxNG(file=str(schemas / "QuakeML-1.2.rng")).assertValid(etree.fromstring(content))
    etree.XMLSchema(file=str(schemas / "QuakeML-1.2.xsd")).assertValid(etree.fromstring(content))
    (event,) = obspy.read_events(io.BytesIO(content), "QUAKEML")
    origin = event.preferred_origin()
    assert (origin.time.ns, origin.latitude, origin.longitude, origin.depth) == (ORIGIN_NS, 54, -115, 2100)
    assert event.preferred_magnitude().mag == -1.25
    picks = [(each.phase, each.time_residual, each.pick_id.get_referred_object()) for each in origin.arrivals]
    assert [(phase, residual, pick.time - origin.time) for phase, residual, pick in picks] == [
        ("P", 0.001, 0.25),
        ("P", -0.002, 0.3),
        ("S", None, 0.5),
    ]
    shape = origin.origin_uncertainty.confidence_ellipsoid
    lengths = [shape.semi_major_axis_length, shape.semi_minor_axis_length, shape.semi_intermediate_axis_length]
    np.testing.assert_allclose(lengths, 2.5003 * np.array([16, 6, 11]), rtol=1e-4)
    angles = [shape.major_axis_azimuth, shape.major_axis_plunge, shape.major_axis_rotation]
    np.testing.assert_allclose(angles, [139, 6, 70], atol=0.001)


def test_geojson(catalog):
    (feature,) = json.loads(export(catalog, "geojson"), parse_constant=pytest.fail)["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [-115, 54, -2100]}
    assert (feature["properties"]["event_id"], feature["properties"]["flags"]) == ("@1", "edge")


def test_vtk_reads_its_file(tmp_path, catalog):
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    (tmp_path / "cloud.vtp").write_bytes(export(catalog.replace(events=catalog.events * 2), "vtk"))
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "cloud.vtp"))
    reader.Update()
    cloud = reader.GetOutput()
    data = cloud.GetPointData()
    assert (cloud.GetNumberOfVerts(), cloud.GetPoint(1)) == (2, (EAST, NORTH, -2100))
    assert (data.GetAbstractArray("event_id").GetValue(1), data.GetArray("magnitude").GetValue(1)) == ("@1", -1.25)
    assert data.GetTensors().GetTuple(0)[:3] == pytest.approx(COVARIANCE[0] * (1, 1, -1))


@pytest.mark.parametrize("name", FORMATS)
def test_a_local_frame_and_an_empty_catalogue(catalog, name):
    assert export(catalog.replace(events=()), name)
    local = catalog.replace(frame=Frame())
    if name in ("quakeml", "geojson"):
        with pytest.raises(InputError, match=r"needs latitudes and longitudes.*Give the survey a crs"):
            export(local, name)
    else:
        assert export(local, name) != export(catalog, name)
