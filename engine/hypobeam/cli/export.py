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
) -> None:
    """Write a run's catalogue for a spreadsheet, a seismological package, a GIS or ParaView."""
    from hypobeam.io import exports
    from hypobeam.io.formats.spreadsheet import write_file
    from hypobeam.io.results import read_results

    suffixes = {each.suffix: name for name, each in exports.FORMATS.items()}
    chosen = format_name.lower() if format_name else (suffixes | _OTHER_SUFFIXES).get(out.suffix.lower())
    if chosen is None:
        raise InputError(
            f"{out.name} does not say which format to write. End it in {', '.join(suffixes)}, or use --format."
        )
    catalog = read_results(results)
    if out.exists() and out.samefile(results / "catalog.json" if results.is_dir() else results):
        raise InputError(f"{out} is the catalogue itself. Choose another --out.")
    write_file(out, exports.export(catalog, chosen))
    say(f"Wrote {out} as {exports.FORMATS[chosen].title}.")
