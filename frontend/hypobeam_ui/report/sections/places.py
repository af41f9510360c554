"""Where and when the events happened, in figures."""

from functools import partial
from typing import Any

import numpy as np

from hypobeam.analysis.stages import perforation_distances
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.cloud import padded
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.site import EAST_SECTION, MAP, NORTH_SECTION, TITLES, View, projected, widest_section
from hypobeam_ui.report.canvas import HALF, WIDE, Canvas
from hypobeam_ui.report.document import Figure, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.wording import counted, is_are


def places(material: Material, canvas: Canvas) -> Section:
    """The map and two sections around the events."""
    cloud, box = material.figures, material.figures.box()
    span, hidden = box[1] - box[0], np.zeros(len(material.events), dtype=bool)

    def draw(corners: Floats, view: View, size: Size) -> Plot:
        plot = cloud.view(corners, view, size)
        hidden[~plot.holds(*projected(material.events.position, view))] = True
        return plot

    def outliers() -> str:
        count, hidden[:] = int(hidden.sum()), False
        return f" {counted(count, 'outlying event')} {is_are(count)} beyond the frame." if count else ""

    # It must fit on the cover, under any letterhead.
    tallest = 350 if material.heading.company or material.heading.has_logo else 430
    heights = _height(WIDE, span[1] / span[0], 320, tallest), _height(HALF, span[1] / span[0], 275, 380)
    plan = canvas.wide("map", "Map of the events", partial(draw, box, MAP), *heights)
    caption = "The events from above, with grid north at the top." + " Larger dots are larger events." * cloud.is_sized
    if cloud.with_ellipses.size:
        caption += " Thin ellipses show the 90% errors, where these are larger than the dots."
    above = canvas.figure(plan, caption=caption + outliers(), keys=cloud.keys)

    # One square for both sections, so that they share a scale.
    side = np.array([span[:2].max(), span[:2].max(), span[2]])
    square, height = box.mean(axis=0) + np.outer([-0.5, 0.5], side), _height(HALF, side[2] / side[0], 240, 330)
    sections = [
        canvas.half(name, TITLES[view], partial(draw, square, view), height)
        for name, view in (("north", EAST_SECTION), ("west", NORTH_SECTION))
    ]
    caption = "The same events looking north and looking west, with no vertical exaggeration." + outliers()
    return Section(
        name="places", title="Where the events lie", blocks=(above, canvas.figure(*sections, caption=caption))
    )


def _height(width: int, aspect: float, least: int, most: int) -> int:
    """Pixels for a frame of this height over its width, with its margins."""
    return int(np.clip(46 + (width - 80) * aspect, least, most))


def array_overview(material: Material, canvas: Canvas) -> Figure:
    """The whole array, with the events for scale."""
    cloud = material.figures
    placed = [each.position for each in cloud.scenery.receivers] + [each.position for each in cloud.scenery.shots]
    box = padded(np.vstack([cloud.unflagged_positions, cloud.scenery.perforations, *placed]), 0.1, 50)
    pictures = [
        canvas.half(name, f"The receivers: {TITLES[view].lower()}", partial(cloud.view, box, view, close=False), 300)
        for name, view in (("array", MAP), ("arrayside", widest_section(box)))
    ]
    events = ", with the events that they recorded" if len(material.events) else ""
    return canvas.figure(*pictures, caption=f"The receivers in map and section{events}.")


def history(material: Material, canvas: Canvas) -> Section:
    cloud, (distances, origin) = material.figures, _distances(material)
    farthest = max(float(np.nanmax(distances)), 1)

    def draw(size: Size) -> list[Plot]:
        upper: dict[str, Any] = {"size": (size[0], 130), "left": 62, "x_labels": False}
        plots = [cloud.counts_over_time(**upper)]
        plots += [cloud.magnitudes_over_time(**upper)] if material.has_magnitudes else []
        y = Axis("Distance", -0.06 * farthest, 1.12 * farthest, cloud.unit)
        return [*plots, cloud.over_time(y, distances, size, left=62)]

    sizes = ", their magnitudes," if material.has_magnitudes else ""
    pumping = any(stage.start_ns is not None and stage.end_ns is not None for stage in material.stages)
    bands = " Tinted bands are the stages' pumping times." if pumping else ""
    caption = f"The number of events{sizes} and their distance from {origin}.{bands}"
    figure = canvas.figure(canvas.wide("history", "Events over time", draw, 166, 166), caption=caption, keys=cloud.keys)
    return Section(name="history", title="Events over time", blocks=(figure,))


def _distances(material: Material) -> tuple[Floats, str]:
    """Each event's distance, and from what."""
    positions = material.events.position
    distances = perforation_distances(positions, material.stage_of, material.stages)
    if np.isfinite(distances).any():
        unknown = "" if np.isfinite(distances).all() else ", where they have one"
        return distances, f"the nearest perforation of their stage{unknown}"
    first = int(np.argmin(material.events.flagged))
    origin = "the first unflagged event" if first else "the first one"
    return np.linalg.norm(positions - positions[first], axis=1), origin
