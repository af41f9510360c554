"""What the web process hands to a viewer. Whatever is in a scene may reach the browser that shows it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.catalog import Event
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam_ui.columns import QUANTITIES


@dataclass(frozen=True)
class EventColumns:
    """Located events, a row each, in SI units."""

    ids: NDArray[np.str_]
    time_ns: NDArray[np.int64]
    position: Floats
    """Shape (n, 3)."""
    covariance: Floats
    """ee, en, ed, nn, nd and dd in m², shape (n, 6); NaN where unknown."""
    magnitude: Floats
    """NaN where unknown."""
    quality: NDArray[np.str_]
    """A to D, or empty."""
    flagged: NDArray[np.bool_]
    magnitude_type: str = ""
    """`Mw`, `relative`, or empty where it is unknown or mixed."""
    quantities: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Those of `columns.QUANTITIES` that some event has: numbers, NaN where unknown, or text, empty where unknown."""

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        """The located ones among `events`."""
        rows = [(event, event.location) for event in events if event.status == "located" and event.location]
        kinds = {event.magnitude_type or "" for event, _ in rows if event.magnitude is not None}
        return cls(
            ids=np.array([event.event_id for event, _ in rows], dtype=str),
            time_ns=np.array([event.time_ns for event, _ in rows], dtype=np.int64),
            position=np.array([found.position for _, found in rows], dtype=float).reshape(-1, 3),
            covariance=np.array([found.covariance[np.triu_indices(3)] for _, found in rows]).reshape(-1, 6),
            magnitude=np.array([event.magnitude for event, _ in rows], dtype=float),
            quality=np.array([event.quality or "" for event, _ in rows], dtype=str),
            flagged=np.array([bool(found.flags) for _, found in rows], dtype=bool),
            magnitude_type=kinds.pop() if len(kinds) == 1 else "",
            quantities=known_quantities(
                {name: [column.value(event) for event, _ in rows] for name, column in QUANTITIES.items()}
            ),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        quantities = {name: values[rows] for name, values in self.quantities.items()}
        return replace(self, quantities=quantities, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    def quantity(self, name: str) -> NDArray[Any]:
        """One of `columns.QUANTITIES`, also if no event has it."""
        if name in self.quantities:
            return self.quantities[name]
        return np.full(len(self), "" if QUANTITIES[name].kind == "text" else np.nan)

    def merged(self, newer: Self) -> Self:
        """These events with `newer` added, in place of any that have the same id."""
        kept = self.take(~np.isin(self.ids, newer.ids))
        arrays: dict[str, Any] = {name: np.concatenate([getattr(kept, name), getattr(newer, name)]) for name in _ARRAYS}
        names = [name for name in QUANTITIES if name in self.quantities or name in newer.quantities]
        arrays["quantities"] = {name: np.concatenate([kept.quantity(name), newer.quantity(name)]) for name in names}
        return replace(self, **arrays) if len(kept) else newer


_ARRAYS = [each.name for each in fields(EventColumns) if each.name not in ("magnitude_type", "quantities")]


def known_quantities(columns: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """From sequences with None for what is unknown. Times are left out, and so are columns without any value."""
    known = {}
    for name, values in columns.items():
        is_text = QUANTITIES[name].kind == "text"
        array = np.array([value or "" for value in values], str) if is_text else np.array(values, float)
        if QUANTITIES[name].kind != "time" and (array != "" if is_text else np.isfinite(array)).any():
            known[name] = array
    return known


@dataclass(frozen=True)
class Scene:
    title: str
    survey: Survey
    events: EventColumns
    calibration: Calibration | None = None
    """The one with which the events were located."""
    health: tuple[ReceiverHealth, ...] = ()
    unit: Literal["m", "ft"] = "m"
    """What lengths are shown in."""


@dataclass(frozen=True)
class EventDetail:
    """Fetched when an event is chosen, since a large catalogue's arrivals would not fit in a scene."""

    event: Event
    url: str = ""
    """The event's own page, for those who may open it."""


def bare_survey(events: EventColumns) -> Survey:
    """Stands in for the survey of a catalogue that came without one. With no receivers, its velocity is never used."""
    positions = events.position if len(events) else np.zeros((1, 3))
    easting, northing, depth = zip(positions.min(axis=0), positions.max(axis=0), strict=True)
    spacing = max(float(np.ptp(positions, axis=0).max()) / 100, 5.0)
    volume = Volume(easting=easting, northing=northing, depth=depth, spacing=spacing)
    return Survey(name="", receivers=(), velocity=LayeredModel(vp=(2.0,), vs=(1.0,)), volume=volume)
