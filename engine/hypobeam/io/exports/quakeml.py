"""QuakeML 1.2: each event that has a place, with its origin, confidence ellipsoid, magnitude and picks."""

import hashlib
import math
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from hypobeam.io.exports.text import xml_safe
from hypobeam.io.formats.quakeml import AUTHORITY, RECEIVER_COMMENT
from hypobeam.io.results import each_pick
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.clock import format_time
from hypobeam.survey.columns import geographic
from hypobeam.survey.values import Floats

_CONFIDENCE = 90
_SCALE = math.sqrt(6.251389)
"""Standard errors out to the 90% ellipsoid: the root of that quantile of χ² with three degrees of freedom."""
_STATION_LETTERS = 8
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">\n'
)


def write(catalog: Catalog) -> bytes:
    """Event by event, so that memory holds only the text of a large catalogue."""
    # The same catalogue gets the same identifiers, and another gets others.
    signature = repr((catalog.name, catalog.method, [event.time_ns for event in catalog.events]))
    root = f"{AUTHORITY}/{hashlib.sha256(signature.encode()).hexdigest()[:12]}"
    parts = [f'{_OPENING}<eventParameters publicID="{root}">'.encode(), _bytes(_element("description", catalog.name))]
    for number, (event, (latitude, longitude)) in enumerate(
        zip(catalog.events, geographic(catalog).tolist(), strict=True), 1
    ):
        if event.location and event.status != "rejected":
            parts.append(_bytes(_event(catalog, event, event.location, f"{root}/event/{number}", latitude, longitude)))
    return b"\n".join([*parts, b"</eventParameters>\n</q:quakeml>\n"])


def _bytes(element: Element) -> bytes:
    return tostring(element, encoding="unicode").encode()


def _element(tag: str, content: Any, parent: Element | None = None, **attributes: str) -> Element:
    """Content is a value, or a dict of children in which None and NaN are left out."""
    element = Element(tag, attributes) if parent is None else SubElement(parent, tag, attributes)
    if not isinstance(content, dict):
        element.text = xml_safe(str(content))
        return element
    for name, child in content.items():
        if child is not None and not (isinstance(child, float) and not math.isfinite(child)):
            _element(name, child, element)
    return element


def _event(catalog: Catalog, event: Event, location: Location, key: str, latitude: float, longitude: float) -> Element:
    element = _element(
        "event",
        {
            "preferredOriginID": f"{key}/origin",
            "preferredMagnitudeID": None if event.magnitude is None else f"{key}/magnitude",
            "type": "controlled explosion" if event.status == "shot" else None,
            "description": {"text": event.event_id, "type": "earthquake name"},
            "comment": {"text": f"flags: {' '.join(location.flags)}"} if location.flags else None,
        },
        publicID=key,
    )
    origin = _element("origin", _origin(catalog, location, latitude, longitude), element, publicID=f"{key}/origin")
    if event.magnitude is not None:
        magnitude = {"mag": {"value": event.magnitude}, "type": event.magnitude_type, "originID": f"{key}/origin"}
        _element("magnitude", magnitude, element, publicID=f"{key}/magnitude")
    for number, (row, phase, time_ns, sigma) in enumerate(each_pick(event.arrivals), 1):
        name, pick_key = catalog.receivers[row], f"{key}/pick/{number}"
        fits = len(name) <= _STATION_LETTERS and name.isprintable()
        content = {
            "time": {"value": format_time(time_ns), "uncertainty": sigma},
            "phaseHint": phase,
            "comment": None if fits else {"text": RECEIVER_COMMENT + name},
        }
        pick = _element("pick", content, element, publicID=pick_key)
        _element("waveformID", {}, pick, networkCode="", stationCode=name if fits else f"#{row + 1}")
        residuals = location.p_residual if phase == "P" else location.s_residual
        arrival = {"pickID": pick_key, "phase": phase, "timeResidual": None if residuals is None else residuals[row]}
        _element("arrival", arrival, origin, publicID=f"{key}/arrival/{number}")
    return element


def _origin(catalog: Catalog, location: Location, latitude: float, longitude: float) -> dict[str, Any]:
    """QuakeML counts depth from sea level, and azimuths from true north."""
    turn = np.radians(catalog.frame.true_north(*location.position[:2]))
    to_north_east_down = np.array([[np.sin(turn), np.cos(turn), 0], [np.cos(turn), -np.sin(turn), 0], [0, 0, 1]])
    covariance = to_north_east_down @ location.covariance @ to_north_east_down.T
    north, east, down = np.sqrt(np.abs(np.diag(covariance))).tolist()
    degree = 111_195.0
    uncertainty = {"preferredDescription": "confidence ellipsoid", "confidenceLevel": _CONFIDENCE}
    return {
        "time": {"value": format_time(location.origin_time_ns)},
        "latitude": {"value": round(latitude, 9), "uncertainty": north / degree},
        "longitude": {"value": round(longitude, 9), "uncertainty": east / degree / math.cos(math.radians(latitude))},
        "depth": {"value": round(location.position[2] - catalog.frame.datum_elevation, 4), "uncertainty": down},
        "methodID": f"{AUTHORITY}/method/{re.sub(r'[^A-Za-z0-9]+', '-', location.method)}",
        "quality": {"usedStationCount": location.n_receivers, "standardError": location.rms_residual},
        "originUncertainty": uncertainty | {"confidenceEllipsoid": _ellipsoid(covariance)}
        if np.isfinite(covariance).all()
        else None,
    }


def _ellipsoid(covariance: Floats) -> dict[str, float]:
    """Tait-Bryan angles on north, east and down: the azimuth and plunge of the major axis, then the turn about it
    that takes the minor axis from the horizontal, right-handed."""
    variances, axes = np.linalg.eigh(covariance)
    minor, major = axes[:, 0], axes[:, 2] * (-1 if axes[2, 2] < 0 else 1)
    azimuth = math.atan2(major[1], major[0])
    level = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    shortest, middle, longest = (_SCALE * np.sqrt(np.maximum(variances, 0))).tolist()
    return {
        "semiMajorAxisLength": longest,
        "semiMinorAxisLength": shortest,
        "semiIntermediateAxisLength": middle,
        "majorAxisPlunge": math.degrees(math.asin(min(major[2], 1))),
        "majorAxisAzimuth": math.degrees(azimuth) % 360,
        "majorAxisRotation": math.degrees(math.atan2(minor @ np.cross(major, level), minor @ level)) % 180,
    }
