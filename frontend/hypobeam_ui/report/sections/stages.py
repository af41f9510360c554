"""The table of stages, and a section for each."""

from hypobeam.analysis import clusters
from hypobeam.analysis.cloud import LEAST_EVENTS, measure_cloud
from hypobeam.analysis.stages import are_timed
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Paragraph, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections import stage
from hypobeam_ui.wording import counted, is_are


def geometry(material: Material) -> Section:
    if not material.is_staged:
        return _one_cloud(material)
    note = Paragraph(text=f"{stage.TABLE_NOTE} {_assignment(material)}", tone="aside")
    table = stage.stage_table(material.job, material.unit)
    if "stages" in material.layout.sections:
        table = table.replace(links=tuple(f"stage{result.index}" for result in material.job.active))
    return Section(name="geometry", title="The stages", blocks=(table, note))


def _assignment(material: Material) -> str:
    count = int((material.job.stage_of < 0).sum())
    outside = f" {counted(count, 'event')} {is_are(count)} in no stage." if count else ""
    if material.origin.states_stages:
        return f"Events are in the stages that their catalogue gave them.{outside}"
    if not are_timed(material.stages):
        return "The stages have no times, so each event is given to the stage with the nearest perforation."
    return f"Each event belongs to the stage that began last before it.{outside}"


def _one_cloud(material: Material) -> Section:
    events, title = material.job.events.take(~material.events.flagged), "Geometry of the events"
    parts = [events.take(rows) for rows in clusters.split(events.position)]
    if not (clouds := [cloud for part in parts if (cloud := measure_cloud(part.position, part.blur))]):
        text = f"An azimuth and a size need at least {LEAST_EVENTS} well-located events together, and this report has "
        return Section(name="geometry", title=title, blocks=(Paragraph(text=f"{text}{len(events):,}. None is given."),))
    note = (
        "No event belongs to a known stage, so each separate cluster is measured. Length runs along the azimuth, width "
        "across it and height vertically. Each spans the central 90% of the events, less the blur that location errors "
        "add, with its 90% range in brackets. Azimuths are clockwise from grid north, and depth is the median. Flagged "
        "events and strays are not used. Where chance could explain a trend there is no azimuth. The figures describe "
        "where events were detected, which need not be where fluid went."
    )
    table = stage.cluster_table([(str(at), cloud) for at, cloud in enumerate(clouds, 1)], material.unit)
    return Section(name="geometry", title=title, blocks=(table, Paragraph(text=note, tone="aside")))


def details(material: Material, canvas: Canvas) -> list[Section]:
    if not material.is_staged:
        return []
    sections = [Section(name="reading", title="How to read a stage", blocks=stage.meanings())]
    for result in material.job.active:
        blocks = stage.stage_blocks(result, material.unit, material.zone, canvas)
        sections.append(
            Section(name=f"stage{result.index}", title=stage.stage_title(result), blocks=blocks, is_minor=True)
        )
    return sections
