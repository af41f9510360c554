import struct

import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.io.waveforms import segd
from tests.engine.io.writers import START, make_stream, noted, open_folder, read_all, samples_of

POINTS = "name,x,y,depth\n101,0,0,100\n102,0,0,200\n103,0,0,300\n"
GPS_START = (START.timestamp - 315_964_800 + 18) * 10**6


def record(traces, second=0, maker="13", revision=2, trailers=0):
    """Revision 2 at 1 kHz, with an auxiliary set and a seismic one whose samples are halved on reading."""
    first = bytes.fromhex(
        f"0001 8058 000000000000 24 1065 1000{second:02} {maker} 0000000000 10 00 008fff 01 02 00 ff 01"
    )
    general = first + bytes.fromhex(f"000000 0000 0002 0000 00 {revision:02}00 {trailers:04}").ljust(32, b"\0")
    sets = ("0101 0000 01f4 0000 0001 90", f"0102 0000 01f4 0084 {len(traces) % 10_000:04} 10")
    content = general + b"".join(bytes.fromhex(each).ljust(32, b"\0") for each in sets) + bytes(96)
    content += bytes.fromhex("0001 01 01 0001").ljust(20, b"\0") + bytes(4000)
    for point, sensor, microseconds, samples in traces:
        content += bytes.fromhex("0001 01 02 0001 000000 02").ljust(20, b"\0")
        content += ((7).to_bytes(3) + point.to_bytes(3) + b"\1" + len(samples).to_bytes(3)).ljust(20, b"\0")
        content += bytes([sensor]).ljust(12, b"\0") + struct.pack(">Q", round(microseconds)).ljust(32, b"\0")
        content += (2 * samples).astype(">f4").tobytes()
    return content + bytes(32 * trailers)


def shot(after):
    stream = make_stream(after=after)
    return [(101 + n // 3, (3, 4, 2)[n % 3], 0, trace.data * (1, 1, -1)[n % 3]) for n, trace in enumerate(stream)]


def write(folder, name, content):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data" / name).write_bytes(content)
    return folder / "data" / name


@pytest.mark.parametrize("label", [b"", b"   1SD2.1RECORD".ljust(128)])
def test_a_cabled_systems_records_map_by_point_and_sensor_type(tmp_path, label):
    write(tmp_path, "a", label + record(shot(0), trailers=1) + record(shot(1), second=1))
    recording = open_folder(tmp_path, receivers=POINTS)
    assert (recording.layouts, recording.spans) == (("12Z",) * 3, ((START.ns, (START + 2).ns),))
    np.testing.assert_allclose(read_all(recording), samples_of(make_stream(2)), atol=1e-3)
    assert noted(recording, "counts Z down")


@pytest.mark.parametrize("repeated", [0, 1])
def test_a_nodes_short_traces_are_indexed_as_one_on_gps_time(tmp_path, repeated):
    samples = make_stream(3)[0].data
    starts = [*range(0, 2000, 100), 2500]
    pieces = [(101, 0, GPS_START + 250_000 + 1000 * at, samples[at : at + 100 + repeated]) for at in starts]
    path = write(tmp_path, "453.1.2024.03.05.10.00.00.250.N.segd", record(pieces, maker="61"))
    before, after = segd.index(path).traces[1:]
    assert (before.start_ns, before.count, after.start_ns) == ((START + 0.25).ns, 2000 + repeated, (START + 2.75).ns)
    np.testing.assert_array_equal(before.load(95, before.count), 2 * samples[95 : before.count])
    np.testing.assert_array_equal(read_all(open_folder(tmp_path, receivers=POINTS))[0, 1, :2000], samples[:2000])


def test_a_file_that_is_cut_short_gives_its_whole_traces(tmp_path):
    file = segd.index(write(tmp_path, "a", record(shot(0))[:-10]))
    assert (len(file.traces), file.notes) == (9, ("is cut short or damaged: its last 4,074 bytes were not read",))


def test_revision_3_is_refused(tmp_path):
    write(tmp_path, "a", record(shot(0), revision=3))
    with pytest.raises(InputError, match=r"a is SEG-D revision 3\. Export it as revision 2\.1"):
        open_folder(tmp_path, receivers=POINTS)
