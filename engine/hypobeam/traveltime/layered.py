"""Exact rays in models that change with depth alone."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime import shooting, two_point
from hypobeam.traveltime.legs import STIFFNESS, layer_at, reach, set_leg, speed_at
from hypobeam.traveltime.medium import Medium, is_anisotropic, medium_of, row_values
from hypobeam.traveltime.paths import Paths, lengths_to_cross, simplified
from hypobeam.traveltime.tracer import Rays, as_directions, as_points

_ARC_POINTS = 24
_PHASES: tuple[Phase, ...] = ("P", "S")


class LayeredTracer:
    """In a VTI model P is qP and S is SH, and `velocity` is the vertical one."""

    def __init__(self, model: LayeredModel, receivers: Floats) -> None:
        self.model = model
        self.receivers = as_points(receivers)
        self.media = {phase: medium_of(model, phase) for phase in _PHASES}
        self._top_speed = {phase: max(one.top.max(), one.bottom.max()) for phase, one in self.media.items()}
        self._has_gradients = model.between_rows == "linear"
        # The thin layers that stand for a VTI gradient turn a ray by carrying it as a head wave.
        self._always_glides = self._has_gradients and is_anisotropic(model)

    def rays(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Rays:
        out = self._trace(sources, self.receivers, phase, head_waves, 8)
        return Rays(out[..., 0], out[..., 1:4], out[..., 4:7], out[..., 7])

    def times(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Floats:
        return self._trace(sources, self.receivers, phase, head_waves, 1)[..., 0]

    def offset_depth_times(
        self, level: float, offsets: Floats, depths: Floats, phase: Phase, *, head_waves: bool = False
    ) -> Floats:
        """Seconds to a receiver at the depth `level`, shape (offsets, depths)."""
        sources = np.stack(np.broadcast_arrays(offsets[:, None], 0.0, depths), axis=-1)
        return self._trace(sources, as_points([0, 0, level]), phase, head_waves, 1).reshape(sources.shape[:2])

    def shoot(self, receivers: ArrayLike, directions: Floats, volume: Volume) -> Paths:
        origins = self.receivers[np.asarray(receivers, dtype=int)]
        lengths = lengths_to_cross(volume, origins)
        points, starts = shooting.shoot(
            self.media["P"], origins, as_directions(directions), lengths, self._always_glides
        )
        return simplified(points, starts, volume)

    def velocity(self, points: Floats, phase: Phase) -> Floats:
        column = np.array(self.model.vp if phase == "P" else self.model.vs)
        return row_values(self.model, column, as_points(points)[:, 2])

    def path(self, source: Floats, receiver: int, phase: Phase) -> Floats:
        start, end, medium = as_points(source)[0], self.receivers[receiver], self.media[phase]
        offset = float(np.hypot(*(end - start)[:2]))
        legs = np.empty((STIFFNESS + len(medium.stiffness), len(medium.top) + 4))
        upper, lower = sorted((start[2], end[2]))
        ray = two_point.earliest(medium, legs, upper, lower, offset, self._top_speed[phase], self._always_glides)
        apex = ray.apex if ray.side or ray.grazing == 0 else end[2]
        (out, out_depths), (back, back_depths) = (_to_apex(medium, legs, ray, z, apex) for z in (start[2], end[2]))
        offsets, depths = np.r_[out, offset - back[::-1]], np.r_[out_depths, back_depths[::-1]]
        points = np.column_stack([start[:2] + np.outer(offsets / (offset or 1.0), (end - start)[:2]), depths])
        apart = np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-3
        return np.vstack([points[:-1][apart] if apart.any() else start, end])

    def _trace(self, sources: Floats, receivers: Floats, phase: Phase, head_waves: bool, columns: int) -> Floats:
        sources, head_waves = as_points(sources), bool(head_waves) or self._always_glides
        out = np.empty((len(sources), len(receivers), columns))
        # Among constant layers only head waves pass beyond the two ends, and a top speed of 0 spares that search.
        top_speed = self._top_speed[phase] if head_waves or self._has_gradients else 0.0
        two_point.trace(self.media[phase], sources, receivers, top_speed, head_waves, out)
        return out


def _to_apex(medium: Medium, legs: Floats, ray: two_point.Ray, start: float, apex: float) -> tuple[Floats, Floats]:
    """Offsets and depths along the part of a ray that runs one way in depth."""
    depths = medium.edges[(medium.edges > min(start, apex)) & (medium.edges < max(start, apex))]
    if (medium.top != medium.bottom).any():
        depths = np.r_[depths, apex + (start - apex) * np.linspace(0, 1, _ARC_POINTS)[1:-1] ** 2]
    depths = np.unique(np.r_[start, depths, apex])[:: 1 if apex >= start else -1]
    steps = [0.0]
    for near, far in pairwise(depths):
        layer = layer_at(medium.edges, (near + far) / 2)
        set_leg(legs, 0, medium, layer, abs(far - near), speed_at(medium, layer, near), speed_at(medium, layer, far))
        steps.append(reach(legs, 1, ray.p, ray.fastest, ray.grazing))
    return np.cumsum(steps), depths
