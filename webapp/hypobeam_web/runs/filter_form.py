"""The form that filters a catalogue."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django import forms

from hypobeam.errors import InputError
from hypobeam.survey.columns import AXES, COLUMNS, Column
from hypobeam_ui.columns import heading, shown_unit
from hypobeam_web.common.inputs import ScaledField, given
from hypobeam_web.runs.filters import EventFilter, conditions_on
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.points import Points
from hypobeam_web.runs.ranges import expand

_ALWAYS = ("magnitude", "error", "snr", *AXES, "rms_residual", "n_receivers")
_FLAGGED = [("", "Any"), ("False", "Unflagged"), ("True", "Flagged")]


class MomentField(forms.DateTimeField):
    def __init__(self, label: str) -> None:
        widget = forms.TextInput({"placeholder": "YYYY-MM-DD hh:mm:ss", "autocomplete": "off"})
        super().__init__(label=label, required=False, widget=widget)


class RangesField(forms.CharField):
    def __init__(self, label: str) -> None:
        super().__init__(label=label, required=False, widget=forms.TextInput({"placeholder": "1-5,9"}))

    def validate(self, value: str) -> None:
        try:
            expand(value)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class _Joined(forms.TextInput):
    """Takes several ticked boxes as one text with commas."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        return ",".join(filter(None, data.getlist(name)))


class _NamesField(forms.MultipleChoiceField):
    """A name that the run lacks matches no event."""

    def to_python(self, value: Any) -> list[str]:
        return [name for name in super().to_python(value) or () if name]

    def valid_value(self, value: str) -> bool:
        return "\0" not in value and len(value) <= 500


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
        "flagged": forms.ChoiceField(label="Flagged or not", choices=_FLAGGED, required=False),
        "flags": forms.CharField(label="With any of the flags", required=False, max_length=500),
        "reason": forms.CharField(label="Reason has the words", required=False, max_length=500),
        "tags": forms.CharField(label="With any of the tags", required=False, max_length=500),
        "start": MomentField("From (UTC)"),
        "end": MomentField("To (UTC)"),
    }
    fields["flags"].widget.attrs["placeholder"] = "edge, ring"
    offered, asked = dict.fromkeys([*_ALWAYS, *(run.columns if run else ())]), set(asked)
    if "family" in offered or "families" in asked:
        fields["families"] = RangesField("Families")
    if "numbers" in asked:
        fields["numbers"] = RangesField("Selected events, by number")
    for column in (COLUMNS[name] for name in offered | COLUMNS if name in COLUMNS):
        for name in conditions_on(column):
            if name in EventFilter.model_fields and name != "status" and (column.name in offered or name in asked):
                fields.setdefault(name, _field(column, name, unit))
    return fields


class FilterForm(forms.Form):
    status = _choice("Status", ("located", "Located"), ("rejected", "Rejected"), ("shot", "Shots"))

    stages = _NamesField(required=False)

    _USUAL = ("event_id", "status", "review", "quality", "min_magnitude", "max_error")
    _TICKED = {"stages": "Stages", "flags": "Flags", "families": "Families", "tags": "Tags"}
    _MOST_FAMILIES = 300

    def __init__(self, data: Any, run: Run) -> None:
        super().__init__(data)
        self.fields |= condition_fields(run, run.project.unit, data)
        for name in {"flags", "families", "tags"} & self.fields.keys():
            self.fields[name].widget = _Joined()
        self.checklists: list[dict[str, Any]] = []

    def offer(self, points: Points, tags: Mapping[str, int]) -> None:
        """Fills `checklists` with the stages, flags, families and tags that events have, or that are asked for."""
        family = points.column("family")
        numbers, sizes = (each[: self._MOST_FAMILIES] for each in np.unique(family[family > 0], return_counts=True))
        counts = {
            "stages": points.stage_counts(),
            "flags": dict(sorted(Counter(" ".join(points.column("flags")).split()).items())),
            "families": {f"{number:.0f}": int(size) for number, size in zip(numbers, sizes, strict=True)},
            "tags": dict(tags),
        }
        for name, title in self._TICKED.items():
            ticked = [value for value in self.data.getlist(name) if value]  # type: ignore[attr-defined]
            values = dict.fromkeys([*counts[name], *ticked])
            boxes = [(value, counts[name].get(value), value in ticked) for value in values]
            self.checklists.append({"name": name, "title": title, "boxes": boxes, "n_ticked": len(ticked)})

    @property
    def usual_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._USUAL]

    @property
    def further_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in (*self._USUAL, *self._TICKED)]

    @property
    def n_further(self) -> int:
        """How many of those are filled in."""
        return sum(bool(field.value()) for field in self.further_fields)

    def event_filter(self) -> EventFilter:
        """Of the fields that can be understood. The others show their errors."""
        self.is_valid()
        return EventFilter.model_validate(given(self.cleaned_data, self.fields))
