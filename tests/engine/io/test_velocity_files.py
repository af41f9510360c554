import io

import numpy as np
import pyproj
import pytest

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.survey.velocity import read_velocity
from hypobeam.survey.frame import Frame
from tests.engine.io.reading import read, survey_of


def columns(model):
    return np.array([model.depth, model.vp, model.vs]).T


def test_units_may_be_mixed_in_one_table(tmp_path):
    model = read(tmp_path, "velocity", "Vs (km/s),Top [ft],Vp [ft/s]\n2.2,1000,12500\n1.5,0,10000\n")
    np.testing.assert_allclose(columns(model), [(0, 3048, 1500), (304.8, 3810, 2200)])
    assert model.between_rows == "constant"


def test_thomsen_columns_ratio_and_uncertainty(tmp_path):
    table = "depth,vp0,epsilon [%],gamma\n0,3000,,\n500,4000,12,0.2\n"
    sections = '[velocity]\nfile = "v.csv"\nvp_vs = 2\nuncertainty = 0.03\nbetween_rows = "linear"'
    model = survey_of(tmp_path, sections=sections, v=table).velocity
    assert (model.vs, model.epsilon, model.delta, model.gamma) == ((1500, 2000), (0, 0.12), (0, 0), (0, 0.2))
    assert (model.uncertainty, model.between_rows) == (0.03, "linear")


@pytest.mark.parametrize(
    ("content", "vp"),
    [
        ("LAYER 0.0 2.80 0.70 1.55 0.43 2.5 0\n", 2800 + 0.7 * 2200),
        ("LAYER 0.0 2.00 0.00 1.10 0.00 2.5 0\nLAYER 0.3 3.00 0.70 1.70 0.43 2.5 0\n", 3000 + 0.7 * 1900),
        ("depth,vp,vs,vp_gradient,vs_gradient\n0,2800,1550,0.7,0.43\n", 2800 + 0.7 * 2200),
        ("depth,vp,vs,vp_gradient,vs_gradient\n0,2800,1550,-0.1,0\n", 2800 - 0.1 * 2200),
    ],
)
def test_the_last_layers_gradient_goes_on(tmp_path, content, vp):
    model = read(tmp_path, "velocity", content)
    assert np.interp(2200, model.depth, model.vp) == pytest.approx(vp)
    assert 8800 >= model.vp[-1] > 1.19 * model.vs[-1]


def test_gradients_become_rows_at_each_top_and_bottom(tmp_path):
    model = read(tmp_path, "velocity", "LAYER 0 3 0.5 1.5 0.25 2.6 0\nLAYER 2 5 0 3 0 2.7 0\n")
    np.testing.assert_allclose(columns(model), [(0, 3000, 1500), (2000, 4000, 2000), (2000, 5000, 3000)])
    assert model.between_rows == "linear"


def test_nd_keeps_its_steps_and_stops_at_the_core(tmp_path):
    text = "0 3 1.5 2.2 # soil\n2 4 2 2.3\nmantle\n2 8 4.5 3.3\n2891 13.7 7.2 5.5\nouter-core\n2891 8 0 9.9\n"
    model = read(tmp_path, "velocity", text)
    np.testing.assert_allclose(columns(model) / 1000, [(0, 3, 1.5), (2, 4, 2), (2, 8, 4.5), (2891, 13.7, 7.2)])
    assert model.between_rows == "linear"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("depth,vp,vs\n0,3.8,2.1\n", "line 2: vp = 3.8 m/s is not plausible. If it is in km/s"),
        ("depth,vp,vs\n0,12500,7000\n", "line 2: vp = 12500 m/s is not plausible. If it is in ft/s"),
        ("depth [ft],vp,vs\n0,8000,4000\n", "line 2: vp = 8000 m/s is not plausible. If it is in ft/s"),
        ("depth,vp [km/s],vs\n0,3800,2100\n", "line 2: vp = 3.8e.06 m/s is not plausible"),
        ("depth,vp,vs\n0,3000,1500\n100,2000,3500\n", "line 3: .* P is always well faster than S"),
        ("depth,vp,vs\n0,3000,1500\n2.5,4000,2000\n", "line 3: the model ends at 2.5 m. State the unit"),
        ("depth,vp,vs\n0,3000,1500\n-500,4000,2000\n", "Name the column elevation"),
        ("depth,vp\n0,3000\n", "has no column vs.*vp_vs"),
        ("depth,vp,vs,epsilon\n0,3000,1500,12\n", "line 2: epsilon '12' is not within"),
    ],
)
def test_implausible_models_are_queried(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "velocity", table)


def las(depth, p_slowness, s_slowness, units=("F", "US/F")):
    curves = f"DEPT.{units[0]} :\nGR.GAPI :\nDTCO.{units[1]} :\nDTSM.{units[1]} :\n"
    rows = "".join(f"{a} 50 {b} {c}\n" for a, b, c in zip(depth, p_slowness, s_slowness, strict=True))
    return f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\n{curves}~A\n{rows}"


def test_a_blocked_log_keeps_its_vertical_times(tmp_path):
    feet = np.arange(3000, 2000 - 0.1, -0.5)
    # Thin beds of 50 and 150 µs/ft: averaging their velocities would make the time a quarter too short.
    slowness = np.where(np.arange(len(feet)) % 2, 50.0, 150.0)
    shear = np.where((feet > 2400) & (feet < 2600), -999.25, 1.8 * slowness)
    model = read(tmp_path, "velocity", las(feet, slowness, shear), layer_thickness=30.48, log_zero_depth=-9.6)
    np.testing.assert_allclose(model.depth, 600 + 30.48 * np.arange(10))
    assert np.sum(30.48 / np.array(model.vp)) == pytest.approx(1000 * 100e-6)
    assert np.sum(30.48 / np.array(model.vs)) == pytest.approx(1000 * 180e-6)


def test_a_log_follows_its_well(tmp_path):
    context = Context(wells=(read(tmp_path, "well", "md,inc,azi\n0,60,0\n1000,60,0\n", head=[0, 0, 20]),))
    log = las(np.arange(200, 601), [250] * 401, [500] * 401, ("M", "US/M"))
    model = read(tmp_path, "velocity", log, context, "log.las", well="table", layer_thickness=100)
    np.testing.assert_allclose(columns(model), [(120, 4000, 2000), (220, 4000, 2000)])


@pytest.mark.parametrize(
    ("units", "message"),
    [(("F", ""), "DTCO has the unit ''"), (("", "US/F"), "DEPT has the unit ''"), (("M", "US/M"), "not plausible")],
)
def test_a_log_without_sound_units_is_queried(tmp_path, units, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "velocity", las([100, 200], [55, 55], [95, 95], units))


def speed(east, north, down):
    return 3000 + 0.1 * east + 0.3 * north + 0.5 * down


AXES = {"easting": 100 * np.arange(5.0) - 200, "northing": 100 * np.arange(6.0), "depth": 100 * np.arange(7.0) + 50}
CUBE = speed(*np.meshgrid(*AXES.values(), indexing="ij"))


def npz(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


@pytest.mark.parametrize("geometry", [AXES, {"origin": [-200, 0, 50], "spacing": 100}])
def test_npz_grids(tmp_path, geometry):
    model = read(tmp_path, "velocity", npz(vp=CUBE, vs=CUBE / 2, **geometry))
    assert (model.origin, model.spacing) == ((-200, 0, 50), (100, 100, 100))
    np.testing.assert_array_equal([model.vp, model.vs], [CUBE, CUBE / 2])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"vp": CUBE.T, "vs": CUBE.T / 2, **AXES}, r"Index it \[easting, northing, depth\]"),
        ({"vp": CUBE / 1000, "vs": CUBE / 2000, **AXES}, r"node \(0, 0, 0\): .* If it is in km/s"),
        ({"vp": CUBE, "vs": CUBE / 2}, "does not say where its grid lies"),
        ({"vp": np.array([{}], dtype=object)}, "not an npz file of plain numbers"),
    ],
)
def test_faults_in_npz_grids(tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "velocity", npz(**arrays))


def nonlinloc_grid(folder, kind, dtype, transform="NONE"):
    """The header gives the first cell's corner, and the values are those at the cells' centres."""
    for wave, speeds in (("P", CUBE / 1000), ("S", CUBE / 2000)):
        header = (
            f"5 6 7 -0.25 -0.05 0 0.1 0.1 0.1 {kind} {'DOUBLE' if '8' in dtype else 'FLOAT'}\nTRANSFORM {transform}\n"
        )
        (folder / f"m.{wave}.mod.hdr").write_text(header)
        values = {"VELOCITY": speeds, "SLOW_LEN": 0.1 / speeds, "SLOW2": speeds**-2}[kind]
        values.astype(dtype).tofile(folder / f"m.{wave}.mod.buf")
    return folder / "m.P.mod.hdr"


@pytest.mark.parametrize(("kind", "dtype"), [("VELOCITY", "<f4"), ("SLOW_LEN", ">f4"), ("SLOW2", "<f8")])
def test_nonlinloc_grids(tmp_path, kind, dtype):
    model = read_velocity(nonlinloc_grid(tmp_path, kind, dtype).with_name("m.S.mod.buf"), Context())
    np.testing.assert_allclose([model.origin, model.spacing], [(-200, 0, 50), (100, 100, 100)])
    np.testing.assert_allclose([model.vp, model.vs], [CUBE, CUBE / 2], rtol=1e-6)


@pytest.mark.parametrize(
    "transform",
    [
        "SIMPLE LatOrig 54 LongOrig -115 RotCW 30",
        "LAMBERT RefEllipsoid WGS-84 LatOrig 54 LongOrig -115 FirstStdParal 53.9 SecondStdParal 54.1 RotCW 30",
    ],
)
def test_a_nonlinloc_grid_is_moved_into_the_surveys_frame(tmp_path, transform):
    frame = Frame(crs="EPSG:32611", datum_elevation=900)
    model = read_velocity(nonlinloc_grid(tmp_path, "VELOCITY", "<f4", transform), Context(frame))
    node = np.array(model.vp.shape) // 2
    east, north, down = model.origin + node * model.spacing
    azimuth, _, distance = pyproj.Geod(ellps="WGS84").inv(-115, 54, *frame.to_geographic(east, north)[::-1])
    x, y = distance * np.sin(np.radians(azimuth + 30)), distance * np.cos(np.radians(azimuth + 30))
    assert model.vp[tuple(node)] == pytest.approx(speed(x, y, down - 900), abs=0.3)


def test_a_grid_that_is_cut_short_or_too_large_is_refused(tmp_path):
    header = nonlinloc_grid(tmp_path, "VELOCITY", "<f4")
    header.with_suffix(".buf").write_bytes(b"1234")
    with pytest.raises(InputError, match=r"m.P.mod.buf holds 4 bytes, but m.P.mod.hdr needs 840"):
        read_velocity(header, Context())
    header.write_text("9000 9000 9000 0 0 0 1 1 1 VELOCITY FLOAT\n")
    with pytest.raises(InputError, match="1 to 50,000,000 nodes"):
        read_velocity(header, Context())
