"""The folder of a published version or a preview. Whoever reads a report is served from it, and from nothing else."""

import json
import re
import threading
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from django.http import Http404

from hypobeam.survey.calibration import Calibration
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Value
from hypobeam_ui.columns import QUANTITIES
from hypobeam_ui.report.document import Document, Row
from hypobeam_ui.viewer.scene import EventColumns, Scene, bare_survey

if TYPE_CHECKING:
    from hypobeam_ui.report.material import Material

_COLUMNS = ("ids", "time_ns", "position", "covariance", "magnitude", "quality", "flagged")
_PUBLIC = re.compile(r"[a-z0-9]+(-narrow)?\.svg|(logo|own[0-9]+)\.png|report\.pdf|checksums\.txt")
_exporting = threading.Lock()


class Setting(Value):
    """What surrounds the events."""

    format_version: Literal[1] = 1
    catalog: Catalog
    """Without its events."""
    survey: Survey | None
    calibration: Calibration | None


def write_events(material: "Material", folder: Path) -> None:
    """Whole events, one a line, and columns for the viewer that also say where each line starts."""
    from hypobeam.analysis.results import stage_rows
    from hypobeam.io.results import catalog_csv

    catalog, columns = material.catalog, material.events
    empty = catalog.model_copy(update={"events": ()})
    survey = material.survey and material.survey.model_copy(update={"treatment": ()})
    setting = Setting(catalog=empty, survey=survey, calibration=material.calibration)
    (folder / "setting.json").write_text(setting.model_dump_json(), "utf-8")
    (folder / "catalog.csv").write_text(catalog_csv(catalog), "utf-8")
    (folder / "stages.json").write_text(json.dumps(stage_rows(material.job) if material.is_staged else []), "utf-8")
    with (folder / "details.jsonl").open("wb") as lines:
        lengths = [lines.write(event.model_dump_json().encode() + b"\n") for event in catalog.events]
    arrays: dict[str, Any] = {name: getattr(columns, name) for name in _COLUMNS}
    arrays |= {"magnitude_type": columns.magnitude_type, "starts": np.cumsum([0, *lengths])}
    arrays |= {f"quantity_{name}": values for name, values in columns.quantities.items()}
    np.savez(folder / "columns.npz", **arrays)


class Frozen:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def document(self) -> Document:
        return Document.model_validate_json(self._read("document.json"))

    @cached_property
    def setting(self) -> Setting:
        return Setting.model_validate_json(self._read("setting.json"))

    def _read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise Http404 from None

    def public_file(self, name: str) -> bytes:
        """A figure, the logo, the PDF or the checksums. The other files hold more than a reader may have."""
        if not _PUBLIC.fullmatch(name):
            raise Http404
        return self._read(name)

    def rows(self, start: int, stop: int) -> list[Row]:
        with (self.folder / "events.jsonl").open("rb") as lines:
            return [tuple(json.loads(line)) for line in islice(lines, start, stop)]

    def stage_rows(self) -> Any:
        """Older versions have none."""
        return json.loads(self._read("stages.json")) if (self.folder / "stages.json").exists() else []

    def export(self, format_name: str, unit: str | None = None) -> bytes:
        """Made on first asking and then kept, so that it never changes and a link cannot keep the server busy."""
        from hypobeam.io import exports
        from hypobeam.io.exports.deliverables import deliverable
        from hypobeam.io.formats.spreadsheet import write_file

        path = self.folder / f"catalog{f'-{unit}' if unit else ''}{exports.FORMATS[format_name].suffix}"
        if not path.exists():
            with _exporting:
                if not path.exists():
                    write_file(path, deliverable(self._catalog(), format_name, self.stage_rows(), unit))
        return path.read_bytes()

    def _catalog(self) -> Catalog:
        events = (Event.model_validate_json(line) for line in self._read("details.jsonl").splitlines())
        # Only some events have kept their picks, and a part would mislead.
        bare = tuple(event.model_copy(update={"arrivals": None}) for event in events)
        name = self.document.heading.title + " (synthetic)" * self.document.heading.synthetic
        return self.setting.catalog.model_copy(update={"events": bare, "name": name})

    def scene(self) -> Scene:
        heading, setting = self.document.heading, self.setting
        with np.load(self.folder / "columns.npz") as stored:
            arrays = {name: stored[name] for name in _COLUMNS}
            further = {name: stored[f"quantity_{name}"] for name in QUANTITIES if f"quantity_{name}" in stored}
            events = EventColumns(**arrays, magnitude_type=str(stored["magnitude_type"]), quantities=further)
        # A report says nothing of target zones, so its viewer has none.
        survey = (setting.survey or bare_survey(events)).model_copy(
            update={"synthetic": heading.synthetic, "zones": ()}
        )
        return Scene(heading.title, survey, events, setting.calibration, setting.catalog.health, heading.unit)

    def event(self, event_id: str) -> Event | None:
        with np.load(self.folder / "columns.npz") as stored:
            starts = stored["starts"][np.flatnonzero(stored["ids"] == event_id)]
        if not starts.size:
            return None
        with (self.folder / "details.jsonl").open("rb") as lines:
            lines.seek(int(starts[0]))
            return Event.model_validate_json(lines.readline())
