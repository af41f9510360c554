"""One phase of a layered model, as the arrays that the ray kernels read."""

from typing import NamedTuple

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.velocity import LayeredModel

FAR = 1e9
"""Depth, in metres, of the outer edges of the two half-spaces that close every model."""
_VTI_BLOCK = 0.001
"""Largest relative change of velocity within one of the constant layers that stand for a VTI gradient."""
_MOST_VTI_BLOCKS = 1000


class Medium(NamedTuple):
    """Layer k lies between `edges[k]` and `edges[k + 1]`."""

    edges: Floats
    top: Floats
    """Horizontal velocity at the top of each layer."""
    bottom: Floats
    stiffness: Floats
    """a33, a55 and (a13 + a55)² of each layer of a VTI medium, over the density, shape (3, layers). VTI layers are
    constant, and SH is written as the elliptical case a55 = 0. An isotropic medium has shape (0, layers)."""


def is_anisotropic(model: LayeredModel) -> bool:
    return any(any(values) for values in (model.epsilon, model.delta, model.gamma) if values)


def medium_of(model: LayeredModel, phase: Phase) -> Medium:
    depth = np.array(model.depth, dtype=float)
    if is_anisotropic(model):
        return _vti_medium(model, depth, phase)
    velocity = np.array(model.vp if phase == "P" else model.vs, dtype=float)
    if model.between_rows == "constant":
        edges, top, bottom = np.r_[-FAR, depth[1:], FAR], velocity, velocity
    else:
        edges, top, bottom = np.r_[-FAR, depth, FAR], np.r_[velocity[0], velocity], np.r_[velocity, velocity[-1]]
    return _merged(Medium(edges, top, bottom, np.empty((0, len(top)))))


def row_values(model: LayeredModel, values: Floats, depths: Floats) -> Floats:
    """A column of the model's table at these depths. A depth on an interface belongs to the layer below."""
    if model.between_rows == "linear":
        return np.interp(depths, model.depth, values)
    return values[np.maximum(np.searchsorted(model.depth, depths, side="right") - 1, 0)]


def _vti_medium(model: LayeredModel, depth: Floats, phase: Phase) -> Medium:
    columns = (model.vp, model.vs, model.epsilon, model.delta, model.gamma)
    table = np.array([column or (0.0,) * len(depth) for column in columns], dtype=float)
    edges = np.r_[-FAR, depth[1:], FAR]
    if model.between_rows == "linear":
        edges = np.r_[-FAR, _block_edges(depth, table), FAR]
        table = np.array([row_values(model, column, (edges[1:] + edges[:-1]) / 2) for column in table])
    vp, vs, epsilon, delta, gamma = table
    a33, a55 = vp**2, vs**2
    coupling = (a33 - a55) * (a33 * (1 + 2 * delta) - a55)
    a11, a66 = a33 * (1 + 2 * epsilon), a55 * (1 + 2 * gamma)
    impossible = (coupling <= 0) | (a11 <= a55) | (a66 <= 0) | (np.sqrt(abs(coupling)) - a55 >= np.sqrt(abs(a11 * a33)))
    if impossible.any():
        where = max(edges[np.argmax(impossible)], depth[0])
        raise InputError(
            f"velocity model: no rock has the epsilon, delta and gamma given at depth {where:g} m; "
            "they are fractions (0.2, not 20), and rarely negative"
        )
    across, stiffness = (a11, [a33, a55, coupling]) if phase == "P" else (a66, [a55, 0 * a55, a66 * a55])
    return _merged(Medium(edges, np.sqrt(across), np.sqrt(across), np.array(stiffness)))


def _block_edges(depth: Floats, table: Floats) -> Floats:
    change = abs(np.diff(np.vstack([np.log(table[:2]), table[2:]]))).max(axis=0, initial=0.0)
    counts = np.ceil(change / max(_VTI_BLOCK, change.sum() / _MOST_VTI_BLOCKS)).astype(int).clip(1)
    rows = zip(depth[:-1], depth[1:], counts, strict=True)
    return np.concatenate([*(np.linspace(top, bottom, n, endpoint=False) for top, bottom, n in rows), depth[-1:]])


def _merged(medium: Medium) -> Medium:
    """Without empty layers, and with equal constant neighbours joined."""
    kept = np.diff(medium.edges) > 0
    starts, table = medium.edges[:-1][kept], np.vstack(medium[1:])[:, kept]
    repeats = (table[:, 1:] == table[:, :-1]).all(axis=0) & (table[0] == table[1])[1:]
    kept = np.r_[True, ~repeats]
    table = np.ascontiguousarray(table[:, kept])
    return Medium(np.r_[starts[kept], FAR], table[0], table[1], table[2:])
