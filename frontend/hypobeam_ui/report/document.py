"""A report's finished words and numbers. It is what gets stored, so a later release cannot reword a published one."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from hypobeam.survey.values import Value

Row = tuple[str, ...]
Slug = Annotated[str, StringConstraints(pattern=r"^[a-z]+[0-9]*[a-z]*$")]
Shape = Literal["disc", "ring", "triangle", "diamond", "square", "cross", "line", "dashes"]


class Paragraph(Value):
    kind: Literal["paragraph"] = "paragraph"
    text: str
    tone: Literal["plain", "aside", "caution"] = "plain"
    lead: str = ""
    """Its first words, set in bold."""


class Bullets(Value):
    kind: Literal["bullets"] = "bullets"
    items: tuple[str, ...]


class Facts(Value):
    kind: Literal["facts"] = "facts"
    rows: tuple[tuple[str, str], ...]


class Column(Value):
    title: str
    style: Literal["text", "number", "fixed", "code"] = "number"
    """Text wraps and takes the spare width. What is `fixed` does neither."""


class Table(Value):
    kind: Literal["table"] = "table"
    columns: tuple[Column, ...]
    rows: tuple[Row, ...] = ()
    links: tuple[Slug, ...] = ()
    """For each row, the name of the section that its first cell leads to."""


class Mark(Value):
    """One entry of a key. Keys are text rather than part of a picture, so that they wrap on a phone."""

    text: str
    colour: Annotated[str, StringConstraints(pattern=r"^#[0-9a-f]{6}$")]
    shape: Shape = "disc"


class Picture(Value):
    name: Slug
    """Its file is NAME.svg."""
    title: str
    size: tuple[int, int]
    """In points."""
    narrow_size: tuple[int, int] | None = None
    """One that fills the page's width is drawn again for phones, as NAME-narrow.svg."""


class Figure(Value):
    kind: Literal["figure"] = "figure"
    pictures: tuple[Picture, ...]
    caption: str
    key: tuple[Mark, ...] = ()


class Image(Value):
    """The author's own. Its file is NAME.png."""

    kind: Literal["image"] = "image"
    name: Slug
    title: str


class View(Value):
    """A saved 3D view."""

    kind: Literal["view"] = "view"
    address: str
    """What follows # in the viewer's."""


Block = Annotated[Paragraph | Bullets | Facts | Table | Figure | Image | View, Field(discriminator="kind")]


class Section(Value):
    name: Slug
    title: str
    blocks: tuple[Block, ...]
    is_minor: bool = False
    """One of many, such as a stage's: it starts a page and has no number."""


class Heading(Value):
    title: str
    project: str
    company: str = ""
    client: str = ""
    version: int | None = None
    """None for a preview."""
    issued: date
    synthetic: bool = False
    has_logo: bool = False
    unit: Literal["m", "ft"] = "m"


class Document(Value):
    format_version: Literal[1] = 1
    heading: Heading
    headlines: tuple[tuple[str, str], ...]
    """A few labelled numbers for the top."""
    sections: tuple[Section, ...]
    n_events: int
    event_columns: tuple[Column, ...]
    """The rows are stored apart, since there may be very many."""
    event_note: str
    has_viewer: bool
    view: str = ""
    """How the viewer opens."""
    has_stage_results: bool = False
