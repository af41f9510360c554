"""First arrivals in 3D models."""

import threading

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.velocity import GridModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime import grid_kernels
from hypobeam.traveltime.eikonal import lay_out, slowness_tables
from hypobeam.traveltime.paths import Paths, lengths_to_cross, simplified
from hypobeam.traveltime.store import Table
from hypobeam.traveltime.tracer import Rays, as_directions, as_points


class GridTracer:
    """Every ray is a first arrival, head waves included. Beyond the tables, time over distance keeps its edge value.

    A phase's tables are solved, or found in the cache, when they are first needed.
    """

    def __init__(self, model: GridModel, receivers: Floats, places: Floats, finest: float) -> None:
        self.model = model
        self.receivers = as_points(receivers)
        self._layout = lay_out(model, self.receivers, places, finest)
        self._step = tuple(self._layout.step)
        # Read-only like the tables, so that one compiled sampler serves both.
        self._cubes = {"P": np.ascontiguousarray(model.vp).view(), "S": np.ascontiguousarray(model.vs).view()}
        self._cubes["P"].flags.writeable = False
        self._tables: dict[Phase, tuple[Table, float]] = {}
        self._solving = threading.RLock()

    def rays(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Rays:
        out = self._trace(sources, phase, 8)
        return Rays(out[..., 0], out[..., 1:4], out[..., 4:7], out[..., 7])

    def times(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Floats:
        return self._trace(sources, phase, 1)[..., 0]

    def path(self, source: Floats, receiver: int, phase: Phase) -> Floats:
        table, origin = self._table(phase)[0][receiver], tuple(self._layout.origins[receiver])
        ends, path = (
            (tuple(self.receivers[receiver]), tuple(as_points(source)[0])),
            np.empty((grid_kernels.MOST_STEPS, 3)),
        )
        return path[: grid_kernels.descend(table, origin, self._step, *ends, path)[0]].copy()

    def shoot(self, receivers: ArrayLike, directions: Floats, volume: Volume) -> Paths:
        starts = self.receivers[np.asarray(receivers, dtype=int)]
        cube = (self._cubes["P"], self.model.origin, self.model.spacing)
        points, firsts = grid_kernels.shoot(*cube, starts, as_directions(directions), lengths_to_cross(volume, starts))
        return simplified(points, firsts, volume)

    def velocity(self, points: Floats, phase: Phase) -> Floats:
        places = (as_points(points) - self.model.origin) / self.model.spacing
        return ndimage.map_coordinates(self._cubes[phase], places.T, output=float, order=1, mode="nearest")

    def _trace(self, sources: Floats, phase: Phase, columns: int) -> Floats:
        sources, (tables, scale) = as_points(sources), self._table(phase)
        out = np.empty((len(sources), len(self.receivers), columns))
        grid_kernels.trace(tables, self._layout.origins, self._step, self.receivers, sources, out)
        out[..., :4] *= scale
        return out

    def _table(self, phase: Phase) -> tuple[Table, float]:
        """The tables and a factor for them: where Vp/Vs is the same everywhere, those of P serve S too."""
        with self._solving:
            if phase not in self._tables:
                ratio = self._cubes["P"] / self._cubes[phase]
                if phase == "S" and np.ptp(ratio) < 1e-6 * ratio.flat[0]:
                    self._tables[phase] = self._table("P")[0], float(ratio.flat[0])
                else:
                    tables = slowness_tables(self.model, self._cubes[phase], self.receivers, self._layout)
                    self._tables[phase] = tables, 1.0
            return self._tables[phase]
