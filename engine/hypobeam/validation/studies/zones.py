"""Target zones: whether their probabilities are true, and a source on the axis of the array."""

import numpy as np

from hypobeam import pipeline
from hypobeam.analysis.agreement import agreement
from hypobeam.analysis.similarity.neighbours import location_of, positions_of
from hypobeam.analysis.zones import probabilities_of
from hypobeam.survey.catalog import Event
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import hole_direction
from hypobeam.survey.zones import Zone
from hypobeam.synth import noise
from hypobeam.synth.forward import ForwardModel
from hypobeam.synth.geometry import line, named
from hypobeam.synth.sources import Source, random_double_couple
from hypobeam.synth.synthetic import Synthetic, Truth, as_recording
from hypobeam.synth.wavelets import Wavelet
from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.scoring import score

_AXIS, _TOP, _LEVELS, _SPACING, _BEYOND = hole_direction(55, 40), np.array([0, 0, 1800.0]), 20, 45.0, 600.0
_TARGET = _TOP + _AXIS * ((_LEVELS - 1) * _SPACING + _BEYOND)
_ZONE = Zone(name="Target", points=(tuple(_TARGET),), radius=100)
_MODEL = LayeredModel(vp=(5200,), vs=(3000,), uncertainty=0.03)
_EVENTS, _SCATTERED, _ZONES, _RATE = 30, 30, 150, 1000.0
_CHANGES = ((0, 0), (0.03, 0.03), (-0.03, -0.03), (0.02, 0), (0, 0.02), (-0.02, 0))
"""Of Vp and Vs in each model."""

_TEXT = f"""
Rentsch's hard case, after SAFOD: a string of {_LEVELS} oriented tools, {_SPACING:.0f} m apart and 55° from the
vertical, points at a target {_BEYOND:.0f} m beyond its end, so that no two rays cross. The zone reaches
{_ZONE.radius:.0f} m from the target. {_EVENTS} random double couples lie exactly there, with a peak P 10 times the
noise, and {_SCATTERED} more are scattered around it. The rock is uniform. The recording is located in six models,
each of which states an uncertainty of 3%.
To test the probabilities, the scattered events are held against {_ZONES} such zones
at random places: a probability assumes that events are no likelier inside a zone than beside it.
"""


def on_the_axis(seed: int, exact: int, scattered: int) -> Synthetic:
    rng = np.random.default_rng(seed)
    east, north, depth = ((middle - 500, middle + 500) for middle in _TARGET)
    survey = Survey(
        name="On the axis (synthetic)",
        receivers=named(line(_TOP, _AXIS, _LEVELS, _SPACING), well="MH"),
        velocity=_MODEL,
        volume=Volume(easting=east, northing=north, depth=depth, spacing=25),
        zones=(_ZONE,),
        synthetic=True,
    )
    model, places = (
        ForwardModel(survey, _RATE),
        _TARGET + np.r_[np.zeros((exact, 3)), rng.normal(0, 65, (scattered, 3))],
    )
    events = [
        model.with_peak(Source(place, index + 1.0, Wavelet("kuepper", 80), random_double_couple(rng)), 10)
        for index, place in enumerate(places)
    ]
    samples = model.record(events, round((len(events) + 2) * _RATE))
    noise.add_noise(samples, 1.0, "gaussian", rng)
    return Synthetic(survey, as_recording(model, samples), Truth(tuple(events), survey.receivers))


def section() -> Section:
    survey, recording, truth = on_the_axis(0, _EVENTS, _SCATTERED)
    rows, runs, stated, inside, held = [], [], [], [], []
    middles = _TARGET + np.random.default_rng(0).uniform(-350, 350, (_ZONES, 3))
    anywhere = [_ZONE.replace(points=[tuple(middle)]) for middle in middles]
    for p, s in _CHANGES:
        model = _MODEL.replace(vp=_MODEL.vp[0] * (1 + p), vs=_MODEL.vs[0] * (1 + s))
        result = score(pipeline.run(survey.replace(velocity=model), recording), truth.times_ns, truth.positions, 0.1)
        exact = np.array(result.indices) < _EVENTS
        shares = np.array([probabilities_of(location_of(one), [_ZONE], survey.positions)[0] for one in result.found])
        runs.append([event for event, is_exact in zip(result.found, exact, strict=True) if is_exact])
        for event, index in zip(result.found, result.indices, strict=True):
            if index >= _EVENTS:
                stated.append(probabilities_of(location_of(event), anywhere, survey.positions))
                inside.append([zone.outside(truth.positions[[index]])[0] <= 0 for zone in anywhere])
        held.append(result.chi_squared[exact] <= 6.251)
        figures = exact.sum(), f"{np.median(result.errors[exact]):.1f}", f"{np.median(shares[exact]):.2f}"
        rows.append((f"{p:+.0%}, {s:+.0%}", *figures, f"{held[-1].mean():.0%}"))
    overlap, coverage = (agreement([_table(run) for run in runs], 10**8).separation <= 1).mean(), np.hstack(held).mean()
    shares, truly = np.hstack(stated), np.hstack(inside)
    checks = [
        Check(
            "On the axis: events located in the true model", f"{_EVENTS}", str(len(runs[0])), len(runs[0]) == _EVENTS
        ),
        Check("On the axis: truth inside the 90% ellipsoid, all models", "85%", f"{coverage:.0%}", coverage >= 0.85),
        Check("On the axis: errors overlap in every two of six models", "90%", f"{overlap:.0%}", overlap >= 0.9),
    ]
    for words, chosen in (
        ("under 0.1", shares < 0.1),
        ("0.1 to 0.9", abs(shares - 0.5) <= 0.4),
        ("over 0.9", shares > 0.9),
    ):
        due, found = shares[chosen].mean(), truly[chosen].mean()
        claim = f"Pairs of event and zone with a probability of {words} ({chosen.sum():,}): truly inside"
        checks.append(Check(claim, f"{due:.0%}, within 10 points", f"{found:.0%}", bool(abs(found - due) <= 0.1)))
    header = (
        "Error of Vp, Vs",
        "Located at the target",
        "Median error (m)",
        "Median probability",
        "In the 90% ellipsoid",
    )
    return Section("Target zones", _TEXT + "\n" + table(header, rows), checks)


def _table(events: list[Event]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    covariances = np.array([location_of(event).covariance for event in events])
    return np.array([event.time_ns for event in events]), positions_of(events), covariances
