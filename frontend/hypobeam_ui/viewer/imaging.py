"""The slow work for a chosen event: its volume and rays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.site import Site
from hypobeam.locate import beam, joint
from hypobeam.locate.waveform import pictures
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import Floats
from hypobeam_ui.viewer.scene import Scene
from hypobeam_ui.viewer.space import Box

MOST_RAYS = 200
MOST_NODES = 200
"""Along each axis of what is drawn."""
_NO_ENERGY = "No oriented receiver gave a direction, so there is no beam energy."


@dataclass(frozen=True, eq=False)
class Image:
    """Values on a grid indexed [easting, northing, depth], as fractions of their peak."""

    kind: str
    lower: Floats
    spacing: float
    values: NDArray[np.float32]

    @property
    def upper(self) -> Floats:
        return self.lower + self.spacing * (np.array(self.values.shape) - 1)

    def nearest(self, axis: int, coordinate: float) -> int:
        return round(np.clip((coordinate - self.lower[axis]) / self.spacing, 0, self.values.shape[axis] - 1))

    def outline(self, axis: int, index: int) -> Floats:
        """The closed path around one slice."""
        corners = np.insert([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]], axis, 0, axis=1)
        path = np.where(corners, self.upper, self.lower)
        path[:, axis] += index * self.spacing
        return path

    def within(self, box: Box, centre: Floats) -> Self:
        """The nodes in the box, at least two and at most `MOST_NODES` along an axis, keeping those near `centre`."""
        cuts = []
        for axis, count in enumerate(self.values.shape):
            first, last = (self.nearest(axis, bound[axis]) for bound in (box.lower, box.upper))
            centred = min(self.nearest(axis, centre[axis]) - MOST_NODES // 2, last + 1 - MOST_NODES)
            first = max(min(first, count - 2), centred, 0)
            cuts.append(slice(first, min(max(last + 1, first + 2), first + MOST_NODES)))
        lower = self.lower + self.spacing * np.array([cut.start for cut in cuts])
        return type(self)(self.kind, lower, self.spacing, self.values[tuple(cuts)])


@dataclass(frozen=True, eq=False)
class Insight:
    image: Image | None = None
    rays: tuple[Floats, ...] = ()
    note: str = ""
    """Where what is shown is not what was asked for, why."""


def has_energy(event: Event) -> bool:
    return event.arrivals is not None and bool(event.arrivals.has_direction.any())


class Imager:
    """For one thread at a time."""

    def __init__(self, scene: Scene) -> None:
        self._survey, self._calibration = scene.survey, scene.calibration

    @cached_property
    def _site(self) -> Site:
        return Site(self._survey, self._calibration)

    def insight(self, event: Event, kind: str) -> Insight:
        """`kind` is `energy` or `probability`."""
        arrivals, location = event.arrivals, event.location
        if location and location.source and (kind == "probability" or not has_energy(event)):
            volume, values = pictures.probability(location)
            rays = self._rays(event) if arrivals else ()
            note = "" if kind == "probability" else f"{_NO_ENERGY} The fit's probability is shown; zoom to see it."
            return Insight(Image("probability", volume.lower, volume.spacing, values), rays, note)
        if arrivals is None or location is None:
            return Insight(note="This event came without picks, so it has no volume and no rays.")
        notes = []
        if kind == "energy" and not has_energy(event):
            kind = "probability"
            notes.append(f"{_NO_ENERGY} Probability is shown.")
        if kind == "energy":
            volume, values = self._site.volume, beam.image(arrivals, self._site)
            if location.source:
                notes.append("The event was placed by waveform, so it need not lie where the beams of its picks meet.")
        else:
            volume, values = joint.probability(arrivals, self._site, location)
            if location.method != "joint":
                notes.append(f"The probability is that of the joint method; the event was placed by {location.method}.")
        values = np.nan_to_num(np.asarray(values, dtype=np.float32), posinf=0, neginf=0)
        if values.max() > 0:
            image = Image(kind, volume.lower, volume.spacing, values / values.max())
        else:
            image, notes = None, [f"The {kind} is zero throughout the volume."]
        return Insight(image, self._rays(event), " ".join(notes))

    def _rays(self, event: Event) -> tuple[Floats, ...]:
        """The P ray to each receiver that measured P, and the S ray to those that measured only S."""
        assert event.arrivals is not None and event.location is not None
        has_p = np.isfinite(event.arrivals.p_time) | event.arrivals.has_direction
        used = np.flatnonzero(has_p | np.isfinite(event.arrivals.s_time))
        source = np.array(event.location.position)
        spread = used[:: max(1, -(-len(used) // MOST_RAYS))]
        paths = (self._site.tracer.path(source, int(index), "P" if has_p[index] else "S") for index in spread)
        return tuple(path for path in paths if len(path) > 1 and np.isfinite(path).all())
