"""A survey's parts as tables in SI units, which read back as they were written."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from hypobeam.io.formats.spreadsheet import Cell, to_csv
from hypobeam.io.polarities import NAMES
from hypobeam.io.tables.vocabularies import CHANNELS
from hypobeam.survey.clock import format_time
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import UP, Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.wells import Shot, Stage, Well, hole_angles

_AXES = ("easting", "northing", "depth")


def _table(required: Sequence[str], rows: list[dict[str, Cell]], frame: Frame | None = None) -> str:
    """Further columns appear where a row fills them. In a frame that counts in feet, metres are spelt out."""
    filled = (column for row in rows for column, cell in row.items() if cell is not None)
    columns = list(dict.fromkeys([*required, *filled]))
    in_feet = frame is not None and frame.unit != 1
    header = [f"{column} [m]" if in_feet and column in _AXES else column for column in columns]
    return to_csv(header, ([row.get(column) for column in columns] for row in rows))


def _place(position: Iterable[float]) -> dict[str, Cell]:
    return dict(zip(_AXES, position, strict=True))


def receivers_csv(receivers: Sequence[Receiver], frame: Frame | None = None) -> str:
    return _table(("name", *_AXES), [_receiver_cells(receiver) for receiver in receivers], frame)


def _receiver_cells(receiver: Receiver) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "name": receiver.name,
        **_place(receiver.position),
        "well": receiver.well,
        "md": receiver.measured_depth,
        "h1_azimuth": None if receiver.h1_azimuth is None else receiver.h1_azimuth % 360,
        "north_azimuth": receiver.north_azimuth or None,
        "orientation_sigma": receiver.orientation_sigma or None,
        "code": receiver.code,
        "components": "Z" if receiver.vertical_only else None,
        "enabled": None if receiver.enabled else "no",
    }
    if receiver.axis != UP or receiver.well:
        cells["hole_inclination"], cells["hole_azimuth"] = map(float, hole_angles(np.negative(receiver.axis)))
    for channel, axis in zip(CHANNELS, receiver.channel_axes or (), strict=False):
        inclination, azimuth = map(float, hole_angles(axis))
        cells |= {f"azimuth_{channel}": azimuth, f"dip_{channel}": 90 - inclination}
    if receiver.gains != (1, 1, 1):
        cells |= {f"scale_{channel}": gain for channel, gain in zip(CHANNELS, receiver.gains, strict=True)}
    return cells | (dict(receiver.response) if receiver.response else {})


def well_csv(well: Well, frame: Frame | None = None) -> str:
    rows = [{"md": md, **_place(place)} for md, place in zip(well.measured_depths, well.path, strict=True)]
    if well.tangents is not None:
        for row, inclination, azimuth in zip(rows, *hole_angles(well.tangents), strict=True):
            row |= {"inclination": inclination, "grid_azimuth": azimuth}
    return _table(("md", *_AXES), rows, frame)


def well_files(wells: Sequence[Well]) -> list[str]:
    """A path under wells/ for each well that every file system takes, and that no other well has."""
    files: dict[str, str] = {}
    for well in wells:
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", well.name).strip(". ")[:60] or "well"
        while stem.casefold() in files:
            stem += "_"
        files[stem.casefold()] = f"wells/{stem}.csv"
    return list(files.values())


def velocity_csv(model: LayeredModel | GridModel) -> str:
    """Of a grid, the profile down its middle."""
    if isinstance(model, GridModel):
        east, north, down = model.vp.shape
        depth = model.origin[2] + model.spacing[2] * np.arange(down)
        vp, vs = (cube[east // 2, north // 2].tolist() for cube in (model.vp, model.vs))
        return to_csv(("depth", "vp", "vs"), zip(depth, vp, vs, strict=True))
    columns = {name: getattr(model, name) for name in ("depth", "vp", "vs", "epsilon", "delta", "gamma")}
    columns = {name: [float(value) for value in values] for name, values in columns.items() if values}
    return to_csv(list(columns), zip(*columns.values(), strict=True))


def grid_npz(model: GridModel) -> bytes:
    content = io.BytesIO()
    np.savez_compressed(content, vp=model.vp, vs=model.vs, origin=model.origin, spacing=model.spacing)
    return content.getvalue()


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns, nanoseconds=bool(time_ns % 1000))


def shots_csv(shots: Sequence[Shot], frame: Frame | None = None) -> str:
    rows = [{"name": shot.name, **_place(shot.position), "time": _time(shot.time_ns)} for shot in shots]
    return _table(("name", *_AXES, "time"), rows, frame)


def stages_csv(stages: Sequence[Stage], frame: Frame | None = None) -> str:
    rows = [
        {"name": stage.name, "well": stage.well, **place, "start": _time(stage.start_ns), "end": _time(stage.end_ns)}
        for stage in stages
        for place in [_place(perforation) for perforation in stage.perforations] or [{}]
    ]
    return _table(("name", "well", *_AXES, "start", "end"), rows, frame)


def given_picks_csv(survey: Survey) -> str:
    """Times keep fifteen decimals, since closed-form locations magnify their rounding."""
    count = 5 + any(event.arrivals.p_polarity is not None for event in survey.picks)
    columns = ("event_id", "receiver", "phase", "time", "sigma", "polarity")[:count]
    return to_csv(columns, (row[:count] for row in _pick_rows(survey)))


def _pick_rows(survey: Survey) -> Iterator[list[Cell]]:
    for event in survey.picks:
        for phase, (times, sigmas) in (("P", event.arrivals.times("P")), ("S", event.arrivals.times("S"))):
            for row in np.flatnonzero(np.isfinite(times)):
                ticks = event.arrivals.reference_ns * 10**6 + round(Decimal(times[row]) * 10**15)
                time_ns, finer = divmod(ticks, 10**6)
                time = format_time(time_ns, nanoseconds=True).removesuffix("Z") + f"{finer:06d}".rstrip("0") + "Z"
                signs = event.arrivals.p_polarity
                polarity = NAMES.get(signs[row]) if phase == "P" and signs is not None else None
                yield [event.event_id, survey.receivers[row].name, phase, time, sigmas[row], polarity]
