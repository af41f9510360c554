"""two-wells, written again in each format and damaged in each way, still locates within 5 m.

Each case takes one of the five events in turn. HYPOBEAM_ALL_EVENTS=1 gives every case all five.
"""

import csv
import os
import shutil

import numpy as np
import obspy
import pytest
from obspy import Stream
from scipy.signal import resample

import hypobeam
from tests.engine.io import writers

ORDER = 'trace_order = ["E", "N", "Z"]\n'


def scaled(stream, peak):
    largest = max(np.abs(trace.data).max() for trace in stream)
    for trace in stream:
        trace.data = (trace.data * (peak / largest)).astype("f4")
    return stream


def at_rate(trace, rate):
    count = round(len(trace) * rate / trace.stats.sampling_rate)
    trace.stats.sampling_rate, trace.data = rate, resample(trace.data, count).astype("f4")
    return trace


def zipped_sac(stream, path):
    writers.write_sac(stream, path.parent.parent / "loose")
    shutil.make_archive(path, "zip", path.parent.parent / "loose")


def consecutive_segy_at_6_khz(stream, path):
    stream, start = Stream([at_rate(trace, 6000) for trace in stream]), stream[0].stats.starttime
    for part in range(2):
        piece = stream.slice(start + 0.3 * part, start + 0.3 * part + 0.2999, nearest_sample=False)
        writers.write_segy(piece, path.with_name(f"{path.name}-{part}"))


def by_component(stream, path):
    writers.write_segy(Stream([*stream[0::3], *stream[1::3], *stream[2::3]]), path, sample_format=1, endian="little")


FORMATS = {
    "Steim 2": (lambda stream, path: writers.write_mseed(scaled(stream, 1e6), path, "STEIM2"), ""),
    "zipped SAC": (zipped_sac, ""),
    "SEG-Y, 16-bit": (lambda stream, path: writers.write_segy(scaled(stream, 3e4), path, sample_format=3), ORDER),
    "SEG-Y, IBM, by component": (by_component, ORDER + 'trace_grouping = "component"\n'),
    "SEG-Y, consecutive at 6 kHz": (consecutive_segy_at_6_khz, ORDER),
    "SEG-2 without a date": (lambda stream, path: writers.write_seg2(stream, path, dated=False), ORDER),
}


def gaps_overlaps_and_duplicates(stream):
    start, damaged = stream[0].stats.starttime, stream[:0]
    for number, trace in enumerate(stream):
        trace.data += np.float32(20 * np.abs(trace.data).max() * (number % 5 - 2))
        cut = start + 0.05 + 0.007 * (number // 3)
        damaged += Stream([trace.slice(None, cut), trace.slice(cut + (0.02, -0.02, 0)[number // 3 % 3])])
    return damaged + damaged[:20].copy()


def an_outage(stream):
    start = stream[0].stats.starttime
    for trace in stream:
        trace.data += np.float32(5 * np.abs(trace.data).max())
    return stream.slice(None, start + 0.08) + stream.slice(start + 0.12)


def nans_and_dead_and_missing_channels(stream):
    for number in range(0, 180, 17):
        stream[number].data[100 + 10 * number : 140 + 10 * number] = np.nan
    stream[4].data[:], stream[50].data[:], stream[100].data[:] = 0, 7, np.nan
    return Stream([trace for number, trace in enumerate(stream) if number not in (9, 13, 30, 31, 32)])


def mixed_rates_and_starts(stream):
    for number, trace in enumerate(stream):
        if number // 3 % 4 == 0:
            at_rate(trace, (2000, 8000, 4000 * 2401 / 2400)[number // 12 % 3])
        elif number % 2:
            # Truly sampled 0.4 of a sample later, and starting some samples late as well.
            turn = np.exp(2j * np.pi * np.fft.rfftfreq(len(trace)) * 0.4)
            trace.data = np.fft.irfft(np.fft.rfft(trace.data) * turn).astype("f4")[number:]
            trace.stats.starttime += (number + 0.4) * trace.stats.delta
    return stream


def mixed_codes_and_vertical_only(stream):
    for number, trace in enumerate(stream):
        trace.stats.network = ("XX", "YG", "")[number % 7 % 3]
        trace.stats.channel = "GP" + ("XYZ", "ENZ", "213")[number // 3 % 3][number % 3]
    stream[0].stats.station = "R99"
    return Stream([trace for number, trace in enumerate(stream) if number // 3 % 5 != 4 or number % 3 == 2])


def unreported_gains_and_reversals(stream):
    for number, factor in ((3, 10), (40, -1), (77, 0.1), (95, -1), (120, -1), (151, 4)):
        stream[number].data *= factor
    return stream


DAMAGE = [
    gaps_overlaps_and_duplicates,
    an_outage,
    nans_and_dead_and_missing_channels,
    mixed_rates_and_starts,
    mixed_codes_and_vertical_only,
    unreported_gains_and_reversals,
]
CASES = FORMATS | {
    damage.__name__: (lambda stream, path, damage=damage: writers.write_mseed(damage(stream), path), "")
    for damage in DAMAGE
}


@pytest.mark.parametrize("case", CASES)
def test_two_wells_locates_within_5_m(field_data, tmp_path, case):
    source, (write, settings) = field_data / "two-wells", CASES[case]
    chosen = range(5) if os.environ.get("HYPOBEAM_ALL_EVENTS") else [list(CASES).index(case) % 5]
    (tmp_path / "data").mkdir()
    for number in chosen:
        write(obspy.read(source / f"data/00{number + 1}.mseed"), tmp_path / "data" / f"event{number}")
    (tmp_path / "data" / "truncated").write_bytes((source / "data/001.mseed").read_bytes()[:1000])
    shutil.copyfile(source / "receivers.csv", tmp_path / "receivers.csv")
    (tmp_path / "survey.toml").write_text(settings + (source / "survey.toml").read_text())

    catalog = hypobeam.run(hypobeam.read_survey(tmp_path))

    rows = list(csv.DictReader((source / "truth.csv").read_text().splitlines()))
    truth = np.array([[float(rows[number][axis]) for axis in ("easting", "northing", "depth")] for number in chosen])
    assert len(catalog.located) == len(truth)
    assert np.linalg.norm([event.location.position for event in catalog.located] - truth, axis=1).max() < 5
    assert any(warning.startswith("truncated") for warning in catalog.warnings)
