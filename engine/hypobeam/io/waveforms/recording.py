"""A survey's waveform files as one recording."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import UnmatchedNamesError, propose_pairs
from hypobeam.io.waveforms.clocks import set_clocks
from hypobeam.io.waveforms.files import index_files
from hypobeam.io.waveforms.mapping import Mapping, map_traces
from hypobeam.io.waveforms.metadata import conform
from hypobeam.io.waveforms.resample import resample
from hypobeam.io.waveforms.runs import Faults, Run, common_rate, group_into_spans, join
from hypobeam.io.waveforms.sensors import WIDEST_RATE_RATIO
from hypobeam.io.waveforms.traces import FileIndex
from hypobeam.survey.clock import after, format_time, seconds_between
from hypobeam.survey.receivers import Layout, Receiver
from hypobeam.survey.recording import Recording, Segment, Span, WaveformSource
from hypobeam.survey.survey import Survey

_ON_SAMPLE = 0.01
"""A shift of less than this part of a sample is not interpolated."""


def open_recording(survey: Survey) -> Recording:
    """Index the survey's waveform files. Samples stay on disk until they are read."""
    return FileRecording.open(survey.waveforms, survey.receivers)


def _proposed_pairs(mapping: Mapping, receivers: tuple[Receiver, ...]) -> dict[str, str]:
    heard = {row for row, _ in mapping.channels}
    return propose_pairs(mapping.strangers, (each.name for row, each in enumerate(receivers) if row not in heard))


class FileRecording:
    def __init__(self, receivers: tuple[Receiver, ...], mapping: Mapping, notes: list[str]) -> None:
        self.layouts: tuple[Layout, ...] = tuple(mapping.layouts)
        self.pairs = _proposed_pairs(mapping, receivers)
        """Stations that are no receiver's, each with the receiver without data that it probably is."""
        self._receivers = receivers
        faults = Faults()
        runs = [
            run
            for (row, component), traces in mapping.channels.items()
            for run in join(row, component, self._channel_name(row, component), traces, faults)
        ]
        self.sample_rate = common_rate(runs)
        runs = self._with_usable_rates(runs, notes)
        grouped = group_into_spans(runs, self.sample_rate)
        self.spans: tuple[Span, ...] = tuple(span for span, _ in grouped)
        self._runs = [members for _, members in grouped]
        self._extents = [np.array([(run.start_ns, run.end_ns) for run in members]) for members in self._runs]
        self._span_ends = np.array([end for _, end in self.spans], dtype=np.int64)
        self.notes = (*notes, *_overlap_notes(faults), *self._gap_notes(), *self._lonely_notes())

    @classmethod
    def open(cls, source: WaveformSource, receivers: tuple[Receiver, ...]) -> Self:
        if not source.paths:
            raise InputError('The survey has no waveforms. List them, as in waveforms = ["data/*.mseed"].')
        files, problems, notes = index_files(source.paths)
        return cls.of_files(files, source, receivers, problems, notes)

    @classmethod
    def of_files(
        cls,
        files: list[FileIndex],
        source: WaveformSource,
        receivers: tuple[Receiver, ...],
        problems: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> Self:
        """`problems` and `notes` are what indexing the files had to say."""
        mapping = map_traces(files, receivers, source)
        problems = [*problems, *mapping.problems]
        if not mapping.channels:
            cure = " Use the same names in both, add a column `code` to the table, or set file_names."
            message = f"No waveforms can be used. {' '.join(problems[:4])}{cure * bool(mapping.strangers)}"
            raise UnmatchedNamesError(message, _proposed_pairs(mapping, receivers))
        notes = [*notes, *set_clocks(mapping.channels, files, source)]
        conform(mapping, receivers, source)
        if not mapping.channels:
            raise InputError(f"No waveforms can be used. {' '.join(mapping.notes[-4:])}")
        if len(problems) > 40:
            problems[30:-3] = [f"{len(problems) - 33} more files were left out."]
        recording = cls(receivers, mapping, [*problems, *notes, *mapping.notes])
        if not recording.spans:
            raise InputError(f"{files[0].path.name} and the other waveform files hold no samples. Check the files.")
        return recording

    def read(self, start_ns: int, end_ns: int) -> Segment:
        number = min(int(np.searchsorted(self._span_ends, start_ns, "right")), len(self.spans) - 1)
        span_start, span_end = self.spans[number]
        first, last = (
            round(seconds_between(span_start, min(max(time, span_start), span_end)) * self.sample_rate)
            for time in (start_ns, max(start_ns, end_ns))
        )
        samples = np.full((len(self.layouts), 3, last - first), np.nan, np.float32)
        extents, margin = self._extents[number], round(2e9 / self.sample_rate)
        wanted = np.flatnonzero((extents[:, 0] < end_ns + margin) & (extents[:, 1] > start_ns - margin))
        # Damaged float samples may overflow or signal on their way to NaN.
        with np.errstate(all="ignore"):
            # Backwards, so that where runs overlap the earlier one stays.
            for run in (self._runs[number][index] for index in wanted[::-1]):
                if gain := self._receivers[run.row].gains[run.component]:
                    self._paint(run, gain, span_start, first, samples[run.row, run.component])
        return Segment(after(span_start, first / self.sample_rate), self.sample_rate, samples)

    def _paint(self, run: Run, gain: float, span_start: int, first: int, channel: NDArray[np.float32]) -> None:
        step = run.sample_rate / self.sample_rate
        origin = (first - seconds_between(span_start, run.start_ns) * self.sample_rate) * step
        low = max(math.ceil((-0.5 * min(step, 1) - origin) / step), 0)
        high = min(math.ceil((run.count - 0.5 * min(step, 1) - origin) / step), len(channel))
        if high <= low:
            return
        start, target = origin + low * step, channel[low:high]
        if abs(step - 1) * run.count < _ON_SAMPLE:
            step = 1
        if step == 1 and abs(start - round(start)) < _ON_SAMPLE:
            values = run.load(round(start), round(start) + len(target))
        else:
            values = resample(run.load, run.count, start, step, len(target))
        target[:] = values
        if gain != 1:
            target *= gain
        if values.dtype.kind == "f" and (infinite := np.isinf(target)).any():
            target[infinite] = np.nan

    def _channel_name(self, row: int, component: int) -> str:
        return f"{self._receivers[row].name} {self.layouts[row].rjust(3)[component]}"

    def _with_usable_rates(self, runs: list[Run], notes: list[str]) -> list[Run]:
        def usable(rate: float) -> bool:
            return 1 / WIDEST_RATE_RATIO <= rate / self.sample_rate <= WIDEST_RATE_RATIO

        others: dict[float, dict[str, None]] = defaultdict(dict)
        for run in runs:
            if run.sample_rate != self.sample_rate:
                others[run.sample_rate][self._channel_name(run.row, run.component)] = None
        for rate, names in list(others.items())[:10]:
            fate = "Resampled to" if usable(rate) else "Left out, as too far from"
            notes.append(f"{fate} {self.sample_rate:.9g} Hz, from {rate:.9g} Hz: {listing(names)}.")
        return [run for run in runs if usable(run.sample_rate)]

    def _lonely_notes(self) -> list[str]:
        """A recorder whose clock is far off makes spans of its own."""
        active = sum(map(bool, self.layouts))
        rows = ((span, sorted({run.row for run in runs})) for span, runs in zip(self.spans, self._runs, strict=True))
        lonely = [(span, present) for span, present in rows if 2 * len(present) <= active]
        if not lonely:
            return []
        (start_ns, _), present = lonely[0]
        return [
            f"In {len(lonely)} of {len(self.spans)} spans, half of the receivers or more recorded nothing. The one at "
            f"{format_time(start_ns)} has only {listing((self._receivers[row].name for row in present), 6)}. "
            "Check their clocks."
        ]

    def _gap_notes(self) -> list[str]:
        gaps: list[tuple[int, float]] = []
        names: dict[str, None] = {}
        for runs in self._runs:
            ends: dict[tuple[int, int], int] = {}
            for run in runs:
                end = ends.get((run.row, run.component), run.start_ns)
                if (seconds := seconds_between(end, run.start_ns)) * run.sample_rate > 0.99:
                    gaps.append((end, seconds))
                    names[self._channel_name(run.row, run.component)] = None
                ends[run.row, run.component] = run.end_ns
        if not gaps:
            return []
        start, seconds = max(gaps, key=lambda gap: gap[1])
        return [f"Gaps, the longest of {seconds:.3g} s at {format_time(start)}, on {listing(names)}."]


def _overlap_notes(faults: Faults) -> list[str]:
    notes = []
    if repeated := sorted(faults.repeated - faults.conflicting.keys()):
        notes.append(f"Samples that were delivered twice are used once: {listing(repeated)}.")
    if faults.conflicting:
        notes.append(
            f"Traces overlap in time but differ (see {next(iter(faults.conflicting.values()))}), and the earlier is "
            f"used: {listing(faults.conflicting)}. Check the recorder's clock and the stations' names."
        )
    return notes
