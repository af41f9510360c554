"""A catalogue in the formats of other programs."""

from collections.abc import Callable
from dataclasses import dataclass

from hypobeam.errors import InputError
from hypobeam.io.exports import geojson, quakeml, vtk, workbook
from hypobeam.io.results import catalog_csv
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.frame import Frame


@dataclass(frozen=True)
class Format:
    title: str
    suffix: str
    media_type: str
    write: Callable[[Catalog], bytes]
    needs_globe: bool = False


FORMATS = {
    "csv": Format("CSV", ".csv", "text/csv; charset=utf-8", lambda catalog: catalog_csv(catalog).encode()),
    "xlsx": Format("Excel workbook", ".xlsx", workbook.MEDIA_TYPE, workbook.write),
    "quakeml": Format("QuakeML", ".xml", "application/xml", quakeml.write, needs_globe=True),
    "geojson": Format("GeoJSON", ".geojson", "application/geo+json", geojson.write, needs_globe=True),
    "vtk": Format("VTK for ParaView", ".vtp", "application/xml", vtk.write),
}


def why_unsuited(frame: Frame, format_name: str) -> str | None:
    """Why a catalogue in this frame cannot be exported so, or None if it can."""
    if format_name not in FORMATS:
        return f"There is no format {format_name!r}. Choose one of {', '.join(FORMATS)}."
    if FORMATS[format_name].needs_globe and frame.crs is None:
        return (
            f"{FORMATS[format_name].title} needs latitudes and longitudes, and this survey's frame is local. Give the "
            "survey a crs (an EPSG code), or its receivers' latitudes and longitudes, and run it again."
        )
    return None


def export(catalog: Catalog, format_name: str) -> bytes:
    """The content of a file that holds the catalogue.

    Args:
        catalog: What `run` or `read_results` returned.
        format_name: ``"csv"``, ``"xlsx"``, ``"quakeml"``, ``"geojson"`` or ``"vtk"``.

    Raises:
        InputError: For another name, and for QuakeML or GeoJSON in a local frame.
    """
    if reason := why_unsuited(catalog.frame, format_name):
        raise InputError(reason)
    return FORMATS[format_name].write(catalog)
