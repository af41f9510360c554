from datetime import UTC, datetime, time
from typing import Any

from django import forms
from django.http import HttpRequest

from hypobeam_ui.report.layout import Layout
from hypobeam_web.common.inputs import RevisedForm
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.surveys import validated
from hypobeam_web.reports import freezing
from hypobeam_web.reports.layouts import LayoutFields
from hypobeam_web.reports.models import Letterhead
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs.filter_form import condition_fields
from hypobeam_web.runs.models import Run


class ReportForm(forms.Form):
    title = forms.CharField(max_length=200)
    client = forms.CharField(label="Prepared for", max_length=200, required=False)
    run = forms.ModelChoiceField(Run.objects.none(), empty_label=None)
    summary = forms.CharField(
        max_length=20_000,
        required=False,
        widget=forms.Textarea({"rows": 10}),
        help_text="Plain text. A blank line starts a paragraph, and lines that start with a dash make a list.",
    )
    seen = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**31 - 1, initial=0)

    stages = forms.MultipleChoiceField(
        required=False, widget=forms.CheckboxSelectMultiple, help_text="Tick none to include every event."
    )
    hide_flagged = forms.BooleanField(label="Leave out flagged events", required=False)

    def __init__(
        self,
        request: HttpRequest,
        project: Project,
        run: Run | None,
        selection: Selection,
        layout: Layout,
        **initial: Any,
    ) -> None:
        data = None if "selected" in request.POST else request.POST or None
        super().__init__(data, request.FILES or None, initial=selection.model_dump() | {"run": run} | initial)
        self.fields |= condition_fields(run, project.unit, [*selection.stored(), *(data or ())])
        site = freezing.site_of(run) if run else None
        names = dict.fromkeys([*(stage.name for stage in (site.stages if site else ())), *selection.stages])
        fields: Any = self.fields
        fields["run"].queryset = project.runs.filter(catalog_revision__gt=0)
        fields["stages"].choices = [(name, name) for name in names]
        self.layout = LayoutFields(self, layout)

    @property
    def limits(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name in Selection.model_fields][2:]

    @property
    def is_limited(self) -> bool:
        return any(field.value() not in (None, "") for field in self.limits)

    def clean_numbers(self) -> str:
        numbers: str = self.cleaned_data["numbers"]
        if numbers and self.cleaned_data.get("run") != self.initial["run"]:
            raise forms.ValidationError(f"These are events of {self.initial['run']}. Choose that run, or clear them.")
        return numbers

    def values(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        selection = validated(
            Selection, {name: given[name] for name in Selection.model_fields.keys() & given}, "filter"
        )
        return {name: self.cleaned_data[name] for name in ("run", "title", "client", "summary")} | {
            "selection": selection,
            "layout": self.layout.value(),
        }


class ShareForm(forms.Form):
    label = forms.CharField(label="For whom", max_length=200, required=False, help_text="A note for your team.")
    last_day = forms.DateField(
        required=False, widget=forms.DateInput({"type": "date"}), help_text="In UTC. Without one, it never expires."
    )
    password = forms.CharField(
        required=False,
        strip=False,
        max_length=200,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="Optional. Send it by another way than the link.",
    )

    def values(self) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        day = values.pop("last_day")
        return values | {"expires_at": day and datetime.combine(day, time(23, 59, 59), UTC)}


class UnlockForm(forms.Form):
    password = forms.CharField(strip=False, max_length=200, widget=forms.PasswordInput({"autofocus": True}))


class LetterheadForm(RevisedForm):
    company = forms.CharField(max_length=200, required=False)
    logo = forms.FileField(required=False, widget=forms.FileInput({"accept": "image/*"}), help_text="PNG or JPEG.")
    remove_logo = forms.BooleanField(label="Remove the logo", required=False)
    copy = forms.ModelChoiceField(Letterhead.objects.none(), label="Or copy another project's", required=False)

    def __init__(self, letterhead: Letterhead, user: Any, data: Any = None, files: Any = None) -> None:
        super().__init__(data, files, initial={"company": letterhead.company, "seen": letterhead.revision})
        others = Letterhead.objects.restrict(user).exclude(pk=letterhead.pk).exclude(company="")
        copy: Any = self.fields["copy"]
        copy.queryset = others.select_related("project").defer("logo")
        copy.label_from_instance = lambda other: f"{other.company} ({other.project})"
        for name, is_useful in (("copy", others.exists()), ("remove_logo", letterhead.logo)):
            if not is_useful:
                del self.fields[name]
