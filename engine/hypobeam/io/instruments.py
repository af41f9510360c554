"""What channel codes mean, and which channels of a receiver's metadata describe an instrument at a date."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hypobeam.io.names import ROWS, component_of
from hypobeam.survey.receivers import Channel, Receiver, Response, channel_axis
from hypobeam.survey.recording import Span

Instrument = tuple[Channel | None, Channel | None, Channel | None]
"""Channels by their row in a segment."""
ChannelsByName = dict[str, tuple[tuple[Channel, ...], Instrument]]
"""Receivers' `channels` and `channels_in_use`."""
NO_INSTRUMENT: Instrument = (None, None, None)
ALWAYS: Span = (-(2**63), 2**63)

_SEED_CODE = re.compile(r"[FGDCESHBMLVURPTQAOJIW]_?(?P<source>[A-Z]+?)_?\w")
_NOT_MOTION = frozenset("ABCDEFIJKMOQRSTUVW")
"""SEED's letters for tilt, calibration, pressure, electronics, rotation, temperature, mass position, strain, ..."""
STEEP = 45.0
"""Degrees of dip above which a channel is the vertical one."""
_MOVED, _TURNED, _RETUNED = 1.0, 2.0, 0.1
"""Metres, degrees, and the part of a geophone's frequency, below which two epochs differ only by their rounding."""
_SAME_DIRECTION = {"N": "1", "E": "2", "1": "N", "2": "E"}


def instrument_of(code: str) -> str:
    """The band and source letters of a SEED code, as DP of DPZ. Empty for any other code."""
    is_seed = (len(code) == 3 or code.count("_") == 2) and _SEED_CODE.fullmatch(code.upper())
    return code[:-1].upper().rstrip("_") if is_seed else ""


def is_ground_motion(code: str) -> bool:
    return instrument_of(code)[1:].lstrip("_")[:1] not in _NOT_MOTION and code.upper() != "LOG"


def is_accelerometer(instrument: str) -> bool:
    return instrument[1:] == "N"


def components_of(codes: Collection[str]) -> dict[str, str]:
    """E, N, 1, 2 or Z for each of one instrument's codes that says which. Beside a Z, 3 is a horizontal."""
    found = {code: component for code in codes if (component := component_of(code))}
    third = [code for code in found if code.endswith("3")]
    numbered = [code for code in found if found[code] in "12"]
    if len(third) == 1 and list(found.values()).count("Z") > 1 and len(numbered) < 2:
        found |= dict.fromkeys(numbered, "1") | {third[0]: "2"}
    return found


def epoch_edges(channels: Iterable[Channel]) -> list[int]:
    """The times between which the metadata do not change, from the beginning of time to its end."""
    return sorted({*ALWAYS, *(time for each in channels for time in (each.start_ns, each.end_ns) if time is not None)})


def instrument_at(
    channels: Sequence[Channel], spans: Sequence[Span], name: str = "", location: str = "", rate: float | None = None
) -> Instrument:
    """The channels of the instrument `name` in the epoch that covers most of the spans, or else lies nearest to them.

    Where the metadata lack that instrument, or no name is given, the best one of its kind stands in: an accelerometer
    never stands in for a geophone. Without spans, the epoch is the last.
    """
    kin = [each for each in channels if _may_stand_in(instrument_of(each.code), name)]
    kin = [each for each in kin if name and instrument_of(each.code) == name] or kin
    kin = [each for each in kin if each.location == location] or kin

    def merit(epoch: Span) -> tuple[int, int, int]:
        shared = [min(epoch[1], end) - max(epoch[0], start) for start, end in spans]
        return sum(max(each, 0) for each in shared), max(shared, default=0), epoch[0]

    epochs = [epoch for epoch in pairwise(epoch_edges(kin)) if any(each.covers(epoch[0]) for each in kin)]
    moment = max(epochs, key=merit, default=ALWAYS)[0]
    groups: dict[tuple[str, str], dict[str, Channel]] = {}
    # Where an epoch was never closed, the later one holds.
    for each in sorted(kin, key=lambda each: ALWAYS[0] if each.start_ns is None else each.start_ns):
        if each.covers(moment):
            groups.setdefault((each.location, instrument_of(each.code)), {})[each.code] = each
    return max(map(_by_row, groups.values()), key=lambda each: _merit(each, rate), default=NO_INSTRUMENT)


def _may_stand_in(described: str, recorded: str) -> bool:
    return not (described and recorded) or is_accelerometer(described) == is_accelerometer(recorded)


def _merit(instrument: Instrument, rate: float | None) -> tuple[int, bool, bool, float]:
    present = [each for each in instrument if each]
    own_rate = max((each.sample_rate or 0 for each in present), default=0)
    accelerates = any(is_accelerometer(instrument_of(each.code)) for each in present)
    return len(present), own_rate == rate, not accelerates, own_rate


def _by_row(channels: dict[str, Channel]) -> Instrument:
    """The codes say which row each channel takes, unless the dips show that another one is the vertical."""
    components = components_of(channels)
    # Of an instrument that is listed both as recorded and as rotated, E and N are used.
    ordered = sorted(components, key=lambda code: components[code] in "EN")
    rows = {ROWS[components[code]]: channels[code] for code in ordered}
    three = [channels[code] for code in sorted(channels)]
    if len(three) == 3 and not any(code.upper().endswith("Z") for code in channels):
        steep = [each for each in three if abs(each.dip or 0) > STEEP]
        if len(rows) < 3 or (len(steep) == 1 and steep[0] is not rows[2]):
            rows = dict(enumerate(sorted(three, key=lambda each: each in steep)))
    return rows.get(0), rows.get(1), rows.get(2)


def rows_of(instrument: Instrument, codes: dict[str, str]) -> tuple[dict[str, int], bool]:
    """The row of the channel that describes each recorded code, and whether any had to be paired with another code.

    `codes` gives what the user's `components` call each. Those names count if the metadata know them and agree on the
    vertical. Otherwise the user has only said again what the metadata say of the recorded codes.
    """
    letters = {each.code[-1].upper(): row for row, each in enumerate(instrument) if each}
    renamed = {code: letters.get(name[-1:].upper()) for code, name in codes.items()}
    if all(row is not None and (row == 2) == (component_of(codes[code]) == "Z") for code, row in renamed.items()):
        return {code: row for code, row in renamed.items() if row is not None}, False
    if all(code[-1:].upper() in letters for code in codes):
        return {code: letters[code[-1].upper()] for code in codes}, False
    described = components_of([each.code for each in instrument if each])
    by_component = {"Z" if row == 2 else described.get(each.code): row for row, each in enumerate(instrument) if each}
    recorded, rows, guessed = components_of(list(codes.values())), {}, False
    for code, name in codes.items():
        if (component := recorded.get(name)) in by_component:
            rows[code] = by_component[component]
            continue
        # SEED's 1 is the horizontal that would be N, but a tool's X is its first.
        other = {"X": "1", "Y": "2"}.get(name[-1:].upper()) or _SAME_DIRECTION.get(component or "")
        if other and other in by_component:
            rows[code], guessed = by_component[other], True
    return rows, guessed


def install(receiver: Receiver, instrument: Instrument) -> Receiver:
    """The receiver with what these channels state: their position, directions, response and relative gains.

    Whatever has been changed since its present channels were installed stays, unless the new ones differ there.
    """
    old, new = _stated(receiver.channels_in_use), _stated(instrument)
    changes = {name: value for name, value in new.items() if value != old[name]}
    if "gains" in changes:
        changes["gains"] = tuple(np.multiply(receiver.gains, new["gains"]) / old["gains"])
    changes["position"] = changes.get("position") or receiver.position
    return receiver.replace(channels_in_use=instrument, **changes)


def keep_channels(receivers: Sequence[Receiver], kept: ChannelsByName) -> tuple[Receiver, ...]:
    """Gives receivers that have been through a table their metadata back, which no column holds."""
    return tuple(
        each.replace(channels=kept[each.name][0], channels_in_use=kept[each.name][1]) if each.name in kept else each
        for each in receivers
    )


def _stated(instrument: Instrument) -> dict[str, Any]:
    present = {row: each for row, each in enumerate(instrument) if each}
    known = {row: each.response for row, each in present.items() if each.response}
    axes, gains, shared = _axes(instrument), [1.0, 1.0, 1.0], None
    if known and len(known) == len(present):
        shared = known[max(known)].replace(sensitivity=abs(known[max(known)].sensitivity))
        for row, response in known.items():
            gains[row] = shared.sensitivity / response.sensitivity
    if axes is None and 2 in present and (present[2].dip or 0) > STEEP:
        gains[2] *= -1
    position = present[max(present)].position if present else None
    return {"position": position, "channel_axes": axes, "gains": gains, "response": shared}


def _axes(instrument: Instrument) -> Any:
    directions = [(each.azimuth, each.dip) if each else (None, None) for each in instrument]
    return axes_of(directions) if all(instrument) else None


def axes_of(directions: Sequence[tuple[float | None, float | None]]) -> Any:
    """Unit vectors of three channels from their azimuths and dips. None unless they are known and at right angles."""
    angles = np.array(directions, dtype=float)
    dip = np.where(np.isnan(angles[:, 1]), [0, 0, -90], angles[:, 1])
    axes = channel_axis(np.where(np.abs(dip) == 90, 0, angles[:, 0]), dip)
    return tuple(map(tuple, axes.tolist())) if np.isfinite(axes).all() and abs(np.linalg.det(axes)) > 0.9 else None


def difference(one: Instrument, other: Instrument) -> str:
    """What sets two epochs so far apart that one receiver cannot stand for both. Empty if at most their gains do."""
    for ours, theirs in zip(one, other, strict=True):
        if ours is None or theirs is None or ours == theirs:
            continue
        if ours.position and theirs.position and math.dist(ours.position, theirs.position) > _MOVED:
            return "stood elsewhere"
        if is_turned((ours.azimuth, ours.dip), (theirs.azimuth, theirs.dip)):
            return "pointed elsewhere"
        if ours.response and theirs.response and _is_retuned(ours.response, theirs.response):
            return "had another sensor"
    return ""


def is_turned(one: tuple[float | None, float | None], other: tuple[float | None, float | None]) -> bool:
    """Each is an azimuth and a dip. What either leaves unknown does not count."""
    azimuth, dip = np.nan_to_num(np.array(one, dtype=float) - np.array(other, dtype=float))
    across = ((azimuth + 180) % 360 - 180) * math.cos(math.radians(one[1] or 0))
    return math.hypot(across, dip) > _TURNED


def _is_retuned(one: Response, other: Response) -> bool:
    corners = [each.natural_frequency for each in (one, other) if each.natural_frequency]
    return one.quantity != other.quantity or max(corners, default=0) > (1 + _RETUNED) * min(corners, default=0)
