"""The Gaussian-beam kernel and the two methods built on it."""

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.locate import beam, beam_instant
from hypobeam.locate.beam.kernel import sum_beams
from hypobeam.pipeline import Processor
from hypobeam.survey.velocity import LayeredModel
from hypobeam.synth import scenarios
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import best_time, in_turns, shown, two_threads_row
from tests.engine.locate.plain_beams import straight_beams

WAVELENGTH = 5300 / 180
METHOD = """
The event of the scenario `rentsch-two-wells`: 60 receivers, 81×81×61 nodes. An image includes tracing its rays. The
baseline is the same equation in plain numpy (`tests/engine/locate/plain_beams.py`), and the two images differ by at
most {difference:.0e} of the peak. A location adds the search between nodes, the uncertainty and the checks.
"""


def bent_models():
    depths = np.linspace(2000, 3500, 314)
    logged = np.linspace(4400, 5900, 314) + np.random.default_rng(0).normal(0, 100, 314)
    return {
        "a gradient": LayeredModel(depth=(2000, 3500), vp=(4400, 5900), vs=(2500, 3400), between_rows="linear"),
        "314 layers": LayeredModel(depth=tuple(depths), vp=tuple(logged), vs=tuple(logged / 1.73)),
    }


def image(site, directions, energies):
    paths = site.tracer.shoot(np.tile(np.arange(len(energies)), 2), np.r_[directions, -directions], site.volume)
    return sum_beams(paths, np.tile(energies, 2), WAVELENGTH, site.volume)


def measure():
    survey, recording, truth = scenarios.build("rentsch-two-wells")
    processor = Processor(survey, recording)
    plan = processor.prepare()
    event = next(event for event in processor.process(plan, 0) if event.location)
    site, arrivals = processor.site(plan), processor.with_motion(plan, event.arrivals)
    straight = site.tracer.rays(truth.positions, "P").direction[0]
    scatter = np.nan_to_num(
        arrivals.p_direction * np.sign(np.sum(arrivals.p_direction * straight, 1))[:, None] - straight
    )
    directions = (straight + scatter) / np.linalg.norm(straight + scatter, axis=1, keepdims=True)
    energies, nodes = np.nan_to_num(arrivals.p_energy) / np.nansum(arrivals.p_energy), site.volume.nodes()

    def plain():
        return straight_beams(site.positions, directions, energies, WAVELENGTH, nodes)

    baseline, ours = best_time(plain, 3), best_time(lambda: image(site, directions, energies), 100)
    difference = abs(image(site, directions, energies).ravel() - plain()).max() / plain().max()
    gain = baseline / ours
    rows = [
        Row("`beam` image, straight rays", shown(ours), f"numpy: {shown(baseline)} ({gain:.0f}×)", "100×", gain >= 100)
    ]
    for name, model in bent_models().items():
        bent = Site(survey.replace(velocity=model))
        aims = bent.tracer.rays(truth.positions, "P").direction[0] + scatter
        time = best_time(lambda bent=bent, aims=aims: image(bent, aims, energies), 50)
        against = f"{time / ours:.1f}× the time of straight rays"
        rows.append(Row(f"`beam` image, rays bent by {name}", shown(time), against, "5×", time <= 5 * ours))
    rows.append(Row("`beam` location", shown(best_time(lambda: beam.locate(arrivals, site), 20))))
    instant = best_time(lambda: beam_instant.locate(arrivals, site), 20)
    rows.append(Row("`beam-instant` location", shown(instant), "", "100 ms", instant <= 0.1))
    by_threads = in_turns(lambda: best_time(lambda: image(site, directions, energies), 40), 10)
    rows.append(two_threads_row("`beam` image", *by_threads))
    return Section("Gaussian beams", METHOD.format(difference=difference), rows)
