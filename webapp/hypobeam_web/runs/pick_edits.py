"""An analyst's changes to an event's picks, and the weights that may be given to them."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from hypobeam.errors import InputError
from hypobeam.io.polarities import NAMES, SIGNS
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import PHASES, Phase

Reading = Literal["compression", "dilatation", "unreadable", "automatic"]
_FARTHEST = 60.0
"""Seconds between a new pick and the event's others."""
_FIRST_ERROR = {"P": 0.05, "S": 0.1}
"""In dominant periods, of a pick whose phase has no other."""


class PickEdit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    receiver: str
    phase: Phase
    time: float | None = Field(allow_inf_nan=False, description="Seconds after the event's reference; null deletes.")
    sigma: float | None = Field(None, gt=0, le=_FARTHEST, description="Seconds; by default its phase's median error.")
    polarity: Reading | None = Field(None, description="The first motion of P.")

    @model_validator(mode="after")
    def _polarity_needs_p(self) -> Self:
        if self.polarity and (self.phase != "P" or self.time is None):
            raise ValueError("only a P pick has a polarity")
        return self


def usual_error(arrivals: Arrivals, phase: Phase) -> float:
    """Seconds; NaN for picks that came without errors and without waveforms."""
    sigmas = arrivals.times(phase)[1]
    return float(
        np.nanmedian(sigmas) if np.isfinite(sigmas).any() else _FIRST_ERROR[phase] * (arrivals.period or np.nan)
    )


def weight_errors(event: Event, phase: Phase) -> list[float | None]:
    """The standard errors (s) of the weights 0 to 3.

    A fit adds the picks' common scatter to each error, so a lower weight must exceed that scatter to have any effect.
    """
    assert event.arrivals is not None
    usual, location = usual_error(event.arrivals, phase), event.location
    scatter = location.scatter.get(f"{phase.lower()}_time", location.rms_residual or 0.0) if location else 0.0
    ordinary = float(np.hypot(np.nan_to_num(usual), scatter)) or 0.01
    return [usual if np.isfinite(usual) else None, *(min(factor * ordinary, _FARTHEST) for factor in (2, 4, 8))]


def with_edits(arrivals: Arrivals, names: Sequence[str], edits: Sequence[PickEdit]) -> Arrivals:
    """What was measured around the old pick goes when the pick does, or moves by more than a period."""
    columns = {name: values.copy() for name, values in arrivals if isinstance(values, np.ndarray)}
    picked = np.concatenate([arrivals.p_time, arrivals.s_time])
    for edit in edits:
        if edit.receiver not in names:
            raise InputError(f"This run has no receiver called {edit.receiver!r}.")
        if edit.time is not None and np.fmin.reduce(np.abs(np.append(picked, 0) - edit.time)) > _FARTHEST:
            raise InputError(f"The {edit.phase} pick at {edit.receiver} is over {_FARTHEST:g} s from the event.")
        index, phase, time = names.index(edit.receiver), edit.phase.lower(), np.nan if edit.time is None else edit.time
        old_time, old_sigma = (values[index] for values in arrivals.times(edit.phase))
        if not abs(time - old_time) <= (arrivals.period or 0):
            for name, values in columns.items():
                if name.startswith(f"{phase}_"):
                    values[index] = np.nan
        sigma = edit.sigma or (old_sigma if edit.polarity and time == old_time else usual_error(arrivals, edit.phase))
        columns[f"{phase}_time"][index], columns[f"{phase}_sigma"][index] = time, np.nan if np.isnan(time) else sigma
    edited = arrivals.replace(**columns)
    for edit in edits:
        index = names.index(edit.receiver)
        if edited.s_time[index] <= edited.p_time[index]:
            raise InputError(f"At {edit.receiver}, S would not come after P. Move one of the two, or delete it.")
        if edit.polarity:
            edited = edited.with_polarity(index, SIGNS.get(edit.polarity, np.nan))
    return edited


def same_times(one: Arrivals, other: Arrivals) -> bool:
    """Whether the picks and their errors are the same, whatever their polarities."""
    return all(np.array_equal(one.times(phase), other.times(phase), equal_nan=True) for phase in PHASES)


def readings(arrivals: Arrivals) -> list[str]:
    """The analyst's first motion at each receiver."""
    given = arrivals.p_time * np.nan if arrivals.p_polarity is None else arrivals.p_polarity
    return [NAMES.get(sign, "automatic") for sign in given]


def described(before: Arrivals, names: Sequence[str], edits: Sequence[PickEdit]) -> list[str]:
    """Each change in words, for the event's history."""
    deeds, polarities = [], readings(before)
    for edit in edits:
        index, pick = names.index(edit.receiver), f"{edit.phase} at {edit.receiver}"
        time, sigma = (values[index] for values in before.times(edit.phase))
        if edit.time is None:
            deeds.append(f"deleted {pick}")
        elif np.isnan(time):
            deeds.append(f"added {pick}")
        elif edit.time != time:
            deeds.append(f"moved {pick} by {1000 * (edit.time - time):+.2f} ms")
        if edit.sigma and edit.sigma != sigma and (edit.time == time or edit.sigma != usual_error(before, edit.phase)):
            deeds.append(f"gave {pick} an error of {1000 * edit.sigma:.2f} ms")
        if edit.polarity not in (None, polarities[index]):
            deeds.append(f"{edit.polarity} at {edit.receiver}")
    return deeds
