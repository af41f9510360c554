"""Target zones and the overlap of errors, against closed forms."""

import csv

import numpy as np
import pytest
from scipy import stats

import hypobeam
from hypobeam import InputError, Zone
from hypobeam.analysis.agreement import separation
from hypobeam.analysis.zones import probabilities
from hypobeam.cli import main
from hypobeam.io.survey.zones import zones_csv

STRING = np.array([(0, 0, depth) for depth in range(1000, 1200, 20)], float)


def share(zone, position, covariance, on_ring=False):
    return probabilities([zone], np.array([position], float), np.array([covariance]), np.array([on_ring]), STRING)[0, 0]


@pytest.mark.parametrize("apart", [1, 25, 40, 60, 500])
def test_a_sphere_and_a_well_hold_the_noncentral_chi_squared(apart):
    place, covariance = (5e5 + apart, 4e6, 1000), 15.0**2 * np.eye(3)
    sphere = Zone(name="A", points=[(5e5, 4e6, 1000)], radius=40)
    well = sphere.replace(points=[(5e5, 4e6, depth) for depth in range(0, 2000, 70)])
    for zone, dimensions in ((sphere, 3), (well, 2)):
        expected = stats.ncx2.cdf((40 / 15) ** 2, dimensions, (apart / 15) ** 2)
        assert share(zone, place, covariance) == pytest.approx(expected, abs=0.01)


def test_a_fault_dips_to_the_right_of_its_strike_and_has_ends():
    fault = Zone(name="F", points=[(0, 0, 1000)], radius=10, strike=0, dip=45, length=1000, width=2000)
    covariance, normal = np.array([[400, 50, -120], [50, 100, 0], [-120, 0, 200.0]]), np.array([1, 0, -1]) / 2**0.5
    across = stats.norm(12, np.sqrt(normal @ covariance @ normal))
    expected = across.cdf(10) - across.cdf(-10)
    assert share(fault, 12 * normal + (300, 0, 1300), covariance) == pytest.approx(expected, abs=0.01)
    assert share(fault, (-300, 0, 1300), covariance) == share(fault, (0, 600, 1000), covariance) == 0
    assert np.isnan(share(fault, (0, 0, 1000), np.nan * covariance))


def test_an_event_on_a_ring_is_not_in_its_middle():
    ring = np.diag([1.5 * 300**2, 0.5 * 300**2, 25])
    middle, opposite = (Zone(name="A", points=[(east, 0, 1100)], radius=150) for east in (0, -300))
    assert share(middle, (300, 0, 1100), ring, on_ring=True) == 0
    assert share(opposite, (300, 0, 1100), ring, on_ring=True) == pytest.approx(2 * np.arcsin(0.25) / np.pi, abs=0.01)


def test_ellipsoids_touch_where_their_semi_axes_add_up():
    needle, ball = np.diag([400.0, 1, 1]), 9 * np.eye(3)
    offsets = np.array([(2.5 * 23, 0, 0), (0, 2.5 * 8, 0), (1, 1, 1)])
    found = separation(offsets, np.array([needle] * 3), np.array([ball, ball, np.nan * ball]))
    assert found == pytest.approx([1, 2, np.nan], abs=0.01, nan_ok=True)


HEADER = "name,radius,easting,northing,depth,well,top_md,bottom_md,strike,dip,length,width,alert\n"
ZONES = "Near,60,200,100,900\nWell,30,,,,W,500,800,,,,,amber\nF,25,0,0,950,,,,40,80,900,400,RED\nL,5,0,0,0\nL,,0,9,0"


@pytest.fixture
def site(tmp_path):
    """Picks of one event at (200, 100, 900)."""
    places = [(east, north, depth) for east in (-500, 600) for north in (-400, 700) for depth in (0, 1200)]
    rows = [",".join(map(str, (f"R{index}", *place))) for index, place in enumerate(places)]
    (tmp_path / "receivers.csv").write_text("\n".join(["name,easting,northing,depth", *rows]))
    rows = [
        f"1,R{index},{phase},{10 + np.linalg.norm(np.subtract(place, (200, 100, 900))) / speed},0.001"
        for index, place in enumerate(places)
        for phase, speed in (("P", 4000), ("S", 2300))
    ]
    (tmp_path / "picks.csv").write_text("\n".join(["event_id,receiver,phase,time,sigma", *rows]))
    (tmp_path / "w.csv").write_text("md,inclination,azimuth\n0,0,0\n1000,0,0\n")
    (tmp_path / "survey.toml").write_text(
        'receivers = "receivers.csv"\npicks = "picks.csv"\nzones = "zones.csv"\n[velocity]\nvp = 4000\nvs = 2300\n'
        '[[wells]]\nname = "W"\nsurvey = "w.csv"\nhead = [7, 8, 0]\n'
    )

    def read(rows=ZONES, header=HEADER):
        (tmp_path / "zones.csv").write_text(header + rows)
        return hypobeam.read_survey(tmp_path)

    return read


def test_zones_are_read_and_written_back(site):
    zones = _, well, fault, line = site().zones
    assert (well.points[0], well.points[-1], well.alert) == ((7, 8, 500), (7, 8, 800), "amber")
    assert (fault.dip, fault.alert, len(line.points)) == (80, "red", 2)
    assert site(zones_csv(zones), "").zones == zones


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,,0,0,900", "has no radius"),
        ("A,-1,0,0,900", "must be above 0"),
        ("A,5,0,,900", "position is incomplete"),
        ("A,5,,,,X", "not in the survey"),
        ("A,5,,,,W,0,5000", "lies outside well"),
        ("A,5,0,0,900,,,,40,80", "a plane needs"),
        ("A,5,0,0,900,,,,,,,,blue", "amber, red or empty"),
        ("A,5,0,0,900\nA,6,9,0,900", "listed twice"),
    ],
)
def test_a_bad_zone_is_refused_with_its_line(site, row, cause):
    with pytest.raises(InputError, match=f"zones.csv, line .*{cause}"):
        site(row)


def test_runs_have_their_zones_and_are_compared(site, tmp_path):
    survey = site()
    catalog = hypobeam.run(survey)
    assert catalog.events[0].quantities["zone"] == "Near"
    assert catalog.events[0].quantities["zone_probability"] > 0.9
    elsewhere = hypobeam.refine(survey.replace(zones=survey.zones[1:2]), catalog, "zones").events[0].quantities
    assert (elsewhere.get("zone"), elsewhere["zone_probability"]) == (None, 0)
    with pytest.raises(InputError, match="needs target zones"):
        hypobeam.refine(survey.replace(zones=()), catalog, "zones")

    (event,) = catalog.events
    moved = event.replace(location=event.location.replace(position=(700, 100, 900)))
    for name, events in {"a": [event], "b": [event], "far": [moved], "none": []}.items():
        hypobeam.write_results(catalog.replace(events=events), tmp_path / name)
    for others, verdict in {("b", "none"): "yes", ("b", "far"): "no", ("none",): ""}.items():
        with pytest.raises(SystemExit, match="0"):
            main(["compare", *(str(tmp_path / name) for name in ("a", *others)), "--out", str(tmp_path / "out")])
        (row,) = csv.DictReader((tmp_path / "out" / "comparison.csv").read_text("utf-8-sig").splitlines())
        assert (row["overlap"], row["zone_1"]) == (verdict, "Near")
