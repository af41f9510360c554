"""The energy that a free tensor explains at the nodes of a grid around one string, at the best of many origin times."""

from typing import Any

import numpy as np

from hypobeam.compiled import inner
from hypobeam.wavefield.lanes import WIDTH, Rows, add_product, conjugate, exp, filled, get, modulus, put

LAGS = 2 * WIDTH
_RIDGE = 3e-3


@inner
def _turn(gram: Any, i: int, cosine: float, sine: float) -> None:
    """From the tensor's parts i and i + 1 in the frame of a path to those on the map."""
    for j in range(6):
        gram[i, j], gram[i + 1, j] = (
            cosine * gram[i, j] - sine * gram[i + 1, j],
            sine * gram[i, j] + cosine * gram[i + 1, j],
        )
    for j in range(6):
        gram[j, i], gram[j, i + 1] = (
            cosine * gram[j, i] - sine * gram[j, i + 1],
            sine * gram[j, i] + cosine * gram[j, i + 1],
        )


@inner
def _factorise(grams: Any, z: int, nearest: Any, turns: Any, work: Any, root: Any) -> None:
    """Cholesky's factor of the six parts' Gram matrix, row by row, with the diagonal's reciprocals."""
    total, own = work[0], work[1]
    total[:] = 0
    for r in range(len(nearest)):
        for i in range(6):
            for j in range(6):
                own[i, j] = grams[z, r, nearest[r], i, j]
        _turn(own, 2, turns[r, 2], turns[r, 3])
        _turn(own, 4, turns[r, 0], turns[r, 1])
        for i in range(6):
            for j in range(6):
                total[i, j] += own[i, j]
    ridge = _RIDGE / 6 * (total[0, 0] + total[1, 1] + total[2, 2] + total[3, 3] + total[4, 4] + total[5, 5]) + 1e-30
    for i in range(6):
        for j in range(i + 1):
            rest = total[i, j]
            for k in range(j):
                rest -= total[i, k] * total[j, k]
            total[i, j] = rest * total[j, j] if j < i else 1 / np.sqrt(max(rest, 0.0) + ridge)
    # The first entry marks the factor as known, so it is written last.
    for i in range(5, -1, -1):
        for j in range(i + 1):
            root[i * (i + 1) // 2 + j] = total[i, j]


@inner
def _correlate(table: Rows, z: int, nearest: Any, turns: Any, motion: Rows, a: int, root: Any, products: Rows) -> None:
    """The spectra of the recording's correlations with six orthonormal wavefields of one node."""
    for block in range(table.shape[3]):
        b0 = b1 = b2 = b3 = b4 = b5 = filled(0.0, 0.0)
        for r in range(len(nearest)):
            i = nearest[r]
            radial, down = get(motion, (a, r, block, 0)), get(motion, (a, r, block, 1))
            across = get(motion, (a, r, block, 2))
            b0 = add_product(
                add_product(b0, radial, get(table, (z, r, i, block, 0))), down, get(table, (z, r, i, block, 4))
            )
            b1 = add_product(
                add_product(b1, radial, get(table, (z, r, i, block, 1))), down, get(table, (z, r, i, block, 5))
            )
            own = add_product(radial * get(table, (z, r, i, block, 2)), down, get(table, (z, r, i, block, 6)))
            side = across * get(table, (z, r, i, block, 8))
            b2, b3 = b2 + turns[r, 2] * own - turns[r, 3] * side, b3 + turns[r, 3] * own + turns[r, 2] * side
            own = add_product(radial * get(table, (z, r, i, block, 3)), down, get(table, (z, r, i, block, 7)))
            side = across * get(table, (z, r, i, block, 9))
            b4, b5 = b4 + turns[r, 0] * own - turns[r, 1] * side, b5 + turns[r, 1] * own + turns[r, 0] * side
        for i, part in enumerate((b0, b1, b2, b3, b4, b5)):
            for j in range(i):
                part = part - root[i * (i + 1) // 2 + j] * get(products, (j, block))
            put(products, (i, block), root[i * (i + 3) // 2] * part)


@inner
def _energies(products: Rows, delays: Rows, i: int, bins: tuple[int, int], out: Rows) -> None:
    """At each lag, the most that the real correlations reach as their common phase turns: as if between the lags."""
    for half in range(LAGS // WIDTH):
        c0 = c1 = c2 = c3 = c4 = c5 = filled(0.0, 0.0)
        for f in range(bins[0], bins[1]):
            delay, block, x, y = get(delays, (i, f, half)), f >> 4, f & 15, (f & 15) + WIDTH
            c0 = add_product(c0, filled(products[0, block, x], products[0, block, y]), delay)
            c1 = add_product(c1, filled(products[1, block, x], products[1, block, y]), delay)
            c2 = add_product(c2, filled(products[2, block, x], products[2, block, y]), delay)
            c3 = add_product(c3, filled(products[3, block, x], products[3, block, y]), delay)
            c4 = add_product(c4, filled(products[4, block, x], products[4, block, y]), delay)
            c5 = add_product(c5, filled(products[5, block, x], products[5, block, y]), delay)
        power = square = filled(0.0, 0.0)
        for c in (c0, c1, c2, c3, c4, c5):
            power, square = add_product(power, c, conjugate(c)), add_product(square, c, c)
        put(out, (half,), power + modulus(square))


@inner
def scan_range(
    i: int,
    azimuths: Any,
    depths: Any,
    tables: tuple[Rows, Any, Any, Rows, Rows],
    geometry: tuple[Any, Any, Any, Any],
    recorded: Rows,
    bins: tuple[int, int],
    scratch: tuple[Rows, Rows, Rows, Any],
    energy: Any,
    lag: Any,
) -> None:
    """Fills `energy` and `lag`, of shape (azimuths, ranges, depths), at range i. `search.Grid` describes the tables."""
    table, grams, roots, delays, omega = tables
    nearest, turns, inside, allowed = geometry
    motion, products, by_lag, work = scratch
    for a, azimuth in enumerate(azimuths):
        for r in range(table.shape[1]):
            cosine, sine = turns[i, azimuth, r, 0], turns[i, azimuth, r, 1]
            for block in range(table.shape[3]):
                phase = exp(-turns[i, azimuth, r, 4] * get(omega, (block,)))
                east, north = get(recorded, (i, r, 0, block)) * phase, get(recorded, (i, r, 1, block)) * phase
                put(motion, (a, r, block, 0), cosine * east + sine * north)
                put(motion, (a, r, block, 1), get(recorded, (i, r, 2, block)) * phase)
                put(motion, (a, r, block, 2), cosine * north - sine * east)
    for z in depths:
        for a, azimuth in enumerate(azimuths):
            if not inside[i, azimuth]:
                continue
            root = roots[azimuth, i, z]
            if root[0] == 0:
                _factorise(grams, z, nearest[i, azimuth], turns[i, azimuth], work, root)
            _correlate(table, z, nearest[i, azimuth], turns[i, azimuth], motion, a, root, products)
            _energies(products, delays, i, bins, by_lag)
            best, most = 0, np.float32(0)
            for index in range(allowed[i, z, 0], allowed[i, z, 1]):
                if by_lag[index >> 4, index & 15] > most:
                    best, most = index, by_lag[index >> 4, index & 15]
            energy[azimuth, i, z], lag[azimuth, i, z] = most, best
