"""Which of a run's events a report holds."""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import ConfigDict, field_validator

from hypobeam.errors import InputError
from hypobeam.survey.columns import COLUMNS
from hypobeam.survey.stage_names import stages_called
from hypobeam.survey.wells import Stage
from hypobeam_ui.columns import shown_unit
from hypobeam_ui.wording import Unit
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import EventRow, Run

_QUANTITIES = {
    "easting": "an easting",
    "northing": "a northing",
    "depth": "a depth",
    "error": "an rms location error",
    "magnitude": "a magnitude",
    "snr": "a signal-to-noise ratio",
}
_REVIEWS = {
    "accepted": "that an analyst accepted",
    "rejected": "that an analyst rejected",
    "unreviewed": "that no analyst has reviewed",
    "edited": "that an analyst revised",
}


class Selection(EventFilter):
    """A report holds located events only. Lengths are metres; a bound leaves out events that lack its quantity."""

    # A misspelt limit would otherwise publish everything.
    model_config = ConfigDict(extra="forbid")

    status: Literal["located"] | None = None
    hide_flagged: bool = False

    @field_validator("start", "end")
    @classmethod
    def _within_the_clock(cls, moment: datetime | None) -> datetime | None:
        if moment and not 1678 <= moment.year <= 2261:
            raise ValueError("the year must lie between 1678 and 2261")
        return moment

    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"status"})

    def check(self, stages: tuple[Stage, ...]) -> None:
        if unknown := {name for name in self.stages if not stages_called(stages, [name])}:
            raise InputError(f"The run has no stage called {', '.join(sorted(unknown))}. Choose among its own.")

    def rows(self, run: Run, stages: tuple[Stage, ...]) -> list[EventRow]:
        """In order of time."""
        self.check(stages)
        chosen = self.rows_of(run).filter(status="located", easting__isnull=False)
        return list((chosen.filter(flags="") if self.hide_flagged else chosen).order_by("time_ns", "number"))

    def in_words(self, unit: Unit) -> tuple[str, ...]:
        """Each condition, to follow the word "events"."""
        conditions = ((name, getattr(self, name)) for name in self.stored())
        return tuple(_condition(name, value, unit) for name, value in conditions)


def _condition(name: str, value: Any, unit: Unit) -> str:
    side, _, quantity = name.partition("_")
    if side in ("min", "max") and name not in COLUMNS:
        column = COLUMNS[quantity]
        shown, per_unit = shown_unit(column, unit.name)
        size = f"{value * per_unit:g} {shown}".strip().replace("-", "−") if isinstance(value, float) else str(value)
        size = unit.length(value, 1) if column.unit == "m" else size
        what = _QUANTITIES.get(quantity, f"“{column.title}”")
        return f"with {what} of {size} or {'more' if side == 'min' else 'less'}"
    if isinstance(value, datetime):
        moment = (value.astimezone(UTC) if value.tzinfo else value).replace(tzinfo=None)
        return f"{'from' if name == 'start' else 'up to'} {moment.isoformat(' ')} UTC"
    if name == "stages":
        return f"in {', '.join(value)}"
    if name in ("numbers", "tags"):
        # A tag's name is the analysts' own note, which is not for clients.
        return "that an analyst selected"
    if name == "families":
        return f"in the families {value}"
    if name == "review":
        return _REVIEWS[value]
    if name == "quality":
        return f"of grade {value}{'' if value == 'A' else ' or better'}"
    if name in ("flagged", "hide_flagged"):
        return "that are flagged" if (name, value) == ("flagged", True) else "that are not flagged"
    return f"with the {name.replace('_', ' ')} {value}"
