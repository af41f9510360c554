"""Read one file on its own, and show what was understood of it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.kinds import KINDS, LISTS
from hypobeam.io.options import ColumnUse, Context, TableOptions, first_problem
from hypobeam.io.recognise import ANY_TABLE, VOCABULARIES, Kind, recognise, refusal
from hypobeam.io.survey import search_volume, summary
from hypobeam.io.survey.depths import settle_doubts
from hypobeam.io.tables.cells import splittings
from hypobeam.io.tables.headers import Meaning
from hypobeam.io.tables.layout import find_layout
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.timing import DAY_COUNTS
from hypobeam.io.tables.units import EXAMPLES
from hypobeam.io.waveforms import scan_waveforms
from hypobeam.survey.clock import format_time, seconds_between
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Value

_ROWS_SHOWN = 8
_ORDER = ("trace_order", "trace_grouping", "receiver_field", "component_field", "components", "sample_rate", "start_ns")
_SETTINGS_OF_FORMAT = {
    "LAS": ("layer_thickness", "well", "log_zero_depth", "positive", "vp_vs", "uncertainty"),
    **dict.fromkeys(("nd", "npz", "NonLinLoc layers", "NonLinLoc grid"), ("vp_vs", "uncertainty")),
    **dict.fromkeys(("StationXML", "FDSN station text", "dataless SEED"), ("elevation_of",)),
    **dict.fromkeys(("SEG-Y", "SEG-2"), (*_ORDER, "z_positive", "millisecond_field", "microsecond_field")),
    "SEG-D": ("file_names", *_ORDER, "z_positive"),
    **dict.fromkeys(("miniSEED", "miniSEED 3", "RG16"), ("file_names", "components")),
    **dict.fromkeys(("SAC", "alphanumeric SAC"), ("file_names", "components", "sac_orientation")),
}


class Preview(Value):
    kind: Kind
    format: str
    problem: str | None = None
    """What has to be settled before the file can be used."""
    questions: tuple[str, ...] = ()
    """The same, one by one."""
    pairs: dict[str, str] = {}
    """Names in the file that are no receiver's, each with the receiver that it probably means."""
    summary: str = ""
    notes: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    """The first rows of a table, as they are written."""
    sheets: tuple[str, ...] = ()
    meanings: dict[str, tuple[str, ...]] = {}
    """What a column of this kind of table can mean, with the units to offer for it."""
    settings: tuple[str, ...] = ()
    """The options that apply to this file."""
    fields: dict[str, str] = {}
    """The first trace's header fields, in SEG-Y and SEG-2."""


def read_file(
    path: Path | str, kind: str, context: Context, options: Mapping[str, Any] | None = None, *, name: str | None = None
) -> Any:
    """What a file of this kind holds. `options` are the fields of the kind's options, and `name` is a well's."""
    path = Path(path)
    if kind in KINDS:
        named = {"name": name} if name and "name" in KINDS[kind].options.model_fields else {}
        value = KINDS[kind].read(path, context, _options(path, kind, {**(options or {}), **named}))
        settle_doubts(context)
        return value
    if kind == "table":
        raise InputError(f"{path.name} is a table whose headers do not say what it holds. Choose its kind and columns.")
    raise InputError(refusal(path)) if kind == "unknown" else refuse(path, "a table, log or model")


def preview(
    path: Path | str,
    context: Context,
    kind: Kind | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
) -> Preview:
    """Bad input becomes the preview's `problem`. The context is left as it is."""
    path, trial = Path(path), replace(context, notes=[], columns={}, doubts=[], pairs={})
    kind = kind or recognise(path)
    shown: dict[str, Any] = {"kind": kind, "format": "unknown"}
    try:
        shown["format"] = file_format(path)
        shown["settings"] = _SETTINGS_OF_FORMAT.get(shown["format"], ())
        if (kind, shown["format"]) == ("receivers", "SEG-Y"):
            shown["settings"] = ("x_axis",)
        if kind == "waveforms":
            return Preview(**shown, **_waveforms(path))
        if kind in ("survey", "archive", "part"):
            return Preview(**shown)
        if shown["format"] in ("text", "xlsx") and kind != "unknown":
            _show_table(path, kind, options, shown)
        value = read_file(path, kind, trial, options, name=name)
        shown["summary"] = KINDS[kind].summary(value)
    except InputError as error:
        shown["problem"] = str(error)
        shown["questions"] = error.questions if isinstance(error, QuestionsError) else [str(error)]
    for uses in trial.columns.values():
        shown["columns"] = [*uses, *shown.get("columns", [])[len(uses) :]]
    return Preview(**shown, notes=tuple(trial.notes), pairs=trial.pairs)


def _options(path: Path, kind: str, options: Mapping[str, Any] | None) -> TableOptions:
    model = KINDS[kind].options if kind in KINDS else TableOptions
    try:
        return model.model_validate(dict(options or {}))
    except ValidationError as error:
        raise InputError(f"{path.name}: {error.errors()[0]['loc'][0]}: {first_problem(error)}.") from None


def _show_table(path: Path, kind: Kind, options: Mapping[str, Any] | None, shown: dict[str, Any]) -> None:
    """Fills in `shown` step by step, so that the form can be drawn however far reading gets."""
    vocabulary = VOCABULARIES.get(kind, ANY_TABLE)
    form = ("sheet",) if shown["format"] == "xlsx" else ("encoding", "decimal")
    shown["settings"] = ("columns", "units", *form, *(KINDS[kind].settings if kind in KINDS else ()))
    if kind in VOCABULARIES:
        meanings = vocabulary.meanings.items()
        shown["meanings"] = {name: _units_to_offer(each) for name, each in meanings}
    chosen = _options(path, kind, options)
    ways = splittings(path, vocabulary, chosen.replace(sheet=None), [])
    shown["sheets"] = [way.sheet for way in ways if way.sheet]
    layout = find_layout(
        path.name, [way for way in ways if chosen.sheet in (None, way.sheet)] or ways, vocabulary, chosen
    )
    rows = layout.body[:_ROWS_SHOWN]
    headers = layout.header.cells if layout.header else []
    width = max([len(headers), *(len(row.cells) for row in rows)])
    shown["rows"] = [[row[column][:200] for column in range(width)] for row in rows]
    shown["columns"] = [
        ColumnUse(number=at + 1, header=layout.header[at] if layout.header else "") for at in range(width)
    ]


def _units_to_offer(meaning: Meaning) -> tuple[str, ...]:
    if meaning.dimension is None:
        return ()
    return (*EXAMPLES[meaning.dimension], *(DAY_COUNTS if meaning.family == "clock" else ()))


def _waveforms(path: Path) -> dict[str, Any]:
    scan = scan_waveforms(path)
    count = len(scan.channels) or scan.n_traces
    plural = "s" * (count != 1)
    traces = f"{count} channel{plural}" if scan.channels else f"{count} trace{plural} without names"
    seconds = seconds_between(scan.start_ns, scan.end_ns)
    text = f"{traces} at {scan.sample_rate:.9g} Hz, {seconds:,.6g} s from {format_time(scan.start_ns)}"
    return {"summary": text, "notes": scan.notes, "fields": scan.fields}


def describe_survey(survey: Survey) -> list[str]:
    """A line for each part."""
    return [
        f"Survey: {summary.labelled_name(survey)}",
        f"Frame: {summary.describe_frame(survey.frame)}",
        KINDS["receivers"].summary(survey.receivers),
        *(f"Well {well.name}: {summary.describe_well(well)}" for well in survey.wells),
        f"Velocity: {summary.describe_velocity(survey.velocity)}",
        f"Volume: {search_volume.describe(survey.volume)}",
        *(kind.summary(items) for kind in (*LISTS, KINDS["picks"]) if (items := getattr(survey, kind.name))),
    ]
