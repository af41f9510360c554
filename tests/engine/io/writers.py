"""Write an ObsPy stream in each format, with other people's code wherever there is some."""

import struct
from pathlib import Path

import numpy as np
import pymseed
import segyio
from obspy import Stream, Trace, UTCDateTime

from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording

START = UTCDateTime(2024, 3, 5, 10)
NAMES = ("R1", "R2", "R3")


def tones(times, channel):
    """A smooth signal that differs on each channel, so that its value at any time is known."""
    return 1000 * (np.sin(2 * np.pi * (31 + 7 * channel) * times) + np.cos(2 * np.pi * 13 * times + channel))


def make_stream(seconds=1.0, rate=1000.0, after=0.0, components="ENZ", names=NAMES):
    times = after + np.arange(round(seconds * rate)) / rate
    header = {"network": "XX", "sampling_rate": rate, "starttime": START + after}
    pairs = [(name, component) for name in names for component in components]
    return Stream(
        [
            Trace(tones(times, channel).astype("f4"), header | {"station": name, "channel": f"GP{component}"})
            for channel, (name, component) in enumerate(pairs)
        ]
    )


def samples_of(stream):
    return np.array([trace.data for trace in stream], "f4").reshape(-1, 3, len(stream[0]))


def write_survey_file(folder, settings="", receivers=None):
    rows = "".join(f"{name},0,0,{100 * (row + 1)}\n" for row, name in enumerate(NAMES))
    (folder / "receivers.csv").write_text(receivers or f"name,easting,northing,depth\n{rows}")
    text = f'receivers = "receivers.csv"\nwaveforms = ["data"]\n{settings}\n[velocity]\nvp = 4000\nvs = 2300\n'
    (folder / "survey.toml").write_text(text)
    return folder / "survey.toml"


def open_folder(folder, settings="", receivers=None):
    return open_recording(read_survey(write_survey_file(folder, settings, receivers)))


def read_all(recording, span=0):
    return recording.read(*recording.spans[span]).samples


def noted(reading, *words):
    return any(all(word in note for word in words) for note in reading.notes)


def _made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return str(path)


def _as_integers(stream):
    return Stream([Trace(np.rint(trace.data).astype("i4"), _plain(trace)) for trace in stream])


def _plain(trace):
    return {
        key: trace.stats[key] for key in ("network", "station", "location", "channel", "starttime", "sampling_rate")
    }


def write_mseed(stream, path, encoding="FLOAT32", **options):
    stream = (
        Stream([Trace(trace.data, _plain(trace)) for trace in stream]) if "FLOAT" in encoding else _as_integers(stream)
    )
    stream.write(_made(path), format="MSEED", encoding=encoding, **options)


def write_sac(stream, path, byteorder="<"):
    for number, trace in enumerate(stream):
        trace.write(_made(path / f"{number}.sac"), format="SAC", byteorder=byteorder)


def write_alphanumeric_sac(stream, path):
    for number, trace in enumerate(stream):
        trace.write(_made(path / f"{number}.sac"), format="SACXY")


def write_mseed3(stream, path, encoding="FLOAT32", reclen=4096):
    traces = pymseed.MS3TraceList()
    for trace in stream if "FLOAT" in encoding else _as_integers(stream):
        source, stats = pymseed.nslc2sourceid(*trace.id.split(".")), trace.stats
        traces.add_data(source, trace.data, trace.data.dtype.kind, stats.sampling_rate, starttime=stats.starttime.ns)
    records = traces.generate(max_record_length=reclen, encoding=pymseed.DataEncoding[encoding], format_version=3)
    Path(_made(path)).write_bytes(b"".join(records))


def write_segy(stream, path, sample_format=5, endian="big", dated=True, headers=None, binary=None):
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = sample_format, endian, len(stream)
    spec.samples = np.arange(len(stream[0]))
    interval = int(1e6 / stream[0].stats.sampling_rate)
    with segyio.create(_made(path), spec) as file:
        file.bin.update({segyio.BinField.Interval: interval, **(binary or {})})
        for number, trace in enumerate(stream):
            time = trace.stats.starttime
            clock = {157: time.year, 159: time.julday, 161: time.hour, 163: time.minute, 165: time.second}
            sampling = {115: len(trace) % 65536, 117: interval}
            file.header[number] = sampling | (clock if dated else {}) | (headers(number) if headers else {})
            data = trace.data if sample_format in (1, 5, 6) else np.rint(trace.data)
            file.trace[number] = data.astype(file.dtype)


def write_seg2(stream, path, order="<", dated=True, fields=None, clock=None):
    def strings(values):
        texts = [f"{key} {value}".encode() + b"\0" for key, value in values.items()]
        block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block + b"\0" * (-len(block) % 4)

    time = stream[0].stats.starttime
    clock = clock or f"{time.strftime('%H:%M:%S')}{f'.{time.microsecond:06d}' if time.microsecond else ''}"
    shared = strings({"ACQUISITION_DATE": time.strftime("%d/%b/%Y"), "ACQUISITION_TIME": clock} if dated else {})
    offset, pointers, blocks = 32 + 4 * len(stream) + len(shared), [], []
    for number, trace in enumerate(stream):
        own = {"CHANNEL_NUMBER": number + 1, "SAMPLE_INTERVAL": f"{trace.stats.delta:.8f}"}
        text, data = strings(own | (fields(number) if fields else {})), trace.data.astype(order + "f4").tobytes()
        descriptor = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), len(data), len(trace), 4)
        pointers.append(offset)
        blocks.append(descriptor.ljust(32, b"\0") + text + data)
        offset += len(blocks[-1])
    head = struct.pack(order + "HHHHB2sB2s", 0x3A55, 1, 4 * len(stream), len(stream), 1, b"", 1, b"\n").ljust(32, b"\0")
    _made(path)
    path.write_bytes(head + struct.pack(f"{order}{len(stream)}I", *pointers) + shared + b"".join(blocks))
