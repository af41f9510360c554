"""The table of location methods. Modules load on first use, so listing them does not start the compiler.

A method's module has ``locate(arrivals, site) -> Location``, which raises `NotLocatedError` where it cannot. Only
`waveform` differs: it starts from what `joint` gives, and the pipeline hands that on to it with the recording.
"""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Literal

import numpy as np

from hypobeam.inversion.arrays import ground_depth, is_straight, is_upright, strings_of
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.receivers import Layout
from hypobeam.survey.survey import Survey

if TYPE_CHECKING:
    from hypobeam.inversion.site import Site

Need = Literal["waveforms", "directions", "one vertical well", "spread", "spread or directions", "strings in layers"]


@dataclass(frozen=True)
class Method:
    module: str
    summary: str
    needs: tuple[Need, ...] = ()
    least_receivers: int = 1


_POLARIZED: tuple[Need, ...] = ("waveforms", "directions")

METHODS = {
    "joint": Method("joint", "Times and directions together, each weighted by its measured error."),
    "waveform": Method(
        "waveform",
        "The complete waves of a moment tensor in calibrated layers, fitted to the recording.",
        (*_POLARIZED, "strings in layers"),
        4,
    ),
    "beam": Method("beam", "Gaussian beams along each receiver's P direction (Rentsch, 2007).", _POLARIZED, 2),
    "beam-instant": Method(
        "beam_instant", "A Gaussian beam for every sample of the P motion (Rentsch, 2007).", _POLARIZED, 2
    ),
    "hodogram-2d": Method(
        "hodogram_2d",
        "A common azimuth, then crossings of P rays in its plane (Han, 2010).",
        (*_POLARIZED, "one vertical well"),
        2,
    ),
    "hodogram-3d": Method("hodogram_3d", "The cluster of near crossings of P rays (Han, 2010).", _POLARIZED, 2),
    "traveltime": Method("traveltime", "Least-squares inversion of the P and S times.", ("spread",), 3),
    "s-p": Method("s_p", "The S-P time as a distance along each P ray (Han, 2010).", _POLARIZED),
    "semblance": Method(
        "semblance",
        "The place whose moveout makes the waveforms most alike (Han, 2010).",
        ("waveforms", "spread or directions"),
        4,
    ),
    "four-receiver": Method(
        "four_receiver", "Closed forms for the P times of four receivers (Bancroft and Han, 2010).", ("spread",), 4
    ),
}


def locate(method: str, arrivals: Arrivals, site: "Site") -> Location:
    method = "joint" if method == "waveform" else method
    location: Location = import_module(f"hypobeam.locate.{METHODS[method].module}").locate(arrivals, site)
    if method == "joint":
        return location
    from hypobeam.locate.allowances import with_allowances

    return with_allowances(location, arrivals, site)


def why_unsuited(method: str, survey: Survey, layouts: tuple[Layout, ...] | None = None) -> str | None:
    """Why the method does not suit the survey, or None if it does. `layouts` is None where it is not known."""
    if method not in METHODS:
        return f"there is no method {method!r}; choose one of {', '.join(METHODS)}"
    lack = _lack(METHODS[method], survey, layouts)
    if lack is None:
        return None
    suited = [name for name, other in METHODS.items() if _lack(other, survey, layouts) is None]
    return f"method {method} needs {lack}" + (f". Methods that suit this survey: {', '.join(suited)}" if suited else "")


def lack_of(method: str, survey: Survey, layouts: tuple[Layout, ...]) -> str | None:
    """What the method needs and the survey lacks, as words that follow "needs"."""
    return _lack(METHODS[method], survey, layouts)


def _lack(method: Method, survey: Survey, layouts: tuple[Layout, ...] | None) -> str | None:
    if "waveforms" in method.needs and survey.picks:
        return "waveforms, and this survey has only picks"
    layouts = None if survey.picks else layouts
    usable = np.array([receiver.enabled for receiver in survey.receivers], dtype=bool)
    if layouts is not None:
        usable &= [layout != "" for layout in layouts]
    if "directions" in method.needs and layouts is not None and usable.any():
        usable &= [layout != "Z" for layout in layouts]
        if not usable.any():
            return "three-component receivers, and these have only a vertical"
        usable &= _can_be_oriented(survey, layouts)
        if not usable.any():
            return "oriented receivers: give their h1_azimuth, or list shots to orient them by"
    if usable.sum() < method.least_receivers:
        return f"{method.least_receivers} or more usable receivers, and this survey has {usable.sum()}"
    if "one vertical well" in method.needs and not is_upright(survey.positions[usable]):
        return "all receivers in one vertical well"
    if "strings in layers" in method.needs:
        if survey.velocity.kind != "layered":
            return "a layered velocity model, and this one is a grid"
        if np.isfinite(ground_depth(survey)) or strings_of(survey.positions[usable]).max() < 0:
            return "a string of four or more three-component tools in a well"
    if "spread" in method.needs and is_straight(survey.positions[usable]):
        return "receivers that are not all on one straight line, since times alone fix only a ring around it"
    if "spread or directions" in method.needs and is_straight(survey.positions[usable]):
        lack = _lack(replace(method, needs=_POLARIZED), survey, layouts)
        return lack and f"receivers that are not all on one straight line, or else {lack}"
    return None


def _can_be_oriented(survey: Survey, layouts: tuple[Layout, ...]) -> list[bool]:
    """An accepted calibration takes the place of the shots. One from events alone leaves the azimuth unknown."""
    accepted = survey.calibration
    calibrated = {one.receiver for one in accepted.orientations} if accepted and not accepted.relative else set()
    by_shots = accepted is None and bool(survey.shots)
    return [
        by_shots or receiver.name in calibrated or receiver.is_oriented(layout)
        for receiver, layout in zip(survey.receivers, layouts, strict=True)
    ]
