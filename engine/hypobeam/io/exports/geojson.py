"""GeoJSON (RFC 7946): a point for each event that has a place, with the catalogue's columns as its properties."""

import json

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.columns import table


def write(catalog: Catalog) -> bytes:
    cells, features = table(catalog), []
    for event, *row in zip(catalog.events, *cells.values(), strict=True):
        if event.location is None or event.status == "rejected":
            continue
        properties = dict(zip(cells, row, strict=True))
        elevation = round(catalog.frame.datum_elevation - event.location.position[2], 4)
        point = {"type": "Point", "coordinates": [properties["longitude"], properties["latitude"], elevation]}
        features.append({"type": "Feature", "id": event.event_id, "geometry": point, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "name": catalog.name, "features": features}).encode()
