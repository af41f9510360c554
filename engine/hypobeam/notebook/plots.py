"""A first look at a catalogue or an event, in matplotlib."""

from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib import dates, font_manager, pyplot
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hypobeam.errors import InputError
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.columns import AXES
from hypobeam.survey.plan import Plan, Tuning
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import PHASES, Floats

_NINETY_PERCENT = 2.5
"""Standard errors in a semi-axis of the 90% ellipsoid, whose outline is drawn."""
_COLOURS = {"P": "#0f6a7c", "S": "#d9730d", "E or 1": "#c2453d", "N or 2": "#2f8f5b", "Z": "#24466b"}
_RECEIVER = "#2b5f8a"
"""As in the web app's figures."""
_CJK = "Noto Sans CJK JP"
_BAND = np.array([1 / 6, 1 / 3, 2.5, 4])
"""Corners in dominant frequencies, for a survey that states no band."""


def _as_typed() -> dict[str, Any]:
    """For users' names: no mathematics, and a font for the scripts that matplotlib's own would draw as boxes."""
    if _CJK not in font_manager.get_font_names():
        font_manager.fontManager.addfont(str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf"))
    return {"parse_math": False, "fontfamily": [*pyplot.rcParams["font.family"], _CJK]}


def plot_catalog(catalog: Catalog, survey: Survey | None) -> Figure:
    events = catalog.located
    locations = [event.location for event in events if event.location]
    figure, ((plan, from_east), (from_south, history)) = pyplot.subplots(2, 2, figsize=(10, 8), layout="constrained")
    figure.suptitle(f"{catalog.name}: {len(events)} located events", **_as_typed())
    times = dates.date2num([event.time for event in events])
    for axes, pair in ((plan, [0, 1]), (from_east, [1, 2]), (from_south, [0, 2])):
        _draw_view(axes, pair, locations, times, survey)
    sizes = np.array([event.magnitude for event in events], dtype=float)
    scales = sorted({event.magnitude_type for event in events if event.magnitude_type})
    history.scatter(times, sizes if scales else np.arange(1, len(events) + 1), s=14, c=times)
    history.set(xlabel="Origin time (UTC)", ylabel=f"Magnitude ({', '.join(scales)})" if scales else "Events so far")
    history.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=8, minticks=3))
    history.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if survey:
        plan.legend(loc="best", fontsize="small")
    return figure


def _draw_view(axes: Axes, pair: list[int], locations: list[Location], times: Any, survey: Survey | None) -> None:
    points = np.array([location.position for location in locations]).reshape(-1, 3)[:, pair]
    covariances = np.array([location.covariance for location in locations]).reshape(-1, 3, 3)[:, pair][:, :, pair]
    variances, directions = np.linalg.eigh(np.nan_to_num(covariances))
    short, long = 2 * _NINETY_PERCENT * np.sqrt(variances.clip(0)).T
    angles = np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1]))
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": "0.7", "linewidths": 0.5}
    outlines = EllipseCollection(long, short, angles, units="xy", offsets=points, offset_transform=axes.transData)
    outlines.set(**style)
    axes.add_collection(outlines, autolim=False)
    axes.scatter(points[:, 0], points[:, 1], s=14, c=times, zorder=3)
    if survey:
        axes.plot(*survey.positions[:, pair].T, "v", color=_RECEIVER, markersize=5, label="Receivers")
        for well in survey.wells:
            # A whole well would shrink the events to a dot.
            axes.add_artist(pyplot.Line2D(*well.path[:, pair].T, color="0.3", linewidth=0.8))
    across, up = (f"{AXES[axis].capitalize()} (m)" for axis in pair)
    axes.set(xlabel=across, ylabel=up)
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_inverted(pair[1] == 2)


def plot_event(event: Event, survey: Survey | None, recording: Any) -> Figure:
    if (arrivals := event.arrivals) is None or arrivals.span is None:
        raise InputError(f"Event {event.event_id} has no picks to draw.")
    if survey is None and recording is not None:
        raise InputError("The recording's traces are matched to a survey's receivers. Give the survey too.")
    rows = np.arange(len(arrivals.p_time))
    if survey and len(survey.receivers) != len(rows):
        raise InputError(f"Event {event.event_id} was not recorded by the receivers of {survey.name}. Give its survey.")
    section = _section(arrivals, survey, recording) if survey and not survey.picks else None
    figure, axes = pyplot.subplots(figsize=(10, float(np.clip(0.25 * len(rows), 4, 14))), layout="constrained")
    shift = seconds_between(event.time_ns, arrivals.reference_ns)
    if section:
        seconds, samples = section
        for channel, name in enumerate(("E or 1", "N or 2", "Z")):
            lines = axes.plot(seconds + shift, rows - 0.6 * samples[:, channel].T, color=_COLOURS[name], linewidth=0.5)
            lines[0].set_label(name)
        axes.margins(x=0)
    location = event.location
    residuals = (location.p_residual, location.s_residual) if location else (None, None)
    for phase, residual in zip(PHASES, residuals, strict=True):
        picks, colour = arrivals.times(phase)[0] + shift, _COLOURS[phase]
        axes.plot(picks, rows, "|", color=colour, markersize=14, markeredgewidth=1.5, label=f"{phase} picked")
        if residual is not None:
            axes.plot(picks - residual, rows, "o", color=colour, markersize=4, mfc="none", label=f"{phase} predicted")
    named = rows[:: -(-len(rows) // 60)]
    labels = [survey.receivers[row].name if survey else str(row) for row in named]
    axes.set_yticks(named, labels, fontsize="small", **_as_typed())
    axes.set(xlabel=f"Seconds after {event.time:%Y-%m-%d %H:%M:%S.%f} UTC", ylabel="Receiver", ylim=(len(rows), -1))
    axes.set_title(f"Event {event.event_id} ({event.status})", **_as_typed())
    figure.legend(loc="outside right upper", fontsize="small")
    return figure


def _section(arrivals: Arrivals, survey: Survey, recording: Any) -> tuple[Floats, Floats] | None:
    """Seconds after the arrivals' reference, and band-passed samples scaled to each receiver's peak."""
    from hypobeam.io.waveforms.stream import with_recording
    from hypobeam.pipeline import Processor

    if arrivals.period is None or (recording is None and not survey.waveforms.paths):
        return None
    processor = Processor(*with_recording(survey, recording))
    nyquist = processor.context(Plan(chunks=())).reader.sample_rate / 2
    corners = np.minimum(_BAND / arrivals.period, nyquist * np.array([0.1, 0.2, 0.7, 0.9]))
    tuning = Tuning(band=survey.processing.band or tuple(corners), period=arrivals.period)
    if (traces := processor.context(Plan(chunks=(), tuning=tuning)).waveforms(arrivals)) is None:
        raise InputError("The recording does not cover this event. Give the one in which it was found.")
    seconds = np.arange(traces.samples.shape[-1]) / traces.sample_rate
    seconds += seconds_between(arrivals.reference_ns, traces.start_ns)
    picks = np.concatenate([arrivals.p_time, arrivals.s_time])
    margin = 8 * arrivals.period + (np.nanmax(picks) - np.nanmin(picks)) / 4
    shown = (seconds > np.nanmin(picks) - margin) & (seconds < np.nanmax(picks) + margin)
    samples = traces.samples[..., shown].astype(float)
    return seconds[shown], samples / np.abs(samples).max(axis=(1, 2), keepdims=True, initial=1e-300)
