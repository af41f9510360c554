import codecs
import gzip
import io
import pickle
import shutil
import struct
import tracemalloc
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from hypobeam.errors import InputError
from hypobeam.io.waveforms import mseed, mseed3, scan_waveforms, steim
from hypobeam.io.waveforms.files import index_files
from hypobeam.io.waveforms.runs import load_scaled
from hypobeam.survey.clock import format_time
from tests.engine.io import writers
from tests.engine.io.writers import START, make_stream, open_folder, read_all, samples_of

SAMPLES = Path(obspy.__file__).parent / "io"
ORDER = 'trace_order = ["E", "N", "Z"]'
WRITERS = {
    "miniSEED": (writers.write_mseed, {}, 0),
    "miniSEED, little-endian": (writers.write_mseed, {"byteorder": "<", "reclen": 256}, 0),
    "miniSEED, Steim 1": (writers.write_mseed, {"encoding": "STEIM1", "reclen": 512}, 0.5),
    "miniSEED, Steim 2": (writers.write_mseed, {"encoding": "STEIM2", "reclen": 512}, 0.5),
    "miniSEED 3": (writers.write_mseed3, {}, 0),
    "miniSEED 3, Steim 2": (writers.write_mseed3, {"encoding": "STEIM2", "reclen": 300}, 0.5),
    "SAC, alphanumeric": (writers.write_alphanumeric_sac, {}, 0.001),
    "SAC": (writers.write_sac, {}, 0),
    "SAC, big-endian": (writers.write_sac, {"byteorder": ">"}, 0),
    "SEG-Y, IEEE": (writers.write_segy, {}, 0),
    "SEG-Y, IEEE, little-endian": (writers.write_segy, {"endian": "little"}, 0),
    "SEG-Y, IBM": (writers.write_segy, {"sample_format": 1}, 0.002),
    "SEG-Y, IBM, little-endian": (writers.write_segy, {"sample_format": 1, "endian": "little"}, 0.002),
    "SEG-Y, 32-bit": (writers.write_segy, {"sample_format": 2}, 0.5),
    "SEG-Y, 16-bit, little-endian": (writers.write_segy, {"sample_format": 3, "endian": "little"}, 0.5),
    "SEG-2": (writers.write_seg2, {}, 0),
    "SEG-2, big-endian": (writers.write_seg2, {"order": ">"}, 0),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_samples_whatever_the_file_is_called(tmp_path, name):
    write, options, tolerance = WRITERS[name]
    stream = make_stream()
    write(stream.copy(), tmp_path / "data" / "[a]*.txt", **options)
    recording = open_folder(tmp_path, ORDER)
    assert recording.spans == ((START.ns, (START + 1).ns),)
    assert recording.layouts == ("ENZ",) * 3
    np.testing.assert_allclose(read_all(recording), samples_of(stream), atol=tolerance, rtol=0)
    window = recording.read((START + 0.4003).ns, (START + 0.777).ns)
    assert window.start_ns == (START + 0.4).ns
    np.testing.assert_array_equal(window.samples, read_all(recording)[..., 400:777])


@pytest.mark.parametrize(
    ("sample", "format_name"),
    [
        *((f"segy/{name}", "SEGY") for name in ("1.sgy", "example.y", "planes.segy")),
        ("segy/ld0042_file_00018.sgy", "SEGY"),
        ("seg2/20180307_031245000.0.seg2", "SEG2"),
        ("seg2/20130107_103041000.CET.3c.cont.0.seg2.gz", "SEG2"),
        ("rg16/three_chans_six_traces.fcnt", "RG16"),
        ("rg16/one_channel_many_traces.fcnt", "RG16"),
        *((f"sac/{name}", "SAC") for name in ("seism.sac", "test.sac.swap", "LMOW.BHE.SAC")),
        *((f"mseed/{name}", "MSEED") for name in ("gaps.mseed", "steim2.mseed", "two_channels.mseed")),
        *((f"mseed/{name}", "MSEED") for name in ("microsecond_wrap.mseed", "SRO_encoding.mseed", "fullseed.mseed")),
        ("mseed/one_record_already_applied_time_correction.mseed", "MSEED"),
        ("mseed/bizarre/endiantest.le-header.be-data.mseed", "MSEED"),
        ("mseed/encoding/int16_INT16_littleEndian.mseed", "MSEED"),
    ],
)
def test_real_files_read_as_obspy_reads_them(sample, format_name):
    folder, name = sample.split("/", 1)
    path = SAMPLES / folder / "tests/data" / (name + "_first_trace" * (folder == "segy"))
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = obspy.read(io.BytesIO(content), format=format_name, contacts_north=True)
    ours = index_files([path])[0][0].traces
    if format_name == "MSEED":
        ours = sorted(ours, key=lambda trace: (trace.channel, trace.start_ns))
        theirs.sort(["channel", "starttime"])
    assert len(ours) == len(theirs)
    for trace, reference in zip(ours, theirs, strict=True):
        calibration = reference.stats.calib if format_name == "SEG2" else 1
        np.testing.assert_allclose(load_scaled(trace, 0, trace.count), reference.data * calibration, rtol=1e-6)
        np.testing.assert_array_equal(trace.load(5, 19), trace.load(0, trace.count)[5:19])
        assert trace.sample_rate == pytest.approx(reference.stats.sampling_rate)
        # ObsPy leaves out the delay, and takes this SEG-2 file's local time where it also gives UTC.
        stated = trace.start_ns / 1e9 - trace.delay + 3600 * ("CET" in name)
        assert stated == pytest.approx(reference.stats.starttime.timestamp, abs=2e-6)


def test_our_seg2_test_files_are_seg2(tmp_path):
    writers.write_seg2(make_stream(), tmp_path / "a")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        np.testing.assert_array_equal(samples_of(obspy.read(tmp_path / "a", "SEG2")), samples_of(make_stream()))


def test_a_nodal_gather_maps_by_line_and_point(tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(SAMPLES / "rg16/tests/data/three_chans_six_traces.fcnt", tmp_path / "data")
    line, point, _, _ = scan_waveforms(next((tmp_path / "data").iterdir())).channels[0].split(".")
    recording = open_folder(tmp_path, receivers=f"name,x,y,depth\n{line}-{point},0,0,0\n99-{point},500,0,0\n")
    assert recording.layouts == ("12Z", "")
    assert np.isfinite(read_all(recording)[0]).all()


@pytest.mark.parametrize("packing", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_waveforms_are_read_out_of_archives(tmp_path, packing):
    writers.write_sac(make_stream(), tmp_path / "loose")
    (tmp_path / "data").mkdir()
    shutil.make_archive(tmp_path / "data" / "delivery", packing, tmp_path / "loose")
    np.testing.assert_array_equal(read_all(open_folder(tmp_path)), samples_of(make_stream()))


def test_archives_may_nest_once(tmp_path):
    writers.write_mseed(make_stream(), tmp_path / "data" / "a")
    for _ in range(2):
        (tmp_path / "data" / "a").write_bytes(gzip.compress((tmp_path / "data" / "a").read_bytes()))
    np.testing.assert_array_equal(read_all(open_folder(tmp_path)), samples_of(make_stream()))
    (tmp_path / "data" / "a").write_bytes(gzip.compress((tmp_path / "data" / "a").read_bytes()))
    with pytest.raises(InputError, match="inside an archive inside an archive"):
        open_folder(tmp_path)


def test_multiplexed_records_of_mixed_lengths_and_out_of_order_are_sorted_out(tmp_path):
    pieces = []
    for after, length in ((0.5, 256), (0, 512), (0.25, 4096), (0.75, 256)):
        writers.write_mseed(make_stream(0.25, after=after), tmp_path / "piece", reclen=length)
        pieces.append((tmp_path / "piece").read_bytes())
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "all").write_bytes(b"".join(pieces))
    recording = open_folder(tmp_path)
    assert recording.notes == ()
    np.testing.assert_allclose(read_all(recording), samples_of(make_stream()), atol=1e-3)


def test_a_corrupt_compressed_record_costs_only_its_own_samples(tmp_path):
    path = tmp_path / "data" / "a"
    writers.write_mseed(make_stream(), path, "STEIM2", reclen=512)
    content = bytearray(path.read_bytes())
    content[512 + 200 : 512 + 210] = b"\x55" * 10
    path.write_bytes(content)
    recording = open_folder(tmp_path)
    notes, samples = recording.notes, read_all(recording)
    lost = np.isnan(samples)
    assert 0 < lost[0, 0].sum() == lost.sum() < 400
    np.testing.assert_allclose(samples[~lost], samples_of(make_stream())[~lost], atol=0.5)
    time = format_time(START.ns + int(lost[0, 0].argmax()) * 10**6)
    assert notes == (f"a has 1 corrupt record, at {time}, so {lost.sum() / 1000:g} s are missing on R1 GPE.",)
    edges = START.ns + np.array([0, 1, 333, 400, 401, 1000]) * 10**6
    windows = [recording.read(start, end).samples for start, end in pairwise(edges.tolist())]
    np.testing.assert_array_equal(np.concatenate(windows, axis=-1), samples)


def test_corrupt_records_are_found_among_mixed_lengths_and_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(mseed, "_BLOCK", 4096)
    path, parts = tmp_path / "data" / "a", []
    for number, trace in enumerate(make_stream(4)):
        length = (256, 4096, 512)[number % 3]
        writers.write_mseed([trace], path, f"STEIM{1 + number % 2}", reclen=length, byteorder="<>"[number > 4])
        parts.append(bytearray(path.read_bytes()))
    path.write_bytes(b"".join(parts))
    assert open_folder(tmp_path).notes == ()
    parts[1][4000] ^= 1
    parts[8][512 + 300] ^= 1
    path.write_bytes(b"".join(parts))
    (note,) = scan_waveforms(path.rename(path.with_name("b"))).notes
    assert note.startswith("b has 2 corrupt records, the first at 2024-03-05")
    assert note.endswith("missing on R1 GPN, R3 GPZ.")


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("byteorder", "<>")
def test_the_quick_check_finds_the_very_records_that_do_not_decode(tmp_path, monkeypatch, level, byteorder):
    (trace,), random = make_stream(200, components="Z", names=["R1"]), np.random.default_rng(0)
    trace.data = np.rint(random.uniform(-1, 1, 200_000) * np.repeat(2.0 ** random.integers(0, 28, 10_000), 20))
    writers.write_mseed([trace], tmp_path / "a", f"STEIM{level}", reclen=256, byteorder=byteorder)
    records = np.fromfile(tmp_path / "a", np.uint8).reshape(-1, 256)
    counts = records[:, 30:32].copy().view(f"{byteorder}u2")[:, 0].astype(np.int64)
    frames, layout = records[:, 64:], (level, byteorder == ">")
    with monkeypatch.context() as patch:
        patch.delattr(steim, "decompress")
        assert not steim.corrupt(frames[:-1], counts[:-1], *layout).any()
    for row in frames[::2]:
        row[random.integers(192)] ^= 1 << random.integers(8)
    counts[1::10] += random.choice([-1, 1], len(counts[1::10]))
    frames[::7, 8:12] = 0
    refused = np.isnan(steim.decompress(frames, counts, *layout)[np.cumsum(counts) - 1])
    assert 0.3 < refused.mean() < 0.6
    np.testing.assert_array_equal(steim.corrupt(frames, counts, *layout), refused)


def test_an_old_encoding_loses_only_the_record_that_claims_too_many_samples(tmp_path):
    content = bytearray((SAMPLES / "mseed/tests/data/SRO_encoding.mseed").read_bytes())
    content[30:32] = b"\x7f\xff"
    (tmp_path / "a").write_bytes(content + (SAMPLES / "mseed/tests/data/SRO_encoding.mseed").read_bytes())
    (file,), _, (note,) = index_files([tmp_path / "a"])
    assert note.startswith("a is damaged or cut short: 4,096 of")
    assert all(np.isfinite(load_scaled(trace, 0, trace.count)).all() for trace in file.traces)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
@pytest.mark.parametrize("byteorder", "<>")
def test_every_steim_packing_decodes(tmp_path, encoding, byteorder):
    stream, random = make_stream(2), np.random.default_rng(0)
    for trace in stream:
        # Stretches whose differences need each width from 2 to 29 bits.
        trace.data = np.rint(random.uniform(-1, 1, 2000) * np.repeat(2.0 ** random.integers(0, 28, 100), 20))
    writers.write_mseed(stream, tmp_path / "data" / "a", encoding, reclen=256, byteorder=byteorder)
    np.testing.assert_array_equal(read_all(open_folder(tmp_path)), samples_of(stream))


@pytest.mark.parametrize("name", ["mseed", "mseed3", "sac", "alphanumeric_sac", "segy", "seg2"])
def test_a_window_is_read_without_the_rest_of_its_file(tmp_path, name):
    getattr(writers, f"write_{name}")(make_stream(300, names=["R1"]), tmp_path / "data" / "long")
    recording = open_folder(tmp_path, ORDER, "name,x,y,depth\nR1,0,0,0\n")
    tracemalloc.start()
    window = recording.read((START + 200).ns, (START + 201).ns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(window.samples, samples_of(make_stream(after=200, names=["R1"])), atol=1e-3)
    assert peak < 300_000 * 4 / 5


SEG_D = bytes.fromhex("0001801500000000000024106510000013000000000010").ljust(4000, b"\1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SEG_D, "bad is SEG-D with sample format 8015. Export it in format 8058"),
        (("1.0 " * 5 + "\n").encode("utf-16-le") * 14 + ("6 " * 5 + "\n").encode("utf-16-le") * 8, "SAC in UTF-16"),
        (b"", "bad is empty"),
        (pickle.dumps(make_stream(0.01)), "bad is not miniSEED, SAC"),
        (b"Observer's log\n", "bad is not miniSEED, SAC"),
    ],
    ids=["SEG-D", "UTF-16", "empty", "pickle", "text"],
)
def test_a_wrong_file_is_named_and_costs_only_itself(tmp_path, content, message):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "bad").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_folder(tmp_path)
    writers.write_mseed(make_stream(), tmp_path / "data" / "good")
    recording = open_folder(tmp_path)
    assert [note[:3] for note in recording.notes] == ["bad"]
    np.testing.assert_array_equal(read_all(recording), samples_of(make_stream()))


@pytest.mark.parametrize("write", [writers.write_mseed, writers.write_segy, writers.write_seg2])
def test_a_truncated_file_gives_the_traces_that_are_whole(tmp_path, write):
    path = tmp_path / "data" / "cut"
    write(make_stream(), path)
    path.write_bytes(path.read_bytes()[:-1000])
    recording = open_folder(tmp_path, ORDER)
    assert any(note.startswith("cut is") and "cut short" in note for note in recording.notes)
    expected = samples_of(make_stream())
    expected[2, 2] = np.nan
    np.testing.assert_array_equal(read_all(recording), expected)


def test_damage_to_miniseed_3_costs_only_the_records_that_it_touches(tmp_path, monkeypatch):
    monkeypatch.setattr(mseed3, "_BLOCK", 700)
    path = tmp_path / "data" / "a"
    writers.write_mseed3(make_stream(), path, reclen=1000)
    content = bytearray(path.read_bytes())
    content[1500] ^= 1
    path.write_bytes(content[:-10])
    recording = open_folder(tmp_path)
    lost = np.isnan(samples := read_all(recording))
    assert 0 < lost[0, 0].sum() + lost[2, 2].sum() == lost.sum() < 500
    np.testing.assert_array_equal(samples[~lost], samples_of(make_stream())[~lost])
    assert writers.noted(recording, "a is damaged or cut short")


def test_blank_records_anywhere_in_miniseed_are_no_damage(tmp_path):
    path, blank = tmp_path / "data" / "a", b"000001".ljust(4096)
    writers.write_mseed(make_stream(), path)
    path.write_bytes(blank * 2 + path.read_bytes()[:8192] + blank + path.read_bytes()[8192:] + blank)
    recording = open_folder(tmp_path)
    assert recording.notes == ()
    np.testing.assert_array_equal(read_all(recording), samples_of(make_stream()))


def late_sac(path, version, footer=(), **options):
    """At 4 kHz, 20 hours and a few ms after its reference time, which single precision cannot hold."""
    header = {"nzyear": 2024, "nzjday": 65, "kstnm": "R1", "kcmpnm": "Z", "b": 72000.0045, "delta": 0.00025}
    SACTrace(data=np.ones(10, "f4"), **header).write(str(path), **options)
    content = path.read_bytes()
    if options.get("ascii"):
        content = content.replace(b"         6", b"         %d" % version).replace(b"\n", b"\r\n")
        path.write_bytes(codecs.BOM_UTF8 + content + b"".join(b"\r\n%.10f" % value for value in footer))
    else:
        order = ">" if options.get("byteorder") == "big" else "<"
        doubles = struct.pack(f"{order}{len(footer)}d", *footer)
        path.write_bytes(content[:304] + struct.pack(order + "i", version) + content[308:] + doubles)
    return scan_waveforms(path)


@pytest.mark.parametrize("options", [{}, {"byteorder": "big"}, {"ascii": True}])
def test_sac_7_gives_times_from_its_footer(tmp_path, options):
    scan = late_sac(tmp_path / "a", 7, [0.00025, 72000.0035, *[-12345] * 20], **options)
    assert (format_time(scan.start_ns), scan.sample_rate, scan.notes) == ("2024-03-05T20:00:00.003500Z", 4000, ())
    assert scan.end_ns - scan.start_ns == 2_500_000


def test_a_stale_sac_footer_is_left_out(tmp_path):
    assert format_time(late_sac(tmp_path / "a", 7, [0.00025, 5, *[0] * 20]).start_ns).startswith("2024-03-05T20")


def test_a_sac_start_that_is_coarser_than_a_sample_is_pointed_out(tmp_path):
    assert writers.noted(late_sac(tmp_path / "a", 6), "only to 7.8 ms")


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2:30:05 PM", "14:30:05.000"),
        ("12:30:05 a.m.", "00:30:05.000"),
        ("2:30:05.25PM", "14:30:05.250"),
        ("2:30 pm", "14:30:00.000"),
        ("14:30:05:250", "14:30:05.250"),
        ("14 30 5", "14:30:05.000"),
        ("143005", "14:30:05.000"),
        ("14:30:05 +0100", "13:30:05.000"),
        ("14:30:05 UTC-6", "20:30:05.000"),
    ],
)
def test_seg2_times_of_day(tmp_path, text, time):
    writers.write_seg2(make_stream(0.01), tmp_path / "a", clock=text)
    scan = scan_waveforms(tmp_path / "a")
    assert (format_time(scan.start_ns), scan.notes) == (f"2024-03-05T{time}000Z", ())


def test_a_file_that_vanishes_during_a_run_is_named(tmp_path):
    writers.write_mseed(make_stream(), tmp_path / "data" / "gone")
    recording = open_folder(tmp_path)
    (tmp_path / "data" / "gone").unlink()
    with pytest.raises(InputError, match="gone was changed or removed"):
        read_all(recording)


def test_a_file_that_has_grown_is_indexed_again(tmp_path):
    for seconds in (1, 3):
        writers.write_mseed(make_stream(seconds), tmp_path / "data" / "live")
        assert open_folder(tmp_path).spans == ((START.ns, (START + seconds).ns),)
