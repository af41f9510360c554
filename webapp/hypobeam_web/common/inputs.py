"""Form fields for quantities, and forms' fields made from the engine's settings."""

import math
import re
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from django import forms
from django.http import QueryDict
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from pydantic import BaseModel

from hypobeam.io.tables import zones
from hypobeam.io.tables.times import parse_time, to_ns
from hypobeam.survey.clock import format_time
from hypobeam_web.common.templatetags.units import METRES_IN

_LABELS = {
    "band": "Band-pass corners (Hz)",
    "beam_spreading": "Correct beams for spreading",
    "beam_times": "Times in beam images",
    "calibrate_velocity": "Fit velocities to shots",
    "false_alarms": "False matches per hour",
    "crs": "Coordinate system",
    "declination": "Magnetic declination (°)",
    "positive": "Positive direction",
    "zero_elevation": "Elevation of depth 0 (m)",
    "date_order": "Date order",
    "decimal": "Decimal mark",
    "density": "Rock density (kg/m³)",
    "ground_elevation": "Ground elevation (m)",
    "depth": "Depth of every row (m)",
    "fidelity_threshold": "Minimum fidelity (%)",
    "family_similarity": "Minimum similarity in a family",
    "file_names": "Pattern of the file names",
    "head": "Well head",
    "head_unit": "Unit of the well head",
    "layer_thickness": "Layer thickness (m)",
    "log_zero_depth": "Depth at the log's zero (m)",
    "ml_scale": "ML coefficients",
    "q_p": "Q of P",
    "q_s": "Q of S",
    "min_receivers": "Minimum receivers",
    "elevation_of": "Elevations refer to",
    "sac_orientation": "Directions from SAC headers",
    "x_axis": "Direction of X",
    "z_positive": "Direction of positive Z",
    "sample_rate": "Sample rate (Hz)",
    "start_ns": "Start (UTC)",
    "end_ns": "End (UTC)",
    "vp_vs": "Vp/Vs",
    "window_periods": "P window (periods)",
}
_WORDS = {
    ".": "point",
    ",": "comma",
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "grid": "grid north",
    "true": "true north",
    "receiver": "receiver by receiver",
    "component": "component by component",
}


def plain_number(value: float, decimals: int = 4) -> str:
    return f"{value:z.{decimals}f}".rstrip("0").removesuffix(".")


def plain_time(time_ns: int) -> str:
    return format_time(time_ns, nanoseconds=True).replace("T", " ").removesuffix("Z").rstrip("0").removesuffix(".")


class ScaledField(forms.FloatField):
    """Typed in a unit of this `size`, and given in SI units."""

    def __init__(self, size: float, **options: Any) -> None:
        super().__init__(**options)
        self.size = size

    def prepare_value(self, value: Any) -> Any:
        return plain_number(value / self.size) if isinstance(value, float | int) else value

    def clean(self, value: Any) -> float | None:
        number = super().clean(value)
        if number is not None and abs(number) > 1e9:
            raise forms.ValidationError("This is too large.")
        return None if number is None else number * self.size


class LengthField(ScaledField):
    """Typed in the project's unit, and given in metres."""

    def __init__(self, unit: str, label: str, **options: Any) -> None:
        super().__init__(METRES_IN[unit], label=f"{label} ({unit})", **options)


class ListField(forms.CharField):
    """Words, with commas or spaces between them."""

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return ", ".join(each if isinstance(each, str) else plain_number(each, 8) for each in value)
        return value

    def clean(self, value: Any) -> Any:
        return re.findall(r"[^\s,;]+", super().clean(value)) or None


class NumbersField(ListField):
    def __init__(self, count: int, **options: Any) -> None:
        super().__init__(**options)
        self.count = count

    def clean(self, value: Any) -> list[float] | None:
        if (words := super().clean(value)) is None:
            return None
        try:
            numbers = [float(word.replace("−", "-")) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) != self.count or not all(map(math.isfinite, numbers)):
            raise forms.ValidationError(f"Give {self.count} numbers, with commas between them.")
        return numbers


class BandField(NumbersField):
    def __init__(self, **options: Any) -> None:
        super().__init__(4, **options)

    def clean(self, value: Any) -> list[float] | None:
        band = super().clean(value)
        if band and not is_band(band):
            raise forms.ValidationError("Give four rising corners, as in 20, 40, 120, 140.")
        return band


def is_band(corners: Any) -> bool:
    return bool(0 <= corners[0] <= corners[1] < corners[2] <= corners[3] < math.inf)


class PairsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(f"{key} = {meaning}" for key, meaning in value.items()) if isinstance(value, dict) else value

    def clean(self, value: Any) -> dict[str, str]:
        pairs = [[side.strip() for side in pair.split("=")] for pair in super().clean(value).split(",") if pair.strip()]
        if not all(len(pair) == 2 and all(pair) for pair in pairs):
            raise forms.ValidationError("Write it as 1 = Z, 2 = N, 3 = E.")
        return {pair[0]: pair[1] for pair in pairs}


class InstantField(forms.CharField):
    """A time in UTC, given in nanoseconds."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": "YYYY-MM-DD hh:mm:ss", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return plain_time(value) if isinstance(value, int) else value

    def clean(self, value: Any) -> int | None:
        if not (text := super().clean(value)):
            return None
        try:
            return to_ns(parse_time(text if ":" in text else f"{text} 00:00"))
        except ValueError as error:
            raise forms.ValidationError(f"This {error}.") from None


class _ZoneInput(forms.TextInput):
    """Offers the places' names as the user types."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        field = super().render(name, value, {**(attrs or {}), "list": "time-zones", "autocomplete": "off"}, renderer)
        options = format_html_join("", '<option value="{}">', ((place,) for place in zones.places()))
        return format_html('{}<datalist id="time-zones">{}</datalist>', field, options)


class ZoneField(forms.CharField):
    widget = _ZoneInput

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=64, **options)

    def clean(self, value: Any) -> str:
        try:
            return (name := super().clean(value)) and zones.checked_zone(name)
        except ValueError as error:
            raise forms.ValidationError(f"This cannot be used: {error}.") from None


def read_pairs(data: QueryDict) -> dict[str, str]:
    """From the fields of components/name_pairs.html, without those that were left empty."""
    theirs, ours = ([name.replace("\0", "") for name in data.getlist(side)] for side in ("theirs", "ours"))
    return {name: receiver.strip() for name, receiver in zip(theirs, ours, strict=False) if receiver.strip()}


def setting_fields(model: type[BaseModel], names: Iterable[str]) -> dict[str, forms.Field]:
    """A field for each of these settings. One that is left empty gives None, or for text an empty string."""
    return {name: _setting_field(name, model.model_fields[name]) for name in names}


def _setting_field(name: str, setting: Any) -> forms.Field:
    label = _LABELS.get(name, name.replace("_", " ").capitalize())
    help_text = re.sub(r"^(Metres|Hz)\. ", "", setting.description or "")
    help_text = "" if name in ("decimal", "head_unit") else help_text
    common: dict[str, Any] = {"label": label, "help_text": help_text, "required": False}
    kinds = [setting.annotation, *get_args(setting.annotation)]
    if choices := next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ()):
        blank = [("", "Not stated")] if setting.default is None else []
        return forms.ChoiceField(choices=[*blank, *((each, _WORDS.get(each, each)) for each in choices)], **common)
    special = {
        "band": BandField,
        "trace_order": ListField,
        "steps": ListField,
        "templates": ListField,
        "components": PairsField,
        "time_zone": ZoneField,
    }
    if name in special or name.endswith("_ns"):
        return special.get(name, InstantField)(**common)
    if count := {"head": 3, "ml_scale": 5}.get(name):
        return NumbersField(count, **common)
    simple = {bool: forms.BooleanField, int: forms.IntegerField, str: forms.CharField}
    return next((field for kind, field in simple.items() if kind in kinds), forms.FloatField)(**common)


def given(cleaned: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Those of these fields that were filled in."""
    return {name: cleaned[name] for name in names if cleaned.get(name) not in (None, "", {})}


class RevisedForm(forms.Form):
    """Carries the revision that its user saw."""

    seen = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**31 - 1)
