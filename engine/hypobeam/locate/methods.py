"""The table of location methods. Modules load on first use, so listing them does not start the compiler.

A method's module has ``locate(arrivals, site) -> Location``, which raises `NotLocatedError` where it cannot.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.receivers import Layout
from hypobeam.survey.survey import Survey

if TYPE_CHECKING:
    from hypobeam.locate.site import Site


@dataclass(frozen=True)
class Method:
    module: str
    summary: str


METHODS = {
    "joint": Method("joint", "Times and directions together, each weighted by its measured error."),
    "beam": Method("beam", "Gaussian beams along each receiver's P direction (Rentsch, 2007)."),
}


def locate(method: str, arrivals: Arrivals, site: "Site") -> Location:
    location: Location = import_module(f"hypobeam.locate.{METHODS[method].module}").locate(arrivals, site)
    return location


def objection(method: str, survey: Survey, layouts: tuple[Layout, ...] | None = None) -> str | None:
    """Why the method does not suit the survey, or None if it does. `layouts` is None where it is not known."""
    return None if method in METHODS else f"there is no method {method!r}; choose one of {', '.join(METHODS)}"
