"""Write a survey as a folder that `read_survey` reads back."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.io.formats.spreadsheet import write_file
from hypobeam.io.kinds import LISTS
from hypobeam.io.names import STATION_LETTERS
from hypobeam.io.options import stated_uncertainty
from hypobeam.io.survey import sheets as tables
from hypobeam.io.survey.stations import channels_json
from hypobeam.survey.clock import after, format_time
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Recording, Segment
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel

_FILE_SECONDS = 60
_AS_WRITTEN = {"units": {"length": "m", "angle": "deg"}, "positive": "down"}
"""With these options no table is asked about, however odd its numbers."""


def write_survey(survey: Survey, folder: Path | str, recording: Recording | None = None) -> Path:
    """Write survey.toml and its tables, and the recording as miniSEED. Returns the path of survey.toml.

    Without a recording, survey.toml names the survey's own waveform files where they are.
    """
    import tomli_w

    folder = Path(folder)
    settings: dict[str, Any] = {"format_version": survey.format_version, "name": survey.name}
    settings |= {"synthetic": True} if survey.synthetic else {}
    settings |= {"time_zone": survey.time_zone} if survey.time_zone else {}
    settings |= survey.frame.model_dump(exclude_defaults=True)
    if recording:
        survey = survey.replace(receivers=_as_recorded(survey.receivers))
        settings["waveforms"] = _write_recording(recording, survey.receivers, folder)
    else:
        settings |= _waveform_settings(survey)
        if any(receiver.channels for receiver in survey.receivers):
            write_file(folder / "channels.json", channels_json(survey.receivers))
            settings["responses"] = "channels.json"
    settings |= write_tables(survey, folder)
    settings["volume"] = survey.volume.model_dump() | ({"unit": "m"} if survey.frame.unit != 1 else {})
    if processing := survey.processing.model_dump(exclude_defaults=True, exclude_none=True):
        settings["processing"] = processing
    write_file(folder / "survey.toml", tomli_w.dumps(settings))
    return folder / "survey.toml"


def write_tables(survey: Survey, folder: Path, *, plain: bool = False) -> dict[str, Any]:
    """Write all but the waveforms, and return the settings that name the files.

    `plain` tables are for people and their scripts: no units in the headers, and wells without their angles.
    """
    frame = None if plain else survey.frame
    contents = {
        "receivers.csv": tables.receivers_csv(survey.receivers, frame),
        **{
            f"{kind.name}.csv": kind.to_csv(items, frame)
            for kind in LISTS
            if kind.to_csv and (items := getattr(survey, kind.name))
        },
        "picks.csv": survey.picks and tables.given_picks_csv(survey),
        "calibration.json": survey.calibration and survey.calibration.model_dump_json(indent=1),
    }
    settings: dict[str, Any] = {}
    for name, content in contents.items():
        if isinstance(content, str):
            write_file(folder / name, content)
            settings[name.partition(".")[0]] = name
    for key in settings.keys() & {kind.name for kind in LISTS}:
        settings[key] = {"file": settings[key], **_AS_WRITTEN}
    settings["receivers"] = {"file": "receivers.csv", **_AS_WRITTEN, "north": "grid"}
    if survey.picks:
        settings["picks"] = {"file": "picks.csv", "units": {"time": "s"}}
    for well, name in zip(survey.wells, tables.well_files(survey.wells), strict=True):
        write_file(folder / name, tables.well_csv(well.replace(tangents=None) if plain else well, frame))
        settings.setdefault("wells", []).append({"name": well.name, "survey": name, **_AS_WRITTEN})
    return settings | {"velocity": _write_velocity(survey, folder)}


def _write_velocity(survey: Survey, folder: Path) -> dict[str, Any]:
    model = survey.velocity
    write_file(folder / "velocity.csv", tables.velocity_csv(model))
    if isinstance(model, GridModel):
        write_file(folder / "velocity.npz", tables.grid_npz(model))
        settings: dict[str, Any] = {"file": "velocity.npz"}
    else:
        settings = {"file": "velocity.csv", "between_rows": model.between_rows}
    settings |= {"units": {"length": "m", "speed": "m/s"}, "positive": "down"}
    return settings | ({} if (stated := stated_uncertainty(model)) is None else {"uncertainty": stated})


def _waveform_settings(survey: Survey) -> dict[str, Any]:
    source = survey.waveforms
    settings = source.model_dump(exclude_defaults=True, exclude={"paths", "start_ns", "file_starts_ns"})
    if source.paths:
        settings["waveforms"] = [path.absolute().as_posix() for path in source.paths]
    if source.start_ns is not None:
        settings["start_time"] = format_time(source.start_ns, nanoseconds=True)
    if starts := source.file_starts_ns:
        settings["start_times"] = {name: format_time(time, nanoseconds=True) for name, time in starts.items()}
    return settings


def _as_recorded(receivers: tuple[Receiver, ...]) -> tuple[Receiver, ...]:
    """With codes where miniSEED cannot hold the names, and without the gains that the samples already have."""
    fits = all(
        re.fullmatch(rf"[A-Za-z0-9]{{1,{STATION_LETTERS['miniSEED']}}}", receiver.name) for receiver in receivers
    )
    return tuple(
        receiver.replace(code=None if fits else f"{row + 1:05d}", gains=[float(gain != 0) for gain in receiver.gains])
        for row, receiver in enumerate(receivers)
    )


def _write_recording(recording: Recording, receivers: tuple[Receiver, ...], folder: Path) -> list[str]:
    names = []
    for span_start, span_end in recording.spans:
        count = round((span_end - span_start) / 1e9 * recording.sample_rate)
        step = max(round(_FILE_SECONDS * recording.sample_rate), 1)
        for first in range(0, count, step):
            start, end = (after(span_start, index / recording.sample_rate) for index in (first, first + step))
            if content := _miniseed(recording.read(start, min(end, span_end)), recording, receivers):
                names.append(f"data/{re.sub('[-:Z]', '', format_time(start))}.mseed")
                write_file(folder / names[-1], content)
    # A pattern would also take in the files of an earlier survey in this folder.
    alone = len(list(folder.glob("data/*.mseed"))) == len(names)
    return ["data/*.mseed"] if alone and names else names


def _miniseed(segment: Segment, recording: Recording, receivers: tuple[Receiver, ...]) -> bytes:
    from obspy import Stream, Trace, UTCDateTime

    stream = Stream()
    for receiver, layout, channels in zip(receivers, recording.layouts, segment.samples, strict=True):
        for component, samples in zip(layout, channels[3 - len(layout) :], strict=False):
            edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
            for first, last in edges.reshape(-1, 2).tolist():
                header = {
                    "network": "XX",
                    "station": receiver.code or receiver.name,
                    "channel": f"GP{component}",
                    "sampling_rate": segment.sample_rate,
                    "starttime": UTCDateTime(ns=after(segment.start_ns, first / segment.sample_rate)),
                }
                stream.append(Trace(np.ascontiguousarray(samples[first:last], np.float32), header))
    content = io.BytesIO()
    if stream:
        stream.write(content, format="MSEED", encoding="FLOAT32", reclen=4096)
    return content.getvalue()
