"""The sum over horizontal wavenumber k, for sixteen complex frequencies s at a time.

By reciprocity, a receiver moves by the moment tensor times the strain that a unit force at the receiver makes at the
source. That strain follows from the impedances of the stacks above and below each depth, whose recursion holds only
decaying exponentials. A wave goes as exp(st + ikx), and its motion along k is counted in units of i.

A block is a 2 x 2 matrix for P-SV (along k, down) and a number for SH, as the tuple (xx, xz, zx, zz, yy).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled, inner
from hypobeam.wavefield.lanes import Lanes, Rows, exp, filled, get, if_small, put, reciprocal, sqrt

Block = Any
Indices = NDArray[np.intp]

BATCH = 32
"""Wavenumbers that are summed together: as many as keep one path's terms in the first cache."""
TERMS = 9
_BELOW, _ABOVE, _DOWN, _UP = 0, 5, 10, 15
_FLOOR = 1e-15
"""Added to motions, so that evanescent waves do not decay into the slow subnormal numbers."""

small = compiled(error_model="numpy", forceinline=True, _nrt=False)


@small
def _load(rows: Rows, i: int, j: int, at: int) -> Block:
    return (
        get(rows, (i, j, at)),
        get(rows, (i, j, at + 1)),
        get(rows, (i, j, at + 2)),
        get(rows, (i, j, at + 3)),
        get(rows, (i, j, at + 4)),
    )


@small
def _store(rows: Rows, i: int, j: int, at: int, block: Block) -> None:
    put(rows, (i, j, at), block[0])
    put(rows, (i, j, at + 1), block[1])
    put(rows, (i, j, at + 2), block[2])
    put(rows, (i, j, at + 3), block[3])
    put(rows, (i, j, at + 4), block[4])


@small
def _diagonal(value: float) -> Block:
    zero, same = filled(0.0, 0.0), filled(value, 0.0)
    return same, zero, zero, same, same


@small
def _times(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
        a[4] * b[4],
    )


@small
def _carried(a: Block, b: Block) -> Block:
    c = _times(a, b)
    return c[0] + _FLOOR, c[1] + _FLOOR, c[2] + _FLOOR, c[3] + _FLOOR, c[4] + _FLOOR


@small
def _minus(a: Block, b: Block) -> Block:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


@small
def _inverse(a: Block) -> Block:
    scale = reciprocal(a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -(a[1] * scale), -(a[2] * scale), a[0] * scale, reciprocal(a[4])


@small
def _mirrored_motion(a: Block) -> Block:
    return a[0], -a[1], -a[2], a[3], a[4]


@small
def _mirrored_impedance(a: Block) -> Block:
    return -a[0], a[1], a[2], -a[3], -a[4]


@small
def _twice_diagonal_times(a: Block, b: Block) -> Block:
    x, z = a[0] + a[0], a[3] + a[3]
    return x * b[0], x * b[1], z * b[2], z * b[3], (a[4] + a[4]) * b[4]


@small
def _downgoing(moduli: Rows, layer: int, k: float) -> tuple[Lanes, Lanes, Block, Block]:
    """Waves that go down as exp(-Nz): the two eigenvalues of N for P-SV, N, and their impedance.

    N comes from its own characteristic equation. Eigenvectors would lose all digits where P and SV decay alike.
    """
    c11, c13, c33 = get(moduli, (layer, 0)), get(moduli, (layer, 1)), get(moduli, (layer, 2))
    c44, c66, inertia = get(moduli, (layer, 3)), get(moduli, (layer, 4)), get(moduli, (layer, 5))
    over_c44 = reciprocal(c44)
    over_both = over_c44 * reciprocal(c33)
    a, b, coupling = inertia + k * k * c11, inertia + k * k * c44, k * (c13 + c44)
    mean = 0.5 * ((a * c33 + b * c44 - coupling * coupling) * over_both)
    spread = sqrt(mean * mean - a * b * over_both)
    first, second, shear = sqrt(mean + spread), sqrt(mean - spread), sqrt((inertia + k * k * c66) * over_c44)
    along, down, product = (first + second) * c44, (first + second) * c33, first * second
    scale = reciprocal(along * down + coupling * coupling)
    a, b = (a + product * c44) * scale, (b + product * c33) * scale
    n = down * a, coupling * b, -(coupling * a), along * b, shear
    mixed = c44 * (k - n[1])
    return first, second, n, (-(c44 * n[0]), mixed, mixed, -(c33 * n[3]), -(c44 * shear))


@small
def _decay(first: Lanes, second: Lanes, n: Block, thickness: float) -> Block:
    """exp(-N thickness)."""
    one, other = exp(-thickness * first), exp(-thickness * second)
    mean, x = 0.5 * (one + other), 0.5 * thickness * (first - second)
    series = -thickness * (mean * (1.0 - (1 / 3) * (x * x)))
    slope = if_small(x, series, (one - other) * reciprocal(first - second))
    half = 0.5 * (slope * (n[0] - n[3]))
    return mean + half, slope * n[1], slope * n[2], mean - half, exp(-thickness * n[4])


@small
def _cross(beyond: Block, own: Block, decay: Block) -> tuple[Block, Block]:
    """From the impedance at a slab's far face: that at its near face, and what takes motion from near to far."""
    returning = _mirrored_impedance(own)
    far = _times(_inverse(_minus(beyond, returning)), _twice_diagonal_times(own, decay))
    echo = _times(_mirrored_motion(decay), _minus(far, decay))
    outgoing = _inverse((echo[0] + 1.0, echo[1], echo[2], echo[3] + 1.0, echo[4] + 1.0))
    z = _twice_diagonal_times(own, outgoing)
    return (z[0] - own[0], z[1] + own[1], z[2] + own[2], z[3] - own[3], z[4] - own[4]), _times(far, outgoing)


@inner
def _recurse(
    moduli: Rows, k: float, depths: Any, layers: Indices, stop: Indices, free: bool, slabs: Rows, stops: Rows, m: int
) -> None:
    """For each stop: the impedances below and above it, and what takes its motion to the stops on either side."""
    count, last = len(depths), stops.shape[0] - 1
    first, second, n, own = _downgoing(moduli, layers[0], k)
    # The stack above is crossed upside down.
    impedance, transfer = _diagonal(0.0) if free else own, _diagonal(1.0)
    passed = False
    for node in range(count):
        if stop[node] >= 0:
            _store(stops, stop[node], m, _ABOVE, _mirrored_impedance(impedance))
            _store(stops, stop[node], m, _UP, _mirrored_motion(transfer))
            transfer, passed = _diagonal(1.0), stop[node] == last
        if node and layers[node] != layers[node - 1]:
            first, second, n, own = _downgoing(moduli, layers[node], k)
        if node < count - 1:
            decay = _decay(first, second, n, depths[node + 1] - depths[node])
            _store(slabs, node, 0, 0, own)
            _store(slabs, node, 1, 0, decay)
            if not passed:
                impedance, step = _cross(impedance, own, decay)
                transfer = _carried(transfer, step)
    impedance, transfer = own, _diagonal(1.0)
    for node in range(count - 1, -1, -1):
        if node < count - 1:
            impedance, step = _cross(impedance, _load(slabs, node, 0, 0), _load(slabs, node, 1, 0))
            transfer = _carried(transfer, step)
        if stop[node] >= 0:
            _store(stops, stop[node], m, _BELOW, impedance)
            _store(stops, stop[node], m, _DOWN, transfer)
            transfer = _diagonal(1.0)
            if stop[node] == 0:
                break


@inner
def _add_ranges(terms: Rows, count: int, bessel: Any, row: int, out: Rows, e: int, r: int, block: int) -> None:
    """The product of the terms, by wavenumber, with the Bessel functions, by wavenumber and range."""
    for i in range(out.shape[2]):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = filled(0.0, 0.0)
        for m in range(count):
            j0, j1, j2, j3 = bessel[row + i, m, 0], bessel[row + i, m, 1], bessel[row + i, m, 2], bessel[row + i, m, 3]
            s0, s1, s2 = s0 + j1 * get(terms, (m, 0)), s1 + j1 * get(terms, (m, 1)), s2 + j3 * get(terms, (m, 2))
            s3, s4, s5 = s3 + j0 * get(terms, (m, 3)), s4 + j0 * get(terms, (m, 4)), s5 + j0 * get(terms, (m, 5))
            s6, s7, s8 = s6 + j2 * get(terms, (m, 4)), s7 + j1 * get(terms, (m, 6)), s8 + j1 * get(terms, (m, 7))
            s9 = s9 + j2 * get(terms, (m, 8))
        for g, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9)):
            put(out, (e, r, i, block, g), get(out, (e, r, i, block, g)) + total)


@inner
def add_batch(
    moduli: Rows,
    wavenumbers: Any,
    bessel: Any,
    bessel_rows: Indices,
    nodes: tuple[Any, Indices, Indices, Indices, Indices],
    free: bool,
    scratch: tuple[Rows, Rows, Rows, Rows],
    out: Rows,
    block: int,
) -> None:
    """Adds a batch of wavenumbers to the ten sums of `out[source, receiver, range, block]`.

    The nodes are the interfaces and the stops, which are the sources and receivers, in order of depth. `nodes` holds
    their depths, the layer below each and its stop (or -1); the source at each stop (or -1); and each receiver's stop.
    """
    depths, layers, stop, source_at, receiver_stops = nodes
    slabs, stops, motion, terms = scratch
    count = len(wavenumbers)
    for m in range(count):
        _recurse(moduli, wavenumbers[m], depths, layers, stop, free, slabs, stops, m)
    for r, start in enumerate(receiver_stops):
        for m in range(count):
            _store(motion, 0, m, 0, _inverse(_minus(_load(stops, start, m, _ABOVE), _load(stops, start, m, _BELOW))))
        for step, onward, side in ((1, _DOWN, _BELOW), (-1, _UP, _ABOVE)):
            here, held, end = start, 0, start
            for other in range(start, len(source_at) if step > 0 else -1, step):
                end = other if source_at[other] >= 0 else end
            while here != end:
                e = source_at[here + step]
                for m in range(count):
                    u = _carried(_load(stops, here, m, onward), _load(motion, held, m, 0))
                    _store(motion, 1, m, 0, u)
                    if e >= 0:
                        k, t = wavenumbers[m], _times(_load(stops, here + step, m, side), u)
                        put(terms, (m, 0), k * u[0])
                        put(terms, (m, 1), t[2])
                        put(terms, (m, 2), k * (u[0] - u[4]))
                        put(terms, (m, 3), t[0] + t[4])
                        put(terms, (m, 4), k * u[1])
                        put(terms, (m, 5), t[3])
                        put(terms, (m, 6), t[1])
                        put(terms, (m, 7), k * (u[0] + u[4]))
                        put(terms, (m, 8), t[0] - t[4])
                if e >= 0:
                    _add_ranges(terms, count, bessel, bessel_rows[e, r], out, e, r, block)
                here, held = here + step, 1


@inner
def finish(moduli: Rows, rocks: Indices, factors: Rows, out: Rows, block: int) -> None:
    """Turns the sums into the ten Green's functions, for tensors in the layers `rocks`, times each range's factor."""
    for e in range(out.shape[0]):
        c13, over_c33 = get(moduli, (rocks[e], 1)), reciprocal(get(moduli, (rocks[e], 2)))
        over_c44 = reciprocal(get(moduli, (rocks[e], 3)))
        for r in range(out.shape[1]):
            for i in range(out.shape[2]):
                factor = get(factors, (i, block))
                for g in range(10):
                    put(out, (e, r, i, block, g), factor * get(out, (e, r, i, block, g)))
                sums = out[e, r, i, block]
                radial, vertical = get(sums, (0,)), get(sums, (4,))
                first, third = get(sums, (8,)), get(sums, (2,))
                zeroth, second = get(sums, (3,)), get(sums, (9,))
                put(sums, (0,), -radial)
                put(sums, (1,), (get(sums, (1,)) + c13 * radial) * over_c33)
                put(sums, (2,), 0.5 * (third - first))
                put(sums, (3,), 0.5 * ((zeroth - second) * over_c44))
                put(sums, (4,), -vertical)
                put(sums, (5,), (get(sums, (5,)) + c13 * vertical) * over_c33)
                put(sums, (7,), -(get(sums, (7,)) * over_c44))
                put(sums, (8,), -0.5 * (first + third))
                put(sums, (9,), 0.5 * ((zeroth + second) * over_c44))
