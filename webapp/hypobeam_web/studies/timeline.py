"""When each receiver recorded."""

from collections.abc import Sequence

import numpy as np

from hypobeam.io.waveforms.mapping import Mapping
from hypobeam.io.waveforms.recording import FileRecording
from hypobeam.survey.clock import SECOND
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Span

_MOST_RANGES = 40_000
"""Of all receivers together."""


class TimedRecording(FileRecording):
    def __init__(self, receivers: tuple[Receiver, ...], mapping: Mapping, notes: list[str]) -> None:
        super().__init__(receivers, mapping, notes)
        self._mapped = mapping

    def time_ranges(self) -> tuple[tuple[Span, ...], ...]:
        """For each receiver, the times in which any of its channels recorded."""
        traces: list[list[Span]] = [[] for _ in self.layouts]
        for (row, _), channel in self._mapped.channels.items():
            traces[row] += [(trace.start_ns, trace.end_ns) for trace in channel]
        return tuple(merged(own, SECOND / self.sample_rate, _MOST_RANGES // len(traces)) for own in traces)


def merged(spans: Sequence[Span], slack_ns: float, most: int) -> tuple[Span, ...]:
    """Joined across pauses of up to `slack_ns`, and across the shortest others until at most `most` are left."""
    if not spans:
        return ()
    starts, ends = np.array(sorted(spans), dtype=np.int64).T
    ends = np.maximum.accumulate(ends)
    pauses = starts[1:] - ends[:-1]
    longest = np.argsort(-pauses)[: most - 1]
    breaks = np.sort(longest[pauses[longest] > slack_ns])
    return tuple(zip(starts[[0, *breaks + 1]].tolist(), ends[[*breaks, -1]].tolist(), strict=True))
