"""Puts a report together, in a folder."""

import json
from pathlib import Path

import numpy as np

from hypobeam_ui.report import pdf
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Document, Section
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections import instruments, listing, overview, places, provenance, seismicity
from hypobeam_ui.report.sections.mechanisms import mechanisms
from hypobeam_ui.report.sections.uncertainty import uncertainty

MOST_PRINTED = 1000
"""Events in the PDF's table, which makes about twenty pages."""


def compose(material: Material, folder: Path) -> Document:
    """Writes document.json, events.jsonl, checksums.txt, the figures and report.pdf. A logo.png must be there first."""
    columns, rows = listing.event_table(material)
    document = Document(
        heading=material.heading,
        headlines=overview.headlines(material),
        sections=tuple(filter(None, _sections(material, Canvas(folder)))),
        n_events=len(rows),
        event_columns=columns,
        event_note=listing.event_note(material),
        has_viewer=bool(rows),
    )
    (folder / "document.json").write_text(document.model_dump_json(), "utf-8")
    (folder / "events.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in rows), "utf-8")
    (folder / "checksums.txt").write_text(provenance.checksums(material), "utf-8")
    printed, remark = _printed(material)
    (folder / "report.pdf").write_bytes(pdf.typeset(document, [rows[row] for row in printed], remark, folder))
    return document


def _sections(material: Material, canvas: Canvas) -> list[Section | None]:
    survey, any_events = material.survey, len(material.events) > 0
    sections = [overview.summary(material), overview.scope(material)]
    if any_events:
        sections += [
            places.places(material, canvas),
            seismicity.clouds(material),
            places.history(material, canvas),
            seismicity.magnitudes(material, canvas),
            mechanisms(material, canvas),
            uncertainty(material),
        ]
    if survey:
        sections += [instruments.receivers(material, survey, canvas), instruments.velocity(material, survey, canvas)]
    return [*sections, provenance.method(material), provenance.inputs(material)]


def _printed(material: Material) -> tuple[list[int], str]:
    count = len(material.events)
    if count <= MOST_PRINTED:
        return list(range(count)), ""
    by_size = material.has_magnitudes and not material.has_mixed_magnitudes
    order = np.argsort(-material.events.magnitude, kind="stable") if by_size else np.arange(count)
    which = f"{MOST_PRINTED:,} largest" if by_size else f"first {MOST_PRINTED:,}"
    remark = f"This table lists the {which} of the {count:,} events. The web page and its CSV file have them all."
    return sorted(order[:MOST_PRINTED].tolist()), remark
