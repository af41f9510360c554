"""The search for an event's likely places around one string, in the low band, given only the time of its picks."""

import numpy as np
from scipy import ndimage

from hypobeam.locate.waveform.fitting import Sources, Tools
from hypobeam.locate.waveform.records import Band, Singles
from hypobeam.locate.waveform.scan import LAGS, scan_range
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume
from hypobeam.threads import in_threads
from hypobeam.wavefield import lanes, tensors
from hypobeam.wavefield.green import Complexes
from hypobeam.wavefield.library import Library

_FEWEST_AZIMUTHS, _MOST_AZIMUTHS = 12, 192
_SPARSE = (3, 4)
"""All azimuths are first tried at every so many ranges and depths."""
_PLANES, _PROMISING = 5, 0.72
"""At most so many azimuths are then searched at every node: those that reach this share of the best."""
_FAMILIAR = (0.25, 0.08)
"""Shares of the usual range within which a node is near a known source, in range and in depth."""
_PART = [0, 1, 2, 4, 0, 1, 2, 4, 3, 5]
"""The tensor's part, in the frame of a path, that excites each Green's function."""


class Grid:
    """Nodes at even azimuths, ranges and depths about the middle of a string, and all that no event changes."""

    def __init__(
        self,
        library: Library,
        band: Band,
        tools: Tools,
        pulse: Complexes,
        reach: float,
        depths: Floats,
        volume: Volume,
        places: Floats,
    ) -> None:
        """It spans `reach` metres of range and two `depths`, as far as they lie in the volume.

        `places` are those of known sources.
        """
        self.library, self.band, self.tools = library, band, tools
        self.centre = tools.positions.mean(axis=0)
        radius = float(np.hypot(*(tools.positions - self.centre)[:, :2].T).max())
        count = int(np.clip(4 * np.pi * radius / library.wavelength, _FEWEST_AZIMUTHS, _MOST_AZIMUTHS))
        self.azimuths = np.arange(count) * 2 * np.pi / count
        self.ranges = np.arange(1, reach / library.range_step + 1) * library.range_step
        nodes = range(int(depths[0] // library.depth_step) - 1, int(depths[1] // library.depth_step) + 3)
        self.depths = np.array(nodes) * library.depth_step
        self.held = library.table(nodes, range(int((reach + radius) / library.range_step) + 5)), nodes[0]
        ranges = np.hypot(*(places - self.centre)[:, :2].T)
        near = np.abs(self.ranges[:, None] - ranges) < _FAMILIAR[0] * np.median(ranges)
        level = np.abs(self.depths[:, None] - places[:, 2]) < _FAMILIAR[1] * np.median(ranges)
        self._familiar = near @ level.T
        hertz = band.sampling.s.imag / (2 * np.pi)
        # Noise nearly always falls with frequency.
        self._tilt = np.sqrt(hertz / band.sampling.highest)
        self._pulse = pulse * band.gain(hertz) * self._tilt
        self._bins = tuple(
            int(f) for f in np.flatnonzero(abs(self._pulse) > 0.1 * abs(self._pulse).max())[[0, -1]] + (0, 1)
        )
        self._set_lags(float(np.linalg.norm(tools.positions - self.centre, axis=1).max()))
        self._geometry = (*self._paths(volume), self._allowed)
        roots = np.zeros((count, len(self.ranges), len(self.depths), 21), np.float32)
        delays = np.exp(-1j * band.sampling.s.imag[:, None] * self._lags[:, None])
        self._tables = (
            self.held[0],
            self._grams(),
            roots,
            lanes.to_rows(delays),
            lanes.to_rows(1j * band.sampling.s.imag),
        )

    def _set_lags(self, half_length: float) -> None:
        """The origin times that are tried at each range, after the picks: those that put some wave on the picks."""
        slowest, fastest = self.library.speeds
        distances = np.hypot(self.ranges[:, None], self.depths - self.centre[2])
        slack = self.band.period / 2 + half_length / slowest / 4
        earliest, latest = -distances / slowest - slack, -distances / fastest + slack
        self._origins = np.linspace(earliest.min(axis=1), latest.max(axis=1), LAGS, axis=1)
        self._lags = self._origins + self.library.slowness * self.ranges[:, None]
        bounds = [(self._origins[:, None] < limit[..., None]).sum(axis=-1) for limit in (earliest, latest)]
        self._allowed = (np.stack(bounds, axis=-1) + np.array([-1, 1])).clip(0, LAGS)
        self._spans = np.median(latest - earliest, axis=1) + half_length / slowest

    def _paths(self, volume: Volume) -> tuple[np.ndarray, Singles, np.ndarray]:
        """By range, azimuth and tool: the table's nearest range; the path's angle, once and twice, and its delay."""
        places = self.centre[:2] + self.ranges[:, None, None] * np.c_[np.cos(self.azimuths), np.sin(self.azimuths)]
        ranges, angles = (
            part.reshape(*places.shape[:2], -1)
            for part in tensors.bearings(places.reshape(-1, 2), self.tools.positions)
        )
        delays = self.library.slowness * (ranges - self.ranges[:, None, None])
        turns = np.stack([np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles), delays], axis=-1)
        spare = self.library.range_step + self.ranges[:, None, None] * self.azimuths[1] / 2
        inside = ((places > volume.lower[:2] - spare) & (places < volume.upper[:2] + spare)).all(axis=-1)
        return np.rint(ranges / self.library.range_step).astype(np.intp), turns.astype(np.float32), inside

    def _grams(self) -> Singles:
        """Of the six parts' waves at each tool, in the frame of the path."""
        table = self.held[0]
        gains = np.tile(np.abs(self._pulse).reshape(-1, 1, lanes.WIDTH), 2).astype(np.float32)
        grams = np.zeros((*table.shape[:3], 6, 6), np.float32)
        for depth, rows in enumerate(table):
            filtered = rows * gains
            products = (filtered @ filtered.swapaxes(-1, -2).copy()).sum(axis=2)
            for group in (slice(0, 4), slice(4, 8), slice(8, 10)):
                grams[depth][..., np.c_[_PART[group]], _PART[group]] += products[..., group, group]
        return grams

    def peaks(self, traces: Singles, anchor: float, corner: float, count: int) -> Sources:
        """The best few summits, for weighted `traces` of shape (tools, 3, samples) and picks at about `anchor`."""
        shape = len(self.azimuths), len(self.ranges), len(self.depths)
        energy, lag, recorded = np.zeros(shape, np.float32), np.zeros(shape, np.int8), self._spectra(traces, anchor)
        self._scan(recorded, np.arange(shape[0]), _SPARSE, energy, lag)
        planes = self._likely(np.sort(energy.reshape(shape[0], -1), axis=1)[:, -3:].sum(axis=1))
        self._scan(recorded, planes, (1, 1), energy, lag)
        section, best = energy[planes].max(axis=0), planes[energy[planes].argmax(axis=0)]
        i, z = np.nonzero((section == ndimage.maximum_filter(section, 3)) & (section > 0))
        order = np.argsort(-section[i, z])
        # A weak event's summit is among many that noise makes. Most of those lie where no event has been.
        order = np.r_[order[:count], order[count:][self._familiar[i, z][order[count:]]][:count]]
        i, z = i[order], z[order]
        a = best[i, z]
        # Waves from the opposite side differ only in the sign of their vertical motion.
        if len(a) and (others := energy[:, i[0], z[0]] * (np.cos(self.azimuths - self.azimuths[a[0]]) < 0.5)).any():
            a, i, z = np.r_[a, others.argmax()], np.r_[i, i[0]], np.r_[z, z[0]]
        plan = self.centre[:2] + self.ranges[i, None] * np.c_[np.cos(self.azimuths[a]), np.sin(self.azimuths[a])]
        origins = anchor + self._origins[i, lag[a, i, z]]
        return Sources(np.c_[plan, self.depths[z]], np.full(len(a), corner), origins[:, None])

    def _likely(self, scores: Singles) -> np.ndarray:
        """The best azimuths, where a summit goes before the flanks of a somewhat higher one."""
        flank = (scores < np.roll(scores, 1)) | (scores < np.roll(scores, -1))
        ranks = scores * np.where(flank, 0.9, 1)
        best = np.argsort(-ranks)[:_PLANES]
        return np.sort(best[ranks[best] >= _PROMISING * ranks.max()])

    def _spectra(self, traces: Singles, anchor: float) -> lanes.Rows:
        """For each range: the conjugate spectra, times the pulse, of the motion while its waves could be passing."""
        times = (np.arange(traces.shape[-1]) - traces.shape[-1] // 2) * self.band.interval - anchor
        tapers = np.clip((self._spans[:, None] - np.abs(times)) / self.band.period + 1, 0, 1).astype(np.float32)
        used = tapers.any(axis=0)
        motion = self.tools.axes.swapaxes(1, 2).astype(np.float32) @ traces[..., used]
        transform = lanes.to_rows(self._pulse * self._tilt * np.exp(1j * self.band.sampling.s.imag * times[used, None]))
        out = lanes.zeros(len(self.ranges), *motion.shape[:2], self.band.sampling.blocks)
        windowed = (tapers[:, None, None, used] * motion).reshape(-1, len(transform))
        np.matmul(windowed, transform.reshape(len(transform), -1), out=out.reshape(len(windowed), -1))
        return out

    def _scan(
        self, recorded: lanes.Rows, azimuths: np.ndarray, strides: tuple[int, int], energy: Singles, lag: np.ndarray
    ) -> None:
        blocks = self.band.sampling.blocks

        def work(start: int, stop: int) -> None:
            motion = lanes.zeros(len(azimuths), len(self.tools.positions), blocks, 3)
            scratch = motion, lanes.zeros(6, blocks), lanes.zeros(LAGS // lanes.WIDTH), np.empty((2, 6, 6))
            for row in range(start, stop):
                depths = np.arange(row % strides[1], len(self.depths), strides[1])
                scan_range(
                    row * strides[0],
                    azimuths,
                    depths,
                    self._tables,
                    self._geometry,
                    recorded,
                    self._bins,
                    scratch,
                    energy,
                    lag,
                )

        in_threads(work, -(-len(self.ranges) // strides[0]))
