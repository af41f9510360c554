"""VTK's XML PolyData (.vtp): a vertex for each event. x is easting, y northing and z elevation, so z points up."""

import base64
from typing import Any

import numpy as np

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.columns import COVARIANCES, Cell, Column, columns_of

_UPWARD = np.array([1.0, 1.0, -1.0])


def write(catalog: Catalog) -> bytes:
    events = [event for event in catalog.events if event.location and event.status != "rejected"]
    locations, count = [event.location for event in events if event.location], len(events)
    positions = np.array([location.position for location in locations]).reshape(count, 3)
    covariances = np.array([location.covariance for location in locations]).reshape(count, 3, 3)
    first_ns = min((event.time_ns for event in events), default=0)
    placed = catalog.replace(events=events)
    # The six columns of the covariance count depth downward, which beside the tensor would mislead.
    data = [_array(column, column.values(placed)) for column in columns_of(catalog) if column.name not in COVARIANCES]
    data += [
        _numbers("seconds", [seconds_between(first_ns, event.time_ns) for event in events]),
        _numbers("covariance", covariances * np.outer(_UPWARD, _UPWARD), 9),
    ]
    points = _numbers("position", positions * _UPWARD + (0, 0, catalog.frame.datum_elevation), 3)
    vertices = [
        _numbers(name, np.arange(count) + start, kind="Int64") for start, name in enumerate(("connectivity", "offsets"))
    ]
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<PolyData><Piece NumberOfPoints="{count}" NumberOfVerts="{count}">',
        *('<PointData Scalars="depth" Tensors="covariance">', *data, "</PointData>"),
        *("<Points>", points, "</Points>"),
        *("<Verts>", *vertices, "</Verts>"),
        "</Piece></PolyData></VTKFile>\n",
    ]
    return "\n".join(lines).encode()


def _array(column: Column, values: list[Cell]) -> str:
    if column.kind in ("number", "integer"):
        return _numbers(column.name, values)
    return _strings(column.name, [str(column.cell(value) or "") for value in values])


def _encoded(content: bytes) -> str:
    return base64.b64encode(len(content).to_bytes(8, "little") + content).decode()


def _numbers(name: str, values: Any, components: int = 1, kind: str = "Float64") -> str:
    content = _encoded(np.asarray(values, "<f8" if kind == "Float64" else "<i8").tobytes())
    attributes = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary"'
    return f"<DataArray {attributes}>{content}</DataArray>"


def _strings(name: str, values: list[str]) -> str:
    content = _encoded(b"".join(value.replace("\0", "").encode() + b"\0" for value in values))
    return f'<Array type="String" Name="{name}" format="binary">{content}</Array>'
