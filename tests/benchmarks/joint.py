"""The default locator, and how it grows with the array."""

import time

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.locate import joint
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.velocity import LayeredModel
from hypobeam.synth import scenarios
from tests.benchmarks.beams import bent_models
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown

EVENTS = 30
METHOD = f"""
The median over {EVENTS} events of the time to locate one, with its covariance, from P and S picks with 1 ms of error
and P directions with 3°. The 120 picks are at the 60 receivers of `rentsch-two-wells`; the larger arrays are
scattered over the top of its volume. From one well the source is loosely held, so
[every depth is tried](methods/joint.md#search). Tables that a run builds once are not counted.
"""


def median_time(survey):
    site, rng, count = Site(survey), np.random.default_rng(0), len(survey.receivers)
    errors = {"p_sigma": 0.001, "s_sigma": 0.001, "p_direction_sigma": np.radians(3), "roll_sigma": 0.0}
    times, misses = [], []
    for source in rng.uniform((-100, 0, 2900), (150, 200, 3100), (EVENTS + 1, 1, 3)):
        lines = site.tracer.rays(source, "P").direction[0] + rng.normal(0, np.radians(3), (count, 3))
        arrivals = Arrivals.of(
            count,
            p_time=site.times(source, "P")[0] + rng.normal(0, 0.001, count),
            s_time=site.times(source, "S")[0] + rng.normal(0, 0.001, count),
            p_direction=lines / np.linalg.norm(lines, axis=1, keepdims=True),
            period=0.01,
            **{name: np.full(count, error) for name, error in errors.items()},
        )
        started = time.perf_counter()
        location = joint.locate(arrivals, site)
        times.append(time.perf_counter() - started)
        misses.append(np.linalg.norm(location.position - source))
    if np.median(misses) > 10:
        raise RuntimeError(f"the locations are wrong by {np.median(misses):.0f} m, so their time means nothing")
    return np.median(times[1:])


def scattered(survey, count):
    places = np.random.default_rng(1).uniform((-1000, -1000, 2000), (1000, 1000, 2050), (count, 3))
    return survey.replace(receivers=[Receiver(name=f"R{k}", position=tuple(place)) for k, place in enumerate(places)])


def one_well_in_sharp_layers(survey):
    vp = (4400, 5300, 4700, 5600, 4500, 5100, 4600, 5900)
    model = LayeredModel(depth=(0, *range(2650, 3350, 100)), vp=vp, vs=tuple(speed / 1.73 for speed in vp))
    well = [Receiver(name=f"R{k}", position=(-600, 100, 2600 + 5 * k)) for k in range(60)]
    return survey.replace(receivers=well, velocity=model)


def measure():
    survey, rows = scenarios.build("rentsch-two-wells").survey, []
    for name, model in ({"constant velocity": survey.velocity} | bent_models()).items():
        ours = median_time(survey.replace(velocity=model))
        rows.append(Row(f"120 picks, {name}", shown(ours), "", "10 ms", ours <= 0.01))
    ours = median_time(one_well_in_sharp_layers(survey))
    rows.append(Row("120 picks from one well, 8 sharp layers", shown(ours), "", "10 ms", ours <= 0.01))
    few, many = (median_time(scattered(survey, count)) for count in (100, 1000))
    against = f"100 receivers: {shown(few)} ({many / few:.1f}×)"
    rows.append(Row("1,000 receivers", shown(many), against, "about 10×", many <= 11 * few))
    return Section("The `joint` locator", METHOD, rows, "NonLinLoc is not a package, and is not measured here.")
