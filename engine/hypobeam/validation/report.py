"""What a study hands back, and how it becomes a section of the validation page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

PAGE = "validation.md"

_HEAD = """# Validation

Hypobeam's results beside the published figures and our own targets. `python -m hypobeam.validation` measures them all
and rewrites this page; name studies after it (`--help` lists them) to rewrite only theirs. Trials are seeded.

Unless a section says otherwise, a trial builds a [synthetic recording](synthetics.md) and gives it to the pipeline with
default settings: detection, picking and polarization are part of the test, and nothing hints at the truth.
"""


class SkippedError(Exception):
    """A study cannot run here. The message says why, and the page keeps its last section."""


class Check(NamedTuple):
    claim: str
    target: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    """Markdown."""
    checks: Sequence[Check] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
    """By caption."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def new_figure(width: float = 8.0, height: float = 3.2) -> Figure:
    """Inches."""
    return Figure((width, height), layout="constrained")


def write_section(docs: Path, name: str, section: Section, order: Sequence[str]) -> None:
    """Replace one study's section and pictures, and leave the others as they are."""
    page = docs / PAGE
    parts = re.split(r"^<!-- study: (\S+) -->\n", page.read_text("utf-8") if page.exists() else "", flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | {name: _markdown(docs, name, section)}
    body = "".join(f"\n<!-- study: {key} -->\n{sections[key].strip()}\n" for key in order if key in sections)
    page.write_text(_HEAD + body, "utf-8")


def _markdown(docs: Path, name: str, section: Section) -> str:
    parts = [f"## {section.title}", section.text.strip()]
    if section.checks:
        rows = [(*check[:3], "yes" if check.met else "**no**") for check in section.checks]
        parts.append(table(("Check", "Target", "Measured", "Met"), rows))
    (docs / "images").mkdir(parents=True, exist_ok=True)
    for stale in (docs / "images").glob(f"validation-{name}-[0-9].png"):
        stale.unlink()
    for number, (caption, figure) in enumerate(section.figures.items(), 1):
        picture = f"images/validation-{name}-{number}.png"
        figure.savefig(docs / picture, dpi=100, metadata={"Software": None})
        parts.append(f"![{caption}]({picture})\n\n*{caption}*")
    return "\n\n".join(parts)
