"""Colours and sizes, each with the legend that explains it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hypobeam.survey.clock import SECOND, to_datetime
from hypobeam.survey.values import Floats
from hypobeam_ui.columns import QUANTITIES, heading, shown_unit
from hypobeam_ui.figures.looks import stage_colours
from hypobeam_ui.viewer.table import EventTable
from hypobeam_ui.wording import Unit, magnitude_name, number

Colours = NDArray[np.uint8]
Legend = dict[str, Any]
"""A `title`, and either a bar (`stops` and `ticks`) or a key (`items`)."""

NO_VALUE = "#a3adb8"
VOLUME = LinearSegmentedColormap.from_list("volume", ["#fff6dc", "#fdd27a", "#f58b3c", "#d63a2f", "#7a0f3d"])
GROUND = LinearSegmentedColormap.from_list("ground", ["#fbf8ef", "#ece6d4", "#d3dad6", "#b3c1ce"])
_COLOUR_MAPS = {"time": "viridis", "depth": "cividis_r", "magnitude": "plasma_r", "error": "plasma"}
_GROUPS = ("family", "cluster")
"""Columns that number groups of events, from the largest."""
_MOST_GROUPS = 8
_DAY = 86_400


def rgb(colours: Sequence[str]) -> Colours:
    return np.round(255 * np.array([to_rgb(colour) for colour in colours]).reshape(-1, 3)).astype(np.uint8)


def ramp(colormap: Colormap, values: Floats, low: float, high: float) -> Colours:
    fractions = (values - low) / (high - low) if high > low else values * 0 + 0.5
    colours: Colours = np.asarray(colormap(np.clip(fractions, 0, 1), bytes=True))[..., :3]
    colours[np.isnan(values)] = rgb([NO_VALUE])
    return colours


def bar(title: str, colormap: Colormap, ticks: Sequence[tuple[float, str]]) -> Legend:
    stops = [to_hex(colormap(fraction)) for fraction in np.linspace(0, 1, 12)]
    return {"title": title, "stops": stops, "ticks": [{"at": float(at), "text": text} for at, text in ticks]}


def number_ticks(low: float, high: float) -> list[tuple[float, str]]:
    if high <= low:
        return [(0.5, number(low, 1))]
    values = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    decimals = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-9)))
    return [((value - low) / (high - low), number(value, decimals)) for value in values if low <= value <= high]


def colour_events(table: EventTable, quantity: str, unit: Unit) -> tuple[Colours, Legend]:
    """The scale spans all events, so that a colour keeps its meaning as filters change."""
    if quantity == "stage":
        return _by_name("Stage", table.stage_names, table.stage)
    column = QUANTITIES.get(quantity)
    if column and quantity in _GROUPS:
        return _by_rank(column.title, table.events.quantity(quantity))
    if column and column.kind == "text":
        names, index = np.unique(np.append(table.events.quantity(quantity), ""), return_inverse=True)
        return _by_name(column.title, names[1:].tolist(), index[:-1] - 1)
    scales = {
        "time": ("Time", table.seconds),
        "depth": (f"Depth ({unit.name})", table.events.position[:, 2] * unit.per_metre),
        "magnitude": (magnitude_name(table.events.magnitude_type), table.events.magnitude),
        "error": (f"Location error ({unit.name})", table.error * unit.per_metre),
    }
    if column:
        per_unit = shown_unit(column, unit.name)[1]
        scales[quantity] = heading(column, unit.name), per_unit * table.events.quantity(quantity)
    title, values = scales[quantity]
    known = values[np.isfinite(values)]
    if not len(known):
        return rgb([NO_VALUE]).repeat(len(values), axis=0), key(title, [("Not known", NO_VALUE, "disc", 9)])
    low, high = known.min(), known.max()
    if quantity == "error" and (usual := np.percentile(known, 98, method="higher")) < high:
        # A few lost events would leave all the others one colour.
        title, high = f"{title}, capped", usual
    title, ticks = _time_ticks(low, high) if quantity == "time" else (title, number_ticks(low, high))
    colormap = colormaps[_COLOUR_MAPS.get(quantity, "turbo")]
    return ramp(colormap, values, low, high), bar(title, colormap, ticks)


def size_events(table: EventTable, by_magnitude: bool, scale: float) -> tuple[Floats, Legend | None]:
    """Diameters in pixels: smaller in a crowd, and growing with magnitude from 0.65 to 2 times the plain size."""
    magnitude = table.events.magnitude
    plain = scale * float(np.interp(np.log10(len(magnitude) + 1), [1, 3, 5], [11, 7, 3]))
    known = magnitude[np.isfinite(magnitude)]
    if not by_magnitude or not len(known) or np.ptp(known) < 0.05:
        return np.full(len(magnitude), plain), None
    span = [known.min(), known.max()]
    size: Callable[[Any], Any] = lambda values: plain * np.interp(values, span, [0.65, 2])  # noqa: E731
    samples = [(number(value, 1), NO_VALUE, "disc", float(size(value))) for value in (span[0], np.mean(span), span[1])]
    return size(np.nan_to_num(magnitude, nan=span[0])), key(magnitude_name(table.events.magnitude_type), samples)


def key(title: str, items: Sequence[tuple[str, str, str, float]]) -> Legend:
    return {"title": title, "items": [dict(zip(("text", "colour", "shape", "size"), i, strict=True)) for i in items]}


def _by_name(title: str, names: Sequence[str], index: NDArray[np.intp]) -> tuple[Colours, Legend]:
    """`index` says which name each event has, with -1 for none."""
    palette = stage_colours(len(names))
    colours = rgb([*palette, NO_VALUE])[index]
    if len(names) > 9:
        last = len(names) - 1
        return colours, bar(title, colormaps["turbo"], [(i / last, names[i]) for i in (0, last // 2, last)])
    entries = list(zip(names, palette, strict=True)) + ([("None", NO_VALUE)] if (index < 0).any() else [])
    return colours, key(title, [(name, colour, "disc", 9) for name, colour in entries])


def _by_rank(title: str, numbers: Floats) -> tuple[Colours, Legend]:
    """The largest groups have a colour each, and the rest share one."""
    groups = np.unique(numbers[np.isfinite(numbers)])
    names = [f"{group:.0f}" for group in groups[:_MOST_GROUPS]] + ["Smaller ones"] * (len(groups) > _MOST_GROUPS)
    index = np.searchsorted(groups, numbers).clip(max=_MOST_GROUPS)
    return _by_name(title, names, np.where(np.isfinite(numbers), index, -1))


def _time_ticks(first: float, last: float) -> tuple[str, list[tuple[float, str]]]:
    start, end = (to_datetime(round(seconds * SECOND)) for seconds in (first, last))
    if start.date() == end.date():
        title, pattern = f"Time on {start:%Y-%m-%d} (UTC)", "%H:%M:%S"
    elif last - first < 60 * _DAY:
        title, pattern = f"Time in {start:%Y} (UTC)" if start.year == end.year else "Time (UTC)", "%d %b %H:%M"
    else:
        title, pattern = "Date (UTC)", "%Y-%m-%d"
    return title, [(0, f"{start:{pattern}}"), (1, f"{end:{pattern}}")] if last > first else [
        (0.5, f"{start:{pattern}}")
    ]
