"""VTK's XML PolyData (.vtp): a vertex for each event. x is easting, y northing and z elevation, so z points up."""

import base64
from typing import Any

import numpy as np

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import format_time, seconds_between

_UPWARD = np.array([1.0, 1.0, -1.0])


def write(catalog: Catalog) -> bytes:
    placed = [(event, event.location) for event in catalog.events if event.location and event.status != "rejected"]
    events, count = [event for event, _ in placed], len(placed)
    positions = np.array([location.position for _, location in placed]).reshape(count, 3)
    covariances = np.array([location.covariance for _, location in placed]).reshape(count, 3, 3)
    first_ns = min((event.time_ns for event in events), default=0)
    data = [
        _numbers("depth", positions[:, 2]),
        _numbers("seconds", [seconds_between(first_ns, event.time_ns) for event in events]),
        _numbers("magnitude", [event.magnitude for event in events]),
        _numbers("snr", [event.snr for event in events]),
        _numbers("n_receivers", [location.n_receivers for _, location in placed]),
        _numbers("rms_residual", [location.rms_residual for _, location in placed]),
        _numbers("error", np.sqrt(np.abs(np.trace(covariances, axis1=1, axis2=2)))),
        _numbers("covariance", covariances * np.outer(_UPWARD, _UPWARD), 9),
        _strings("event_id", [event.event_id for event in events]),
        _strings("origin_time", [format_time(event.time_ns) for event in events]),
        _strings("status", [event.status for event in events]),
        _strings("quality", [event.quality or "" for event in events]),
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


def _encoded(content: bytes) -> str:
    return base64.b64encode(len(content).to_bytes(8, "little") + content).decode()


def _numbers(name: str, values: Any, components: int = 1, kind: str = "Float64") -> str:
    content = _encoded(np.asarray(values, "<f8" if kind == "Float64" else "<i8").tobytes())
    attributes = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary"'
    return f"<DataArray {attributes}>{content}</DataArray>"


def _strings(name: str, values: list[str]) -> str:
    content = _encoded(b"".join(value.replace("\0", "").encode() + b"\0" for value in values))
    return f'<Array type="String" Name="{name}" format="binary">{content}</Array>'
