"""What was understood, in words."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hypobeam.io.formats.text import listing
from hypobeam.io.options import ColumnUse
from hypobeam.io.tables.headers import plain
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import format_time, seconds_between
from hypobeam.survey.frame import Frame, parse_crs
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import PickedEvent, Survey
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.wells import Well


def labelled_name(survey: Survey) -> str:
    return f"{survey.name} (synthetic)" if survey.synthetic and "synthetic" not in survey.name.lower() else survey.name


def describe_columns(uses: Sequence[ColumnUse]) -> str:
    """The columns of a table that were used, and as what."""

    def described(use: ColumnUse) -> str:
        unit = f" [{use.unit}]" if use.unit else ""
        read = f"{use.meaning}{unit} {use.read_as}".strip()
        return read if plain(use.header) == plain(f"{use.meaning}{unit}") else f"{use.label} as {read}"

    return ", ".join(described(use) for use in uses if use.is_used)


def describe_frame(frame: Frame) -> str:
    name = "local" if frame.crs is None else f"{frame.crs} ({parse_crs(frame.crs).name})".replace(" (unknown)", "")
    return f"{name}, in metres; depth 0 is at elevation {frame.datum_elevation:g} m"


def describe_extent(positions: Floats) -> str:
    bounds = zip(("easting", "northing", "depth"), positions.min(axis=0), positions.max(axis=0), strict=True)
    return ", ".join(f"{axis} {low:.1f} to {high:.1f} m" for axis, low, high in bounds)


def describe_receivers(receivers: Sequence[Receiver]) -> str:
    extent = describe_extent(np.array([receiver.position for receiver in receivers]))
    return f"{len(receivers)} ({listing((receiver.name for receiver in receivers), 3)}); {extent}"


def describe_named(items: Sequence[Any], places: Sequence[Vector]) -> str:
    """Shots, stages and the like: how many, the first names, and where they lie."""
    extent = f"; {describe_extent(np.array(places))}" if places else ""
    return f"{len(items):,} ({listing((item.name for item in items), 5)}){extent}"


def describe_catalog(catalog: Catalog) -> str:
    places = np.array([event.location.position for event in catalog.events if event.location])
    count = len(catalog.events)
    return f"{count:,} event{'s' * (count != 1)}" + (f"; {describe_extent(places)}" if len(places) else "")


def describe_well(well: Well) -> str:
    east, north, down = well.path[-1]
    return (
        f"{len(well.path)} stations to md {well.measured_depths[-1]:.1f} m, ending at easting {east:.1f}, "
        f"northing {north:.1f}, depth {down:.1f} m"
    )


def describe_velocity(model: LayeredModel | GridModel) -> str:
    speeds = ", ".join(
        f"{name} {' to '.join(dict.fromkeys(f'{bound:.0f}' for bound in (np.min(values), np.max(values))))} m/s"
        for name, values in (("Vp", model.vp), ("Vs", model.vs))
    )
    if isinstance(model, GridModel):
        corners = np.array(
            [model.origin, np.add(model.origin, np.multiply(model.spacing, np.subtract(model.vp.shape, 1)))]
        )
        return f"a grid of {' x '.join(map(str, model.vp.shape))} nodes over {describe_extent(corners)}; {speeds}"
    rows = "layers" if model.between_rows == "constant" else "rows, linear between them,"
    shape = f"{len(model.depth)} {rows} from depth {model.depth[0]:.0f} to {model.depth[-1]:.0f} m"
    return f"{'constant' if len(model.depth) == 1 else shape}{', VTI' * (model.epsilon is not None)}; {speeds}"


def describe_picks(events: Sequence[PickedEvent]) -> str:
    p, s = (sum(int(np.isfinite(event.arrivals.times(wave)[0]).sum()) for event in events) for wave in ("P", "S"))
    return f"{p} P and {s} S times of {len(events)} event{'s' * (len(events) > 1)}"


def describe_recording(recording: Recording, n_files: int) -> list[str]:
    spans = recording.spans
    seconds = sum(seconds_between(*span) for span in spans)
    layouts = Counter(", ".join(layout) or "none" for layout in recording.layouts)
    return [
        f"Waveforms: {n_files} file{'s' * (n_files > 1)}; {seconds:,.6g} s at {recording.sample_rate:.9g} Hz in "
        f"{len(spans)} span{'s' * (len(spans) > 1)}, from {format_time(spans[0][0])} to {format_time(spans[-1][1])}",
        f"Channels: {'; '.join(f'{layout} on {count}' for layout, count in layouts.items())} of the receivers",
    ]
