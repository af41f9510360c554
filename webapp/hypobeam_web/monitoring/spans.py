"""Sets of stretches of time, each a list of ``[start, end]`` in nanoseconds, in order and apart."""

from collections.abc import Iterable, Sequence

Spans = list[list[int]]


def merged(spans: Iterable[Sequence[int]]) -> Spans:
    joined: Spans = []
    for start, end in sorted(map(tuple, spans)):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        elif start < end:
            joined.append([start, end])
    return joined


def widened(spans: Spans, by: int) -> Spans:
    return merged((start - by, end + by) for start, end in spans)


def without(spans: Spans, holes: Spans) -> Spans:
    left: Spans = []
    first = 0
    for start, end in spans:
        while first < len(holes) and holes[first][1] <= start:
            first += 1
        for index in range(first, len(holes)):
            if holes[index][0] >= end:
                break
            left.append([start, holes[index][0]])
            start = holes[index][1]
        left.append([start, end])
    return merged(left)


def within(spans: Spans, bounds: Spans) -> Spans:
    return without(spans, without(spans, bounds))
