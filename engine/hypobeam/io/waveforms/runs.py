"""Join each channel's traces into unbroken runs, and all the runs into spans."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.waveforms.traces import Samples, Trace
from hypobeam.survey.clock import SECOND, after, seconds_between
from hypobeam.survey.recording import Span

_LONGEST_GAP = 2.0
"""Seconds. A longer silence of the whole array always ends a span."""


@dataclass
class Run:
    """Traces of one channel that follow each other without a gap."""

    row: int
    component: int
    start_ns: int
    sample_rate: float
    traces: list[Trace] = field(default_factory=list)
    ends: list[int] = field(default_factory=lambda: [0])
    """Samples before each trace, and then in all."""

    @property
    def count(self) -> int:
        return self.ends[-1]

    @property
    def end_ns(self) -> int:
        return after(self.start_ns, self.count / self.sample_rate)

    def continues_with(self, trace: Trace) -> bool:
        late = seconds_between(self.end_ns, trace.start_ns) * self.sample_rate
        return trace.sample_rate == self.sample_rate and abs(late) < 0.5

    def append(self, trace: Trace) -> None:
        self.traces.append(trace)
        self.ends.append(self.count + trace.count)

    def load(self, first: int, last: int) -> Samples:
        parts = []
        for number in range(bisect_right(self.ends, first) - 1, bisect_right(self.ends, last - 1)):
            trace, before = self.traces[number], self.ends[number]
            parts.append(load_scaled(trace, max(first - before, 0), min(last - before, trace.count)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def load_scaled(trace: Trace, first: int, last: int) -> Samples:
    try:
        samples = trace.load(first, last)
    except (OSError, ValueError):
        raise InputError(f"{trace.path.name} was changed or removed while in use. Put it back and run again.") from None
    return samples if trace.scale == 1 else samples * trace.scale


def same_samples(earlier: Trace, later: Trace) -> bool:
    """Whether two overlapping traces agree, judged in the middle of their overlap."""
    skip = round(seconds_between(earlier.start_ns, later.start_ns) * earlier.sample_rate)
    shared = min(earlier.count - skip, later.count)
    if earlier.sample_rate != later.sample_rate or shared <= 0:
        return shared <= 0
    first = max(shared // 2 - 500, 0)
    last = min(first + 1000, shared)
    ours, theirs = load_scaled(earlier, skip + first, skip + last), load_scaled(later, first, last)
    with np.errstate(all="ignore"):
        return bool(np.allclose(ours, theirs, rtol=1e-5, atol=0, equal_nan=True))


@dataclass
class Faults:
    """The channels, by name, on which each kind of fault was seen."""

    repeated: set[str] = field(default_factory=set)
    conflicting: dict[str, str] = field(default_factory=dict)
    """With the two files that disagree."""


def join(row: int, component: int, name: str, traces: list[Trace], faults: Faults) -> list[Run]:
    runs: list[Run] = []
    for trace in sorted(traces, key=lambda trace: (trace.start_ns, -trace.count)):
        latest = runs[-1] if runs else None
        if latest and latest.continues_with(trace):
            latest.append(trace)
            continue
        if latest and seconds_between(trace.start_ns, latest.end_ns) * trace.sample_rate > 1.5:
            earlier = latest.traces[-1]
            if name in faults.conflicting or same_samples(earlier, trace):
                faults.repeated.add(name)
            else:
                faults.conflicting[name] = " and ".join(dict.fromkeys([earlier.path.name, trace.path.name]))
        if latest is None or trace.end_ns > latest.end_ns:
            runs.append(Run(row, component, trace.start_ns, trace.sample_rate))
            runs[-1].append(trace)
    return runs


def common_rate(runs: list[Run]) -> float:
    """The rate at which most was recorded; of two that tie, the higher."""
    seconds: Counter[float] = Counter()
    for run in runs:
        seconds[run.sample_rate] += run.end_ns - run.start_ns
    most = max(seconds.values())
    rates = [rate for rate, total in seconds.items() if total >= 0.98 * most]
    # Between 1000 Hz and a clock's 1000.002 Hz, the round one is the rate that was meant.
    return max(rates, key=lambda rate: (float(f"{rate:.3g}"), -len(repr(rate))))


def group_into_spans(runs: list[Run], sample_rate: float) -> list[tuple[Span, list[Run]]]:
    """A gap stays inside a span when it lies within one file, or is short beside the data around it."""
    stretches: list[tuple[int, int, list[Run]]] = []
    files: set[Path] = set()
    for run in sorted(runs, key=lambda run: run.start_ns):
        start, end, members = run.start_ns, run.end_ns, [run]
        if stretches:
            earlier_start, earlier_end, earlier = stretches[-1]
            gap, beside = start - earlier_end, max(earlier_end - earlier_start, end - start)
            if gap <= _LONGEST_GAP * SECOND and (gap <= beside / 2 or run.traces[0].path in files):
                stretches.pop()
                earlier.append(run)
                start, end, members = earlier_start, max(end, earlier_end), earlier
        stretches.append((start, end, members))
        files.add(run.traces[-1].path)
    spans = [(_on_common_grid(start, end, members, sample_rate), members) for start, end, members in stretches]
    return [(span, members) for span, members in spans if span[1] > span[0]]


def _on_common_grid(start_ns: int, end_ns: int, runs: list[Run], sample_rate: float) -> Span:
    """Sample times follow most of the runs, so that few need interpolation."""
    phases = [round(seconds_between(start_ns, run.start_ns) * sample_rate * 100) % 100 for run in runs]
    anchor = runs[phases.index(Counter(phases).most_common(1)[0][0])].start_ns
    start_ns = after(anchor, -round(seconds_between(start_ns, anchor) * sample_rate) / sample_rate)
    return start_ns, after(start_ns, round(seconds_between(start_ns, end_ns) * sample_rate) / sample_rate)
