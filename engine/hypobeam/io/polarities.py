"""polarities.csv: the first motions and amplitudes behind each mechanism, and an analyst's corrections to them."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.spreadsheet import to_csv
from hypobeam.io.options import Context, TableOptions
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.vocabularies import POLARITIES
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.columns import Cell

COLUMNS = ("event_id", "receiver", "polarity", "measured", "probability", "azimuth", "take_off", "p", "sv", "sh")
NAMES = {1: "compression", -1: "dilatation", 0: "unreadable"}
_SPELLINGS = {
    1: "compression c up u + +1 1 positive",
    -1: "dilatation dilation down d - -1 negative",
    0: "unreadable undecidable 0 x",
}
SIGNS = {word: float(sign) for sign, words in _SPELLINGS.items() for word in words.split()}
"""By what people and programs call them, in lower case."""


def polarities_csv(catalog: Catalog) -> str:
    return to_csv(COLUMNS, polarity_rows(catalog))


def polarity_rows(catalog: Catalog) -> Iterator[list[Cell]]:
    for event in catalog.events:
        if event.mechanism is None or event.arrivals is None:
            continue
        radiation, given = event.mechanism.radiation, event.arrivals.p_polarity
        sign, chance = radiation.first_motions(None)
        given = np.full(len(sign), np.nan) if given is None else given
        for row in np.flatnonzero(np.isfinite(radiation.amplitude).any(axis=0) | np.isfinite(given)).tolist():
            numbers = [*radiation.take_off[0, :, row].tolist(), *radiation.amplitude[:, row].tolist()]
            measured = (NAMES[sign[row]], round(float(chance[row]), 3)) if sign[row] else (None, None)
            known = (number if math.isfinite(number) else None for number in numbers)
            yield [event.event_id, catalog.receivers[row], NAMES.get(given[row]), *measured, *known]


def read_signs(table: Table) -> list[float]:
    """Its column `polarity`; NaN where that is empty or missing."""
    words = [text.lower() for text in table.text("polarity")]
    unknown = np.array([word not in SIGNS and word not in ("", "?", ".") for word in words])
    table.refuse(unknown, "polarity", "is no first motion. Write compression or dilatation (up or down), or unreadable")
    return [SIGNS.get(word, math.nan) for word in words]


def with_polarities(catalog: Catalog, path: Path) -> Catalog:
    """The catalogue with the first motions that a table gives. An empty cell takes an earlier correction back."""
    events = {event.event_id: event for event in catalog.events if event.arrivals}
    rows = {name: row for row, name in enumerate(catalog.receivers)}
    with open_table(path, POLARITIES, TableOptions(), Context()) as table:
        if "polarity" not in table:
            raise InputError(f"{path.name} has no column polarity. It needs event_id, receiver and polarity.")
        ids, names = table.text("event_id", required=True), table.text("receiver", required=True)
        signs = read_signs(table)
        table.refuse(np.array([one not in events for one in ids]), "event_id", "is no event with picks")
        table.refuse(np.array([one not in rows for one in names]), "receiver", "is none of the receivers")
    for event_id, name, sign in zip(ids, names, signs, strict=True):
        arrivals = events[event_id].arrivals
        if arrivals and (arrivals.p_polarity is not None or not math.isnan(sign)):
            events[event_id] = events[event_id].replace(arrivals=arrivals.with_polarity(rows[name], sign))
    return catalog.replace(events=[events.get(event.event_id, event) for event in catalog.events])
