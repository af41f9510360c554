"""How often each magnitude occurs."""

from functools import partial

from hypobeam_ui.figures.cloud import frequency_plot
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Block, Figure, Paragraph, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.wording import number

_FEWEST_TO_PLOT = 10
_SCALES = {
    "Mw": "Magnitudes are moment magnitudes (Mw). One unit more is about 32 times the seismic moment.",
    "ML": "Magnitudes are local magnitudes (ML). One unit more is ten times the amplitude.",
    "relative": "The sensors' response is not known, so magnitudes are relative. Their differences are those of moment "
    "magnitude, but their zero is arbitrary: do not compare them with another survey or with a regulator's threshold.",
    "": "The catalogue does not say which scale its magnitudes are on.",
}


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
    start = number(law.completeness, 1)
    basis = f"appears complete from magnitude {start} ± {law.completeness_error:.1f}"
    basis = basis if law.completeness_error else f"is taken as complete from magnitude {start}, as the author set it"
    bent = " The counts do not keep to one straight line, as when events of two kinds are mixed, so b is an average."
    return (
        f"The catalogue {basis}; below that, events go unseen. The {law.n_events:,} events from there up give a "
        f"b-value of {law.b_value:.2f} ± {max(law.b_error, 0.01):.2f}. The higher the b-value, the greater the share "
        f"of small events.{bent * (not law.is_straight)}{chosen}"
    )


def _frequency_figure(material: Material, canvas: Canvas) -> Figure:
    draw = partial(frequency_plot, material.frequencies, material.events.magnitude_type)
    picture = canvas.wide("frequency", "Magnitude and frequency", draw, 250, 260)
    fit = " The line is the Gutenberg-Richter law, fitted by maximum likelihood." if material.frequencies.law else ""
    return canvas.figure(picture, caption=f"How often each magnitude occurs, in steps of 0.1.{fit}")
