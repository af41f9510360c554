"""The form that settles what a file leaves open: its kind, its columns and their units, and the reader's settings."""

import re
from typing import Any

from django import forms
from django.http import QueryDict

from hypobeam.io import kinds
from hypobeam.io.options import ColumnUse, TableOptions
from hypobeam.io.preview import Preview
from hypobeam.io.tables.units import EXAMPLES
from hypobeam_ui.wording import Unit
from hypobeam_web.common.inputs import given, read_pairs, setting_fields
from hypobeam_web.projects.models import DataFile

KINDS = {name: kind.title for name, kind in kinds.KINDS.items() if kind.vocabulary}
NAMES = KINDS | {
    "waveforms": "Recording",
    "archive": "Archive",
    "survey": "Survey",
    "calibration": "Calibration",
    "responses": "Responses",
    "part": "Part of a grid",
    "table": "Table",
    "unknown": "Unknown",
}
_NAMED = ("receivers", "velocity", "well", "picks", "catalog")
_MOST_COLUMNS = 500
_SELDOM = ("repeated_hour", "crs", "positive", "zero_elevation", "declination", "encoding", "decimal", "well")
"""Settings that are folded away, unless a question needs them or they are set."""


def _settings(kind: str) -> dict[str, forms.Field]:
    """The kind's own come first, and those of every text file last."""
    model = kinds.KINDS[kind].options if kind in KINDS else TableOptions
    names = [name for name in model.model_fields if name not in ("columns", "units", "names")]
    return setting_fields(model, sorted(names, key=lambda name: name in ("encoding", "decimal")))


def for_the_form(problem: str) -> str:
    """A reader's message without its cures in the syntax of survey.toml, for which the form has fields."""
    problem = re.sub(r"Give it headers such as .*?\]\.", "Say what its columns mean.", problem)
    problem = problem.replace("is not in the survey. Add it under [[wells]]", "has no path yet. Import or type it in")
    return re.sub(
        r""", as in \w+ = (\[.*?\]|\{.*?\}|".*?"|-?\d+(\.\d+)?)(?: or (?:\{.*?\}|".*?"|-?\d+(\.\d+)?))*""", "", problem
    )


def for_the_list(file: DataFile) -> str:
    """A file's message among the others. A survey.toml, or an archive with one, is mended in its own syntax."""
    if file.kind == "table":
        return "Its headers do not say what it holds."
    message = for_the_form(file.message) if file.kind in KINDS else file.message
    return Unit(file.project.unit).restated(message, keep_metres=file.state != DataFile.State.IMPORTED)


def read_answers(data: QueryDict) -> tuple[dict[str, Any], dict[str, Any]]:
    """A file's options from the form's values, and the errors of single fields.

    Columns count only for the kind and the sheet that they were shown for.
    """
    kind = data.get("kind") or ""
    form = forms.Form(data)
    form.fields = _settings(kind) | {"name": forms.CharField(max_length=200, required=False)}
    form.is_valid()
    options = given(form.cleaned_data, form.fields) | ({"kind": kind} if kind in NAMES else {})
    if data.get("shown") == f"{kind} {data.get('sheet') or ''}":
        options |= _columns(data)
    if kind == "picks" and data.get("use-pairs") and (pairs := read_pairs(data)):
        options["names"] = pairs
    return options, dict(form.errors)


def _columns(data: QueryDict) -> dict[str, Any]:
    chosen = {name: str(value).replace("\0", "") for name, value in data.dict().items()}
    meanings = [chosen[f"column-{at}"] for at in range(_MOST_COLUMNS) if f"column-{at}" in chosen]
    # A unit that was chosen for a column's former meaning need not suit its new one.
    units = {
        meaning: chosen[f"unit-{at}"]
        for at, meaning in enumerate(meanings)
        if chosen.get(f"unit-{at}") and chosen.get(f"unit-of-{at}") == meaning
    }
    return given({"columns": meanings, "units": units}, ("columns", "units")) if any(meanings) else {}


class AnswerForm(forms.Form):
    """Shows a preview with the options that it was made with. `read_answers` takes its values back."""

    def __init__(self, file: DataFile, preview: Preview, options: dict[str, Any]) -> None:
        super().__init__(initial=options | {"kind": preview.kind})
        self.preview, self.options = preview, options
        choices = [("waveforms", NAMES["waveforms"])] * (preview.format == "SEG-Y")
        choices += [(kind.name, kind.title) for kind in kinds.kinds_in(preview.format)]
        if len(choices) > 1:
            unknown = [("", "Choose…")] if preview.kind not in dict(choices) else []
            self.fields["kind"] = forms.ChoiceField(label="This file holds", choices=unknown + choices)
        if preview.kind in _NAMED:
            self.fields["name"] = forms.CharField(max_length=200, required=False)
            self.fields["name"].widget.attrs["placeholder"] = file.path.stem
        if preview.kind in (*KINDS, "table"):
            self.fields |= {name: field for name, field in _settings(preview.kind).items() if name in preview.settings}
        lists: dict[str, Any] = {
            "sheet": preview.sheets,
            "well": file.project.wells.values_list("name", flat=True),
            "head_unit": EXAMPLES["length"],
        }
        for name in lists.keys() & self.fields.keys():
            was, offered = self.fields[name], [("", "Not stated"), *((each, each) for each in lists[name])]
            self.fields[name] = forms.ChoiceField(
                choices=offered, label=was.label, help_text=was.help_text, required=False
            )

        if "time_zone" in self.fields:
            self.fields["time_zone"].widget.attrs["placeholder"] = file.project.time_zone or "UTC"

    def groups(self) -> tuple[list[forms.BoundField], list[forms.BoundField]]:
        """The fields to show, with those marked that answer a question; and the fields to fold away."""
        asked = re.findall(r"as in (\w+) =", self.preview.problem or "")
        is_log = self.preview.format == "LAS"
        folded = [
            name
            for name in self.fields
            if name in _SELDOM and name not in (*asked, *self.options) and not (name == "well" and is_log)
        ]
        for name in self.fields.keys() & set(asked):
            self.fields[name].widget.attrs |= {"class": "asked", "placeholder": ""}
        shown = [name for name in self.fields if name not in folded]
        return [self[name] for name in shown], [self[name] for name in folded]

    @property
    def pairs(self) -> dict[str, str]:
        """The names that the user has paired, and those that are proposed."""
        stated = self.options.get("names")
        return stated if isinstance(stated, dict) and stated else self.preview.pairs

    @property
    def shown(self) -> str:
        return f"{self.preview.kind} {self.options.get('sheet') or ''}"

    def _use(self, column: ColumnUse) -> str:
        """While questions are open, a column may not have been reached, or been read on a guess."""
        if self.preview.problem or column.is_empty:
            return ""
        return column.read_as if column.is_used else "left out"

    def columns(self) -> list[dict[str, Any]]:
        """What each column is taken to mean, and the units to offer for it."""
        asked, units, columns = self.options.get("columns"), self.options.get("units") or {}, []
        for index, column in enumerate(self.preview.columns[:_MOST_COLUMNS]):
            stated = asked[index] if isinstance(asked, list) and index < len(asked) else None
            meaning = stated if stated in self.preview.meanings else column.meaning or ""
            offered, chosen = self.preview.meanings.get(meaning, ()), units.get(meaning, "")
            # Units that were stated for all lengths or speeds, or in another spelling, must come back with the form.
            chosen = chosen or (column.unit if units.keys() & EXAMPLES.keys() else "") or ""
            columns.append(
                {
                    "header": column.header,
                    "use": self._use(column),
                    "meaning": meaning,
                    "units": list(dict.fromkeys([*offered, *filter(None, [chosen])])) if offered else [],
                    "unit": chosen,
                    "found": "" if chosen else column.unit,
                }
            )
        return columns
