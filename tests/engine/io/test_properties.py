"""Whatever is done to a file, reading it ends in a result or in our own input error."""

import contextlib
import os
import re
import shutil
import warnings

import numpy as np
import obspy
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hypobeam.errors import InputError
from hypobeam.io.formats.archives import unpack
from hypobeam.io.options import Context
from hypobeam.io.preview import preview
from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.survey.survey import Survey
from tests.engine.io import (
    reading,
    test_archives,
    test_geometry,
    test_pick_formats,
    test_picks,
    test_segd,
    test_segy,
    test_station_metadata,
    test_tables,
    test_velocity_files,
    writers,
)

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("HYPOBEAM_EXAMPLES", "12")),
    suppress_health_check=list(HealthCheck),
    report_multiple_bugs=False,
)
ODD_WORDS = (
    *("", "0", "-1", "1e999", "1e-320", "-1e300", "9" * 30, "nan", "inf", "1,234", "180", "90", "²", "٣", "x", "é"),
    *(
        "\n",
        "\r",
        "\t",
        " ",
        ",",
        ";",
        '"',
        "#",
        "[",
        "[ft]",
        "\x00",
        "../",
        "*",
        "2024-13-01T00:00",
        "0001-01-01 00:00",
    ),
)
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(ODD_WORDS)), min_size=1, max_size=3)
BYTE_EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.binary(min_size=1, max_size=4)), min_size=1, max_size=4)
KEPT = st.just(1.0) | st.floats(0, 1)
QUAKEML = (
    '<quakeml><event publicID="smi:a/1"><origin publicID="o"><time><value>2024-03-05T10:00:00Z</value></time>'
    "<latitude><value>54</value></latitude><longitude><value>-117</value></longitude><depth><value>900</value></depth>"
    "</origin><pick><time><value>2024-03-05T10:00:01Z</value><uncertainty>0.1</uncertainty></time>"
    '<waveformID stationCode="A"/><phaseHint>P</phaseHint></pick></event></quakeml>'
)
HYPOCENTER = (
    'NLLOC "a" "LOCATED"\nHYPOCENTER x 1 y 2 z 3\nGEOGRAPHIC OT 2009 01 21 04 20 9.1 Lat -78.1 Long -84.0 Depth 1.7\n'
    "STATISTICS CovXX 1 XY 0 XZ 0 YY 1 YZ 0 ZZ 1\nTRANSFORM NONE\nEND_NLLOC\n"
)
TEXTS = {
    "receivers": ("receivers", "name,x [ft],y,depth,well,md,h1_azimuth,gain_1\nA,10,20,30,,,5,2\nB,,,,table,600,,\n"),
    "geographic receivers": ("receivers", "name;lat;lon;elev\nA;54,3;-117,2;900\nB;54,31;-117,21;910\n"),
    "NonLinLoc stations": ("receivers", "GTSRCE A LATLONDM 54 18.6 N 117 15 W 0 0.9\nGTSRCE B LATLON 54.3 -117 0 1\n"),
    "FDSN station text": ("receivers", test_station_metadata.levels((900, 100), (900, 200)).replace("|", " | ")),
    "HypoDD stations": ("receivers", "A 37.1770 -121.8447 10\nB 37.2759 -121.0270 20\n"),
    "HypoDD picks": ("picks", f"{test_pick_formats.EVENT}A 1.0 -1.0 P\nB 1.25 0.2 S\n"),
    "HypoDD catalogue": ("catalog", test_pick_formats.EVENT),
    "well by angles": ("well", test_geometry.ARC),
    "well by positions": ("well", "MD X Y TVD\n0 0 0 0\n100 0 10 99\n200 5 30 197\n"),
    "shots": ("shots", "name,x,y,depth,date,time\nS,1,2,30,15/03/2024,10:00:00.5\n"),
    "stages": ("stages", "stage,top_md,bottom_md,start,end\n1,100,110,2024-03-05 10:00,2024-03-05 11:00\n"),
    "layers": ("velocity", "depth,vp,vs,vp_gradient,epsilon\n0,3000,1500,0.5,0\n500,4000,2000,0,0.1\n"),
    "nd": ("velocity", "0 3 1.5 2.2\n2 4 2 2.3\nmantle\n2 8 4.5 3.3\n"),
    "LAS": ("velocity", test_velocity_files.las([100, 200, 300], [55, 60, 65], [95, 99, 105])),
    **{f"{name} picks": ("picks", text) for name, text in test_picks.SAME_PICKS.items()},
    "QuakeML picks": ("picks", QUAKEML),
    "QuakeML catalogue": ("catalog", QUAKEML),
    "NonLinLoc catalogue": ("catalog", HYPOCENTER),
    "catalogue": (
        "catalog",
        "id,year,month,day,hour,minute,second,x,y,depth,mw,n_receivers\n1,2016,10,26,3,15,35.8,1,2,30,-1,5\n",
    ),
}
SURVEY = """name = "a"\ncrs = "EPSG:32611"\ndatum_elevation = 900\nreceivers = "receivers.csv"\nwaveforms = ["*.csv"]
start_time = 2024-03-05T10:00:00Z\n[[wells]]\nname = "W"\nsurvey = "well.csv"\nhead = [500000, 5983521, 0]
[velocity]\nvp = 4000\nvp_vs = 1.7\n[volume]\nlatitude = [53.99, 54.01]\nlongitude = [-117.01, -116.99]
depth = [0, 2000]\nspacing = 50\n[processing]\nband = [20, 40, 120, 140]\n"""


def edited(text, edits, kept):
    words = re.split(r"([\s,;<>\"=\[\]]+)", text)
    for place, word in edits:
        # Mostly a value is replaced, and sometimes what stands between two.
        words[(place * 2 + (place % 5 == 0)) % (len(words) + 1) % len(words)] = word
    text = "".join(words)
    return text[: round(kept * len(text))].encode()


def damaged(content, edits, kept, start=0, length=None):
    content = bytearray(content)
    for place, values in edits:
        at = start + place % (length or len(content))
        content[at : at + len(values)] = values
    return bytes(content[: round(kept * len(content))])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.fixture(scope="module")
def context(folder):
    well = reading.read(folder, "well", test_geometry.ARC, head=[0, 0, 0])
    return Context(wells=(well,), receivers=reading.read(folder, "receivers", reading.RECEIVERS))


@pytest.fixture(autouse=True)
def no_stray_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield


def assert_settled(path, context, kind):
    for shown in (preview(path, context, kind, {"head": [0, 0, 0]} if kind == "well" else {}), preview(path, context)):
        assert shown.problem is None or path.stem in shown.problem
        assert shown.problem or not re.search(r"\b(nan|inf) m", shown.summary)


@pytest.mark.parametrize("name", TEXTS)
@SEEDED
@given(edits=EDITS, kept=KEPT)
def test_text_files(folder, context, name, edits, kept):
    kind, text = TEXTS[name]
    (folder / "sample.txt").write_bytes(edited(text, edits, kept))
    assert_settled(folder / "sample.txt", context, kind)


@pytest.mark.parametrize("name", TEXTS)
def test_the_samples_read_before_they_are_damaged(folder, context, name):
    kind, text = TEXTS[name]
    (folder / "sample.txt").write_text(text)
    assert preview(folder / "sample.txt", context, kind, {"head": [0, 0, 0]} if kind == "well" else {}).problem is None


@pytest.fixture(scope="module")
def stationxml(folder):
    rows = [
        ("", f"GP{code}", azimuth, dip, 0, 1e9) for code, azimuth, dip in (("Z", 0, -90), ("1", 0, 0), ("2", 90, 0))
    ]
    return test_geometry.stationxml(folder / "made.xml", A=rows).decode()


@SEEDED
@given(edits=EDITS)
def test_stationxml(folder, context, stationxml, edits):
    parts = re.split(r"(?<=>)([^<>\s][^<>]*)(?=</)", stationxml)
    for place, word in edits:
        parts[place % (len(parts) // 2) * 2 + 1] = word
    (folder / "sample.xml").write_text("".join(parts))
    assert_settled(folder / "sample.xml", context, "receivers")


@SEEDED
@given(edits=EDITS, kept=KEPT)
def test_nonlinloc_grids(folder, edits, kept):
    header = test_velocity_files.nonlinloc_grid(folder, "SLOW_LEN", "<f4", "SIMPLE LatOrig 54 LongOrig -117 RotCW 0")
    header.write_bytes(edited(header.read_text(), edits, kept))
    shutil.copy(header, folder / "m.S.mod.hdr")
    assert_settled(header, Context(test_geometry.Frame(crs="EPSG:32611")), "velocity")


@settings(SEEDED, max_examples=3 * SEEDED.max_examples)
@given(edits=EDITS, kept=KEPT)
def test_survey_files(folder, edits, kept):
    (folder / "receivers.csv").write_text("name,well,md\nA,W,100\nB,W,900\n")
    (folder / "well.csv").write_text(test_geometry.ARC)
    (folder / "survey.toml").write_bytes(edited(SURVEY, edits, kept))
    with contextlib.suppress(InputError):
        survey = read_survey(folder / "survey.toml", root=folder)
        assert Survey.model_validate_json(survey.model_dump_json()).volume == survey.volume


PACKED = {
    "xlsx": ("receivers", test_tables.workbook(A=[["name", "x", "y", "depth"], ["A", 1, 2, 30]])),
    "npz": (
        "velocity",
        test_velocity_files.npz(vp=np.full((2, 2, 2), 4e3), vs=np.full((2, 2, 2), 2e3), origin=[0] * 3, spacing=99),
    ),
    "zip": ("archive", test_archives.zipped({"a/b": b"12345" * 9, "c": b""})),
    "tar": ("archive", test_archives.tarred({"a/b": b"12345" * 9, "c": b""})),
}


@pytest.mark.parametrize("name", PACKED)
@SEEDED
@given(edits=BYTE_EDITS, kept=KEPT)
def test_packed_files(folder, context, name, edits, kept):
    kind, content = PACKED[name]
    (folder / "sample").write_bytes(damaged(content, edits, kept))
    assert_settled(folder / "sample", context, kind)
    with contextlib.suppress(InputError):
        assert all(path.is_relative_to(folder / "out") for path in unpack(folder / "sample", folder / "out"))
    shutil.rmtree(folder / "out")


@pytest.fixture(scope="module")
def recordings(folder):
    """Each format's file, and where its headers lie."""
    stream = writers.make_stream(0.1)
    writers.write_mseed(stream, folder / "float", reclen=256)
    writers.write_mseed(stream, folder / "steim", "STEIM2", reclen=256)
    writers.write_sac(stream[:1], folder)
    writers.write_segy(stream, folder / "segy", sample_format=1)
    writers.write_seg2(stream, folder / "seg2", fields=lambda _: {"DELAY": 0.01, "DESCALING_FACTOR": 2.5})
    shutil.copy(obspy.__path__[0] + "/io/rg16/tests/data/one_channel_many_traces.fcnt", folder / "rg16")
    writers.write_mseed3(stream, folder / "mseed3", "STEIM2")
    writers.write_alphanumeric_sac(stream[:1], folder / "text")
    (folder / "segd").write_bytes(test_segd.record([(1, 2, test_segd.GPS_START, stream[0].data)] * 9, maker="61"))
    extended = {"binary": {3507: ("i", 1), 3529: ("i", -1)}, "extensions": [{137: ("I", 1000)}]}
    test_segy.revision_2(folder, **extended).rename(folder / "segy2")
    headers = {
        "mseed3": (0, 128),
        "text/0.sac": (0, 2000),
        "segd": (0, 250),
        "segy2": (3496, 584),
        "float": (0, 64),
        "steim": (256, 128),
        "0.sac": (0, 440),
        "segy": (3212, 600),
        "seg2": (0, 260),
        "rg16": (0, 420),
    }
    return {name: ((folder / name).read_bytes(), *place) for name, place in headers.items()}


@pytest.mark.parametrize(
    "name", ["float", "steim", "mseed3", "0.sac", "text/0.sac", "segy", "segy2", "seg2", "segd", "rg16"]
)
@SEEDED
@given(edits=BYTE_EDITS, kept=KEPT)
def test_waveform_files(folder, recordings, name, edits, kept):
    content, start, length = recordings[name]
    shutil.rmtree(folder / "data", ignore_errors=True)
    (folder / "data").mkdir()
    (folder / "data" / f"{hash((*edits, kept))}").write_bytes(damaged(content, edits, kept, start, length))
    table = "name,x,y,depth\n1,0,0,0\n" if name == "rg16" else None
    with contextlib.suppress(InputError):
        recording = open_recording(
            read_survey(writers.write_survey_file(folder, 'trace_order = ["E", "N", "Z"]', table))
        )
        for start_ns, end_ns in recording.spans:
            assert start_ns < end_ns
            samples = recording.read(start_ns, min(end_ns, start_ns + round(1e12 / recording.sample_rate))).samples
            assert samples.dtype == np.float32
            assert not np.isinf(samples).any()
