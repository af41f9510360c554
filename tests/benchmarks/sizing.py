"""What a month on a thousand channels needs, worked out from the rate on a short record of that size."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np

from hypobeam.io.survey.file import read_survey
from hypobeam.pipeline import Processor
from hypobeam.synth import scenarios
from hypobeam.synth.geometry import line, named
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import HYPOBEAM, process_cost, shown, threads

SECONDS, EVENTS, CHANNELS, RATE, DAYS = 30.0, 15, 1002, 2000, 30
METHOD = f"""
Measured: {SECONDS:.0f} s of `frac-stage` on 334 three-component receivers in two wells ({CHANNELS:,} channels at 2
kHz) with {EVENTS} events, read from miniSEED, on one thread.
"""
REMARKS = """
On paper, for {days} days at that rate of events ({events:,.0f} in all). Chunks are independent, so the work is taken
to divide evenly among cores, and the disks to keep up.

| Need | Amount |
|---|---|
| raw samples, at 4 bytes | {terabytes:.1f} TB, arriving at {inflow:.0f} MB/s |
| processor time | {hours:,.0f} core-hours |
| cores to keep up with the recorder | {live} |
| cores to process it all again in a day | {day}, reading {reading:.0f} MB/s |
| memory | {memory:.1f} GB for each worker process |
| events with their picks, as JSON | {stored:.0f} GB |
"""


def measure():
    wells = [named(line((east, -260, 1700), (0, 0, 1), 167, 5), name, name) for name, east in (("A", 50), ("B", 750))]
    receivers = [receiver for well in wells for receiver in well]
    synthetic = scenarios.build("frac-stage", duration=SECONDS, n_events=EVENTS, receivers=receivers)
    with tempfile.TemporaryDirectory() as name, threads(1):
        path = scenarios.write(synthetic, Path(name))
        whole = process_cost(HYPOBEAM, "run", path, "--out", Path(name) / "out")
        processor = Processor(read_survey(path))
        plan = processor.prepare()
        processor.process(plan, 0)
        started = time.perf_counter()
        events = [event for index in range(len(plan.chunks)) for event in processor.process(plan, index)]
        cores = (time.perf_counter() - started) / SECONDS
    located = [event for event in events if event.status == "located"]
    duration, inflow = DAYS * 86_400, 4 * CHANNELS * RATE
    remarks = REMARKS.format(
        days=DAYS,
        events=duration * EVENTS / SECONDS,
        terabytes=inflow * duration / 1e12,
        inflow=inflow / 1e6,
        hours=cores * duration / 3600,
        live=math.ceil(cores),
        day=math.ceil(cores * DAYS),
        reading=inflow * DAYS / 1e6,
        memory=whole.megabytes / 1000,
        stored=np.mean([len(event.model_dump_json()) for event in located]) * duration * EVENTS / SECONDS / 1e9,
    )
    rows = [
        Row("the whole process, with calibration", f"{shown(whole.seconds)}, {whole.megabytes:.0f} MB"),
        Row(f"its chunks alone ({len(located)} events located)", f"{shown(cores)} for each second recorded"),
    ]
    return Section("Thirty days of a thousand channels", METHOD, rows, remarks)
