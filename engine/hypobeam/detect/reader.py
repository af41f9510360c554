"""A survey's recording as a run sees it: only the receivers that are switched on, with margins around every read."""

from functools import cached_property

import numpy as np

from hypobeam.detect.traces import Traces, condition
from hypobeam.inversion.site import Site
from hypobeam.survey.clock import SECOND, after
from hypobeam.survey.plan import Tuning
from hypobeam.survey.receivers import Layout
from hypobeam.survey.recording import Recording, Segment, Span
from hypobeam.survey.volume import Volume

_SETTLING_PERIODS = 60
"""For the filter to settle, the long average to fill and a coda to pass."""


class Reader:
    def __init__(self, recording: Recording, site: Site) -> None:
        self._recording, self._site = recording, site
        self._off = [not receiver.enabled for receiver in site.survey.receivers]
        self.sample_rate, self.notes = recording.sample_rate, recording.notes
        self.spans: tuple[Span, ...] = recording.spans
        self.layouts: tuple[Layout, ...] = tuple(
            "" if off else layout for off, layout in zip(self._off, recording.layouts, strict=True)
        )

    def read(self, start_ns: int, end_ns: int) -> Segment:
        segment = self._recording.read(start_ns, end_ns)
        segment.samples[self._off] = np.nan
        return segment

    @cached_property
    def event_durations(self) -> tuple[float, float]:
        """Seconds from an event's first P to its last S: usually, and at most."""
        volume = self._site.volume
        corners = Volume(easting=(0, 2), northing=(0, 2), depth=(0, 2), spacing=1).nodes() / 2
        sources = volume.lower + corners * (volume.upper - volume.lower)
        durations = self._site.times(sources, "S").max(axis=1) - self._site.times(sources, "P").min(axis=1)
        return max(float(np.median(durations)), 8 / self.sample_rate), float(durations.max())

    def margin(self, tuning: Tuning) -> float:
        """Seconds to read on either side, so that an event and the one whose wake it may be in are both whole."""
        return 2.5 * self.event_durations[1] + _SETTLING_PERIODS * tuning.period

    def traces(self, tuning: Tuning, start_ns: int, end_ns: int) -> Traces | None:
        """None where too little was recorded to hold an arrival."""
        segment = read_around(self, start_ns, end_ns, self.margin(tuning))
        if segment is None or segment.samples.shape[-1] < 5 * tuning.period * self.sample_rate:
            return None
        return condition(segment, tuning)


def read_around(recording: Recording, start_ns: int, end_ns: int, margin: float) -> Segment | None:
    """From `margin` seconds before to as long after, as far as the span with most of that stretch reaches."""
    first, last = max(recording.spans, key=lambda span: min(span[1], end_ns) - max(span[0], start_ns))
    first, last = max(first, after(start_ns, -margin)), min(last, after(end_ns, margin))
    return recording.read(first, last) if (last - first) * recording.sample_rate >= 32 * SECOND else None
