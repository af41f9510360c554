"""ObsPy's events and QuakeML 1.2: each event that has a place, with its origin, magnitude, mechanism and picks."""

import hashlib
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from hypobeam.io.exports.focal_mechanism import focal_mechanism
from hypobeam.io.exports.quakeml_picks import Pick, known, picks_of
from hypobeam.io.exports.text import xml_safe
from hypobeam.io.formats.quakeml import AUTHORITY
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.columns import COLUMNS, Cell, geographic
from hypobeam.survey.values import Floats

_CONFIDENCE = 90
_SCALE = math.sqrt(6.251389)
"""Standard errors out to the 90% ellipsoid: the root of that quantile of χ² with three degrees of freedom."""
_METRES_A_DEGREE = 111_195.0
_EVENTS_AT_ONCE = 50
"""ObsPy's objects are many times the size of their text, so a large catalogue is written in batches."""
_CLOSING, _END_OF_ORIGIN = b"  </eventParameters>", b"      </origin>\n"


def to_obspy(catalog: Catalog) -> Any:
    events = []
    for event, picks in _events(catalog):
        for pick, arrival in map(Pick.objects, picks):
            event.picks.append(pick)
            event.origins[0].arrivals.append(arrival)
        event.scope_resource_ids()
        events.append(event)
    return _obspy_catalog(catalog, _root(catalog), events)


def write(catalog: Catalog) -> bytes:
    def text(events: list[Any]) -> bytes:
        _obspy_catalog(catalog, root, events).write(content := io.BytesIO(), "QUAKEML", nsmap={"hypobeam": AUTHORITY})
        return content.getvalue()

    root, events = _root(catalog), _events(catalog)
    opening, closing, end = text([]).rpartition(_CLOSING)
    parts = [opening]
    while batch := list(islice(events, _EVENTS_AT_ONCE)):
        whole = text([event for event, _ in batch])
        first, *rests = whole[whole.index(b"    <event ") : whole.rindex(_CLOSING)].split(_END_OF_ORIGIN)
        parts.append(first)
        for (_, picks), rest in zip(batch, rests, strict=True):
            arrivals_text, picks_text = "".join(map(Pick.arrival_text, picks)), "".join(map(Pick.pick_text, picks))
            parts += [arrivals_text.encode(), _END_OF_ORIGIN, picks_text.encode(), rest]
    return b"".join([*parts, closing, end])


def _root(catalog: Catalog) -> str:
    """The same catalogue gets the same identifiers, and another gets others."""
    signature = repr((catalog.name, catalog.method, [event.time_ns for event in catalog.events]))
    return f"{AUTHORITY}/{hashlib.sha256(signature.encode()).hexdigest()[:12]}"


def _obspy_catalog(catalog: Catalog, root: str, events: list[Any]) -> Any:
    from obspy.core import event as qml

    return qml.Catalog(events, resource_id=root, description=xml_safe(catalog.name) or "Unnamed")


def _events(catalog: Catalog) -> Iterator[tuple[Any, list[Pick]]]:
    """ObsPy's events, with their picks apart."""
    root, places = _root(catalog), geographic(catalog).tolist()
    for number, (event, (latitude, longitude)) in enumerate(zip(catalog.events, places, strict=True), 1):
        if event.location and event.status != "rejected":
            key = f"{root}/event/{number}"
            origin = _origin(catalog, event.location, key, latitude, longitude)
            picks = list(picks_of(catalog, event, event.location, key))
            yield _event(catalog, event, event.location, key, origin), picks


def _event(catalog: Catalog, event: Event, location: Location, key: str, origin: Any) -> Any:
    from obspy.core import event as qml

    def comments(text: str) -> list[Any]:
        return [qml.Comment(text=xml_safe(text), force_resource_id=False)] if text else []

    magnitudes, mechanisms = [], []
    if event.mechanism:
        north = float(catalog.frame.true_north(*location.position[:2]))
        mechanisms.append(focal_mechanism(event, event.mechanism, key, north))
    if (size := known(event.magnitude)) is not None:
        magnitudes.append(
            qml.Magnitude(
                resource_id=f"{key}/magnitude",
                mag=size,
                mag_errors=qml.QuantityError(uncertainty=event.quantities.get("magnitude_error")),
                magnitude_type=event.magnitude_type,
                origin_id=origin.resource_id,
            )
        )
    result = qml.Event(
        resource_id=key,
        event_type="controlled explosion" if event.status == "shot" else None,
        event_descriptions=[qml.EventDescription(xml_safe(event.event_id), "earthquake name")],
        comments=comments(f"flags: {' '.join(location.flags)}" if location.flags else ""),
        origins=[origin],
        magnitudes=magnitudes,
        focal_mechanisms=mechanisms,
        preferred_focal_mechanism_id=mechanisms[0].resource_id if mechanisms else None,
        preferred_origin_id=origin.resource_id,
        preferred_magnitude_id=magnitudes[0].resource_id if magnitudes else None,
    )
    _add_extra(result, {name: column.value(event) for name, column in COLUMNS.items() if not column.is_standard})
    return result


def _origin(catalog: Catalog, location: Location, key: str, latitude: float, longitude: float) -> Any:
    """QuakeML counts depth from sea level, and azimuths from true north."""
    from obspy import UTCDateTime
    from obspy.core import event as qml

    turn = np.radians(catalog.frame.true_north(*location.position[:2]))
    to_north_east_down = np.array([[np.sin(turn), np.cos(turn), 0], [np.cos(turn), -np.sin(turn), 0], [0, 0, 1]])
    covariance = to_north_east_down @ location.covariance @ to_north_east_down.T
    north, east, down = np.sqrt(np.abs(np.diag(covariance))).tolist()
    origin = qml.Origin(
        resource_id=f"{key}/origin",
        time=UTCDateTime(ns=location.origin_time_ns),
        depth=round(location.position[2] - catalog.frame.datum_elevation, 4),
        depth_errors=qml.QuantityError(known(down)),
        method_id=f"{AUTHORITY}/method/{re.sub(r'[^A-Za-z0-9]+', '-', location.method)}",
        quality=qml.OriginQuality(used_station_count=location.n_receivers, standard_error=known(location.rms_residual)),
    )
    if catalog.frame.crs is None:
        _add_extra(origin, {"easting": location.position[0], "northing": location.position[1]})
    else:
        origin.latitude, origin.longitude = round(latitude, 9), round(longitude, 9)
        origin.latitude_errors.uncertainty = known(north / _METRES_A_DEGREE)
        origin.longitude_errors.uncertainty = known(east / _METRES_A_DEGREE / math.cos(math.radians(latitude)))
    if np.isfinite(covariance).all():
        origin.origin_uncertainty = qml.OriginUncertainty(
            preferred_description="confidence ellipsoid",
            confidence_level=_CONFIDENCE,
            confidence_ellipsoid=qml.ConfidenceEllipsoid(**_ellipsoid(covariance)),
        )
    return origin


def _add_extra(owner: Any, values: dict[str, Cell]) -> None:
    """What QuakeML has no element for goes into a namespace of ours."""
    from obspy.core import AttribDict

    known = {name: xml_safe(value) if isinstance(value, str) else value for name, value in values.items()}
    if extra := {name: {"value": value, "namespace": AUTHORITY} for name, value in known.items() if value is not None}:
        owner.extra = AttribDict(extra)


def _ellipsoid(covariance: Floats) -> dict[str, float]:
    """Tait-Bryan angles on north, east and down: the azimuth and plunge of the major axis, then the turn about it
    that takes the minor axis from the horizontal, right-handed."""
    variances, axes = np.linalg.eigh(covariance)
    minor, major = axes[:, 0], axes[:, 2] * (-1 if axes[2, 2] < 0 else 1)
    azimuth = math.atan2(major[1], major[0])
    level = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    shortest, middle, longest = (_SCALE * np.sqrt(np.maximum(variances, 0))).tolist()
    return {
        "semi_major_axis_length": longest,
        "semi_minor_axis_length": shortest,
        "semi_intermediate_axis_length": middle,
        "major_axis_plunge": math.degrees(math.asin(min(major[2], 1))),
        "major_axis_azimuth": math.degrees(azimuth) % 360,
        "major_axis_rotation": math.degrees(math.atan2(minor @ np.cross(major, level), minor @ level)) % 180,
    }
