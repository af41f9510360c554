"""When each receiver recorded, how well, and what a calibration found."""

from collections.abc import Callable, Sequence

import numpy as np

from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.clock import SECOND, to_datetime
from hypobeam.survey.recording import Span
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.looks import paint
from hypobeam_ui.figures.plot import Plot, Size, figure, title
from hypobeam_ui.figures.svg import Svg, tag

_LEFT, _WIDTH, _GAP = 76, 1110, 5
_MOST_LINKS = 240
_SIZE = (780, 234)


def coverage_timeline(
    names: Sequence[str], coverage: Sequence[Sequence[Span]], spans: Sequence[Span], link: Callable[[int], str]
) -> Svg:
    """A row for each receiver. Where most of the time is pauses, they are drawn short. `link` takes a time in ns."""
    edges = np.array(spans, dtype=np.int64).ravel()
    lengths = np.diff(edges).astype(float)
    recorded = lengths[::2].sum()
    if shortened := recorded < lengths.sum() / 2:
        lengths[1::2] = np.minimum(lengths[1::2], recorded * min(_GAP / _WIDTH, 0.3 / len(spans)))
    places = _LEFT + _WIDTH * np.concatenate([[0], np.cumsum(lengths)]) / lengths.sum()
    row = min(14.0, 240 / len(names))
    height = row * len(names)

    def bars(ranges: Sequence[Span], top: float, thickness: float) -> str:
        ends = np.interp(np.array(ranges, dtype=np.int64).reshape(-1, 2) - edges[0], edges - edges[0], places)
        return "".join(f"M{a:.1f} {top:.2f}H{max(b, a + 0.5):.1f}v{thickness:.2f}H{a:.1f}z" for a, b in ends)

    parts = [tag("path", d=bars(spans, 0, height), **paint("missing", "square"))]
    whole = "".join(bars(own, index * row, row + 0.05) for index, own in enumerate(coverage))
    parts.append(tag("path", d=whole, **paint("recorded", "square")))
    between = "".join(f"M{_LEFT} {index * row:.2f}h{_WIDTH}" for index in range(1, len(names) if row > 3 else 0))
    parts.append(tag("path", d=between, **paint("parting")))
    for index in range(0, len(names), int(np.ceil(13 / row))):
        parts.append(tag("text", names[index][:11], x=_LEFT - 6, y=(index + 0.5) * row + 4, text_anchor="end"))
    parts += _time_labels(places, edges, height) + _links(places, edges, height, link)
    label = f"Time (UTC){', with the pauses drawn short' * bool(shortened)}"
    parts.append(title(label, x=_LEFT + _WIDTH / 2, y=height + 48))
    box = f"0 -8 {_LEFT + _WIDTH + 4} {height + 62:.0f}"
    return figure(parts, box, "When each receiver recorded", role="group")


def _time_at(place: float, places: np.ndarray, edges: np.ndarray) -> int:
    return int(edges[0]) + round(np.interp(place, places, edges - edges[0]))


def _time_labels(places: np.ndarray, edges: np.ndarray, height: float) -> list[Svg]:
    """At the starts of spans, and at even steps through long ones."""
    labels, last = [], -np.inf
    for start, end in places.reshape(-1, 2):
        for place in [start, *np.arange(start + 160, end - 90, 160)]:
            if place - last >= 90 and place < _LEFT + _WIDTH - 64:
                moment, last = to_datetime(_time_at(place, places, edges)), place
                labels += [
                    tag("path", d=f"M{place:.1f} {height:.1f}v30", **paint("well")),
                    tag("text", f"{moment:%H:%M:%S}.{moment.microsecond // 100_000}", x=place + 4, y=height + 15),
                    tag("text", f"{moment:%Y-%m-%d}", x=place + 4, y=height + 29),
                ]
    return labels


def _links(places: np.ndarray, edges: np.ndarray, height: float, link: Callable[[int], str]) -> list[Svg]:
    """One for each short span, and many along a long one."""
    links, last = [], -np.inf
    for (start, end), (first_ns, last_ns) in zip(places.reshape(-1, 2), edges.reshape(-1, 2), strict=True):
        count = int(max(1, min((last_ns - first_ns) // (4 * SECOND), (end - start) / _WIDTH * _MOST_LINKS)))
        for index, place in enumerate(np.linspace(start, end, count, endpoint=False)):
            if place - last > 3:
                time_ns, last = int(first_ns) + int(last_ns - first_ns) * index // count, place
                tip = tag("title", f"Show the traces from {to_datetime(time_ns):%Y-%m-%d %H:%M:%S}")
                area = tag("rect", tip, x=place, width=max((end - start) / count, 4), height=height, class_="target")
                links.append(tag("a", area, href=link(time_ns), tabindex=-1))
    return links


def orientations(calibration: Calibration) -> Svg:
    names = [each.receiver for each in calibration.orientations]
    sigmas, x = np.array([each.sigma for each in calibration.orientations]), np.arange(len(names))
    plot = Plot(Axis.of_names("Receiver", names), Axis("Standard error", 0, max(1.1 * sigmas.max(), 0.1), "°"), _SIZE)
    plot.segments([x, x], [0 * x, sigmas], "p faint")
    plot.marks(x, sigmas, "disc", "p", tips=names)
    return plot.svg("Standard error of each tool's orientation")


def station_terms(calibration: Calibration) -> Svg:
    names = [each.receiver for each in calibration.station_terms]
    terms = np.array([(each.p, each.s) for each in calibration.station_terms])
    plot = Plot(Axis.of_names("Receiver", names), Axis.around("Station term", terms, "ms", least=1e-3), _SIZE)
    for phase, values in zip("PS", terms.T, strict=True):
        plot.marks(np.arange(len(names)), values, "disc", phase.lower(), phase, names)
    return plot.svg("Station terms")


def fidelity(health: Sequence[ReceiverHealth], threshold: float, size: Size) -> Plot:
    """Each channel's fidelity, and the `threshold` below which a receiver is suspect, in percent."""
    names, values = [each.receiver for each in health], np.array([each.fidelity for each in health], dtype=float)
    plot = Plot(Axis.of_names("Receiver", names), Axis("Fidelity", -5, max(105, np.nanmax(values) + 5), "%"), size)
    channels = (("E or 1", "e", "disc"), ("N or 2", "n", "square"), ("Z", "z", "triangle"))
    for index in (2, 0, 1):
        key, look, shape = channels[index]
        plot.marks(np.arange(len(names)), values[:, index], shape if len(names) <= 150 else "speck", look, key)
    plot.line([plot.x.low, plot.x.high], [threshold] * 2, "warning dashed", f"Minimum, {threshold:g}%")
    return plot
