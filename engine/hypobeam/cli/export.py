"""hypobeam export"""

from pathlib import Path
from typing import Annotated

import typer

from hypobeam.cli import say
from hypobeam.errors import InputError

_OTHER_SUFFIXES = {".qml": "quakeml", ".quakeml": "quakeml"}


def export(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder of a run, or its catalog.json.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="csv, xlsx, quakeml, geojson or vtk. Default: by FILE's suffix."),
    ] = None,
    survey: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its survey.toml, for stages, formations and stage results.")
    ] = None,
    unit: Annotated[str | None, typer.Option(metavar="m|ft", help="Units of a table, which its headers name.")] = None,
) -> None:
    """Write a run's catalogue for a spreadsheet, a seismological package, a GIS or ParaView."""
    from hypobeam.analysis.job import FracJob
    from hypobeam.analysis.results import annotated, stage_rows
    from hypobeam.io import exports
    from hypobeam.io.exports.deliverables import deliverable
    from hypobeam.io.formats.spreadsheet import write_file
    from hypobeam.io.results import read_results
    from hypobeam.io.survey.file import read_survey

    suffixes = {each.suffix: name for name, each in exports.FORMATS.items()}
    chosen = format_name.lower() if format_name else (suffixes | _OTHER_SUFFIXES).get(out.suffix.lower())
    if chosen is None:
        raise InputError(
            f"{out.name} does not say which format to write. End it in {', '.join(suffixes)}, or use --format."
        )
    catalog = read_results(results)
    if out.exists() and out.samefile(results / "catalog.json" if results.is_dir() else results):
        raise InputError(f"{out} is the catalogue itself. Choose another --out.")
    if unit not in (None, "m", "ft"):
        raise InputError(f"There is no --unit {unit}. Choose m or ft.")
    stages = []
    if survey:
        site = read_survey(survey, require_waveforms=False)
        if site.frame != catalog.frame:
            raise InputError(f"{survey} is in another frame than the catalogue. Give the survey that was run.")
        catalog, stages = annotated(catalog, site), stage_rows(FracJob.of(catalog, site)) if chosen == "xlsx" else []
    write_file(out, deliverable(catalog, chosen, stages, unit))
    say(f"Wrote {out} as {exports.FORMATS[chosen].title}.")
