"""The whole `hypobeam run` on a long continuous record, beside a bare ObsPy trigger."""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hypobeam.io.survey.file import read_survey
from hypobeam.pipeline import Processor
from hypobeam.pipeline.parallel import process_all
from hypobeam.synth import scenarios
from hypobeam.threads import thread_count
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import HYPOBEAM, in_turns, process_cost, shown, timed, two_threads_row

METHOD = """
`hypobeam run` with default settings, from the start of the process to its end, on the scenario `frac-stage` as
miniSEED: 24 three-component receivers at 2 kHz, three shots, and 30 events a minute. It calibrates, detects, picks,
locates and writes its results; of the 300 events in ten minutes it located {found} within 50 m. The baseline only
reads the same files with ObsPy, band-passes them and calls `coincidence_trigger`.
"""

REMARK = """
Chunks are shared among as many processes as there are threads. What comes before and after them, {serial} here, mostly
runs on one core: loading Python and numba, indexing the files, tuning, the shots, and writing.
"""

_BASELINE = """
import sys
import obspy
from obspy.signal.trigger import coincidence_trigger
stream = obspy.Stream([trace for path in sys.argv[1:] for trace in obspy.read(path, format="MSEED")]).merge()
stream.filter("bandpass", freqmin=40, freqmax=300)
print(len(coincidence_trigger("recstalta", 3.5, 1, stream, 12, sta=0.02, lta=0.3)))
"""


def written(folder, minutes):
    synthetic = scenarios.build("frac-stage", duration=60.0 * minutes, n_events=30 * minutes)
    return scenarios.write(synthetic, folder / f"{minutes}"), synthetic.truth


def found(results, truth):
    with (results / "catalog.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "located"]
    times = np.array([row["origin_time"].removesuffix("Z") for row in rows], "datetime64[ns]").astype(int)
    positions = np.array([[row[axis] for axis in ("easting", "northing", "depth")] for row in rows], float)
    nearest = abs(times - np.array(truth.times_ns)[:, None]).argmin(axis=1)
    on_time = abs(times[nearest] - truth.times_ns) < 5e7
    return np.sum(on_time & (np.linalg.norm(positions[nearest] - truth.positions, axis=1) < 50))


def chunk_times(survey_path):
    processor = Processor(read_survey(survey_path))
    plan = processor.prepare()
    with threadpool_limits(1):
        return in_turns(lambda: timed(lambda: list(process_all(processor, plan, thread_count()))), 3)


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (minute, _), (ten_minutes, truth) = written(folder, 1), written(folder, 10)
        run = (HYPOBEAM, "run", "--out", folder / "out")
        short, long = process_cost(*run, minute, repeats=2), process_cost(*run, ten_minutes, repeats=2)
        method = METHOD.format(found=found(folder / "out", truth))
        whole = in_turns(lambda: process_cost(*run, ten_minutes).seconds, 3)
        chunks = chunk_times(ten_minutes)
        obspy = process_cost(sys.executable, "-c", _BASELINE, *read_survey(ten_minutes).waveforms.paths, repeats=2)
    share, slower, larger = long.seconds / obspy.seconds, *np.divide(long, short)
    against = f"ObsPy: {shown(obspy.seconds)} and {obspy.megabytes:.0f} MB ({share:.2f}× its time)"
    memory = f"one minute: {short.megabytes:.0f} MB ({larger:.2f}×)"
    rows = [
        Row("ten minutes", shown(long.seconds), against, "1×; aim for 0.5×", share <= 1),
        Row(
            "ten times the record, time",
            shown(long.seconds),
            f"one minute: {shown(short.seconds)} ({slower:.1f}×)",
            "11×",
            slower <= 11,
        ),
        Row("ten times the record, peak memory", f"{long.megabytes:.0f} MB", memory, "1.3×", larger <= 1.3),
        two_threads_row("ten minutes, its chunks", *chunks),
        two_threads_row("ten minutes, the whole process", *whole),
    ]
    return Section("A whole run", method, rows, REMARK.format(serial=shown(whole[1] - chunks[1])))
