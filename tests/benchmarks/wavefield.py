"""Green's functions beside independent code, and what the method `waveform` costs."""

import os
import tempfile
import time
from unittest.mock import patch

import numpy as np

from hypobeam.pipeline.fitting import handed_on
from hypobeam.pipeline.processor import Processor
from hypobeam.synth import scenarios
from hypobeam.wavefield.green import Sampling, Wavenumbers, as_spectra, sum_wavenumbers
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import best_time, shown, threads, timed
from tests.engine.wavefield.rocks import LAYERS, as_table, independent_code, mismatch

METHOD = """
The library holds ten Green's functions from 20 depths and 60 ranges to 12 tools, in nine lossy VTI layers, at 48
frequencies. Both codes run on one thread with the same damping, and agree to 0.5%. The baseline is
`tools/wavefield.py` beside the folder that `HYPOBEAM_FIELD_DATA` names, which is numba too. The run is
`frac-layers` with 24 tools and 40 events, from an empty cache, and includes the tiles that its events call for.
"""


def library_row():
    depths, ranges, tools = 2300.5 + 4 * np.arange(20), 250.0 + 5 * np.arange(60), 2110.0 + 15 * np.arange(12)
    sampling = Sampling(0.256, 187, wrap=np.log(1e3), accuracy=1.1 * np.log(1e3))

    def ours():
        wavenumbers = Wavenumbers(sampling, ranges, 250.0, *LAYERS.speeds(0, 1e4))
        first, ones = np.zeros((len(depths), len(tools)), np.intp), np.ones((len(ranges), len(sampling.s)), complex)
        return sum_wavenumbers(LAYERS, wavenumbers, (depths, tools), first, ones)

    with threads(1):
        seconds = best_time(ours)
    if (code := independent_code()) is None:
        return Row("A library", shown(seconds), "not at hand", "10× the baseline", None)
    sources, receivers = [(r, 0, z) for z in depths for r in ranges], [(0, 0, z) for z in tools]
    code.Wavefield(as_table(LAYERS), sources[:1], receivers[:1], 1000, 256, 20)
    started = time.perf_counter()
    field = code.Wavefield(as_table(LAYERS), sources, receivers, 1000, 256, 187)
    theirs = time.perf_counter() - started
    green = as_spectra(ours()).swapaxes(1, 2).reshape(field.green.shape)
    if (apart := mismatch(green[..., :35], field.green[..., :35])) > 0.005:
        raise RuntimeError(f"the two codes differ by {apart:.1%}, so their times mean nothing")
    against = f"{shown(theirs)} ({theirs / seconds:.0f}×)"
    return Row("A library", shown(seconds), against, "10× the baseline", theirs >= 10 * seconds)


def run_rows():
    survey, recording, _ = scenarios.build("frac-layers", n_tools=24, n_events=40, frequency=150.0)
    by_rays = Processor(survey.replace(processing=survey.processing.replace(waveform_fit="never")), recording)
    by_rays.prepare()
    processor = Processor(survey, recording, method="waveform")
    processor.process(processor.prepare(), 0)
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, HYPOBEAM_CACHE=folder):
        processor, started = Processor(survey, recording, method="waveform"), time.perf_counter()
        plan = processor.prepare()
        processor.build_tables(plan)
        preparing = time.perf_counter() - started - timed(by_rays.prepare)
        context, each = processor.context(plan), []
        for index, chunk in enumerate(plan.chunks):
            events, held = (
                by_rays.process(plan.replace(fits_waveforms=False), index),
                context.holding(context.traces(*chunk)),
            )
            each.append((timed(lambda events=events, held=held: handed_on(events, held)), len(events)))
    event = np.divide(*np.sum(each, axis=0))
    return [
        Row("Calibration and library, 24 tools", shown(preparing), "", "60 s", preparing <= 60),
        Row("An event", shown(event), "", "50 ms", event <= 0.05),
    ]


def measure():
    return Section("The method `waveform`", METHOD, [library_row(), *run_rows()])
