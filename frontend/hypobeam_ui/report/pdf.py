"""Sets a report as a PDF with typst. Everything reaches the template as JSON, so users' text is never markup."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from hypobeam_ui.report import typeface
from hypobeam_ui.report.document import Document, Row
from hypobeam_ui.wording import shortened


def typeset(document: Document, events: Sequence[Row], remark: str, folder: Path) -> bytes:
    """`folder` holds the figures, and is all that the template can read."""
    heading = document.heading
    content = document.model_dump(mode="json") | {
        "events": events,
        "event_remark": remark,
        "issued": f"{heading.issued.day} {heading.issued:%B %Y}",
        "running_title": shortened(heading.title, 70),
        "running_company": shortened(heading.company, 40),
    }
    template: Any = files("hypobeam_ui.report").joinpath("report.typ").read_bytes()
    return typst.compile(
        template,
        root=folder,
        font_paths=sorted({path.parent for path in typeface.FILES}),
        sys_inputs={"report": json.dumps(content)},
    )
