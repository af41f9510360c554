"""Velocity models and points that the travel-time tests share."""

import numpy as np
import pytest

from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume

VOLUME = Volume(easting=(-1500, 1500), northing=(-1500, 1500), depth=(0, 1000), spacing=6.25)


def model(depth, vp, between_rows="constant", **thomsen):
    vs = tuple(v / 1.8 for v in vp)
    return LayeredModel(depth=tuple(depth), vp=tuple(vp), vs=vs, between_rows=between_rows, **thomsen)


def scatter(seed, count, depth=(0, 1000), width=1500):
    return np.random.default_rng(seed).uniform((-width, -width, depth[0]), (width, width, depth[1]), (count, 3))


def log_like(between_rows, rows=314):
    rng = np.random.default_rng(5)
    return model(np.linspace(0, 1000, rows), np.linspace(3000, 4500, rows) + rng.normal(0, 200, rows), between_rows)


LAYERS = model([0, 200, 450, 600, 800], [2000, 3500, 2600, 5000, 4200])
SHADOWS = model([0, 300, 450, 600, 620, 1000], [2000, 3500, 2600, 3000, 4500, 4800], "linear")
SHALE = model([0, 300, 700], [3000, 3400, 4500], epsilon=(0, 0.3, 0.1), delta=(0, 0.1, -0.05), gamma=(0, 0.25, 0.1))
MODELS = {
    "layers": LAYERS,
    "shadows": SHADOWS,
    "shale": SHALE,
    "log": log_like("constant"),
    "ramps": log_like("linear", 51),
}
every_model = pytest.mark.parametrize("ground", MODELS.values(), ids=MODELS)


def distance_to_polyline(point, line):
    starts, steps = line[:-1], np.diff(line, axis=0)
    shares = np.clip(np.sum((point - starts) * steps, axis=1) / np.sum(steps**2, axis=1), 0, 1)
    return np.linalg.norm(starts + shares[:, None] * steps - point, axis=1).min()
