"""An ObsPy Stream as a recording. Its traces are mapped, joined and resampled as those of files are."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.waveforms.metadata import as_recorded
from hypobeam.io.waveforms.recording import FileRecording
from hypobeam.io.waveforms.traces import FileIndex, Samples, Trace, is_rate, simplest_rate
from hypobeam.survey.recording import Recording, WaveformSource
from hypobeam.survey.survey import Survey

_NAME = Path("The Stream")
_FLOAT32 = 2.5e-7
"""Relative precision of the sampling interval in a SAC file, which ObsPy may pass on as it is."""


def with_recording(survey: Survey, given: Any) -> tuple[Survey, Recording | None]:
    """A Stream as a recording, and the survey with its receivers as they were then. A recording, or None, stays."""
    if given is None:
        return as_recorded(survey), None
    if hasattr(given, "layouts"):
        return survey, given
    from obspy import Stream

    if not isinstance(given, Stream):
        raise InputError(f"The recording is a {type(given).__name__}. Give an obspy.Stream, as obspy.read returns.")
    filled = [trace for trace in given if len(trace)]
    if not filled:
        raise InputError("The Stream holds no samples. Check what was read, selected or trimmed.")
    if not any(trace.stats.station for trace in filled):
        raise InputError("The Stream's traces name no station. Set stats.station and stats.channel on each.")
    if odd := [each.id for each in filled if each.data.dtype.kind not in "iuf" or not is_rate(_rate(each))]:
        raise InputError(f"The Stream's traces {listing(odd)} are not sampled ground motion. Remove them.")
    # The Stream has probably come from miniSEED, whose shortened names then find their receivers.
    index = FileIndex(_NAME, "miniSEED", tuple(map(_indexed, filled)))
    source = WaveformSource(components=survey.waveforms.components)
    receivers = as_recorded(survey.model_copy(update={"waveforms": source}), [index]).receivers
    return survey.model_copy(update={"receivers": receivers}), FileRecording.of_files([index], source, receivers)


def _rate(trace: Any) -> float:
    return simplest_rate(trace.stats.delta, _FLOAT32) if trace.stats.delta > 0 else 0.0


def _indexed(trace: Any) -> Trace:
    codes = {name: trace.stats[name] for name in ("network", "station", "location", "channel")}
    return Trace(_NAME, trace.stats.starttime.ns, _rate(trace), len(trace), partial(_load, trace.data), **codes)


def _load(samples: Samples, first: int, last: int) -> Samples:
    """A copy, in which the masked samples of a merged gap are NaN."""
    return np.ma.filled(samples[first:last].astype(np.float64), np.nan)
