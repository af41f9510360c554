"""The columns of a catalogue, each declared once. Files, data frames, the API, filters and the viewer follow from it.

A new quantity needs one line in `_DECLARED`, and code that stores it with ``event.with_quantities(name=value)``.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import product
from typing import Any, Literal, get_args

import numpy as np

from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.clock import format_time
from hypobeam.survey.mechanism import ELEMENTS, PLANE, SourceType
from hypobeam.survey.values import Floats

Cell = str | float | int | None


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    """A heading for people."""
    meaning: str
    unit: str = ""
    _: KW_ONLY
    kind: Literal["number", "integer", "text", "time"] = "number"
    """A time is whole nanoseconds since 1970, and ISO 8601 in files."""
    get: Callable[[Event], Cell] | None = None
    """Without it, the value is ``event.quantities[name]``, and a catalogue has the column only if an event has one."""
    step: str | None = None
    """A catalogue that has been through this step has the column, even if it is empty."""
    optional: bool = False
    """Though it has `get`, a catalogue has the column only if an event has a value."""
    choices: tuple[str, ...] = ()
    """All that a text can be, where that is known."""
    precision: str = ".6g"
    """How a number is rounded in tables, as a format specification."""
    in_tables: bool = True
    """False for what follows from other columns, and is offered only where one cannot calculate."""
    detail: bool = False
    """Files and the API have it, but lists on pages would drown in it, and leave it to the event's own page."""

    def value(self, event: Event) -> Cell:
        """Unrounded; None where the event has none. Its `quantities` come first: one made from a table has no more."""
        value = event.quantities.get(self.name)
        value = self.get(event) if self.get and value is None else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def values(self, catalog: Catalog) -> list[Cell]:
        return [self.value(event) for event in catalog.events]

    def cell(self, value: Any) -> Cell:
        """A value as tables hold it."""
        if value is None or self.kind in ("text", "integer"):
            return value
        return format_time(value) if self.kind == "time" else float(format(value, self.precision))

    @property
    def is_standard(self) -> bool:
        """Whether every catalogue has it."""
        return self.get is not None and not self.optional and self.step is None

    def is_in(self, catalog: Catalog) -> bool:
        stated = (self.value(event) is not None for event in catalog.events)
        return self.is_standard or self.step in catalog.steps or any(stated)


class GeographicColumn(Column):
    """Needs the catalogue's frame, so an event alone has no value."""

    def values(self, catalog: Catalog) -> list[Cell]:
        degrees = geographic(catalog)[:, ("latitude", "longitude").index(self.name)]
        return [value if math.isfinite(value) else None for value in degrees.tolist()]


class _MethodColumn(Column):
    def values(self, catalog: Catalog) -> list[Cell]:
        """An event without a location has the method that refused it."""
        return [value or catalog.method for value in super().values(catalog)]


def geographic(catalog: Catalog) -> Floats:
    """Latitude and longitude of each event, shape (n, 2); NaN without a location, and in a local frame."""
    plan = np.array([event.location.position[:2] if event.location else (np.nan,) * 2 for event in catalog.events])
    if catalog.frame.crs is None or not len(plan):
        return np.full((len(plan), 2), np.nan)
    return np.where(np.isnan(plan), np.nan, np.column_stack(catalog.frame.to_geographic(*plan.T)))


def of_location(get: Callable[[Location], Cell]) -> Callable[[Event], Cell]:
    return lambda event: None if event.location is None else get(event.location)


def _coordinate(name: str, axis: int, meaning: str) -> Column:
    get = of_location(lambda location: location.position[axis])
    return Column(name, name.capitalize(), meaning, "m", get=get, precision=".4f")


def _degrees(name: str) -> Column:
    meaning = "WGS 84; empty in a local frame."
    return GeographicColumn(name, name.capitalize(), meaning, "°", get=lambda _: None, precision=".9f")


def _covariance(row: int, column: int) -> Column:
    first, second = AXES[row], AXES[column]
    meaning = f"Variance of the {first}." if row == column else f"Covariance of {first} and {second}."
    get = of_location(lambda location: location.covariance.item(row, column))
    letters = first[0] + second[0]
    return Column(f"cov_{letters}", f"Covariance {letters}", meaning, "m²", get=get, precision=".10g")


def _relative_error(location: Location) -> float | None:
    return None if location.relative_covariance is None else math.sqrt(abs(location.relative_covariance.trace()))


def _mechanism() -> Iterator[Column]:
    main = partial(Column, step="mechanisms", precision=".4g")
    detail, grades, types = partial(main, detail=True), ("A", "B", "C", "D"), get_args(SourceType)
    for name in PLANE:
        yield main(name, name.capitalize(), "Of the steeper nodal plane, with strikes from grid north.", "°")
    yield main("mechanism_error", "Mech. error", "The rotation that holds the true double couple at 90%.", "°")
    yield main("mechanism_quality", "Mech. grade", "From A, the best, to D: unresolved.", kind="text", choices=grades)
    yield main("source_type", "Source type", "Shear, opening, closing or unresolved.", kind="text", choices=types)
    parts = {"iso": "Isotropic", "clvd": "CLVD", "dc": "Double couple"}
    for name, title in parts.items():
        yield main(name, title, "Its part of the moment tensor.", "%")
    yield main("source_radius", "Radius", "Of Brune's crack, where the corner frequency is resolved.", "m")
    yield main("stress_drop", "Stress drop", "On that crack; good to a factor of three at best.", "Pa")
    yield main("mechanism_remark", "Mech. remark", "What it rests on and assumes, or why there is none.", kind="text")
    for name in ELEMENTS:
        yield detail(name, f"Tensor {name[2:]}", "Along easting, northing and depth, where Mw is known.", "N·m")
    for name, title in parts.items():
        yield detail(f"{name}_error", f"{title} error", "Its standard error.", "%")
    yield detail("opening", "Opening", "The angle by which the slip leaves its plane; negative for closing.", "°")
    yield detail("opening_error", "Opening error", "Its standard error.", "°")
    for name in PLANE:
        yield detail(f"{name}_2", f"Other {name}", "Of the other nodal plane.", "°")
    for axis, name in product("PT", ("trend", "plunge")):
        yield detail(f"{axis.lower()}_{name}", f"{axis} {name}", f"Of the {axis} axis.", "°")
    for name in (*PLANE, "mechanism_error"):
        yield detail(f"family_{name}", f"Family {name.replace('_', ' ')}", "Of its family's composite solution.", "°")


AXES = ("easting", "northing", "depth")
_COVARIANCES = tuple(_covariance(row, column) for row in range(3) for column in range(row, 3))
COVARIANCES = tuple(column.name for column in _COVARIANCES)

# In the order of catalog.csv, which programs rely on: add at the end.
_DECLARED = (
    Column("event_id", "Event", "Its name in the run.", kind="text", get=lambda event: event.event_id),
    Column(
        "status",
        "Status",
        "located, rejected or shot.",
        kind="text",
        get=lambda event: event.status,
        choices=("located", "rejected", "shot"),
    ),
    Column(
        "origin_time",
        "Origin time",
        "In UTC. An event without a location has the time of its first arrival.",
        kind="time",
        get=lambda event: event.time_ns,
    ),
    _coordinate("easting", 0, "In metres, also in a frame that counts in feet."),
    _coordinate("northing", 1, "In metres, also in a frame that counts in feet."),
    _coordinate("depth", 2, "Below the datum."),
    _degrees("latitude"),
    _degrees("longitude"),
    *_COVARIANCES,
    _MethodColumn("method", "Method", "What located it.", kind="text", get=of_location(lambda found: found.method)),
    Column(
        "n_receivers",
        "Receivers",
        "On how many receivers it was located.",
        kind="integer",
        get=of_location(lambda location: location.n_receivers),
    ),
    Column("reason", "Reason", "Why it was rejected, or a caution.", kind="text", get=lambda event: event.reason),
    Column(
        "magnitude",
        "Magnitude",
        "On the scale that magnitude_type names.",
        get=lambda event: event.magnitude,
        precision=".4g",
    ),
    Column(
        "magnitude_type",
        "Magnitude type",
        "Mw or ML where the sensors' response is given, else relative.",
        kind="text",
        get=lambda event: event.magnitude_type,
    ),
    Column("snr", "SNR", "Median signal-to-noise ratio of P.", get=lambda event: event.snr, precision=".4g"),
    Column(
        "rms_residual",
        "RMS residual",
        "Of the picks against the times that the location predicts.",
        "s",
        get=of_location(lambda location: location.rms_residual),
        precision=".4g",
    ),
    Column(
        "quality",
        "Grade",
        "From A, the best, to D.",
        kind="text",
        get=lambda event: event.quality,
        choices=("A", "B", "C", "D"),
    ),
    Column(
        "flags",
        "Flags",
        "Reasons for caution, such as edge or ring, separated by spaces.",
        kind="text",
        get=of_location(lambda location: " ".join(location.flags)),
    ),
    Column(
        "error",
        "Error",
        "Root of the covariance's trace.",
        "m",
        get=of_location(lambda location: math.sqrt(abs(location.covariance.trace()))),
        in_tables=False,
    ),
    Column("magnitude_error", "Mag. error", "Standard error of the magnitude.", precision=".2f"),
    Column("moment_magnitude", "Mw", "Moment magnitude, where magnitude is ML.", precision=".4g"),
    Column("local_magnitude", "ML", "Local magnitude, on the scale that the settings give.", precision=".4g"),
    Column(
        "corner_frequency",
        "Corner frequency",
        "The source's corner frequency, where it is resolved.",
        "Hz",
        precision=".3g",
    ),
    Column("magnitude_remark", "No magnitude", "Why it has no magnitude.", kind="text"),
    Column("dead_channels", "Dead channels", "Channels that work at other times but missed this event.", kind="text"),
    Column("family", "Family", "Of similar events; 1 is the largest.", kind="integer", step="relocate"),
    Column("similarity", "Similarity", "Mean correlation with its neighbours in its family.", precision=".3f"),
    Column("family_vp_vs", "Family Vp/Vs", "Of the rock between its family's events.", precision=".3f"),
    Column("family_vp_vs_error", "Family Vp/Vs error", "Its standard error.", precision=".3f"),
    Column(
        "relocation",
        "Relocation",
        "relocated, or unlinked for an event that kept its place.",
        kind="text",
        step="relocate",
        choices=("relocated", "unlinked"),
    ),
    Column("cluster", "Cluster", "Of events that were relocated together; 1 is the largest.", kind="integer"),
    Column("links", "Links", "Against how many events it was relocated.", kind="integer"),
    Column("moved", "Moved", "From where it was before relocation.", "m", precision=".4g"),
    Column("vp_vs", "Vp/Vs", "The slope of its S times against its P times.", step="vp_vs", precision=".3f"),
    Column("vp_vs_error", "Vp/Vs error", "Its standard error.", step="vp_vs", precision=".3f"),
    Column(
        "relative_error",
        "Relative error",
        "Its error against neighbouring events, which share that of the model: the root of that covariance's trace.",
        "m",
        get=of_location(_relative_error),
        optional=True,
    ),
    Column(
        "discounted_picks",
        "Discounted picks",
        "How many picks missed by so much that the fit gave them little weight.",
        kind="integer",
        get=of_location(lambda found: None if found.p_weight is None else int(np.sum(found.discounted))),
        optional=True,
    ),
    Column("template", "Template", "The id of the event whose waveforms found it.", kind="text", step="match"),
    Column("match_score", "Match score", "In standard deviations of what noise scores.", precision=".2f"),
    Column("correlation", "Correlation", "With its template, over all channels.", precision=".3f"),
    Column("amplitude_ratio", "Amplitude ratio", "Its amplitude over its template's.", precision=".3g"),
    Column("resembles", "Resembles", "The template that it is most like, whatever found it.", kind="text"),
    Column("zone", "Zone", "The target zone that it most probably lies in.", kind="text", step="zones"),
    Column("zone_probability", "Zone probability", "Of lying in that zone.", precision=".3f", step="zones"),
    Column("other_zones", "Other zones", "Further zones that it may lie in, with their probabilities.", kind="text"),
    Column(
        "waveform_fit",
        "Waveform fit",
        "The share of its waves above the noise that the method waveform explains.",
        get=of_location(lambda location: location.source.explained if location.source else None),
        optional=True,
        precision=".3f",
    ),
    *_mechanism(),
    Column(
        "array_distance", "Distance to array", "Distance from the receivers, as an imported catalogue states it.", "m"
    ),
    Column("stage", "Stage", "The treatment stage that it belongs to.", kind="text"),
    Column("formation", "Formation", "The formation that its depth falls in.", kind="text"),
    Column("plan_error_90", "± plan", "90% error in plan, along the worst direction.", "m", precision=".4g"),
    Column("depth_error_90", "± depth", "90% error in depth.", "m", precision=".4g"),
)

COLUMNS = {column.name: column for column in _DECLARED}


def columns_of(catalog: Catalog) -> list[Column]:
    """Those that every catalogue has, and those that this one's steps and events add."""
    return [column for column in COLUMNS.values() if column.is_in(catalog)]


def table(catalog: Catalog) -> dict[str, list[Cell]]:
    """The cells of catalog.csv, column by column."""
    columns = (column for column in columns_of(catalog) if column.in_tables)
    return {column.name: [column.cell(value) for value in column.values(catalog)] for column in columns}
