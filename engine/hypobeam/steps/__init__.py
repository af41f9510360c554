"""Steps over a finished catalogue: each takes a catalogue and a context, and returns a catalogue.

A step is a module of this package whose `STEP` is a subclass of `Step`, and a line in `hypobeam.survey.steps.STEPS`.
"""

from importlib import import_module

from hypobeam.errors import InputError
from hypobeam.steps.base import EventStep, Step
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.steps import why_unavailable

__all__ = ["Context", "EventStep", "Step", "open_step"]


def open_step(name: str, catalog: Catalog, context: Context) -> Step:
    """The step of this name, ready for this catalogue. Raises `InputError` if it cannot be taken."""
    if reason := why_unavailable(name, has_waveforms=context.has_waveforms):
        raise InputError(reason)
    step: type[Step] = import_module(f"hypobeam.steps.{name}").STEP
    return step(name, catalog, context)
