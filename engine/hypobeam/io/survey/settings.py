"""The keys of survey.toml, and errors that point at the line."""

import difflib
import re
import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    FiniteFloat,
    ValidationError,
    ValidationInfo,
    create_model,
)

from hypobeam.errors import InputError
from hypobeam.io.formats.identify import file_format
from hypobeam.io.formats.signatures import ARCHIVES, WAVEFORMS
from hypobeam.io.formats.text import read_text
from hypobeam.io.kinds import LISTS, InputKind
from hypobeam.io.options import North, PickOptions, TableOptions, TimeZone, VelocityOptions, WellOptions
from hypobeam.io.survey.search_volume import VolumeEntry
from hypobeam.io.tables.times import parse_time, to_ns
from hypobeam.io.tables.zones import zone_of
from hypobeam.survey.settings import Processing
from hypobeam.survey.values import Value


def _time_ns(value: Any, info: ValidationInfo) -> int:
    """A time that states no zone is in the survey's, which is the validation's context."""
    try:
        return to_ns(parse_time(f"{value}T00:00" if type(value) is date else str(value), zone_name=info.context))
    except ValueError as error:
        raise ValueError(f"{value} {error}") from None


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_entry(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Time = Annotated[int, BeforeValidator(_time_ns)]
Text = Annotated[str, BeforeValidator(_as_text)]


class TableFile(TableOptions):
    file: str


NamedTable = Annotated[TableFile, BeforeValidator(_as_entry)]


class PickFile(PickOptions):
    file: str
    names: dict[str, Text] = {}


class WellEntry(WellOptions):
    name: Text = Field(min_length=1)
    survey: str


class VelocityEntry(VelocityOptions):
    file: str | None = None
    vp: FiniteFloat | None = None
    vs: FiniteFloat | None = None
    epsilon: float | None = Field(default=None, ge=-0.4, le=1)
    delta: float | None = Field(default=None, ge=-0.4, le=1)
    gamma: float | None = Field(default=None, ge=-0.4, le=1)
    unit: str | None = None


class ProcessingEntry(Processing):
    start: Time | None = None
    end: Time | None = None


class SurveySettings(Value):
    """With a further key for each of `kinds.LISTS`, which `files_of` gives."""

    format_version: Literal[1] = 1
    name: Text | None = None
    synthetic: bool = False
    crs: Text | None = None
    datum_elevation: float = Field(default=0.0, ge=-12_000, le=9_000)
    north: North | None = None
    time_zone: TimeZone | None = None
    receivers: NamedTable
    responses: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    picks: Annotated[PickFile, BeforeValidator(_as_entry)] | None = None
    calibration: str | None = None
    waveforms: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    file_names: str | None = None
    trace_order: tuple[Text, ...] | None = Field(default=None, min_length=1)
    trace_grouping: Literal["receiver", "component"] = "receiver"
    receiver_field: Text | None = None
    component_field: Text | None = None
    components: dict[str, Text] = {}
    sac_orientation: bool = False
    z_positive: Literal["up", "down"] | None = None
    millisecond_field: Text | None = None
    microsecond_field: Text | None = None
    sample_rate: float | None = Field(default=None, ge=1e-3, le=1e7)
    start_time: Time | None = None
    start_times: dict[str, Time] = {}
    wells: tuple[WellEntry, ...] = ()
    velocity: VelocityEntry
    volume: VolumeEntry = VolumeEntry()
    processing: ProcessingEntry = ProcessingEntry()

    def files_of(self, kind: InputKind) -> tuple[Any, ...]:
        """A list's files, each with its options."""
        entries: tuple[Any, ...] = getattr(self, kind.name)
        return entries

    def table_names(self) -> list[str]:
        """The files that it names, other than waveforms and a calibration."""
        entries = [self.receivers, self.picks, self.velocity, *(each for kind in LISTS for each in self.files_of(kind))]
        return [entry.file for entry in entries if entry and entry.file] + [well.survey for well in self.wells]


@cache
def _with_lists() -> type[SurveySettings]:
    fields: dict[str, Any] = {}
    for kind in LISTS:
        entry: Any = Annotated[create_model("File", __base__=kind.options, file=(str, ...)), BeforeValidator(_as_entry)]
        fields[kind.name] = (Annotated[tuple[entry, ...], BeforeValidator(_listed)], ())
    return create_model("Settings", __base__=SurveySettings, **fields)


def read_settings(path: Path, notes: list[str] | None = None) -> SurveySettings:
    if (found := file_format(path)) in (*ARCHIVES, *WAVEFORMS, "xlsx"):
        cure = "Unpack it, and give its survey.toml" if found in ARCHIVES else "List it in one, and give that"
        raise InputError(f"{path.name} is in the format {found}, not a survey.toml. {cure}.")
    guessed: list[str] = []
    text = read_text(path, notes=guessed)
    if guessed and notes is not None:
        notes.append(f"{path.name} is not UTF-8 and was read as cp1252. If names look wrong, save it as UTF-8.")
    try:
        stated = tomllib.loads(text)
        zone = stated.get("time_zone")
        return _with_lists().model_validate(stated, context=zone if isinstance(zone, str) and zone_of(zone) else None)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write paths with /, not \\." if "\\" in text else " Text needs straight quotes, and decimals a point."
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from None
    except ValidationError as error:
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        keys = [key for key in problem["loc"] if isinstance(key, str) and re.fullmatch(r"[^\[\]]+", key)]
        raise InputError(f"{path.name}{_line_of(text, keys)}: {_explain(problem, keys)}") from None
    except ValueError:
        raise InputError(f"{path.name} holds a number that is far too long. Correct it.") from None


def _line_of(text: str, keys: list[str]) -> str:
    position = None
    for key in keys:
        if found := re.compile(rf"(?:^[ \t]*|[\[{{,] *){re.escape(key)}\s*[=\]]", re.MULTILINE).search(
            text, position or 0
        ):
            position = found.start()
    return "" if position is None else f", line {text.count(chr(10), 0, position) + 1}"


def _explain(problem: Any, keys: list[str]) -> str:
    name = ".".join(keys)
    if problem["type"] == "extra_forbidden" and keys:
        known = _keys_under(keys[:-1])
        if len(keys) > 1 and keys[-1] in _with_lists().model_fields:
            return f"{keys[-1]} does not belong under [{keys[0]}]. Move it to the top, above every [section]."
        close = difflib.get_close_matches(keys[-1].lower(), known, 1)
        return f"there is no setting {name}. " + (f"Is it {close[0]}?" if close else f"Use {', '.join(known)}.")
    if problem["type"] == "missing":
        if isinstance(problem["loc"][-1], int):
            return f"{name} has too few values. Add the missing one."
        return f"{name} is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{name} = {str(problem['input'])[:60]} cannot be used: {message.rstrip('.')}."


def _keys_under(keys: list[str]) -> list[str]:
    model: type[BaseModel] = _with_lists()
    for key in keys:
        candidates = [model.model_fields[key].annotation] if key in model.model_fields else []
        while candidates:
            candidate = candidates.pop()
            if isinstance(candidate, type) and issubclass(candidate, BaseModel):
                model = candidate
            candidates += get_args(candidate)
    return list(model.model_fields)
