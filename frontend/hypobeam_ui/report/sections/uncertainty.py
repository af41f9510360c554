"""What the stated errors mean, and what they leave out, in plain words."""

import numpy as np

from hypobeam.analysis.quality import caution
from hypobeam_ui.report.document import Paragraph, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections.overview import error_text
from hypobeam_ui.wording import counted


def uncertainty(material: Material) -> Section:
    paragraphs = {
        "No position is exact.": _errors(material),
        "What the errors leave out.": _left_out(material),
        "A check against known places.": _shots(material),
        "Flags.": _flags(material),
        "Grades.": _grades(material),
        "What was not seen.": "Small events are detected only near the receivers, so a cloud can look shorter, or "
        "lopsided, on its far side. Rock can also open or slip without any event that can be detected.",
    }
    blocks = tuple(Paragraph(lead=lead, text=text) for lead, text in paragraphs.items() if text)
    return Section(name="uncertainty", title="What the uncertainty means", blocks=blocks)


def _errors(material: Material) -> str:
    known = np.isfinite(material.errors).all(axis=1)
    if not known.any():
        return "These events came without errors, so this report cannot say how well they are located."
    text = (
        "Each event is drawn at its most likely place, and its errors say how far off that may be. As far as the "
        "assumptions below hold, nine events in ten lie within their stated error in plan, and nine in ten within "
        "their stated error in depth."
    )
    if (unflagged := material.errors[known & ~material.events.flagged]).size:
        plan, depth = (error_text(material, value) for value in np.median(unflagged, axis=0))
        text += f" The typical (median) errors here are {plan} in plan and {depth} in depth."
        if len(unflagged) >= 10:
            plan, depth = (error_text(material, value) for value in np.quantile(unflagged, 0.9, axis=0))
            text += f" One event in ten has more than {plan} in plan, and one in ten more than {depth} in depth."
    return f"{text} Detail that is smaller than the errors should not be interpreted."


def _left_out(material: Material) -> str:
    if material.origin.imported:
        return "The events were located by other software. Hypobeam has not checked their positions or their errors."
    if material.has_shared_errors:
        return (
            "They allow for noise in the recordings, and for the usual errors of the velocity model and the receivers' "
            "positions. They do not cover rock that differs far more from the model, or a gross error in a survey. "
            "Faults of this kind move neighbouring events together, so a cloud's shape is usually better known than "
            "its place."
        )
    if stated := material.velocity_allowance:
        text = (
            f"They allow for noise in the recordings and for velocities that are wrong by {100 * stated:g}% overall, "
            "but not for structure that the model lacks."
        )
    else:
        unless = ", unless an event's own times clearly contradict it" if material.catalog.method == "joint" else ""
        text = (
            f"They allow for noise in the recordings, but take the velocity model to be right{unless}. A wrong model "
            "is often the largest error of all, above all in depth."
        )
    text += (
        " The receivers' surveyed positions are taken to be right too. Faults of this kind move neighbouring events "
        "together, so a cloud's shape is usually better known than its place."
    )
    rough = (
        f" The errors of the method {material.catalog.method} are a rougher guide than those of a full statistical fit."
    )
    return text if material.has_fitted_errors else text + rough


def _shots(material: Material) -> str:
    misses = np.array(material.origin.shot_misses)
    if not (misses := misses[np.isfinite(misses)]).size:
        return "" if material.origin.imported else "No source at a known place was located, so there is none."
    if material.origin.imported:
        typical, worst = (error_text(material, value) for value in (np.median(misses), misses.max()))
        return (
            f"The catalogue's {counted(misses.size, 'perforation shot')} lie a median of {typical}, and at most "
            f"{worst}, from the nearest perforation of their stage. If they also served to calibrate, other events "
            "are further off."
        )
    typical, worst = (error_text(material, value) for value in (np.median(misses), misses.max()))
    miss = f"{worst} from its" if misses.size == 1 else f"a median of {typical}, and at most {worst}, from their"
    return (
        f"Located like any event, {counted(misses.size, 'calibration shot')} came out {miss} known place. Shots that "
        "also served to calibrate the array make this look better than it would be for other events."
    )


def _flags(material: Material) -> str:
    flagged = (event.location for event in material.catalog.events if event.location and event.location.flags)
    examples = {flag: location for location in flagged for flag in location.flags}
    meanings = [
        f"“{flag}” means {caution(one.model_copy(update={'flags': (flag,)}))}." for flag, one in examples.items()
    ]
    return " ".join(["A flagged event may be much further off than its stated error.", *meanings]) if meanings else ""


def _grades(material: Material) -> str:
    counts = {grade: int((material.events.quality == grade).sum()) for grade in "ABCD"}
    if not any(counts.values()) or material.origin.imported:
        return ""
    return (
        "Grades A and B are clear events with a small error for their distance from the receivers. C is fainter or "
        "less well located, and D is worse or flagged. This report has "
        f"{', '.join(f'{count:,} of grade {grade}' for grade, count in counts.items() if count)}."
    )
