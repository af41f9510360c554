from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict, FiniteFloat, TypeAdapter

from hypobeam.errors import InputError
from hypobeam_web.api.base import Name, Options, Text
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.common.downloads import attachment
from hypobeam_web.planning import proposals
from hypobeam_web.projects.models import Calibration, Geometry, Project
from hypobeam_web.projects.parts import EDITABLE, LISTS, PARTS, PartKind
from hypobeam_web.runs.models import Run
from hypobeam_web.site import calibrations, defaults, editing, map_frame, readiness, sheets
from hypobeam_web.studies import requests

router = Router(tags=["Site"])
Slug = Literal["geometries", "velocity-models", "wells", "calibrations", "pick-sets"]
if TYPE_CHECKING:
    ListSlug = str
else:
    ListSlug = Literal[tuple(LISTS)]
Id = Field(None, ge=0, le=2**31 - 1)


class Change(Schema):
    model_config = ConfigDict(extra="forbid")

    revision: int | None = Field(
        None, ge=0, le=2**31 - 1, description="Answer 409 unless it is still at this revision."
    )


class Table(Change):
    columns: list[Text] = Field(description="Headers, as a file would have them: depth [ft].")
    rows: list[list[Text | FiniteFloat | None]]
    options: Options = Field({}, description="As for a file of this kind: between_rows, head and so on.")

    def sheet(self) -> sheets.Sheet:
        rows = [["" if cell is None else str(cell) for cell in row] for row in self.rows]
        return sheets.Sheet(self.columns, rows, self.options)


class PartIn(Table):
    name: Name


class PartLine(Schema):
    id: int
    name: str
    revision: int
    source_id: UUID | None = Field(description="The file that it was read from, unless it has been edited since.")
    updated_at: datetime


class PartOut(PartLine):
    value: Any = Field(description="The engine's own value.")
    table: Table | None = Field(description="What to change and send back; null for calibrations and picks.")
    notes: list[str] = []


class WholeList(Table):
    notes: list[str] = Field([], description="What was assumed in reading it. Ignored when sent.")


class SiteOut(Schema):
    revision: int
    crs: str | None
    datum_elevation: float
    time_zone: str
    volume: dict[str, Any] | None
    mapping: dict[str, Any]
    processing: dict[str, Any]
    geometry: int | None
    velocity: int | None
    calibration: int | None = Field(description="The accepted one.")
    picks: int | None
    checklist: list[dict[str, str]] = Field(description="What is there, and what is missing before a run.")


class FrameIn(Change):
    crs: Text = ""
    datum_elevation: FiniteFloat = 0.0
    time_zone: Text | None = Field(None, description="Of tables' times that state none. Empty is UTC; null keeps it.")


class VolumeIn(Change):
    volume: Options | None = Field(description="easting, northing, depth as [from, to], and spacing; or null.")


class MappingIn(Change):
    mapping: Options = Field(description="file_names, trace_order and so on, as in survey.toml.")


class DefaultsIn(Change):
    """What is left out stays as it is. 0 in place of an id chooses none."""

    geometry: int | None = Id
    velocity: int | None = Id
    calibration: int | None = Id
    picks: int | None = Id
    processing: Options | None = None


class SwitchesIn(Change):
    receivers: dict[str, tuple[bool, bool, bool, bool]] = Field(
        description="By name: whether the receiver is in use, and each of its three channels."
    )


class ProposalIn(proposals.Proposal):
    name: Name


class CalibrationIn(Schema):
    name: Name
    run: UUID | None = Field(None, description="Take the calibration of this run,")
    job: int | None = Field(None, ge=0, le=2**31 - 1, description="or that of this receiver check.")


def _project(request: HttpRequest, project_id: UUID, action: Action = "change") -> Project:
    return permitted(Project, request.user, action, pk=project_id)


def _site(project: Project) -> dict[str, Any]:
    chosen = {name: getattr(project, f"{name}_id") for name in ("geometry", "velocity", "calibration", "picks")}
    items = readiness.checklist(project)
    return {
        "revision": project.revision,
        **project.frame.model_dump(),
        "time_zone": project.time_zone,
        "volume": project.volume and project.volume.model_dump(),
        "mapping": project.waveform_mapping.model_dump(exclude={"paths"}),
        "processing": project.processing.model_dump(),
        "checklist": [{"title": item.title, "state": item.state, "text": item.text} for item in items],
        **chosen,
    }


def _table(project: Project, kind: PartKind, value: Any, revision: int) -> dict[str, Any]:
    sheet = sheets.sheet_of(kind.table, value, [row.value for row in project.wells.all()], "m")
    return asdict(sheet) | {
        "revision": revision,
        "options": sheet.options | ({"head_unit": "m"} if "head" in sheet.options else {}),
    }


def _part(slug: str, part: Any, notes: list[str] | None = None) -> dict[str, Any]:
    table = _table(part.project, PARTS[slug], part.value, part.revision) if slug in EDITABLE else None
    value = TypeAdapter(Any).dump_python(part.value, mode="json")
    return {name: getattr(part, name) for name in PartLine.model_fields} | {
        "value": value,
        "table": table,
        "notes": notes or [],
    }


def _save(request: HttpRequest, project: Project, slug: str, part: Any, body: PartIn) -> dict[str, Any]:
    if slug not in EDITABLE:
        raise InputError(f"Only {', '.join(EDITABLE)} are edited as tables. Upload a file instead.")
    kind = PARTS[slug]
    return _part(slug, *editing.save_sheet(project, request.user, kind, part, body.name, body.sheet(), body.revision))


@router.get("/projects/{uuid:project_id}/site", response=SiteOut)
def get_site(request: HttpRequest, project_id: UUID) -> Any:
    return _site(_project(request, project_id, "view"))


@router.put("/projects/{uuid:project_id}/site/frame", response=SiteOut)
def set_frame(request: HttpRequest, project_id: UUID, body: FrameIn) -> Any:
    """Queues the project's tables to be read again in the new frame."""
    project = _project(request, project_id)
    map_frame.set_frame(project, request.user, body.crs, body.datum_elevation, body.revision, body.time_zone)
    return _site(project)


@router.put("/projects/{uuid:project_id}/site/volume", response=SiteOut)
def set_volume(request: HttpRequest, project_id: UUID, body: VolumeIn) -> Any:
    defaults.set_volume(project := _project(request, project_id), request.user, body.volume, body.revision)
    return _site(project)


@router.put("/projects/{uuid:project_id}/site/mapping", response=SiteOut)
def set_mapping(request: HttpRequest, project_id: UUID, body: MappingIn) -> Any:
    defaults.set_mapping(project := _project(request, project_id), request.user, body.mapping, body.revision)
    return _site(project)


@router.patch("/projects/{uuid:project_id}/site/defaults", response=SiteOut)
def set_defaults(request: HttpRequest, project_id: UUID, body: DefaultsIn) -> Any:
    """What runs use unless told otherwise. Naming a calibration accepts it."""
    changes = body.model_dump(exclude_none=True, exclude={"revision"})
    defaults.set_defaults(project := _project(request, project_id), request.user, body.revision, **changes)
    return _site(project)


@router.get("/projects/{uuid:project_id}/parts/{slug}", response=list[PartLine])
@paginate
def list_parts(request: HttpRequest, project_id: UUID, slug: Slug) -> Any:
    return PARTS[slug].rows(_project(request, project_id, "view")).defer("value")


@router.post("/projects/{uuid:project_id}/parts/{slug}", response=PartOut)
def add_part(request: HttpRequest, project_id: UUID, slug: Slug, body: PartIn) -> Any:
    return _save(request, _project(request, project_id), slug, None, body)


@router.get("/parts/{slug}/{int:part_id}", response=PartOut)
def get_part(request: HttpRequest, slug: Slug, part_id: int) -> Any:
    return _part(slug, permitted(PARTS[slug].model, request.user, pk=part_id))


@router.put("/parts/{slug}/{int:part_id}", response=PartOut)
def replace_part(request: HttpRequest, slug: Slug, part_id: int, body: PartIn) -> Any:
    part = permitted(PARTS[slug].model, request.user, "change", pk=part_id)
    return _save(request, part.project, slug, part, body)


@router.delete("/parts/{slug}/{int:part_id}", response={204: None})
def delete_part(request: HttpRequest, slug: Slug, part_id: int, revision: int | None = None) -> Any:
    kind = PARTS[slug]
    editing.delete_part(permitted(kind.model, request.user, "change", pk=part_id), request.user, kind, revision)
    return Status(204, None)


def _list(project: Project, table: str) -> dict[str, Any]:
    kind = LISTS[table]
    revision = editing.list_revision(project, kind)
    if not kind.is_editable:
        return {"revision": revision, "columns": ["name"], "rows": [[row.name] for row in kind.rows(project)]}
    return _table(project, kind, kind.values(project), revision)


@router.get("/projects/{uuid:project_id}/tables/{table}", response=WholeList)
def get_table(request: HttpRequest, project_id: UUID, table: ListSlug) -> Any:
    """A whole list, such as the shots, as one table. One that cannot be typed in gives names, and can be emptied."""
    return _list(_project(request, project_id, "view"), table)


@router.put("/projects/{uuid:project_id}/tables/{table}", response=WholeList)
def replace_table(request: HttpRequest, project_id: UUID, table: ListSlug, body: WholeList) -> Any:
    project = _project(request, project_id)
    notes = editing.save_list(project, request.user, LISTS[table], body.sheet(), body.revision)
    return _list(project, table) | {"notes": notes}


@router.post("/geometries/{int:geometry_id}/switches", response=PartOut)
def switch_receivers(request: HttpRequest, geometry_id: int, body: SwitchesIn) -> Any:
    geometry = permitted(Geometry, request.user, "change", pk=geometry_id)
    editing.switch(geometry, request.user, body.receivers, body.revision)
    return _part("geometries", geometry)


@router.post("/projects/{uuid:project_id}/arrays", response=PartOut)
def propose_array(request: HttpRequest, project_id: UUID, body: ProposalIn) -> Any:
    """Adds a regular array as a geometry."""
    return _part("geometries", proposals.propose(_project(request, project_id), request.user, body.name, body))


@router.post("/projects/{uuid:project_id}/calibrations", response=PartOut)
def save_calibration(request: HttpRequest, project_id: UUID, body: CalibrationIn) -> Any:
    project = _project(request, project_id)
    if (body.run is None) == (body.job is None):
        raise InputError("Name either a run or the job of a receiver check.")
    run = permitted(Run, request.user, pk=body.run, project=project) if body.run else None
    found = run.summary().calibration if run else requests.checked_calibration(project, body.job or 0)
    return _part("calibrations", calibrations.save_calibration(project, request.user, body.name, found))


@router.get("/calibrations/{int:calibration_id}/calibration.json")
def download_calibration(request: HttpRequest, calibration_id: int) -> HttpResponse:
    """A file that another project, or a survey.toml, can take."""
    saved = permitted(Calibration, request.user, pk=calibration_id)
    return attachment(saved.value.model_dump_json(indent=1), f"{saved} calibration.json", "application/json")
