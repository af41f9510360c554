"""The sum of Gaussian beams over a volume.

A node whose nearest point on a ray is r away, at ray length s, gets ``E·exp(−r²/b²)`` with ``b² = s·λ/2``, and 0 where
s = 0. The volume is cut into tiles of 8³ nodes. A ray that cannot reach a tile is skipped there, and the rest is done
in float32, relative to the tile's centre, in loops that the compiler turns into vector instructions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import inline, kernel
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume
from hypobeam.threads import in_threads
from hypobeam.traveltime.paths import Paths

Image = NDArray[np.float32]
f32 = np.float32

_SIDE = 8
_NODES = _SIDE**3
_CUTOFF = 15.0
"""Of r²/b²: a beam is dropped from a tile where it is below 3e-7 throughout."""
_DARK = f32(0.01)
"""Ray lengths below this, in metres, count as 0, so that rounding cannot light a node on a receiver."""
_TILE = np.indices((_SIDE,) * 3).reshape(3, -1) - (_SIDE - 1) / 2
_LENGTH, _START = 6, 7
"""Columns of a segment, after its first point and its direction: its length, and the ray's length before it."""


def sum_beams(paths: Paths, energies: Floats, wavelength: float, volume: Volume) -> Image:
    """The image of rays that carry these energies, of shape `volume.shape`. The wavelength is in metres."""
    image = np.empty(volume.shape, f32)
    segments, firsts = _segments(paths)
    offsets = np.ascontiguousarray(_TILE * volume.spacing, f32)
    grid, energies = (*map(float, volume.lower), float(volume.spacing)), np.array(energies, f32)
    tiles = math.prod(-(-count // _SIDE) for count in image.shape)

    def fill(start: int, stop: int) -> None:
        _fill_tiles(segments, firsts, energies, wavelength / 2, grid, offsets, start, stop, image)

    in_threads(fill, tiles)
    return image


def _segments(paths: Paths) -> tuple[Floats, NDArray[np.int64]]:
    """A row for each straight piece, and the row at which each ray begins."""
    steps = np.diff(paths.points, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    lengths[paths.starts[1:-1] - 1] = 0.0
    kept = lengths > 0
    before = np.r_[0.0, np.cumsum(lengths)]
    before -= np.repeat(before[paths.starts[:-1]], np.diff(paths.starts))
    rows = [paths.points[:-1][kept], steps[kept] / lengths[kept, None], lengths[kept], before[:-1][kept]]
    return np.column_stack(rows), np.r_[0, np.cumsum(kept), kept.sum()][paths.starts]


@inline
def _decay(x: np.float32) -> np.float32:
    """2⁻ˣ to 2e-7 for x ≥ 0: a polynomial for the fraction, and the whole part written into the exponent's bits."""
    x = x if x < f32(60) else f32(60)
    whole = np.floor(x + f32(0.5))
    f = whole - x
    tail = f32(0.05550893) + f * (f32(0.0096716979) + f * f32(0.0013218672))
    power = f32(1) + f * (f32(0.69314686) + f * (f32(0.24022238) + f * tail))
    return power * np.int32((np.int32(127) - np.int32(whole)) << np.int32(23)).view(f32)


@inline
def _from_segment(segments: Floats, k: int, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """A point's distance along a segment's line, and the vector to it from that line."""
    x, y, z = x - segments[k, 0], y - segments[k, 1], z - segments[k, 2]
    along = x * segments[k, 3] + y * segments[k, 4] + z * segments[k, 5]
    return along, x - along * segments[k, 3], y - along * segments[k, 4], z - along * segments[k, 5]


@kernel
def _keep_nearer(
    segments: Floats, k: int, centre: tuple[float, float, float], offsets: Image, squares: Image, lengths: Image
) -> None:
    """Note r² and s for the nodes that are nearer to this segment than to any before."""
    base, x, y, z = _from_segment(segments, k, centre[0], centre[1], centre[2])
    ux, uy, uz = f32(segments[k, 3]), f32(segments[k, 4]), f32(segments[k, 5])
    length, start = f32(segments[k, _LENGTH]), f32(segments[k, _START])
    for n in range(len(squares)):
        dx, dy, dz = offsets[0, n], offsets[1, n], offsets[2, n]
        step = dx * ux + dy * uy + dz * uz
        dx, dy, dz = f32(x) + dx - step * ux, f32(y) + dy - step * uy, f32(z) + dz - step * uz
        along = f32(base) + step
        foot = along if along > f32(0) else f32(0)
        foot = foot if foot < length else length
        square = dx * dx + dy * dy + dz * dz + (along - foot) * (along - foot)
        nearer = square < squares[n]
        lengths[n] = start + foot if nearer else lengths[n]
        squares[n] = square if nearer else squares[n]


@kernel
def _add_bent(squares: Image, lengths: Image, energy: np.float32, scale: np.float32, tile: Image) -> None:
    for n in range(len(tile)):
        value = energy * _decay(scale * squares[n] / lengths[n])
        tile[n] += value if lengths[n] > _DARK else f32(0)


@kernel
def _add_straight(
    segments: Floats, k: int, centre: tuple[float, float, float], offsets: Image, beam: tuple[f32, f32], tile: Image
) -> None:
    """For a tile whose nodes all face this one segment, or lie behind the ray's start."""
    base, x, y, z = _from_segment(segments, k, centre[0], centre[1], centre[2])
    ux, uy, uz = f32(segments[k, 3]), f32(segments[k, 4]), f32(segments[k, 5])
    (energy, scale), middle = beam, f32(segments[k, _START] + base)
    for n in range(len(tile)):
        dx, dy, dz = offsets[0, n], offsets[1, n], offsets[2, n]
        step = dx * ux + dy * uy + dz * uz
        dx, dy, dz = f32(x) + dx - step * ux, f32(y) + dy - step * uy, f32(z) + dz - step * uz
        value = energy * _decay(scale * (dx * dx + dy * dy + dz * dz) / (middle + step))
        tile[n] += value if middle + step > _DARK else f32(0)


@inline
def _facing(
    segments: Floats,
    first: int,
    stop: int,
    centre: tuple[float, float, float],
    half: float,
    width: float,
    found: Floats,
) -> int:
    """List the segments of one ray that can light a tile and be nearest to one of its nodes; return their number."""
    radius, least = half * math.sqrt(3), math.inf
    count, lit = 0, False
    for k in range(first, stop):
        along, x, y, z = _from_segment(segments, k, centre[0], centre[1], centre[2])
        spread = half * (abs(segments[k, 3]) + abs(segments[k, 4]) + abs(segments[k, 5]))
        if along + spread <= 0 and (k == first or _ahead_of(segments, k - 1, centre) + radius < 0):
            continue
        length = segments[k, _LENGTH]
        if along - spread > length and k + 1 < stop:
            continue
        distance = math.sqrt(x * x + y * y + z * z + (along - min(max(along, 0.0), length)) ** 2)
        if distance <= least + 2 * radius:
            least, found[count], count = min(least, distance), k, count + 1
            gap = max(distance - radius, 0.0)
            lit |= gap * gap < _CUTOFF * width * (segments[k, _START] + min(max(along + spread, 0.0), length))
    return count if lit else 0


@inline
def _ahead_of(segments: Floats, k: int, point: tuple[float, float, float]) -> float:
    return _from_segment(segments, k, point[0], point[1], point[2])[0] - segments[k, _LENGTH]


@kernel
def _fill_tiles(
    segments: Floats,
    firsts: NDArray[np.int64],
    energies: Image,
    width: float,
    grid: tuple[float, ...],
    offsets: Image,
    start: int,
    stop: int,
    image: Image,
) -> None:
    """`width` is b²/s, and `grid` the first node's position followed by the spacing."""
    tile, squares, lengths = np.empty(_NODES, f32), np.empty(_NODES, f32), np.empty(_NODES, f32)
    found = np.empty(len(segments), np.int64)
    rows, layers = -(-image.shape[1] // _SIDE), -(-image.shape[2] // _SIDE)
    spacing, scale = grid[3], f32(math.log2(math.e) / width)
    half = spacing * (_SIDE - 1) / 2
    for index in range(start, stop):
        i0, j0, k0 = index // (rows * layers) * _SIDE, index // layers % rows * _SIDE, index % layers * _SIDE
        centre = (grid[0] + i0 * spacing + half, grid[1] + j0 * spacing + half, grid[2] + k0 * spacing + half)
        tile.fill(0)
        for ray in range(len(energies)):
            count = _facing(segments, firsts[ray], firsts[ray + 1], centre, half, width, found)
            if count == 0:
                continue
            k = found[0]
            along = _from_segment(segments, k, centre[0], centre[1], centre[2])[0]
            if count == 1 and (k == firsts[ray] or along > 2 * half) and along + 2 * half < segments[k, _LENGTH]:
                _add_straight(segments, k, centre, offsets, (energies[ray], scale), tile)
                continue
            # The start of the ray competes too, and a node nearest to it stays dark.
            squares.fill(np.inf)
            if k != firsts[ray]:
                _keep_nearer(segments, firsts[ray], centre, offsets, squares, lengths)
            for m in range(count):
                _keep_nearer(segments, found[m], centre, offsets, squares, lengths)
            _add_bent(squares, lengths, energies[ray], scale, tile)
        for i in range(min(_SIDE, image.shape[0] - i0)):
            for j in range(min(_SIDE, image.shape[1] - j0)):
                for k in range(min(_SIDE, image.shape[2] - k0)):
                    image[i0 + i, j0 + j, k0 + k] = tile[(i * _SIDE + j) * _SIDE + k]
