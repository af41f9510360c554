"""The forms that start a run, and that take one through further steps."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import Min

from hypobeam.locate.methods import METHODS
from hypobeam.survey.clock import after
from hypobeam.survey.settings import Processing
from hypobeam.survey.steps import STEPS
from hypobeam.survey.volume import Volume
from hypobeam_web.common.inputs import InstantField, given, setting_fields
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.surveys import NONE
from hypobeam_web.runs.models import Run
from hypobeam_web.site.forms import VolumeFields

SETTINGS = [name for name in Processing.model_fields if name not in ("method", "templates", "steps")]
INPUTS = ("picks", "geometry", "velocity", "calibration")
WINDOW = ("start_ns", "end_ns")


def steps_field(label: str, names: Iterable[str], *, required: bool) -> forms.MultipleChoiceField:
    """They are taken in the order of the engine's table."""
    choices = [(name, f"{name.capitalize()}: {STEPS[name].summary}") for name in names]
    messages = {"required": "Tick at least one step."}
    return forms.MultipleChoiceField(
        label=label, choices=choices, required=required, widget=forms.CheckboxSelectMultiple, error_messages=messages
    )


class StepsForm(forms.Form):
    name = forms.CharField(max_length=200, required=False, widget=forms.TextInput({"placeholder": "Optional"}))

    def __init__(self, data: Any, available: Iterable[str]) -> None:
        super().__init__(data)
        self.fields["steps"] = steps_field("Steps", available, required=True)


class RunForm(VolumeFields):
    name = forms.CharField(max_length=200, required=False, widget=forms.TextInput({"placeholder": "Optional"}))
    method = forms.ChoiceField(choices=[(name, name) for name in METHODS])
    trial_start = InstantField(label="From (UTC)", required=False)
    trial_seconds = forms.FloatField(label="Length (s)", required=False, min_value=0.01, max_value=86400)
    remember = forms.BooleanField(label="Keep these settings for the project's next runs", required=False)
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=0, max_value=2**31 - 1)

    def __init__(self, data: Any, project: Project, usual: Volume | None, like: Run | None, whole: bool) -> None:
        """It starts from the settings of the run that it is `like`, with that run's window unless `whole`."""
        settings = ((like.processing if like else None) or project.processing).model_dump()
        first_ns = project.waveforms.aggregate(first=Min("start_ns"))["first"]
        trial = {"trial_start": settings["start_ns"] or first_ns, "trial_seconds": 30, "seen": project.revision}
        super().__init__(data, initial=settings | trial | dict.fromkeys(WINDOW if whole else ()))
        self.fields |= setting_fields(Processing, SETTINGS)
        self.fields["band"].widget.attrs["placeholder"] = "Found from the data"
        asked = like.request if like else {}
        self.fields["steps"] = steps_field("Steps after locating", STEPS, required=False)
        self._add_inputs(project, asked)
        self.add_volume_fields(project.unit, Volume(**asked["volume"]) if asked.get("volume") else None, usual)

    def _add_inputs(self, project: Project, asked: dict[str, Any]) -> None:
        automatic = "Calibrate from the shots" if project.shots.exists() else "None"
        offers: dict[str, tuple[str, Any, str | None, str]] = {
            "picks": ("Locate from", project.pick_sets, "The recordings", "The picks in {}"),
            "geometry": ("Receivers", project.geometries, None, "{}"),
            "velocity": ("Velocity model", project.velocity_models, None, "{}"),
            "calibration": ("Calibration", project.calibrations, automatic, "{}"),
        }
        for name, (label, rows, none, wording) in offers.items():
            choices = {NONE: none} if none else {}
            choices |= {pk: wording.format(title) for pk, title in rows.values_list("pk", "name")}
            self.fields[name] = forms.TypedChoiceField(
                label=label, choices=list(choices.items()), coerce=int, required=False, empty_value=None
            )
            self.initial[name] = asked[name] if asked.get(name) in choices else getattr(project, f"{name}_id") or NONE
        self.fields["calibration"].help_text = "A saved one brings its own velocities, if it fitted any."

    @property
    def input_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in INPUTS]

    @property
    def setting_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in SETTINGS]

    @property
    def is_unfolded(self) -> bool:
        """Whether the folded fields hold something that must not go unseen."""
        windowed = any(self[name].value() for name in WINDOW)
        return windowed or any(field.errors for field in (*self.setting_fields, *self.volume_fields))

    def clean(self) -> None:
        start, end = (self.cleaned_data.get(name) for name in WINDOW)
        if start is not None and end is not None and end <= start:
            self.add_error("end_ns", "The end must come after the start.")
        for name in ("trial_start", "trial_seconds") if "trial" in self.data else ():
            if name not in self.errors and self.cleaned_data[name] is None:
                self.add_error(name, "A trial run needs this.")

    def processing(self) -> dict[str, Any]:
        """An emptied field means the engine's default."""
        stated = Processing().model_dump() | given(self.cleaned_data, Processing.model_fields)
        # Tick boxes cannot say the order that a survey.toml gave.
        return stated | ({"steps": self.initial["steps"]} if {*stated["steps"]} == {*self.initial["steps"]} else {})

    def arguments(self) -> dict[str, Any]:
        """For `services.start_run`."""
        stated, processing = self.cleaned_data, self.processing()
        if "trial" in self.data:
            start, seconds = stated["trial_start"], stated["trial_seconds"]
            processing |= {"start_ns": start, "end_ns": after(start, seconds)}
            stated = stated | {"name": stated["name"] or f"Trial of {seconds:g} s"}
        return given(stated, ("name", *INPUTS)) | {"processing": processing, "volume": self.volume()}
