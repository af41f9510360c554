"""Thirty templates over a minute of 72 channels."""

import time

import numpy as np
from scipy import fft

from hypobeam.analysis.matching.hits import find_hits, gaussian_threshold
from hypobeam.analysis.matching.templates import make_template
from hypobeam.analysis.similarity.snippets import cut
from hypobeam.pipeline import Processor
from hypobeam.survey.clock import seconds_between
from hypobeam.synth import scenarios
from tests.benchmarks.page import Row, Section
from tests.benchmarks.timing import shown, threads

METHOD = """
Processor time on one thread, for 60 s of `frac-stage` on 72 channels at 2 kHz, with its 30 events as templates. The
scan covers the muting of known events, the levelling, each template and its reverse, and the choice among their peaks.
The baseline is overlap-save in scipy on the same samples: the sum of each template's correlations, with no
normalisation, no reverses and no peaks.
"""


def cpu(call):
    call()
    seconds = []
    for _ in range(3):
        started = time.process_time()
        call()
        seconds.append(time.process_time() - started)
    return min(seconds)


def overlap_save(samples, patterns, size=4096):
    span = max(pattern.span for pattern in patterns)
    blocks = np.lib.stride_tricks.sliding_window_view(samples.reshape(72, -1), size, axis=1)[:, :: size - span]
    spectra = fft.rfft(blocks)
    for pattern in patterns:
        dense = np.zeros((24, 3, size), np.float32)
        for (phase, receiver), start in np.ndenumerate(pattern.starts):
            dense[receiver, :, start : start + pattern.filters.shape[-1]] += pattern.filters[phase, receiver]
        fft.irfft((spectra * fft.rfft(dense.reshape(72, 1, size)).conj()).sum(axis=0))


def measure():
    # At these frequencies the run keeps all 2,000 samples a second.
    survey, recording, _ = scenarios.build("frac-stage", frequency=(150, 190), n_shots=0, oriented=True)
    with threads(1):
        processor = Processor(survey, recording)
        plan = processor.prepare()
        events = [event for index in range(len(plan.chunks)) for event in processor.process(plan, index)]
        catalog, context = processor.assemble(plan, events), processor.context(plan)
        traces, clear = context.traces(*recording.spans[0]), catalog.located[:30]
        assert (traces.sample_rate, len(clear)) == (2000, 30)
        onsets = [cut(event, context.site, context.sensors, traces, np.zeros((2, 24)))["time"] for event in clear]
        templates = [make_template(event, traces, own, 4) for event, own in zip(clear, onsets, strict=True)]
        known = [own + seconds_between(traces.start_ns, one.time_ns) for one, own in zip(clear, onsets, strict=True)]
        ours = cpu(lambda: find_hits(traces, templates, known, gaussian_threshold(30, traces.period, 0.25), 4))
        plain = cpu(lambda: overlap_save(traces.samples, [template.pattern for template in templates]))
        step = processor.step(plan, catalog, "match")
        parts = step.split()
        chunks = cpu(lambda: [step.process(part) for part in parts])
        choice = cpu(lambda: processor.step(plan, catalog, "match").split())
    rows = [
        Row("the scan", shown(ours), f"scipy: {shown(plain)}", "1 s", ours <= 1),
        Row("the step's chunks, with reading, filtering and locating", shown(chunks)),
        Row("choosing and cutting the templates, once a run", shown(choice)),
    ]
    return Section("Templates", METHOD, rows)
