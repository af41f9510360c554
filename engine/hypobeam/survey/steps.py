"""The table of the steps that can follow location. Each has the module of its name in `hypobeam.steps`."""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator


class StepEntry(NamedTuple):
    summary: str
    needs_waveforms: bool = False


STEPS = {
    "match": StepEntry("Adds the weak events that look like clear ones.", needs_waveforms=True),
    "magnitudes": StepEntry("Measures the magnitudes again from the waveforms.", needs_waveforms=True),
    "families": StepEntry("Groups neighbouring events whose waveforms are alike.", needs_waveforms=True),
    "relocate": StepEntry("Finds families, and moves events against their neighbours by double differences."),
    "vp_vs": StepEntry("Measures Vp/Vs from the picks, for each event and for the run."),
    "zones": StepEntry("Gives each event its probability of lying in the target zones."),
    "mechanisms": StepEntry("Finds how each event broke the rock, from its first motions and amplitudes."),
}


def why_unavailable(name: str, *, has_waveforms: bool = True) -> str | None:
    """Why this step cannot be taken, or None if it can."""
    if name not in STEPS:
        return f"there is no step {name!r}; choose from {', '.join(STEPS)}"
    if STEPS[name].needs_waveforms and not has_waveforms:
        return f"step {name} needs waveforms, and this survey has only picks. Leave the step out, or list waveforms"
    return None


def _known(name: str) -> str:
    if reason := why_unavailable(name):
        raise ValueError(reason)
    return name


StepName = Annotated[str, AfterValidator(_known)]
