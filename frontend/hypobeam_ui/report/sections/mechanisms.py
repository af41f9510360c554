"""How the rock broke, as far as the array resolves it."""

from functools import partial

from hypobeam_ui.figures import mechanisms as figures
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Block, Paragraph, Section
from hypobeam_ui.report.material import Material


def mechanisms(material: Material, canvas: Canvas) -> Section | None:
    """None where no event has a mechanism."""
    events = material.events
    if "strike" not in events.quantities:
        return None
    blocks: list[Block] = [Paragraph(text=text) for text in figures.findings(events)]
    if len(figures.resolved_rows(events)):
        plan = canvas.wide("balls", "Map of the mechanisms", partial(figures.ball_map, material.figures), 370, 330)
        colours = {text: mark for text, mark in material.figures.keys.items() if mark[0] == "disc"}
        blocks.append(canvas.figure(plan, caption=figures.MAP_CAPTION, keys=colours))
        rose = canvas.half("strikes", "Strikes", partial(figures.strike_rose, events), 260)
        axes = canvas.half("axes", "P and T axes", partial(figures.stress_axes, events), 260)
        blocks.append(canvas.figure(rose, axes, caption=figures.PLANES_CAPTION))
    if figures.has_types(events):
        types = canvas.wide("types", "Source types", partial(figures.source_types, events), 260, 260)
        blocks.append(canvas.figure(types, caption=figures.TYPES_CAPTION))
    return Section(name="mechanisms", title="How the rock broke", blocks=tuple(blocks))
