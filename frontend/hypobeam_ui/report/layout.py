"""What a report's author decides: which sections, in what order, and what of their own."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hypobeam.io.options import TimeZone
from hypobeam.survey.values import Value

SECTIONS = {
    "places": "Map",
    "geometry": "Table of stages",
    "summary": "Summary",
    "scope": "Scope and limits",
    "history": "Events over time",
    "magnitudes": "Magnitudes",
    "mechanisms": "Mechanisms",
    "stages": "Each stage in detail",
    "uncertainty": "What the uncertainty means",
    "receivers": "Receivers",
    "velocity": "Velocity model",
    "method": "Method and settings",
    "inputs": "Appendix: input checksums",
}
"""In their usual order. One that a run has nothing for is left out."""
ALWAYS = "scope"
MOST_OWN = 12


class OwnSection(Value):
    title: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")
    text: str = Field(default="", max_length=20_000, pattern=r"^[^\x00]*$")
    picture: str = Field(default="", max_length=8_000_000, description="A PNG or JPEG, in base64.", repr=False)
    view: str = Field(
        default="",
        max_length=2000,
        pattern=r"^[A-Za-z0-9_=&,.%+*-]*$",
        description="What follows # in a 3D view's address.",
    )


class Layout(Value):
    sections: tuple[Annotated[str, Field(pattern=f"^({'|'.join(SECTIONS)})$")] | OwnSection, ...] = Field(
        default=tuple(name for name in SECTIONS if name != "inputs"), description="Scope and limits are always added."
    )
    time_zone: TimeZone = "UTC"
    completeness: float | None = Field(default=None, ge=-10, le=10, description="Without it, it is estimated.")
    prints_events: bool = Field(default=False, description="Whether the PDF lists the events in an appendix.")

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        named = [each for each in self.sections if isinstance(each, str)]
        if len(set(named)) < len(named) or len(self.sections) - len(named) > MOST_OWN:
            raise ValueError(f"a section can stand once, and {MOST_OWN} can be your own")
        return self
