"""Find and locate microseismic events.

    survey = hypobeam.read_survey("survey.toml")
    catalog = hypobeam.run(survey)
    hypobeam.write_results(catalog, "results")

The names in ``__all__`` are the public interface. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hypobeam.errors import InputError
    from hypobeam.io.results import read_results, write_results
    from hypobeam.io.survey.file import read_survey
    from hypobeam.pipeline import refine, run
    from hypobeam.survey.catalog import Catalog, Event, Location
    from hypobeam.survey.survey import Survey

__all__ = [
    "Catalog",
    "Event",
    "InputError",
    "Location",
    "Survey",
    "read_results",
    "read_survey",
    "refine",
    "run",
    "write_results",
]

_HOMES = {
    "Catalog": "survey.catalog",
    "Event": "survey.catalog",
    "InputError": "errors",
    "Location": "survey.catalog",
    "Survey": "survey.survey",
    "read_survey": "io.survey.file",
    "read_results": "io.results",
    "refine": "pipeline",
    "run": "pipeline",
    "write_results": "io.results",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("hypobeam")
    if name in _HOMES:
        return getattr(import_module(f"hypobeam.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hypobeam' has no attribute {name!r}")
