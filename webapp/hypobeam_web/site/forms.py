"""The forms of a project's site."""

import json
import re
from typing import Any

from django import forms
from pydantic import TypeAdapter, ValidationError

from hypobeam.io.options import VelocityOptions, WellOptions
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.volume import Volume
from hypobeam_web.common.inputs import LengthField, RevisedForm, ZoneField, given, setting_fields
from hypobeam_web.projects.models import Project
from hypobeam_web.site.sheets import Sheet

AXES = ("easting", "northing", "depth")
MAPPING_BY_NAME = ("file_names", "components", "sac_orientation")
MAPPING_BY_ORDER = (
    "trace_order",
    "trace_grouping",
    "receiver_field",
    "component_field",
    "z_positive",
    "sample_rate",
    "start_ns",
    "millisecond_field",
    "microsecond_field",
)


class SheetForm(RevisedForm):
    """sheet.js draws the cells, and writes them back as JSON with the headers first."""

    name = forms.CharField(max_length=200)
    cells = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, kind: str, unit: str, sheet: Sheet, name: str | None, seen: int) -> None:
        initial = sheet.options | {"name": name, "seen": seen, "cells": json.dumps([sheet.columns, *sheet.rows])}
        super().__init__(data, initial=initial)
        self.unit, self.settings = unit, {}
        if kind == "velocity":
            self.settings = setting_fields(VelocityOptions, ("between_rows", "uncertainty"))
        if kind == "well":
            self.settings = setting_fields(WellOptions, ("head",))
            self.settings["head"].label = f"Well head ({unit})"
            self.settings["head"].help_text += " With it the path follows from the angles, without it from positions."
        self.fields |= self.settings
        if name is None:
            del self.fields["name"]

    def clean_cells(self) -> list[list[str]]:
        try:
            return TypeAdapter(list[list[str]]).validate_json(self.cleaned_data["cells"]) or [[]]
        except ValidationError:
            raise forms.ValidationError("The table did not arrive whole. Reload the page.") from None

    def sheet(self) -> Sheet:
        options = given(self.cleaned_data, self.settings)
        columns, *rows = self.cleaned_data["cells"]
        return Sheet(columns, rows, options | ({"head_unit": self.unit} if "head" in options else {}))


class FrameForm(RevisedForm):
    crs = forms.CharField(
        label="Coordinate system",
        max_length=500,
        required=False,
        help_text="The EPSG code of the eastings and northings in your files, such as 26911. Optional.",
    )

    def __init__(self, data: Any, project: Project) -> None:
        crs = "" if project.frame_was_chosen else project.frame.crs
        super().__init__(
            data,
            initial={
                "crs": crs,
                "datum": project.frame.datum_elevation,
                "time_zone": project.time_zone,
                "seen": project.revision,
            },
        )
        self.fields["datum"] = LengthField(
            project.unit,
            "Elevation of depth 0",
            help_text="Above sea level. Depths in tables and in the velocity model count down from here.",
        )
        self.fields["time_zone"] = ZoneField(
            label="Time zone",
            required=False,
            help_text="Of times in tables that state none, such as America/Denver or UTC-07:00. Empty means UTC.",
        )


class VolumeFields(forms.Form):
    """Seven lengths, of which those left empty come from another volume."""

    def add_volume_fields(self, unit: str, stated: Volume | None, usual: Volume | None) -> None:
        self.usual_bounds = _flat(usual)
        for axis in AXES:
            self.fields[f"{axis}_from"] = LengthField(unit, f"{axis.capitalize()} from", required=False)
            self.fields[f"{axis}_to"] = LengthField(unit, f"{axis.capitalize()} to", required=False)
        self.fields["spacing"] = LengthField(unit, "Node spacing", required=False)
        self.initial.update(_flat(stated))
        for name, value in self.usual_bounds.items():
            self.fields[name].widget.attrs["placeholder"] = self.fields[name].prepare_value(value)

    @property
    def volume_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in _VOLUME_FIELDS]

    def volume(self) -> dict[str, Any] | None:
        if not (stated := given(self.cleaned_data, _VOLUME_FIELDS)):
            return None
        bounds = self.usual_bounds | stated
        ranges = {axis: [bounds.get(f"{axis}_from"), bounds.get(f"{axis}_to")] for axis in AXES}
        return ranges | {"spacing": bounds.get("spacing")}


_VOLUME_FIELDS = (*(f"{axis}_{end}" for axis in AXES for end in ("from", "to")), "spacing")


def _flat(volume: Volume | None) -> dict[str, float]:
    if volume is None:
        return {}
    return dict(zip(_VOLUME_FIELDS, (*volume.easting, *volume.northing, *volume.depth, volume.spacing), strict=True))


class VolumeForm(RevisedForm, VolumeFields):
    def __init__(self, data: Any, project: Project, usual: Volume | None) -> None:
        super().__init__(data, initial={"seen": project.revision})
        self.add_volume_fields(project.unit, project.volume, usual)


class MappingForm(RevisedForm):
    def __init__(self, data: Any, project: Project, suggestion: str = "") -> None:
        self.current = project.waveform_mapping.model_dump()
        suggested = {"file_names": suggestion} if suggestion else {}
        super().__init__(data, initial=self.current | suggested | {"seen": project.revision})
        self.fields |= setting_fields(WaveformSource, (*MAPPING_BY_NAME, *MAPPING_BY_ORDER))

    def groups(self) -> dict[str, list[forms.BoundField]]:
        groups = {"By name": MAPPING_BY_NAME, "By order or by header, in SEG-Y, SEG-2 and SEG-D": MAPPING_BY_ORDER}
        return {title: [self[name] for name in names] for title, names in groups.items()}

    def answers(self) -> dict[str, Any]:
        starts = {"file_starts_ns": self.current["file_starts_ns"]}
        return starts | given(self.cleaned_data, (*MAPPING_BY_NAME, *MAPPING_BY_ORDER))


_MAPPING_WORDS = {
    'Set trace_order, as in ["Z", "1", "2"]': "Give the trace order, as in Z, 1, 2",
    "with receiver_field": "as the receiver field",
    "set file_names": "give the pattern of the file names",
    "Set file_names": "Give the pattern of the file names",
}


def for_the_mapping(problem: str) -> str:
    """Why no trace finds its receiver, in the words of the form that mends it. Files with one cure say it once."""
    for setting, field in _MAPPING_WORDS.items():
        problem = problem.replace(setting, field)
    return " ".join(dict.fromkeys(re.split(r"(?<=\.) ", problem)))
