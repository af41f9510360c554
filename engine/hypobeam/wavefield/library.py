"""Green's functions of some receivers on a grid of source depths and ranges, kept on disk and interpolated."""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np

from hypobeam.compiled import inner
from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Floats
from hypobeam.traveltime.store import Table, stored_table
from hypobeam.wavefield.green import Sampling, Spectra, Wavenumbers, sum_wavenumbers
from hypobeam.wavefield.lanes import WIDTH, Rows, filled, get, put, zeros

_VERSION = 2
"""Of what a stored table means."""
_CARRIER = 0.62
"""Share of the greatest slowness whose delay with range is taken out, so that all waves vary slowly between nodes."""
_TILE = (13, 29)
"""Cells of depth and of range in a tile. A tile is computed when a source first falls in it."""
_MAPPED_BYTES = 300_000_000
"""Of the tiles that stay in memory."""
_NEAREST = 4.0
"""Wavelengths from a receiver within which the functions lose accuracy."""


class Library:
    """Node (i, j) lies `i * depth_step` deep at the range `j * range_step`."""

    def __init__(
        self,
        strata: Strata,
        rock: Strata,
        sampling: Sampling,
        receiver_depths: Floats,
        speeds: tuple[float, float],
        nodes_a_wavelength: tuple[float, float],
    ) -> None:
        """`speeds` are those of the slowest and fastest body wave; the grid's density is in depth and in range."""
        self.strata, self.rock, self.sampling, self.speeds = strata, rock, sampling, speeds
        self.receiver_depths = receiver_depths
        self.wavelength = speeds[0] / sampling.highest
        self.depth_step, self.range_step = (self.wavelength / count for count in nodes_a_wavelength)
        self.slowness = _CARRIER / speeds[0]
        self.gain = float(rock.density[0] * rock.vs[0] ** 2 * self.wavelength**2)
        """The functions are for a tensor of so many N·m, which keeps their squares within single precision."""
        self._name = repr((_VERSION, strata.model_dump_json(), rock.model_dump_json(), sampling, speeds))
        self._name += repr((receiver_depths.tolist(), nodes_a_wavelength))
        size = (_TILE[0] + 3) * (_TILE[1] + 3) * len(receiver_depths) * sampling.blocks * 80 * WIDTH
        self._tile = lru_cache(max(_MAPPED_BYTES // size, 2))(self._stored_tile)

    def table(self, depths: range, ranges: range) -> Table:
        """Rows of shape (depths, receivers, ranges, blocks, 10) for these nodes, advanced by `slowness` times range."""
        shape = (len(depths), len(self.receiver_depths), len(ranges), self.sampling.blocks, 10, 2 * WIDTH)
        key = hashlib.sha256(f"{self._name} {depths} {ranges}".encode()).hexdigest()[:32]
        return stored_table(f"green-{key}", shape, lambda table: self._fill(table, depths, ranges))

    def _stored_tile(self, depth: int, distance: int) -> Table:
        return self.table(range(depth, depth + _TILE[0] + 3), range(distance, distance + _TILE[1] + 3))

    def _fill(self, table: Table, depth_nodes: range, range_nodes: range) -> None:
        depths, ranges = np.array(depth_nodes) * self.depth_step, np.array(range_nodes) * self.range_step
        nearest = np.hypot(ranges[0], np.abs(depths[:, None] - self.receiver_depths).min())
        wavenumbers = Wavenumbers(self.sampling, ranges, max(nearest, _NEAREST * self.wavelength), *self.speeds)
        factors = self.gain * np.exp(1j * self.sampling.s.imag * self.slowness * ranges[:, None])
        for start in range(0, len(depths), _TILE[0] + 3):
            part = depths[start : start + _TILE[0] + 3], self.receiver_depths
            first = np.zeros((len(part[0]), len(part[1])), np.intp)
            table[start : start + len(first)] = sum_wavenumbers(
                self.strata, wavenumbers, part, first, factors, self.rock
            )

    def green(self, depths: Floats, ranges: Floats, blocks: int, held: tuple[Table, int] | None = None) -> Spectra:
        """The functions, and their change for each metre of range and of depth, shape (3, n, receivers, 10, f).

        The sources have `depths` (n,) and `ranges` (n, receivers). Their spectra are advanced as in `table`. With
        `held`, a table from range 0 and its first depth node, they are read from that in place of the tiles.
        """
        out, scratch = np.empty((3, *ranges.shape, 10, blocks * WIDTH), np.complex64), zeros(3)
        places = np.stack(np.broadcast_arrays(depths[:, None] / self.depth_step, ranges / self.range_step), axis=-1)
        steps = self.depth_step, self.range_step
        if held:
            _interpolate(held[0], places - (held[1], 0), np.ones(ranges.shape, bool), steps, scratch, out)
            return out
        tiles = ((np.maximum(places, (-np.inf, 1)) - 1) // _TILE).astype(int)
        for i, j in set(map(tuple, tiles.reshape(-1, 2).tolist())):
            corner = i * _TILE[0], j * _TILE[1]
            _interpolate(self._tile(*corner), places - corner, (tiles == (i, j)).all(axis=-1), steps, scratch, out)
        return out


@inner
def _cubic(place: float, count: int) -> tuple[int, Any, Any]:
    """The first of four nodes around a place, their Lagrange weights, and those of the slope."""
    place = min(max(place, 0.0), count - 1.0)
    first = min(max(int(place) - 1, 0), count - 4)
    a = place - first
    b, c, d = a - 1, a - 2, a - 3
    weights = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
    slopes = (
        -(b * c + b * d + c * d) / 6,
        (a * c + a * d + c * d) / 2,
        -(a * b + a * d + b * d) / 2,
        (a * b + a * c + b * c) / 6,
    )
    return first, weights, slopes


@inner
def _interpolate(
    table: Rows, places: Floats, wanted: Any, steps: tuple[float, float], scratch: Rows, out: Spectra
) -> None:
    for n in range(places.shape[0]):
        for r in range(places.shape[1]):
            if not wanted[n, r]:
                continue
            top, by_depth, depth_slope = _cubic(places[n, r, 0], table.shape[0])
            near, by_range, range_slope = _cubic(places[n, r, 1], table.shape[2])
            for block in range(out.shape[-1] // WIDTH):
                for g in range(10):
                    value = outward = downward = filled(0.0, 0.0)
                    for i in range(4):
                        level = slope = filled(0.0, 0.0)
                        for j in range(4):
                            node = get(table, (top + i, r, near + j, block, g))
                            level, slope = level + by_range[j] * node, slope + range_slope[j] * node
                        value, outward = value + by_depth[i] * level, outward + by_depth[i] * slope
                        downward = downward + depth_slope[i] * level
                    put(scratch, (0,), value)
                    put(scratch, (1,), 1 / steps[1] * outward)
                    put(scratch, (2,), 1 / steps[0] * downward)
                    for kind in range(3):
                        row = out[kind, n, r, g, block * WIDTH :]
                        for lane in range(WIDTH):
                            row[lane] = np.complex64(complex(scratch[kind, lane], scratch[kind, WIDTH + lane]))
