"""What the author adds: text, pictures and saved 3D views."""

import base64
import re
from itertools import groupby
from pathlib import Path

from hypobeam_ui.report.document import Block, Bullets, Image, Paragraph, Section, View
from hypobeam_ui.report.layout import OwnSection

_BULLET = re.compile(r"[-*•]\s+")


def prose(text: str) -> list[Block]:
    """A blank line ends a paragraph, and lines that start with a dash make a list. All else stays as typed."""
    blocks: list[Block] = []
    lines = [line.strip() for line in text.splitlines()]
    for (filled, listed), group in groupby(lines, lambda line: (bool(line), bool(_BULLET.match(line)))):
        if listed:
            blocks.append(Bullets(items=tuple(_BULLET.sub("", line, count=1) for line in group)))
        elif filled:
            blocks.append(Paragraph(text="\n".join(group)))
    return blocks


def summary(text: str) -> Section | None:
    return Section(name="summary", title="Summary", blocks=tuple(blocks)) if (blocks := prose(text)) else None


def own_section(own: OwnSection, name: str, folder: Path) -> Section:
    blocks = prose(own.text)
    if own.picture:
        (folder / f"{name}.png").write_bytes(base64.b64decode(own.picture))
        blocks.append(Image(name=name, title=own.title))
    return Section(name=name, title=own.title, blocks=(*blocks, *([View(address=own.view)] if own.view else ())))
