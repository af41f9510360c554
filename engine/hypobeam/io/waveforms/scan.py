"""What one waveform file holds, from its headers alone."""

from collections import Counter
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.waveforms.files import index_files
from hypobeam.survey.values import Value


class WaveformScan(Value):
    format: str
    start_ns: int
    end_ns: int
    sample_rate: float
    n_traces: int
    channels: tuple[str, ...]
    """Network, station, location and channel, joined by points. Empty where the traces have no names."""
    fields: dict[str, str] = {}
    """The first trace's header fields that could name its receiver or component."""
    notes: tuple[str, ...] = ()


def scan_waveforms(path: Path | str) -> WaveformScan:
    files, problems, notes = index_files([Path(path)])
    if not files:
        raise InputError(problems[0].removesuffix(" Left out.") if problems else f"{Path(path).name} holds no files.")
    traces = [trace for file in files for trace in file.traces]
    names = ((trace.network, trace.station, trace.location, trace.channel) for trace in traces if trace.station)
    return WaveformScan(
        format=files[0].format,
        start_ns=min(trace.start_ns for trace in traces),
        end_ns=max(trace.end_ns for trace in traces),
        sample_rate=Counter(trace.sample_rate for trace in traces).most_common(1)[0][0],
        n_traces=len(traces),
        channels=tuple(".".join(codes) for codes in dict.fromkeys(names)),
        fields=dict(files[0].fields),
        notes=(*problems, *notes),
    )
