"""The form that filters a catalogue."""

from collections.abc import Iterable
from typing import Any

from django import forms

from hypobeam.survey.columns import AXES, COLUMNS, Column
from hypobeam_ui.columns import heading, shown_unit
from hypobeam_web.common.inputs import ScaledField, given
from hypobeam_web.runs.filters import EventFilter, conditions_on
from hypobeam_web.runs.models import Run

_ALWAYS = ("magnitude", "error", "snr", *AXES, "rms_residual", "n_receivers")
_FLAGGED = [("", "Any"), ("False", "Unflagged"), ("True", "Flagged")]


class MomentField(forms.DateTimeField):
    def __init__(self, label: str) -> None:
        widget = forms.TextInput({"placeholder": "YYYY-MM-DD hh:mm:ss", "autocomplete": "off"})
        super().__init__(label=label, required=False, widget=widget)


def _choice(label: str, *choices: tuple[str, str]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[("", "Any"), *choices], required=False)


def _field(column: Column, name: str, unit: str) -> forms.Field:
    label = heading(column, unit, "" if name == column.name else "from" if name.startswith("min") else "up to")
    if column.kind == "time":
        return MomentField(label)
    if column.choices:
        return _choice(label, *((each, each.capitalize()) for each in column.choices))
    if column.kind == "text":
        return forms.CharField(label=label, required=False, max_length=500)
    if name == column.name:
        return forms.IntegerField(label=label, required=False, min_value=-(2**62), max_value=2**62)
    per_unit = shown_unit(column, unit)[1]
    if per_unit == 1 and column.unit != "m":
        return forms.FloatField(label=label, required=False)
    return ScaledField(1 / per_unit, label=label, required=False)


def condition_fields(run: Run | None, unit: str, asked: Iterable[str] = ()) -> dict[str, forms.Field]:
    """A field for each condition that suits this run, or is `asked` for, other than status. Typed as pages show it."""
    fields: dict[str, forms.Field] = {
        "event_id": _field(COLUMNS["event_id"], "event_id", unit),
        "review": _choice(
            "Review",
            ("unreviewed", "Not reviewed"),
            ("accepted", "Accepted"),
            ("rejected", "Rejected"),
            ("edited", "Edited"),
        ),
        "quality": _choice("Grade", ("A", "A"), *((grade, f"{grade} or better") for grade in "BCD")),
        "flagged": forms.ChoiceField(label="Flags", choices=_FLAGGED, required=False),
        "flags": forms.CharField(label="With any of the flags", required=False, max_length=500),
        "reason": forms.CharField(label="Reason has the words", required=False, max_length=500),
        "start": MomentField("From (UTC)"),
        "end": MomentField("To (UTC)"),
    }
    fields["flags"].widget.attrs["placeholder"] = "edge, ring"
    offered, asked = dict.fromkeys([*_ALWAYS, *(run.columns if run else ())]), set(asked)
    for column in (COLUMNS[name] for name in offered | COLUMNS if name in COLUMNS):
        for name in conditions_on(column):
            if name in EventFilter.model_fields and name != "status" and (column.name in offered or name in asked):
                fields.setdefault(name, _field(column, name, unit))
    return fields


class FilterForm(forms.Form):
    status = _choice("Status", ("located", "Located"), ("rejected", "Rejected"), ("shot", "Shots"))

    _USUAL = ("event_id", "status", "review", "quality", "min_magnitude", "max_error")

    def __init__(self, data: Any, run: Run) -> None:
        super().__init__(data)
        self.fields |= condition_fields(run, run.project.unit, data)

    @property
    def usual_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._USUAL]

    @property
    def further_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self._USUAL]

    @property
    def is_unfolded(self) -> bool:
        return any(field.value() for field in self.further_fields)

    def event_filter(self) -> EventFilter:
        """Of the fields that can be understood. The others show their errors."""
        self.is_valid()
        return EventFilter.model_validate(given(self.cleaned_data, self.fields))
