"""Headline numbers, and what the report does and does not cover."""

import numpy as np

from hypobeam_ui.report.document import Block, Bullets, Paragraph, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections.limits import limits
from hypobeam_ui.wording import counted, is_are, number, period


def headlines(material: Material) -> tuple[tuple[str, str], ...]:
    events, unit = material.events, material.unit
    lines = [("Located events", f"{len(events):,}")]
    unflagged = ~events.flagged
    if material.has_magnitudes and not material.has_mixed_magnitudes:
        largest = int(np.nanargmax(events.magnitude))
        name = "relative magnitude" if events.magnitude_type == "relative" else "magnitude"
        scale = f"{events.magnitude_type} " if events.magnitude_type in ("Mw", "ML") else ""
        doubt = ", flagged" if events.flagged[largest] else ""
        lines.append((f"Largest {name}{doubt}", scale + number(events.magnitude[largest], 1)))
    if unflagged.any():
        lines.append(("Median depth", unit.length(float(np.median(events.position[unflagged, 2])), 0)))
    if (errors := material.errors[unflagged & np.isfinite(material.errors).all(axis=1)]).size:
        lines.append(("Typical error in plan", f"± {error_text(material, np.median(errors[:, 0]))}"))
        lines.append(("Typical error in depth", f"± {error_text(material, np.median(errors[:, 1]))}"))
    return tuple(lines)


def error_text(material: Material, metres: float) -> str:
    """Never rounded down to nothing."""
    return material.unit.length(max(float(metres), 0.1 / material.unit.per_metre))


def scope(material: Material) -> Section:
    origin, events = material.origin, material.events
    if len(events):
        share = "all" if len(events) == origin.n_located else f"{len(events):,} of the"
        which = "the one event" if origin.n_located == 1 else f"{share} {origin.n_located:,} events"
        when = period(events.time_ns[0], events.time_ns[-1], material.zone)
        text = f"This report holds {which} that could be located, {when}."
    elif origin.n_located:
        text = f"The run located {counted(origin.n_located, 'event')}, and none meets this report's conditions."
    else:
        text = "No event was located. Events too small or too distant for these receivers may still have occurred."
    if origin.selection:
        text += f" It is limited to events {'; '.join(origin.selection)}."
    blocks: list[Block] = [Paragraph(text=text)]
    if items := _treatment(material):
        blocks.append(Bullets(items=items))
    blocks += [Paragraph(text=caution, tone="caution") for caution in limits(material)]
    return Section(name="scope", title="Scope and limits", blocks=tuple(blocks))


def _treatment(material: Material) -> tuple[str, ...]:
    origin, items = material.origin, []
    if count := int(material.events.flagged.sum()):
        items.append(
            f"{counted(count, 'event')} {is_are(count)} flagged, since the position or the event is in doubt. "
            "Such events are drawn hollow on the map, and count towards no geometry or b-value."
        )
    if count := len(origin.edited):
        items.append(f"An analyst revised {counted(count, 'event')}. The rest are automatic.")
    if count := origin.n_rejected:
        items.append(
            f"{counted(count, 'detection')} {is_are(count)} left out as rejected: noise, or signals that could not be "
            "located or that an analyst ruled out."
        )
    if count := len(origin.shot_misses):
        items.append(f"{counted(count, 'calibration shot')} {is_are(count)} not counted among the events.")
    if material.events.magnitude_type == "relative":
        items.append("Magnitudes are relative: they compare these events with each other, and with nothing else.")
    if np.isfinite(material.errors).any():
        assumed = ", and take the velocity model to be right, so the true errors are likely to be larger"
        is_assumed = not (material.has_shared_errors or material.velocity_allowance or origin.imported)
        items.append(f"Errors are stated at 90% confidence{assumed * is_assumed}.")
    if len(material.events):
        datum = material.unit.length(material.catalog.frame.datum_elevation, 0)
        items.append(f"Depths are vertical, below a datum at an elevation of {datum}.")
    return tuple(items)
