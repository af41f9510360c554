"""What the events show: the stages' clouds, and how often each magnitude occurs."""

from functools import partial

import numpy as np

from hypobeam.analysis.cloud import LEAST_EVENTS, Extent
from hypobeam.analysis.stages import are_timed
from hypobeam_ui.figures.cloud import frequency_plot
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Block, Column, Figure, Paragraph, Row, Section, Table
from hypobeam_ui.report.material import Group, Material
from hypobeam_ui.wording import UNKNOWN, Unit, counted, is_are, number

_FEWEST_TO_PLOT = 10
_SCALES = {
    "Mw": "Magnitudes are moment magnitudes (Mw). One unit more is about 32 times the seismic moment.",
    "ML": "Magnitudes are local magnitudes (ML). One unit more is ten times the amplitude.",
    "relative": "The sensors' response is not known, so magnitudes are relative. Their differences are those of moment "
    "magnitude, but their zero is arbitrary: do not compare them with another survey or with a regulator's threshold.",
    "": "The catalogue does not say which scale its magnitudes are on.",
}


def clouds(material: Material) -> Section:
    title = "Geometry of each stage" if material.is_staged else "Geometry of the cloud"
    opening = _assignment(material)
    if not material.is_staged and material.groups[0].cloud is None:
        count = int((~material.events.flagged).sum())
        text = f"An azimuth and a size need at least {LEAST_EVENTS} well-located events together, and this report has "
        return Section(name="geometry", title=title, blocks=(Paragraph(text=f"{text}{count:,}. None is given."),))
    unit = material.unit
    columns = (
        Column(title="Stage" if material.is_staged else "Group", style="text"),
        *(Column(title=name) for name in ("Events", "Used", "Azimuth")),
        *(Column(title=f"{name} ({unit.name})") for name in ("Length", "Height", "Width", "Depth")),
    )
    shown = [group for group in material.groups if group.rows.any() or not material.origin.selection]
    explanation = (
        "Length runs along the azimuth, width across it and height vertically. Each spans the central 90% of the "
        "events, less the blur that location errors add, with its 90% range in brackets; “<” means that only an upper "
        "limit is known. Azimuths are clockwise from grid north, and depth is the median. Flagged events and strays "
        f"are not used, and a stage needs {LEAST_EVENTS} unflagged events. Where chance could explain a cloud's "
        "trend it has no azimuth, and its length and width are only its longer and shorter side."
    )
    blocks = (
        Paragraph(
            text=f"{opening} The figures describe where events were detected, which need not be where fluid went."
        ),
        Table(columns=columns, rows=tuple(_cloud_row(group, unit) for group in shown)),
        Paragraph(text=explanation, tone="aside"),
    )
    return Section(name="geometry", title=title, blocks=blocks)


def _assignment(material: Material) -> str:
    if not material.is_staged:
        return "No event belongs to a known stage, so all are measured as one cloud."
    if not are_timed(material.stages):
        return "The stages have no times, so each event is given to the stage with the nearest perforation."
    count = int((material.stage_of < 0).sum())
    early = f" {counted(count, 'event')} came before the first stage and {is_are(count)} not in this table."
    return f"Each event belongs to the stage that began last before it.{early if count else ''}"


def _cloud_row(group: Group, unit: Unit) -> Row:
    start = (group.name, f"{group.rows.sum():,}")
    if (cloud := group.cloud) is None:
        return (*start, UNKNOWN, "too few events", *[UNKNOWN] * 4)
    azimuth = "no clear trend"
    if cloud.azimuth is not None and cloud.azimuth_error is not None:
        azimuth = f"{round(cloud.azimuth) % 180}° ± {np.ceil(cloud.azimuth_error):.0f}°"
    extents = (_extent(extent, unit) for extent in (cloud.length, cloud.height, cloud.width))
    return (*start, f"{cloud.n_events:,}", azimuth, *extents, number(cloud.centre[2] * unit.per_metre))


def _extent(extent: Extent, unit: Unit) -> str:
    value, low, high = np.array([extent.value, extent.low, extent.high]) * unit.per_metre
    if low < 0.5:
        return f"< {max(np.ceil(high), 1):,.0f}"
    return f"{value:,.0f} ({np.floor(low):,.0f}–{np.ceil(high):,.0f})"


def magnitudes(material: Material, canvas: Canvas) -> Section:
    blocks: list[Block]
    if not material.has_magnitudes:
        blocks = [Paragraph(text="These events have no magnitudes, so there is no completeness or b-value.")]
    elif material.has_mixed_magnitudes:
        text = "These events' magnitudes are on different scales, so no completeness or b-value is fitted to them."
        blocks = [Paragraph(text=text)]
    else:
        blocks = [Paragraph(text=f"{_SCALES[material.events.magnitude_type]} {_law(material)}")]
        if material.frequencies.counts.sum() >= _FEWEST_TO_PLOT:
            blocks.append(_frequency_figure(material, canvas))
    return Section(name="magnitudes", title="Magnitudes", blocks=tuple(blocks))


def _law(material: Material) -> str:
    if (law := material.frequencies.law) is None:
        return f"No b-value or magnitude of completeness is given: {material.frequencies.why_unfitted}."
    chosen = " A filter that favours large events lowers it." if material.origin.selection else ""
    return (
        f"The catalogue appears complete from magnitude {number(law.completeness, 1)} ± {law.completeness_error:.1f}; "
        f"below that, events go unseen. The {law.n_events:,} events from there up give a b-value of {law.b_value:.2f} "
        f"± {max(law.b_error, 0.01):.2f}. The higher the b-value, the greater the share of small events.{chosen}"
    )


def _frequency_figure(material: Material, canvas: Canvas) -> Figure:
    draw = partial(frequency_plot, material.frequencies, material.events.magnitude_type)
    picture = canvas.wide("frequency", "Magnitude and frequency", draw, 250, 260)
    fit = " The line is the Gutenberg-Richter law, fitted by maximum likelihood." if material.frequencies.law else ""
    return canvas.figure(picture, caption=f"How often each magnitude occurs, in steps of 0.1.{fit}")
