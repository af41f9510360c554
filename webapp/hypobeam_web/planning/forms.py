"""The forms of array planning."""

from typing import Any

import numpy as np
from django import forms

from hypobeam.io.limits import MAX_RECEIVERS
from hypobeam.locate.methods import METHODS
from hypobeam.survey.volume import Volume
from hypobeam_ui.figures.site import Scenery, as_points
from hypobeam_web.common.inputs import LengthField
from hypobeam_web.common.templatetags.units import METRES_IN
from hypobeam_web.projects.models import Project
from hypobeam_web.site.forms import AXES


def usual_target(scenery: Scenery, volume: Volume | None, unit: str) -> dict[str, float]:
    """Among the perforations and shots; else near the middle of the volume, but off the axis of a string there."""
    places = np.vstack([scenery.perforations, as_points([shot.position for shot in scenery.shots])])
    if not len(places):
        places = as_points(volume.lower + (volume.upper - volume.lower) * [0.6, 0.6, 0.5] if volume else [0, 0, 0])
    return dict(
        zip(AXES, ((np.median(places, axis=0) / METRES_IN[unit]).round() * METRES_IN[unit]).tolist(), strict=True)
    )


def _milliseconds(value: float | None) -> float | None:
    return None if value is None else value / 1000


class StudyForm(forms.Form):
    """The array, the ground and the target."""

    def __init__(self, data: Any, project: Project, **options: Any) -> None:
        super().__init__(data, **options)
        self.unit, own = project.unit, self.fields
        parts: dict[str, Any] = {
            "geometry": ("Receivers", project.geometries),
            "velocity": ("Velocity model", project.velocity_models),
        }
        self.fields = {
            name: forms.TypedChoiceField(label=label, choices=list(rows.values_list("pk", "name")), coerce=int)
            for name, (label, rows) in parts.items()
        }
        self.fields |= {axis: LengthField(project.unit, f"Target's {axis}") for axis in AXES} | own | self.lengths()
        self.initial = {"geometry": project.geometry_id, "velocity": project.velocity_id} | dict(self.initial)

    def lengths(self) -> dict[str, forms.Field]:
        return {}

    def arguments(self) -> dict[str, Any]:
        stated = self.cleaned_data
        return {
            "geometry": stated["geometry"],
            "velocity": stated["velocity"],
            "target": [stated[axis] for axis in AXES],
        }


class ErrorMapForm(StudyForm):
    section = forms.ChoiceField(choices=[("northing", "Looking north"), ("easting", "Looking west")])
    p_time = forms.FloatField(label="Error of P (ms)", initial=1, required=False, min_value=1e-6)
    s_time = forms.FloatField(label="Error of S (ms)", initial=2, required=False, min_value=1e-6)
    direction = forms.FloatField(
        label="Error of direction (°)", initial=5, required=False, min_value=1e-6, max_value=90
    )
    quantity = forms.ChoiceField(
        label="Show", choices=[("total", "Total error"), ("horizontal", "In plan"), ("vertical", "In depth")]
    )

    def lengths(self) -> dict[str, forms.Field]:
        return {
            "reference_distance": LengthField(
                self.unit, "Errors grow beyond a distance of", required=False, min_value=0.01
            )
        }

    def arguments(self) -> dict[str, Any]:
        stated = self.cleaned_data
        precision = {name: _milliseconds(stated[name]) for name in ("p_time", "s_time")}
        precision |= {name: stated[name] for name in ("direction", "reference_distance")}
        return super().arguments() | {"section": stated["section"], "precision": precision}


class SensitivityForm(StudyForm):
    method = forms.ChoiceField(
        choices=[(name, name) for name, each in METHODS.items() if "waveforms" not in each.needs]
    )
    phases = forms.ChoiceField(label="Picks", choices=[("PS", "P and S"), ("P", "P alone")])
    trials = forms.IntegerField(initial=100, min_value=2, max_value=10_000)
    time = forms.FloatField(label="Error of picks (ms)", initial=1, min_value=0)
    direction = forms.FloatField(
        label="Error of direction (°)", initial=5, required=False, min_value=1e-6, max_value=45
    )
    speed = forms.FloatField(label="Error of velocity (%)", initial=2, min_value=0, max_value=50)

    def lengths(self) -> dict[str, forms.Field]:
        return {
            name: LengthField(self.unit, f"Position error, {where}", initial=0.0, min_value=0)
            for name, where in (("horizontal", "plan"), ("vertical", "depth"))
        }

    def arguments(self) -> dict[str, Any]:
        stated = self.cleaned_data
        errors = {name: stated[name] for name in ("horizontal", "vertical", "direction", "phases")}
        errors |= {"time": _milliseconds(stated["time"]), "velocity": stated["speed"] / 100}
        return super().arguments() | {"errors": errors, "method": stated["method"], "trials": stated["trials"]}


class ProposalForm(forms.Form):
    name = forms.CharField(max_length=200, initial="Proposed array")
    shape = forms.ChoiceField(choices=[("vertical", "A vertical string"), ("grid", "A square grid")])
    count = forms.IntegerField(
        label="Receivers", initial=12, min_value=1, max_value=MAX_RECEIVERS, help_text="Of a grid: along one side."
    )

    def __init__(self, data: Any, project: Project, target: dict[str, float]) -> None:
        super().__init__(data, initial=target | {"depth": 0.0, "spacing": 30.48 if project.unit == "ft" else 30.0})
        unit, wells = (
            project.unit,
            [(f"well {name}", f"A string in {name}") for name in project.wells.values_list("name", flat=True)],
        )
        self.fields["shape"] = forms.ChoiceField(choices=[*wells, *self.fields["shape"].widget.choices])
        self.fields |= {
            "spacing": LengthField(unit, "Spacing", min_value=0.01, max_value=1e5),
            "depth": LengthField(unit, "Depth of the top", help_text="In a well: the measured depth."),
            "easting": LengthField(unit, "Easting", help_text="Of a vertical string, or a grid's centre."),
            "northing": LengthField(unit, "Northing"),
        }

    def proposal(self) -> dict[str, Any]:
        shape, _, well = self.cleaned_data["shape"].partition(" ")
        return {name: self.cleaned_data[name] for name in ("count", "spacing", *AXES)} | {"shape": shape, "well": well}
