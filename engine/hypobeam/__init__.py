"""Find and locate microseismic events.

    survey = hypobeam.read_survey("survey.toml")    # or Survey(name=..., receivers=..., velocity=...)
    catalog = hypobeam.run(survey)                  # or run(survey, stream), with an ObsPy Stream
    hypobeam.write_results(catalog, "results")      # and read_results("results")
    catalog.to_dataframe(), catalog.to_obspy(), catalog.plot(survey)

Units are metres, seconds, m/s and degrees, and times are UTC. A position is easting, northing and depth, with depth
positive down. Values are immutable: `replace` gives a changed copy. Bad input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hypobeam.errors import InputError as InputError
    from hypobeam.io.results import read_results as read_results
    from hypobeam.io.results import write_results as write_results
    from hypobeam.io.survey.file import read_survey as read_survey
    from hypobeam.io.survey.inventory import receivers_from_inventory as receivers_from_inventory
    from hypobeam.pipeline import refine as refine
    from hypobeam.pipeline import run as run
    from hypobeam.survey.arrivals import Arrivals as Arrivals
    from hypobeam.survey.catalog import Catalog as Catalog
    from hypobeam.survey.catalog import Event as Event
    from hypobeam.survey.catalog import Location as Location
    from hypobeam.survey.frame import Frame as Frame
    from hypobeam.survey.receivers import Receiver as Receiver
    from hypobeam.survey.receivers import Response as Response
    from hypobeam.survey.settings import Processing as Processing
    from hypobeam.survey.survey import PickedEvent as PickedEvent
    from hypobeam.survey.survey import Survey as Survey
    from hypobeam.survey.velocity import GridModel as GridModel
    from hypobeam.survey.velocity import LayeredModel as LayeredModel
    from hypobeam.survey.volume import Volume as Volume
    from hypobeam.survey.wells import Shot as Shot
    from hypobeam.survey.wells import Stage as Stage
    from hypobeam.survey.wells import Well as Well
    from hypobeam.survey.zones import Zone as Zone

# The names load on first use, which keeps the command line quick.
_MODULES = {
    "errors": ("InputError",),
    "io.results": ("read_results", "write_results"),
    "io.survey.file": ("read_survey",),
    "io.survey.inventory": ("receivers_from_inventory",),
    "pipeline": ("refine", "run"),
    "survey.arrivals": ("Arrivals",),
    "survey.catalog": ("Catalog", "Event", "Location"),
    "survey.frame": ("Frame",),
    "survey.receivers": ("Receiver", "Response"),
    "survey.settings": ("Processing",),
    "survey.survey": ("PickedEvent", "Survey"),
    "survey.velocity": ("GridModel", "LayeredModel"),
    "survey.volume": ("Volume",),
    "survey.wells": ("Shot", "Stage", "Well"),
    "survey.zones": ("Zone",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("hypobeam")
    if name in _HOMES:
        found = getattr(import_module(f"hypobeam.{_HOMES[name]}"), name)
        if hasattr(found, "model_rebuild"):
            # Until a value's class is built, help() shows **data in place of its fields.
            found.model_rebuild()
        return found
    raise AttributeError(f"module 'hypobeam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__all__", "__doc__", "__version__"]
