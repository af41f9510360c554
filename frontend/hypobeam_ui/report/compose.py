"""Puts a report together, in a folder."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hypobeam_ui.report import pdf
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.document import Document, Section
from hypobeam_ui.report.layout import ALWAYS
from hypobeam_ui.report.material import Material
from hypobeam_ui.report.sections import instruments, listing, overview, own, places, provenance, seismicity, stages
from hypobeam_ui.report.sections.mechanisms import mechanisms
from hypobeam_ui.report.sections.uncertainty import uncertainty

MOST_PRINTED = 1000
"""Events in the PDF's appendix, which makes about twenty pages."""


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
        view="frame=events" + "&colour=stage" * material.is_staged,
        has_stage_results=material.is_staged,
    )
    (folder / "document.json").write_text(document.model_dump_json(), "utf-8")
    (folder / "events.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in rows), "utf-8")
    (folder / "checksums.txt").write_text(provenance.checksums(material), "utf-8")
    printed, remark = _printed(material) if material.layout.prints_events else ([], "")
    (folder / "report.pdf").write_bytes(pdf.typeset(document, [rows[row] for row in printed], remark, folder))
    return document


def _sections(material: Material, canvas: Canvas) -> list[Section | None]:
    makers: dict[str, Callable[[], Section | list[Section] | None]] = {
        "summary": lambda: own.summary(material.summary),
        "scope": lambda: overview.scope(material),
        "method": lambda: provenance.method(material),
        "inputs": lambda: provenance.inputs(material),
    }
    if len(material.events):
        makers |= {
            "places": lambda: places.places(material, canvas),
            "geometry": lambda: stages.geometry(material),
            "history": lambda: places.history(material, canvas),
            "magnitudes": lambda: seismicity.magnitudes(material, canvas),
            "mechanisms": lambda: mechanisms(material, canvas),
            "stages": lambda: stages.details(material, canvas),
            "uncertainty": lambda: uncertainty(material),
        }
    if (survey := material.survey) and survey.receivers:
        makers["receivers"] = lambda: instruments.receivers(material, survey, canvas)
        makers["velocity"] = lambda: instruments.velocity(material, survey, canvas)
    chosen, sections = material.layout.sections, list[Section | None]()
    for at, part in enumerate((*chosen, *[ALWAYS] * (ALWAYS not in chosen))):
        if not isinstance(part, str):
            sections.append(own.own_section(part, f"own{at}", canvas.folder))
        elif part in makers:
            sections += made if isinstance(made := makers[part](), list) else [made]
    return sections


def _printed(material: Material) -> tuple[list[int], str]:
    count = len(material.events)
    if count <= MOST_PRINTED:
        return list(range(count)), ""
    by_size = material.has_magnitudes and not material.has_mixed_magnitudes
    order = np.argsort(-material.events.magnitude, kind="stable") if by_size else np.arange(count)
    which = f"{MOST_PRINTED:,} largest" if by_size else f"first {MOST_PRINTED:,}"
    remark = f"This table lists the {which} of the {count:,} events. The web page and its CSV file have them all."
    return sorted(order[:MOST_PRINTED].tolist()), remark
