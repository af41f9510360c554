"""Cuts a recording into the stretches that are sampled for tuning, and the chunks that are processed apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from hypobeam.detect.reader import read_around
from hypobeam.survey.clock import SECOND
from hypobeam.survey.recording import Recording, Segment, Span
from hypobeam.survey.settings import Processing

_CHUNK_SAMPLES = 5_000_000
"""Of all channels together: this bounds the memory that a chunk takes."""
_SAMPLE_LENGTH = 32_768
_MOST_SAMPLED = 150_000_000


def wanted_spans(recording: Recording, settings: Processing, after_ns: int | None = None) -> list[Span]:
    starts = [time for time in (settings.start_ns, after_ns) if time is not None]
    ends = [] if settings.end_ns is None else [settings.end_ns]
    spans = [(max([start, *starts]), min([end, *ends])) for start, end in recording.spans]
    return [(start, end) for start, end in spans if end > start]


def cut(spans: list[Span], recording: Recording, margin: float) -> tuple[Span, ...]:
    """Chunks of equal length within each span, long beside the `margin` (s) that is read to either side of them."""
    fitting = _CHUNK_SAMPLES / (3 * len(recording.layouts) * recording.sample_rate)
    longest = round(max(fitting, 6 * margin) * SECOND)
    chunks: list[Span] = []
    for start, end in spans:
        count = -(-(end - start) // longest)
        edges = [start + (end - start) * index // count for index in range(count + 1)]
        chunks += pairwise(edges)
    return tuple(chunks)


def spread_out(spans: Sequence[Span]) -> list[Span]:
    """In an order in which the first few are already far apart."""
    return [spans[index] for index in sorted(range(len(spans)), key=lambda index: (index * 0.6180339887 + 0.5) % 1)]


def samples(spans: list[Span], recording: Recording) -> Iterator[Segment]:
    """Stretches from all over the spans."""
    channels = 3 * len(recording.layouts)
    length = min(_SAMPLE_LENGTH, max(4096, _CHUNK_SAMPLES // channels))
    duration = round(length / recording.sample_rate * SECOND)
    stretches = [(time, min(time + duration, end)) for start, end in spans for time in range(start, end, duration)]
    read = 0
    for stretch in spread_out(stretches):
        if read < _MOST_SAMPLED and (segment := read_around(recording, *stretch, 0.0)):
            read += segment.samples.size
            yield segment
