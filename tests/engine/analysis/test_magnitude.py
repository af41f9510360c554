import re
from dataclasses import replace

import numpy as np
import pytest
from obspy.signal.invsim import simulate_seismometer

import hypobeam
from hypobeam.analysis.magnitude.guided import guided_gain
from hypobeam.detect.reader import Reader
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.steps import Context
from hypobeam.steps.magnitudes import size_events, with_attenuation
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.frame import Frame
from hypobeam.survey.plan import Plan, Tuning
from hypobeam.survey.receivers import Response
from hypobeam.survey.settings import Processing
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.wells import Well
from tests.engine.constant_ground import START_NS, VP, VS, Ground, double_couple, string, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])
GEOPHONE = Response(sensitivity=8e9, natural_frequency=30, damping=0.6)
BROADBAND = Response(sensitivity=8e9)
TUNING = Tuning(band=(10, 20, 400, 600), period=1 / 90)


def patch(depth, half_width=400):
    return np.column_stack([np.random.default_rng(1).uniform(-half_width, half_width, (12, 2)), np.full(12, depth)])


def brune_ground(magnitudes, corner=90.0, q=np.inf, gap=0.7, response=GEOPHONE, positions=None, first=0.5):
    """Built in the frequency domain from Brune's spectrum, the far field and a geophone's transfer function."""
    ground = Ground(two_strings() if positions is None else positions, gap * len(magnitudes) + first + 1, 4000.0)
    s = 2j * np.pi * np.fft.rfftfreq(ground.time.size, 1 / ground.rate) + 1e-9
    natural = 2 * np.pi * (response.natural_frequency or 0)
    sensor = response.sensitivity * s**3 / (s**2 + 2 * response.damping * natural * s + natural**2)
    anti_alias = 1 / (1 + s / (2 * np.pi * 900)) ** 4
    distance = np.linalg.norm(ground.positions - SOURCE, axis=1, keepdims=True)
    rays = (ground.positions - SOURCE) / distance
    ground.origins = first + gap * np.arange(len(magnitudes))
    for origin, magnitude in zip(ground.origins, magnitudes, strict=True):
        traction = rays @ double_couple(ground.rng) * 10 ** (1.5 * magnitude + 9.1)
        radial = (traction * rays).sum(axis=1, keepdims=True) * rays
        for speed, pattern in ((VP, radial), (VS, traction - radial)):
            # A constant Q with its dispersion, which keeps the pulse causal.
            delay = distance / speed * (1 - np.log(s / (2 * np.pi * 1000)) / (np.pi * q))
            pulse = np.exp(-s * (origin + delay)) / (1 + s / (2 * np.pi * corner)) ** 2
            level = pattern / (4 * np.pi * 2500 * speed**3 * distance)
            ground.motion += level[:, :, None] * np.fft.irfft(pulse * sensor * anti_alias)[:, None] * ground.rate
    return ground


def known(survey, response=GEOPHONE):
    return survey.replace(receivers=[one.replace(response=response) for one in survey.receivers])


def as_known(ground, samples=None, response=GEOPHONE, layout="ENZ", **settings):
    """The true events, and the context in which they are sized."""
    site = Site(known(survey_of(ground.positions, processing=Processing(**settings)), response))
    reader = Reader(ground.recording(samples, layout), site)
    times = {"p_time": ground.travel_times(SOURCE), "s_time": ground.travel_times(SOURCE, VS)}
    events = []
    for origin in (START_NS + round(1e9 * origin) for origin in ground.origins):
        location = Location(method="true", position=SOURCE, origin_time_ns=origin, covariance=np.eye(3), n_receivers=4)
        arrivals = Arrivals.of(len(ground.positions), origin, **times)
        events.append(Event(event_id="", status="located", time_ns=origin, location=location, arrivals=arrivals))
    return events, Context(site, Plan(chunks=(), tuning=TUNING), lambda: reader).around(events)


def sized(ground, *arguments, **options):
    return size_events(*as_known(ground, *arguments, **options))


def learnt(ground):
    events, context = as_known(ground)
    return with_attenuation(context, [(context, events)])


def magnitudes(events):
    return np.array([event.magnitude for event in events], dtype=float)


def test_a_run_gives_moment_magnitudes_or_relative_ones_and_names_dead_channels():
    true = np.array([-2.5, -2.0, -1.5, -1.0])
    ground = brune_ground(true)
    samples, plain = ground.channels(), survey_of(ground.positions)
    samples[3, 1, 4500:7000] = 0
    samples[7, :, 4500:7000] = np.nan
    samples[7, :, 4510:6990] = 0
    catalog = hypobeam.run(known(plain), ground.recording(samples))
    assert {event.magnitude_type for event in catalog.located} == {"Mw"}
    assert magnitudes(catalog.located) == pytest.approx(true, abs=0.2)
    assert [event.quantities.get("dead_channels") for event in catalog.located] == [None, "R03 N; R07", None, None]
    assert any(re.search(r"Q of .* and over 1,000 for S", note) for note in catalog.notes)
    assert any(
        text.startswith("Dead during some events: R03 N (event 2) and R07 (event 2).") for text in catalog.warnings
    )

    events = hypobeam.run(plain, ground.recording()).located
    assert {event.magnitude_type for event in events} == {"relative"}
    assert np.ptp(magnitudes(events) - true) < 0.3
    assert not any({"moment_magnitude", "local_magnitude"} & event.quantities.keys() for event in events)


def test_a_stated_q_restores_the_level_and_the_corner():
    ground = brune_ground([0.0] * 3, q=60, gap=1.5, positions=patch(300, 2000))
    events = sized(ground, q_s=60)
    assert magnitudes(events) == pytest.approx(0, abs=0.1)
    assert (np.abs(magnitudes(sized(ground, q_s=1e6))) > 0.15).all()
    assert not any("corner_frequency" in event.quantities for event in events), "the loss hides it"
    corners = [event.quantities["corner_frequency"] for event in sized(brune_ground([-1.0] * 3, 60, 300), q_p=300)]
    assert corners == pytest.approx([60] * 3, rel=0.15)


@pytest.mark.parametrize("q", [40, 120, np.inf])
def test_q_is_fitted_from_near_and_far_receivers(q):
    ground = brune_ground([-0.5] * 3, q=q, positions=string(12, (200, 0, 2000), (-70, -50, -20)))
    plan = learnt(ground)
    assert plan.attenuation.loss == pytest.approx([1 / q] * 2, rel=0.15, abs=0.0015)
    assert "uncertain" not in plan.notes[0]


def test_receivers_at_one_distance_leave_q_unknown():
    angles = np.arange(8)
    ground = brune_ground([-1.0], q=40, positions=SOURCE + 400 * np.c_[np.sin(angles), np.cos(angles), 0 * angles])
    assert "a Q of 200 (uncertain) for P and 200 (uncertain) for S" in learnt(ground).notes[0]


def test_noise_has_no_magnitude_even_where_it_surges_on_one_receiver():
    ground = brune_ground([-9.0] * 20, gap=0.4, positions=string(6))
    samples = ground.channels() + 30 * np.sin(9 * ground.time)
    samples[2] *= np.where(ground.time % 0.4 < 0.2, 1, 2)
    events = sized(ground, samples)
    assert {(event.magnitude, event.quantities["magnitude_remark"]) for event in events} == {
        (None, "it does not stand above the noise")
    }


def test_nothing_is_sized_without_noise_before_it():
    ground = brune_ground([-9.0], first=-0.12, positions=string(6, step=(0, 0, 5)))
    assert sized(ground)[0].magnitude is None


def test_errors_cover_faint_events_and_grow_with_a_doubtful_place():
    ground = brune_ground([-3.1] * 8, gap=0.4)
    events, context = as_known(ground)
    found = size_events(events, context)
    errors = np.array([event.quantities["magnitude_error"] for event in found])
    assert (np.abs(magnitudes(found) + 3.1) < 2 * errors).all() and errors.max() < 0.25
    vague = events[0].replace(location=events[0].location.replace(covariance=400**2 * np.eye(3)))
    assert size_events([vague], context)[0].quantities["magnitude_error"] > errors[0] + 0.05


def test_an_event_under_a_stronger_one_has_no_magnitude():
    weak, strong = sized(brune_ground([-2.0, -1.0], gap=0.04))
    assert (weak.magnitude, weak.quantities["magnitude_remark"]) == (None, "a stronger event overlaps it")
    assert strong.magnitude == pytest.approx(-1, abs=0.1)
    assert magnitudes(sized(brune_ground([-2.0, -1.0], gap=0.3))) == pytest.approx([-2, -1], abs=0.1)


def test_an_event_far_larger_than_the_runs_usual_does_not_saturate():
    far = {"response": BROADBAND, "first": 5, "gap": 2, "positions": string(8, (-6000, 0, 1700))}
    event, sharp = (sized(brune_ground([1.5], corner, **far), response=BROADBAND, q_p=1e6)[0] for corner in (4, 90))
    assert event.magnitude == pytest.approx(sharp.magnitude, abs=0.1)
    assert event.quantities["corner_frequency"] == pytest.approx(4, rel=0.25)


def test_clipped_receivers_a_wrong_gain_and_missing_channels_do_little_harm():
    ground = brune_ground([-1.0])
    samples, (whole,) = ground.channels(), magnitudes(sized(ground))
    clipped, loud, vertical = samples.copy(), samples.copy(), samples.copy()
    limits = 0.05 * np.abs(samples[::2]).max(axis=(1, 2), keepdims=True)
    clipped[::2] = samples[::2].clip(-limits, limits)
    loud[4] *= 100
    vertical[:, :2] = np.nan
    assert sized(ground, clipped)[0].magnitude == pytest.approx(whole, abs=0.05)
    assert sized(ground, loud)[0].magnitude == pytest.approx(whole, abs=0.1)
    assert sized(ground, vertical, layout="Z")[0].magnitude == pytest.approx(whole, abs=0.2)


def test_local_magnitude_is_that_of_obspys_wood_anderson_on_the_scale_that_is_set():
    ground = brune_ground([0.0], response=BROADBAND, positions=string(6, (-3000, 0, 1700)), gap=1.5)
    kilometres = np.linalg.norm(ground.positions - SOURCE, axis=1) / 1000
    samples = ground.channels()
    drum = {"poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j], "zeros": [0j], "gain": 1, "sensitivity": 1}
    swings = [
        [np.abs(simulate_seismometer(trace, ground.rate, paz_simulate=drum, taper=False)).max() for trace in own[:2]]
        for own in samples * 1e9 / BROADBAND.sensitivity
    ]
    amplitudes = np.log10(swings).mean(axis=1)
    (usual,) = sized(ground, samples, BROADBAND)
    iaspei = np.median(amplitudes + 1.11 * np.log10(kilometres) + 0.00189 * kilometres - 2.09)
    assert (usual.magnitude_type, usual.quantities["local_magnitude"]) == ("Mw", pytest.approx(iaspei, abs=0.06))
    (own,) = sized(ground, samples, BROADBAND, magnitude_scale="ML", ml_scale=(0.9, 0.02, -1.5, -1.16, 0.2))
    expected = np.median(
        amplitudes + 0.9 * np.log10(kilometres) + 0.02 * kilometres - 1.5 - 1.16 * np.exp(-0.2 * kilometres)
    )
    assert (own.magnitude_type, own.magnitude) == ("ML", pytest.approx(expected, abs=0.06))
    assert own.quantities["moment_magnitude"] == usual.magnitude


def test_a_calibrated_model_counts_as_much_as_the_surveyed_one():
    events, context = as_known(brune_ground([-1.0]), q_p=1e6)
    faster = Calibration(velocity=LayeredModel(vp=(1.2 * VP,), vs=(1.2 * VS,)))
    calibrated = replace(context, site=Site(context.site.survey, faster))
    change = size_events(events, calibrated)[0].magnitude - size_events(events, context)[0].magnitude
    assert 0.4 < change / (2 / 3 * np.log10(1.2**3)) < 0.75


def test_the_free_surface_doubles_amplitudes():
    ground = brune_ground([-0.5], positions=patch(1700), gap=1)
    buried, exposed = (sized(ground, ground_elevation=elevation)[0].magnitude for elevation in (0, -1700))
    assert (buried, exposed) == (pytest.approx(-0.5, abs=0.1), pytest.approx(buried - 0.2, abs=0.03))


SOFT = {"velocity": LayeredModel(vp=(3000,), vs=(1600,))}
SHAFT = Well(name="W", measured_depths=[0, 2000], path=[[0, 0, -1800], [0, 0, 200]])


@pytest.mark.parametrize(
    ("positions", "fields", "expected"),
    [
        (patch(0), {}, 12),
        (patch(1700), SOFT, 0),
        (patch(-900), SOFT, 12),
        (patch(-900, 4000), {}, 12),
        (patch(-100), {}, 0),
        (patch(-100), SOFT | {"wells": [SHAFT]}, 0),
        (string(12, (0, 0, -900)), SOFT, 0),
        (np.vstack([patch(0), string(12, (0, 0, 800))]), {}, 12),
        (
            patch(400),
            {"frame": Frame(datum_elevation=900), "processing": Processing(ground_elevation=510)},
            12,
        ),
    ],
    ids=["datum", "deep", "hill", "wide", "mine", "under a wellhead", "string", "mixed", "stated"],
)
def test_the_ground_is_found_wherever_the_datum_is(positions, fields, expected):
    assert at_surface(Site(survey_of(positions, **fields))).sum() == expected


def test_s_is_guided_only_along_a_slow_layer():
    """The trapped rays are counted as images of the source in the layer's two walls."""
    positions = np.array([[2000.0, 0, 2050], [50, 0, 2050], [2000, 0, 1800]])
    channel = LayeredModel(depth=(0, 1950, 2150), vp=(5200, 4000, 5200), vs=(3000, 2300, 3000))
    heights = 200.0 * np.arange(-50, 51)
    trapped = heights[2000 / np.hypot(2000, heights) > 2300 / 3000]
    images = np.sqrt(np.sum(2000**2 / (2000**2 + trapped**2)))
    source = np.array([0.0, 0, 2050])
    gains = guided_gain(Site(survey_of(positions, velocity=channel)), source, 0.005)
    assert gains == pytest.approx([images, 1, 1], rel=0.1)
    rising = LayeredModel(depth=(0, 3000), vp=(3000, 5200), vs=(1700, 3000), between_rows="linear")
    assert guided_gain(Site(survey_of(positions, velocity=rising)), source, 0.005) == pytest.approx(1)
