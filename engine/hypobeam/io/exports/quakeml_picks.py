"""An event's picks and arrivals, as ObsPy's objects or as QuakeML text.

They are nearly all of a file, and the objects take many times longer to make than the text.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from hypobeam.io.exports.text import xml_safe
from hypobeam.io.formats.quakeml import RECEIVER_COMMENT
from hypobeam.io.results import each_pick
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.clock import format_time
from hypobeam.survey.mechanism import CLEAR_SIGN

_STATION_LETTERS = 8
_POLARITIES = {1: "positive", -1: "negative", 0: "undecidable"}
_ESCAPES = {'"': "&quot;", "\r": "&#13;"}


class Pick(NamedTuple):
    pick_id: str
    arrival_id: str
    station: str
    comment: str
    phase: str
    time_ns: int
    sigma: float | None
    polarity: str | None
    residual: float | None

    def objects(self) -> tuple[Any, Any]:
        """ObsPy's pick, and its arrival."""
        from obspy import UTCDateTime
        from obspy.core import event as qml

        pick = qml.Pick(
            resource_id=self.pick_id,
            time=UTCDateTime(ns=self.time_ns),
            time_errors=qml.QuantityError(self.sigma),
            waveform_id=qml.WaveformStreamID("", self.station),
            phase_hint=self.phase,
            polarity=self.polarity,
            comments=[qml.Comment(text=self.comment, force_resource_id=False)] if self.comment else [],
        )
        return pick, qml.Arrival(
            resource_id=self.arrival_id, pick_id=pick.resource_id, phase=self.phase, time_residual=self.residual
        )

    def pick_text(self) -> str:
        comment = f"<comment><text>{escape(self.comment, _ESCAPES)}</text></comment>" if self.comment else ""
        time = format_time(self.time_ns)
        return (
            f'      <pick publicID="{self.pick_id}"><time><value>{time}</value>{_element("uncertainty", self.sigma)}'
            f'</time><waveformID networkCode="" stationCode="{escape(self.station, _ESCAPES)}"/>'
            f"<phaseHint>{self.phase}</phaseHint>{_element('polarity', self.polarity)}{comment}</pick>\n"
        )

    def arrival_text(self) -> str:
        return (
            f'        <arrival publicID="{self.arrival_id}"><pickID>{self.pick_id}</pickID>'
            f"<phase>{self.phase}</phase>{_element('timeResidual', self.residual)}</arrival>\n"
        )


def _element(tag: str, value: float | str | None) -> str:
    return "" if value is None else f"<{tag}>{value}</{tag}>"


def known(value: float | None) -> float | None:
    """ObsPy refuses NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def picks_of(catalog: Catalog, event: Event, location: Location, key: str) -> Iterator[Pick]:
    signs = event.arrivals.p_polarity if event.arrivals else None
    if event.mechanism:
        signs, chances = event.mechanism.radiation.first_motions(signs)
        signs = np.where(chances >= CLEAR_SIGN, signs, 0)
    for number, (row, phase, time_ns, sigma) in enumerate(each_pick(event.arrivals), 1):
        name, residuals = catalog.receivers[row], location.p_residual if phase == "P" else location.s_residual
        fits = len(name) <= _STATION_LETTERS and name.isprintable()
        yield Pick(
            pick_id=f"{key}/pick/{number}",
            arrival_id=f"{key}/arrival/{number}",
            station=name if fits else f"#{row + 1}",
            comment="" if fits else xml_safe(RECEIVER_COMMENT + name),
            phase=phase,
            time_ns=time_ns,
            sigma=known(sigma),
            polarity=_POLARITIES.get(signs[row]) if phase == "P" and signs is not None else None,
            residual=None if residuals is None else known(residuals[row]),
        )
