"""GeoJSON (RFC 7946): a point for each event that has a place, with the catalogue's columns as its properties."""

import json
import math

from hypobeam.io.results import CATALOG_COLUMNS, catalog_rows
from hypobeam.survey.catalog import Catalog


def write(catalog: Catalog) -> bytes:
    features = []
    for event, row in zip(catalog.events, catalog_rows(catalog), strict=True):
        if event.location is None or event.status == "rejected":
            continue
        cells = (None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row)
        properties = dict(zip(CATALOG_COLUMNS, cells, strict=True))
        elevation = round(catalog.frame.datum_elevation - event.location.position[2], 4)
        point = {"type": "Point", "coordinates": [properties["longitude"], properties["latitude"], elevation]}
        features.append({"type": "Feature", "id": event.event_id, "geometry": point, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "name": catalog.name, "features": features}).encode()
