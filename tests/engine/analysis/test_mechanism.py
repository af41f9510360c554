import csv
import io

import numpy as np
import pytest
from obspy import read_events
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2plane

import hypobeam
from hypobeam.analysis.mechanism import radiation
from hypobeam.detect.reader import Reader
from hypobeam.errors import InputError
from hypobeam.inversion.site import Site
from hypobeam.io.exports import export
from hypobeam.io.polarities import with_polarities
from hypobeam.steps import Context, open_step
from hypobeam.survey import tensors
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.frame import Frame
from hypobeam.survey.plan import Attenuation, Plan, Tuning
from hypobeam.survey.waveform import SourceFit
from hypobeam.synth.sources import double_couple
from tests.engine import constant_ground
from tests.engine.constant_ground import START_NS, VP, VS, Ground, string, survey_of

SOURCE, FAULT = np.array([100.0, 50.0, 2000.0]), (40.0, 70.0, -30.0)
ONE_WELL = string(8, (-200, -100, 1650), (0, 0, 90))
THREE_WELLS = np.vstack([ONE_WELL + offset for offset in ((0, 0, 0), (600, -50, 0), (250, 500, 0))])
CRACK = (VP**2 / VS**2 - 2) * np.eye(3) + np.diag([2.0, 0, 0])
TUNING = Tuning(band=(10, 20, 400, 600), period=1 / 120)
PLAN = Plan(chunks=((0, 10**10),), tuning=TUNING, attenuation=Attenuation(loss=(0, 0), error=(0, 0)))


def recorded(matrices, positions=THREE_WELLS, snr=40, shots=0, factors=(1, 1, 1), azimuths=None, **fields):
    """Events at their true place with their true times, of which the first `shots` are shots, and their context."""
    ground, events = Ground(positions, 0.4 * len(matrices) + 1), []
    times = {"p_time": ground.travel_times(SOURCE), "s_time": ground.travel_times(SOURCE, VS)}
    for number, matrix in enumerate(matrices):
        ground.add_event(SOURCE, 0.5 + 0.4 * number, snr, matrix)
        origin = START_NS + (5 + 4 * number) * 10**8
        location = Location(method="true", position=SOURCE, origin_time_ns=origin, covariance=np.eye(3), n_receivers=8)
        known = {"location": location, "arrivals": Arrivals.of(len(positions), origin, **times), "time_ns": origin}
        events.append(Event(event_id=str(number), status="shot" if number < shots else "located", **known, **fields))
    site = Site(survey_of(positions))
    samples = ground.channels(azimuths) * np.array(factors)[:, None]
    reader = Reader(ground.recording(samples, "ENZ" if azimuths is None else "12Z"), site)
    names = [receiver.name for receiver in site.survey.receivers]
    catalog = Catalog(name="", frame=Frame(), method="true", receivers=names, events=events)
    return catalog, Context(site, PLAN, lambda: reader)


def taken(catalog, context):
    step = open_step("mechanisms", catalog, context)
    return step.assemble([step.process(part) for part in step.split()])


def miss(mechanism, matrix):
    return tensors.kagan_angle(np.linalg.eigh(double_couple(*mechanism.plane))[1], np.linalg.eigh(matrix)[1])


def test_planes_agree_with_obspy():
    for plane in np.random.default_rng(0).uniform((0, 5, -180), (360, 85, 180), (20, 3)):
        tensor = tensors.double_couple(plane)
        assert tensors.as_matrix(tensor) == pytest.approx(double_couple(*plane))
        assert tensors.other_plane(plane) == pytest.approx(aux_plane(*plane), abs=1e-6)
        steeper = max(plane, aux_plane(*plane), key=lambda one: one[1])
        assert tensors.steeper_plane(tensors.principal_axes(tensor)) == pytest.approx(steeper, abs=1e-6)


@pytest.mark.parametrize(
    ("other", "angle"),
    [((20, 90, 0), 20), ((90, 90, 180), 0), ((0, 90, 180), 90), ((45, 45, 90), 90), ((0, 45, -90), 98.4)],
)
def test_kagan_angle(other, angle):
    axes = tensors.principal_axes(tensors.double_couple([(0, 90, 0), other]))
    assert tensors.kagan_angle(*axes) == pytest.approx(angle, abs=0.1)


def test_parts_of_known_sources():
    diagonals = [(1, 1, 1), (1, 0, -1), (-2, 1, 1), (3, 1, 1)]
    parts = tensors.decompose(np.array([np.diag(one)[np.triu_indices(3)] for one in diagonals], float))
    assert parts == pytest.approx(np.array([(100, 0, 0), (0, 0, 100), (0, -100, 0), (500 / 9, 400 / 9, 0)]))


def test_the_free_surface_is_free_of_traction():
    """Against the reflected waves that Hooke's law asks for, solved for here."""
    site = Site(survey_of(np.array([[0.0, 0, 0], [900, 0, 0], [0, 900, 0]])))
    for phase, speed in enumerate((VP, VS)):
        p = np.sin(np.radians(25)) / speed
        q_p, q_s = np.sqrt(VP**-2 - p * p), np.sqrt(VS**-2 - p * p)
        # East and down parts of the slowness and the motion of P and SV going up, then going down.
        slowness = np.array([(p, -q_p), (p, -q_s), (p, q_p), (p, q_s)])
        motion = np.array([(p, -q_p), (-q_s, -p), (p, q_p), (q_s, -p)]) * np.array([VP, VS, VP, VS])[:, None]
        (s_x, s_z), (u_x, u_z) = slowness.T, motion.T
        traction = np.array([s_x * u_z + s_z * u_x, (VP**2 - 2 * VS**2) * s_x * u_x + VP**2 * s_z * u_z])
        total = motion[phase] - np.linalg.solve(traction[:, 2:], traction[:, phase]) @ motion[2:]
        arriving = np.broadcast_to(tensors.direction(90.0, 155.0), (2, 3, 3))
        assert radiation._ground_motion(site, arriving)[phase, 0, ::2] == pytest.approx(total)


def test_wells_around_an_event_give_its_planes_tensor_and_size():
    sized = {"magnitude": -1.0, "magnitude_type": "Mw", "quantities": {"corner_frequency": 200.0}}
    shear, crack = taken(*recorded([double_couple(*FAULT), CRACK], **sized)).events
    found, columns = shear.mechanism, shear.quantities
    assert miss(found, double_couple(*FAULT)) < 4 < found.error < 25
    assert (found.constraint, found.resolved, found.source_type) == ("none", 6, "shear")
    truth = 10**7.6 * double_couple(*FAULT)[np.triu_indices(3)]
    assert [columns[f"m_{at}"] for at in ("ee", "en", "ed", "nn", "nd", "dd")] == pytest.approx(truth, abs=4e6)
    assert (columns["source_radius"], columns["stress_drop"]) == pytest.approx((4.47, 1.95e5), rel=0.01)
    assert "taken as declared" in columns["mechanism_remark"]

    rays = THREE_WELLS - SOURCE
    pushed = np.einsum("ni,ij,nj->n", rays, double_couple(*FAULT), rays) / (rays**2).sum(axis=1)
    signs, chances = found.radiation.first_motions(None)
    assert (signs == np.sign(pushed))[abs(pushed) > 0.2].all()
    assert np.median(chances[abs(pushed) > 0.5]) > 0.9

    assert crack.mechanism.source_type == "opening"
    truth = tensors.decompose(CRACK[np.triu_indices(3)])
    assert (abs(crack.mechanism.parts - truth) < 2.5 * np.array(crack.mechanism.part_errors)).all()


@pytest.mark.parametrize(("positions", "resolved"), [(ONE_WELL, 5), (THREE_WELLS, 6)])
def test_faint_shear_is_within_its_error_and_is_not_called_opening(positions, resolved):
    rng = np.random.default_rng(1)
    matrices = [constant_ground.double_couple(rng) for _ in range(15)]
    found = [event.mechanism for event in taken(*recorded(matrices, positions, snr=4)).events]
    assert sum(miss(one, matrix) <= one.error for one, matrix in zip(found, matrices, strict=True)) >= 13
    assert {one.source_type for one in found} <= {"shear", "unresolved"}
    assert max(one.resolved for one in found) == resolved
    assert resolved == 6 or {one.constraint for one in found} == {"shear-tensile"}
    assert resolved == 5 or np.median([one.error for one in found]) < 30


def test_p_alone_on_one_well_fixes_three_components_and_no_planes():
    result = taken(*recorded([double_couple(*FAULT)], ONE_WELL, factors=(np.nan, np.nan, 1)))
    assert "fix 3 of 6" in result.events[0].quantities["mechanism_remark"]
    assert result.events[0].mechanism.quality == "D"
    assert "does not resolve the planes" in result.warnings[0]


def test_unoriented_tools_give_signs_from_z_alone():
    azimuths = np.random.default_rng(2).uniform(0, 360, len(THREE_WELLS))
    found = taken(*recorded([double_couple(*FAULT)], azimuths=azimuths)).events[0].mechanism
    assert miss(found, double_couple(*FAULT)) < min(found.error, 15)
    assert (found.radiation.sureness[1] == 0.5).all()


@pytest.mark.parametrize(("factors", "signs"), [((1, 1, 1), (1, 1)), ((1, 1, -1), (1, -1)), ((-1, -1, -1), (-1, -1))])
def test_shots_check_the_polarity(factors, signs):
    result = taken(*recorded([np.eye(3), double_couple(*FAULT)], shots=1, factors=factors))
    shot, event = result.events
    assert (shot.mechanism, event.mechanism.signs) == (None, signs)
    assert miss(event.mechanism, double_couple(*FAULT)) < 5
    assert any("reversed" in warning for warning in result.warnings) == (-1 in signs)


def test_without_shots_a_reversed_recording_gives_the_opposite_and_says_so():
    result = taken(*recorded([double_couple(*FAULT)], factors=(-1, -1, -1)))
    assert miss(result.events[0].mechanism, -double_couple(*FAULT)) < 5
    assert any("taken as declared" in note for note in result.notes)


@pytest.mark.parametrize(("blind", "constraint"), [(0, "none"), (1, "shear-tensile")])
def test_a_fitted_tensor_is_used_as_far_as_it_is_resolved(blind, constraint):
    """Its m_ee is pure noise where the fit was blind to it, and would pass for opening."""
    catalog, context = recorded([np.eye(3)], ONE_WELL)
    tensor, variances = double_couple(*FAULT) + blind * np.diag([1.5, 0, 0]), np.r_[1e-4 + 4 * blind, np.full(5, 1e-4)]
    known = {"is_absolute": True, "corner": 100, "explained": 0.9, "origins_ns": ()}
    source = SourceFit(tensor=1e6 * tensor, covariance=1e12 * np.diag(variances), **known)
    event = catalog.events[0].replace(location=catalog.events[0].location.replace(source=source))
    found = taken(catalog.replace(events=[event]), context).events[0].mechanism
    assert (found.basis, found.constraint, found.resolved) == ("waveforms", constraint, 6 - blind)
    assert found.source_type in ("shear", "unresolved")
    assert miss(found, double_couple(*FAULT)) < 5
    assert found.parts[2] > 90


def test_a_family_gets_one_sharper_solution():
    catalog, context = recorded([double_couple(*FAULT)] * 5, snr=1.5)
    events = [*(event.with_quantities(family=7) for event in catalog.events[:4]), catalog.events[4]]
    *members, loner = taken(catalog.replace(events=events), context).events
    (shared,) = {event.mechanism.composite.model_dump_json(): event.mechanism.composite for event in members}.values()
    assert miss(shared, double_couple(*FAULT)) < shared.error < np.median([one.mechanism.error for one in members])
    assert (shared.n_events, members[0].quantities["family_strike"]) == (4, shared.plane[0])
    assert "family_strike" not in loner.quantities


def test_an_analyst_overrules_first_motions(tmp_path):
    catalog, context = recorded([double_couple(*FAULT)], factors=(np.nan, np.nan, 1))
    path = tmp_path / "polarities.csv"
    hypobeam.write_results(first := taken(catalog, context), tmp_path)
    assert hypobeam.read_results(tmp_path) == with_polarities(first, path) == first
    rows = [row for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()) if row["measured"]]
    turned = {"compression": "down", "dilatation": "U"}
    lines = [f"0,{row['receiver']},{turned[row['measured']]}" for row in rows]
    path.write_text("\n".join(["event_id,receiver,polarity", *lines]))
    again = taken(with_polarities(first, path), context)
    assert miss(again.events[0].mechanism, -double_couple(*FAULT)) < 20
    assert again.notes == tuple(dict.fromkeys(again.notes))
    for line, words in (("0,R00,sideways", "no first motion"), ("9,R00,up", "no event"), ("0,X,up", "receivers")):
        path.write_text(f"event_id,receiver,polarity\n{line}\n")
        with pytest.raises(InputError, match=f"line 2.*{words}"):
            with_polarities(first, path)


def test_picks_with_polarities_suffice(tmp_path):
    places = SOURCE + np.random.default_rng(3).uniform(-550, 550, (60, 3))
    lines = ["event_id,receiver,phase,time,polarity"]
    for row, ray in enumerate(places - SOURCE):
        polarity = "C" if ray @ double_couple(*FAULT) @ ray > 0 else "D"
        lines += [f"{name},R{row},P,{10 + np.linalg.norm(ray) / VP},{polarity * (name == 'a')}" for name in "ab"]
    (tmp_path / "picks.csv").write_text("\n".join(lines))
    rows = (f"R{row},{east},{north},{depth}" for row, (east, north, depth) in enumerate(places))
    (tmp_path / "receivers.csv").write_text("\n".join(["name,easting,northing,depth", *rows]))
    (tmp_path / "survey.toml").write_text(
        f'name = "p"\nreceivers = "receivers.csv"\npicks = "picks.csv"\n[velocity]\nvp = {VP}\nvs = {VS}\n'
        '[processing]\nmethod = "traveltime"\nsteps = ["mechanisms"]\n'
    )
    signed, unsigned = hypobeam.run(hypobeam.read_survey(tmp_path)).events
    assert miss(signed.mechanism, double_couple(*FAULT)) < signed.mechanism.error < 35
    assert signed.mechanism.basis == "first motions"
    assert "known sign" in unsigned.quantities["mechanism_remark"]


def test_quakeml_counts_from_true_north():
    catalog = taken(*recorded([double_couple(*FAULT)], magnitude=-1.0, magnitude_type="Mw"))
    event = catalog.events[0]
    moved = event.replace(location=event.location.replace(position=(700_000, 6_600_000, 2000)))
    catalog = catalog.replace(frame=Frame(crs="EPSG:32611"), events=[moved])
    written = read_events(io.BytesIO(export(catalog, "quakeml")))[0]
    focal, (strike, dip, rake) = written.preferred_focal_mechanism(), event.mechanism.plane
    first, tensor = focal.nodal_planes.nodal_plane_1, focal.moment_tensor.tensor
    # 3.5° east of the central meridian at 59.5° north, grid north lies 3.0° east of true north.
    assert (first.strike, first.dip, first.rake) == pytest.approx((strike + 3.0, dip, rake), abs=0.1)
    plane = mt2plane(MomentTensor([tensor[f"m_{at}"] for at in ("rr", "tt", "pp", "rt", "rp", "tp")], 0))
    assert miss(event.mechanism, double_couple(plane.strike - 3.0, plane.dip, plane.rake)) < 1.5
    assert {pick.polarity for pick in written.picks if pick.phase_hint == "P"} >= {"positive", "negative"}
