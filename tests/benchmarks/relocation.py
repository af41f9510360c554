"""The step relocate on many events, from their snippets to their errors."""

import resource
import time
from base64 import b64encode
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from hypobeam import Catalog, Event, LayeredModel, Location, Receiver, Survey
from hypobeam.analysis.similarity.snippets import Shape
from hypobeam.inversion.site import Site
from hypobeam.steps import Context, open_step
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.plan import Plan, Tuning
from hypobeam.survey.volume import Volume
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import threads

COUNTS, SHAPE = (1000, 10_000), Shape(1000.0, 0.01)
METHOD = """
Events in a slab 600 m long under 24 stations in three layers, with P and S picks and waveforms at all of them. Measured
once: the processor time of correlation, families, the solution and its errors on one thread, and the process's peak
memory. Reading the recording is left out; it is done once, by all workers.
"""


def relocated(count):
    """Seconds, gigabytes, and the median errors before and after."""
    rng = np.random.default_rng(0)
    stations = [(r * np.sin(r), r * np.cos(r), 0) for r in np.linspace(200, 2000, 24)]
    survey = Survey(
        name="Swarm",
        receivers=[Receiver(name=str(row), position=place) for row, place in enumerate(stations)],
        velocity=LayeredModel(depth=(0, 300, 800), vp=(2800, 3600, 4300), vs=(1550, 2050, 2480)),
        volume=Volume(easting=(-600, 600), northing=(-600, 600), depth=(900, 1900), spacing=50),
    )
    site, places = Site(survey), rng.uniform((-300, -20, 1300), (300, 20, 1500), (count, 3))
    first, events, parts = places + rng.normal(0, 8, places.shape), [], []
    lags = (np.arange(SHAPE.length + 2 * SHAPE.reach) - SHAPE.reach - SHAPE.lead) / SHAPE.sample_rate - 0.008
    for index, times in enumerate(np.stack([site.times(places, phase) for phase in "PS"], axis=1)):
        picks, cut = times + rng.normal(0, 0.001, times.shape), np.zeros(times.shape, SHAPE.dtype)
        at = (lags + (picks - times)[..., None])[:, :, None] / SHAPE.period
        cut["samples"] = 1e4 * np.sin(2 * np.pi * at) * np.exp(-2 * at**2) + rng.normal(0, 500, cut["samples"].shape)
        cut["time"], cut["doubt"], cut["noise"], cut["length"] = picks, 0.002, 500**2, SHAPE.length
        parts.append([(index, SHAPE.sample_rate, b64encode(cut.tobytes()).decode())])
        errors = {"covariance": 400 * np.eye(3), "relative_covariance": 64 * np.eye(3)}
        location = Location(method="joint", position=tuple(first[index]), origin_time_ns=0, n_receivers=24, **errors)
        arrivals = Arrivals.of(24, p_time=picks[0], s_time=picks[1])
        events.append(Event(event_id=str(index), status="located", time_ns=0, location=location, arrivals=arrivals))
    names = [receiver.name for receiver in survey.receivers]
    catalog = Catalog(name="Swarm", frame=survey.frame, method="joint", receivers=names, events=events)
    context = Context(site, Plan(chunks=(), tuning=Tuning(band=(20, 40, 200, 300), period=SHAPE.period)), lambda: None)
    with threads(1):
        open_step("relocate", catalog.replace(events=events[:100]), context).assemble(parts[:100])
        started = time.process_time()
        found = open_step("relocate", catalog, context).assemble(parts)
    seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    offsets = (first - places, [event.location.position for event in found.events] - places)
    return seconds, peak, *(np.median(np.linalg.norm(one - one.mean(axis=0), axis=1)) for one in offsets)


def measure():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        few, many = pool.map(relocated, COUNTS)
    said = "{:.1f} s, {:.2f} GB; error from {:.1f} to {:.1f} m".format
    met = many[0] <= 120 and many[1] <= 2 if COUNTS[1] >= 10_000 else None
    rows = [
        Row(f"{COUNTS[0]:,} events", said(*few)),
        Row(f"{COUNTS[1]:,} events", said(*many), "", "120 s and 2 GB for 10,000", met),
        Row("ten times the events", f"{many[0] / few[0]:.1f} times as long", "", "about 10", many[0] <= 13 * few[0]),
    ]
    return Section("Relative relocation", METHOD, rows)
