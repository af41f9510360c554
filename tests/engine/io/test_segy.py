"""SEG-Y by its standard: revision 2, clocks, polarity and the kinds of samples."""

import struct
from pathlib import Path

import numpy as np
import obspy
import pytest

from hypobeam.errors import InputError
from hypobeam.io.options import Context, TableOptions
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.io.tables.gps import gps_to_utc
from hypobeam.io.waveforms import segy
from tests.engine.io.writers import START, make_stream, noted, open_folder, read_all, samples_of, write_segy

ORDER = 'trace_order = ["E", "N", "Z"]\n'
TRAILER = b"((SEG: EndText))".ljust(3200)


def packed(size, first, fields, order):
    content = bytearray(size)
    for byte, (code, value) in fields.items():
        struct.pack_into(order + code, content, byte - first, value)
    return bytes(content)


def revision_2(folder, binary=None, header=None, extensions=(), text="", order=">", between=b"", after=b"", data=None):
    """The usual stream. `extensions` holds each trace's further headers, as bytes or as the fields of extension 1."""
    fields = {3217: ("h", 1000), 3221: ("H", 1000), 3225: ("h", 5), 3297: ("I", 0x01020304), 3501: ("B", 2)}
    content = text.ljust(3200).encode("cp500") + packed(400, 3201, fields | (binary or {}), order) + between
    clock = dict(zip(range(157, 167, 2), (("h", value) for value in (2024, 65, 10, 0, 0)), strict=True))
    for trace in make_stream():
        content += packed(240, 1, {115: ("H", 1000), 117: ("H", 1000)} | clock | (header or {}), order)
        for each in extensions:
            content += each if isinstance(each, bytes) else packed(232, 1, each, order) + b"SEG00001"
        content += data(trace.data) if data else trace.data.astype(order + "f4").tobytes()
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data/a").write_bytes(content + after)
    return folder / "data/a"


OWN = b"\x7f" * 232 + b"VENDOR01"
LAYOUTS = {
    "a survey type": {"binary": {3502: ("B", 1), 3509: ("h", 4)}},
    "an extension, 2.0": {"binary": {3507: ("i", 1)}, "extensions": [{}]},
    "an extension, 2.0, counted in two bytes": {"binary": {3507: ("h", 1)}, "extensions": [{}]},
    "two extensions, 2.1": {"binary": {3502: ("B", 1), 3507: ("h", 2), 3509: ("h", 1)}, "extensions": [{}, OWN]},
    "only a vendor's extension": {"binary": {3507: ("i", 1)}, "extensions": [OWN]},
    "fewer extensions than the most": {"binary": {3507: ("i", 3)}, "extensions": [{157: ("H", 2)}, OWN]},
    "little-endian": {"binary": {3502: ("B", 1), 3507: ("h", 1), 3509: ("h", 1)}, "extensions": [{}], "order": "<"},
    "count and interval in the extension": {
        "binary": {3507: ("i", 1), 3217: ("h", 0), 3221: ("H", 0)},
        "header": {115: ("H", 0), 117: ("H", 0)},
        "extensions": [{137: ("I", 1000), 145: ("d", 1000.0)}],
    },
    "a first trace's offset": {"binary": {3521: ("Q", 3700)}, "between": b"\1" * 100},
    "a trailer": {"binary": {3529: ("i", 1), 3513: ("Q", 9)}, "after": TRAILER},
    "trailers without a count": {"binary": {3529: ("i", -1)}, "after": TRAILER * 3},
    "a writer's own bytes in revision 1": {"binary": {3501: ("B", 1), 3507: ("i", 1), 3511: ("h", 5), 3529: ("i", 1)}},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_recording(tmp_path, name):
    assert segy.index(revision_2(tmp_path, **LAYOUTS[name])).notes == ()
    recording = open_folder(tmp_path, ORDER)
    assert recording.spans == ((START.ns, (START + 1).ns),)
    np.testing.assert_array_equal(read_all(recording), samples_of(make_stream()))


def test_fewer_traces_than_stated_are_pointed_out(tmp_path):
    assert segy.index(revision_2(tmp_path, {3513: ("Q", 12)})).notes == ("is cut short: it holds 9 of its 12 traces",)


def test_bytes_swapped_in_pairs_are_refused(tmp_path):
    with pytest.raises(InputError, match="swapped in pairs"):
        segy.index(revision_2(tmp_path, {3297: ("I", 0x02010403)}))


@pytest.mark.parametrize("order", ["big", "little"])
def test_samples_of_three_bytes(tmp_path, order):
    def data(samples):
        return b"".join(round(value).to_bytes(3, order, signed=True) for value in samples.tolist())

    revision_2(tmp_path, {3225: ("h", 7)}, order=">" if order == "big" else "<", data=data)
    np.testing.assert_array_equal(read_all(open_folder(tmp_path, ORDER)), np.rint(samples_of(make_stream())))


@pytest.mark.parametrize(
    ("layout", "settings", "seconds", "note"),
    [
        ({"header": {167: ("h", 5)}}, "", -18, "GPS"),
        ({"binary": {3511: ("h", 5)}}, "", -18, "GPS"),
        ({"binary": {3511: ("h", 5)}, "header": {167: ("h", 4)}}, "", 0, "whole second"),
        ({"binary": {3511: ("h", 3)}}, "", 0, "a clock that it does not name"),
        ({"binary": {3511: ("h", 1)}}, "", 0, "local times, which were read as UTC"),
        ({"binary": {3511: ("h", 1)}}, 'time_zone = "America/Denver"', 7 * 3600, "read in America/Denver"),
        ({}, 'time_zone = "America/Denver"', 0, "does not say that its times are local"),
        ({"header": {105: ("h", 602)}, "text": "C 1 START TIME MSEC IN BYTES 105-106"}, "", 0.602, "text header"),
        ({"header": {233: ("i", 602500)}, "text": "C 1 BYTES 233-236: MICROSECONDS"}, "", 0.6025, "text header"),
        ({"header": {105: ("h", 602)}, "text": "C 1 BYTES 105-106 LAG TIME A IN MILLISECONDS"}, "", 0, "whole second"),
        ({"header": {107: ("h", 602)}}, "millisecond_field = 107", 0.602, None),
        ({"header": {107: ("h", 602), 109: ("h", 10)}}, 'microsecond_field = "107-108"', 0.010602, None),
    ],
)
def test_clocks(tmp_path, layout, settings, seconds, note):
    revision_2(tmp_path, **layout)
    recording = open_folder(tmp_path, ORDER + settings)
    assert recording.spans[0][0] == (START + seconds).ns
    assert noted(recording, note) if note else recording.notes == ()


def test_a_local_time_that_came_twice_is_asked_about(tmp_path):
    revision_2(tmp_path, header={159: ("h", 308), 161: ("h", 1), 167: ("h", 1)})
    settings = ORDER + 'time_zone = "America/Denver"\n'
    with pytest.raises(InputError, match=r"a: clocks in America/Denver showed twice .* under start_times"):
        open_folder(tmp_path, settings)
    recording = open_folder(tmp_path, settings + 'start_times = { "data/a" = 2024-11-03T08:00:00Z }')
    assert recording.spans[0][0] == obspy.UTCDateTime(2024, 11, 3, 8).ns


def test_a_field_that_holds_no_milliseconds_is_refused(tmp_path):
    revision_2(tmp_path)
    with pytest.raises(InputError, match="millisecond_field = '115' holds '1000'"):
        open_folder(tmp_path, ORDER + "millisecond_field = 115")


@pytest.mark.parametrize(("utc", "lead"), [("1999-06-01", 13), ("2016-12-31T23:59:59", 17), ("2017-01-01", 18)])
def test_gps_time_leads_by_the_leap_seconds_so_far(utc, lead):
    assert gps_to_utc((obspy.UTCDateTime(utc) + lead).ns) == obspy.UTCDateTime(utc).ns


TABLE = "name,x,y,depth,polarity_z\nR1,0,0,100,reversed\nR2,0,0,200,reversed\nR3,0,0,300,reversed\n"


@pytest.mark.parametrize(
    ("polarity", "settings", "table", "sign"),
    [
        (2, ORDER, None, 1),
        (1, ORDER, None, -1),
        (1, ORDER.replace("Z", "-Z"), None, -1),
        (1, ORDER, TABLE, -1),
        (1, ORDER + 'z_positive = "up"', None, 1),
        (0, ORDER + 'z_positive = "down"', None, -1),
    ],
)
def test_a_z_that_counts_down_is_turned_up_once(tmp_path, polarity, settings, table, sign):
    write_segy(make_stream(), tmp_path / "data/a", binary={3257: polarity})
    recording = open_folder(tmp_path, settings, table)
    np.testing.assert_array_equal(read_all(recording), samples_of(make_stream()) * [[1], [1], [sign]])
    assert noted(recording, "counts Z down") == ((polarity, settings, table) == (1, ORDER, None))


@pytest.mark.parametrize("size", 1e-9 * 3.7 ** np.arange(0, 26, 2))
@pytest.mark.parametrize(("written", "label"), [(1, 1), (5, 5), (1, 5), (5, 1)])
def test_floats_are_read_as_what_they_are_whatever_their_size_and_label(tmp_path, size, written, label):
    stream, random = make_stream(0.3), np.random.default_rng(0)
    for trace in stream:
        trace.data = (size * random.normal(size=300)).astype("f4")
    expected = samples_of(stream)[0, 0]
    write_segy(stream, tmp_path / "a", written)
    content = (tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(content[:3225] + bytes([label]) + content[3226:])
    file = segy.index(tmp_path / "a")
    assert len(file.notes) == (written != label)
    np.testing.assert_allclose(file.traces[0].load(0, 300), expected, rtol=1e-5)


def test_a_field_recorders_mislabelled_samples_keep_their_stop_band():
    """Read as the IBM floats that they claim to be, a hundredth of their power lies beyond the anti-alias filter."""
    (trace,) = segy.index(Path(obspy.__file__).parent / "io/segy/tests/data/00001034.sgy_first_trace").traces
    power = np.abs(np.fft.rfft(trace.load(0, trace.count) * np.hanning(trace.count))) ** 2
    assert power[-30:].mean() < 1e-10 * power.mean()


def test_ibm_samples_with_one_exponent_stay_ibm(tmp_path):
    def data(samples):
        return (
            (np.rint(np.abs(samples)).astype("u4") | 0x46000000 | (samples < 0).astype("u4") << 31)
            .astype(">u4")
            .tobytes()
        )

    revision_2(tmp_path, {3225: ("h", 1)}, data=data)
    np.testing.assert_array_equal(read_all(open_folder(tmp_path, ORDER)), np.rint(samples_of(make_stream())))


@pytest.mark.parametrize(
    ("text", "option", "swapped"),
    [
        ("C 1 X = NORTHING, Y = EASTING", None, True),
        ("C 1 COORDINATES: NORTHING (X), EASTING (Y)", None, True),
        ("C 1 X = NORTHING, Y = EASTING", "east", False),
        ("C 1 X = EASTING, Y = NORTHING", None, False),
        ("C 1 X, Y = EASTING, NORTHING", None, False),
        ("C 1 COMPONENTS: X = NORTH, Y = EAST", None, False),
        ("", "north", True),
    ],
)
def test_which_coordinate_is_north(tmp_path, text, option, swapped):
    path = revision_2(tmp_path, header={81: ("i", 100), 85: ("i", 200)}, text=text)
    (receiver,) = read_receivers(path, Context(), TableOptions(x_axis=option))
    assert receiver.position[:2] == ((200, 100) if swapped else (100, 200))


def test_an_extensions_coordinates_override_the_headers(tmp_path):
    place = {113: ("d", 100.25), 121: ("d", 200.5), 33: ("d", 900.0), 41: ("d", 1500.0)}
    path = revision_2(tmp_path, {3507: ("i", 1)}, {81: ("i", 100), 85: ("i", 200)}, [place])
    assert read_receivers(path, Context())[0].position == (100.25, 200.5, 600)
