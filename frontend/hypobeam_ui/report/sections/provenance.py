"""How the results were made, in enough detail to make them again."""

import hashlib

from hypobeam.locate.methods import METHODS
from hypobeam.survey.frame import Frame, crs_name
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam_ui.report.document import Block, Bullets, Column, Facts, Paragraph, Section, Table
from hypobeam_ui.report.material import Material
from hypobeam_ui.wording import Unit, clock, number, shortened

_MOST_INPUTS = 30
_LABELS = {
    "band": "Band-pass corners (Hz)",
    "window_periods": "P window (periods)",
    "min_receivers": "Minimum receivers",
    "fidelity_threshold": "Minimum fidelity (%)",
    "calibrate_velocity": "Fit velocities to shots",
    "density": "Rock density (kg/m³)",
    "q_p": "Q of P",
    "q_s": "Q of S",
    "ml_scale": "ML coefficients",
    "ground_elevation": "Ground elevation (m)",
    "family_similarity": "Minimum similarity in a family",
    "false_alarms": "False matches per hour",
    "start_ns": "Data from (UTC)",
    "end_ns": "Data until (UTC)",
}
_OF_STEPS = ("family_similarity", "templates", "most_templates", "false_alarms", "steps")
"""Stated only where they were changed, since most runs take no further step."""


def method(material: Material) -> Section:
    catalog, origin, unit = material.catalog, material.origin, material.unit
    rows = [("Run", origin.name)]
    if origin.imported:
        rows.append(
            ("Method", "Imported from another catalogue" + f" ({catalog.method})" * (catalog.method != "imported"))
        )
    else:
        known = METHODS.get(catalog.method)
        rows.append(("Method", f"{catalog.method}: {known.summary}" if known else catalog.method))
        rows.append(("Software", f"Hypobeam {catalog.software_version}".strip()))
    rows += _frame(catalog.frame, unit)
    if material.survey and not origin.imported:
        rows += [("Search volume", _volume(material.survey, unit)), *_settings(material.survey.processing)]
    blocks: list[Block] = [Facts(rows=tuple(rows))]
    if notes := (*catalog.warnings, *(() if origin.imported else catalog.notes)):
        blocks += [Paragraph(text="The processing noted:"), Bullets(items=tuple(map(unit.restated, notes)))]
    return Section(name="method", title="Method and settings", blocks=tuple(blocks))


def _frame(frame: Frame, unit: Unit) -> list[tuple[str, str]]:
    name = "A local frame" if frame.crs is None else crs_name(frame.crs)
    lengths = "metres" if unit.name == "m" else "international feet"
    datum = unit.length(frame.datum_elevation, 1)
    return [
        ("Coordinates", f"{name}, in {lengths}"),
        ("Depth", f"Positive down, from a datum at an elevation of {datum}"),
    ]


def _volume(survey: Survey, unit: Unit) -> str:
    bounds = zip(("Easting", "northing", "depth"), survey.volume.lower, survey.volume.upper, strict=True)
    spans = (f"{axis} {number(low * unit.per_metre)} to {unit.length(high, 0)}" for axis, low, high in bounds)
    return f"{', '.join(spans)}; nodes {unit.length(survey.volume.spacing)} apart"


def _settings(processing: Processing) -> list[tuple[str, str]]:
    rows = []
    for name, value in processing:
        family = name.split("_")[0]
        is_foreign = family in ("beam", "semblance") and not processing.method.startswith(family)
        is_idle = name in _OF_STEPS and value == Processing.model_fields[name].default
        if name != "method" and not (is_foreign or is_idle) and not (name.endswith("_ns") and value is None):
            text = clock(value) if name.endswith("_ns") else _setting(value)
            rows.append((_LABELS.get(name, name.replace("_", " ").capitalize()), text))
    return rows


def _setting(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "Found from the data", True: "Yes", False: "No"}[value]
    if isinstance(value, tuple):
        return ", ".join(map(_setting, value)) or "None"
    return f"{value:,g}" if isinstance(value, float) else str(value)


def checksums(material: Material) -> str:
    """As `sha256sum` writes them, and checks them with `-c`."""
    return "".join(f"{digest}  {name}\n" for name, digest in material.origin.inputs)


def inputs(material: Material) -> Section | None:
    if not (files := material.origin.inputs):
        return None
    text = (
        "The project's files when the run began. A file with the same SHA-256 checksum is the same to the last byte. "
        "Edits made to the survey after a file was read are not in its checksum."
    )
    columns = (Column(title="File", style="text"), Column(title="SHA-256", style="code"))
    rows = [(shortened(name, 120), digest) for name, digest in files[:_MOST_INPUTS]]
    if len(files) > _MOST_INPUTS:
        text += f" The first {_MOST_INPUTS} of {len(files):,} are listed; checksums.txt, on the web page, has them all."
        rows.append(("checksums.txt", hashlib.sha256(checksums(material).encode()).hexdigest()))
    blocks = (Paragraph(text=text), Table(columns=columns, rows=tuple(rows)))
    return Section(name="inputs", title="Appendix: input files", blocks=blocks)
