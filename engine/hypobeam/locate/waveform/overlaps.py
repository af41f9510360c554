"""Events whose waves overlap are fitted in turn, each to what the others leave, which may also reveal one more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.locate.waveform.locator import Locator, Solution
from hypobeam.locate.waveform.records import Observed, Record
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import seconds_between

_SIGNIFICANT = 110.0
"""Variances of one sample that a fit must explain. The best of all places explains up to about 80 of pure noise."""
_EXPLAINED = 0.55
"""It must also explain this share of what the model explains of the strongest events."""
_STANDS_OUT = 4.0
"""What a fit leaves is searched if, on most tools, its power is so many times what noise and the model's error give."""
_LINGERING = 0.02
"""The share of an event's peak power that the model's error may bring at any time."""
_LEAST_ERROR = 0.005
"""The share of the modelled power that the library's own interpolation may leave."""
_LEFT_OF_A_REPEAT = 0.3
"""A detection belongs to another event if that one's waves take all but this share of the power at its picks."""
_SAME = 1.5
"""Two sources within so many periods and wavelengths are one."""


@dataclass
class Trial:
    record: Record
    start: Location | None = None
    solution: Solution | None = None
    """None unless it explains more than noise would."""
    is_repeat: bool = False
    """Its waves are those of another event."""


def is_good(solution: Solution | None, locator: Locator) -> bool:
    """Whether a fit is to be trusted above the answer from rays."""
    return (
        solution is not None
        and solution.explained >= _EXPLAINED * (1 - locator.model.unexplained)
        and bool(locator.covers(solution.fit.sources.positions)[0])
    )


def fit_in_turn(locator: Locator, trials: Sequence[Trial]) -> list[Solution]:
    """Solves the trials, of which the strongest come first. Returns the events that were found beneath them."""
    every, pairs = list(trials), []
    for trial in trials:
        _solve(locator, trial, every)
    for trial in trials:
        if trial.solution and (hidden := _beneath(locator, trial, every)):
            every.append(hidden)
            pairs.append((trial, hidden))
    for index, trial in enumerate(every):
        # It was fitted with the later ones' waves still in its record, or to what a fit like that had left.
        if _neighbours(trial, every[index + 1 :] if index < len(trials) else every, locator):
            _solve(locator, trial, every)
    for trial, hidden in pairs:
        _keep_with_picks(locator, trial, hidden)
    return [one.solution for one in every[len(trials) :] if one.solution and is_good(one.solution, locator)]


def _keep_with_picks(locator: Locator, trial: Trial, hidden: Trial) -> None:
    """The first fit may have taken the other event. The picks belong to the one whose waves they lie on."""
    if trial.solution and hidden.solution and is_good(hidden.solution, locator):
        rests = [solution.taken_from(trial.record) for solution in (trial.solution, hidden.solution)]
        own, other = Observed.of(rests, locator.whole).power_at(trial.record.anchors)
        if other < own:
            trial.solution, hidden.solution = hidden.solution, trial.solution


def _neighbours(trial: Trial, others: Sequence[Trial], locator: Locator, windows: float = 1.0) -> list[Solution]:
    """The fits whose waves pass within so many windows of the trial's."""
    return [
        other.solution
        for other in others
        if other is not trial
        and other.solution
        and abs(
            seconds_between(trial.record.middle_ns, other.record.middle_ns) + other.record.anchor - trial.record.anchor
        )
        < windows * locator.whole.sampling.duration
    ]


def _without(record: Record, solutions: Sequence[Solution]) -> Record:
    for solution in solutions:
        record = solution.taken_from(record)
    return record


def _solve(locator: Locator, trial: Trial, every: Sequence[Trial]) -> None:
    others = _neighbours(trial, every, locator, 2.0)
    rest = _without(trial.record, others)
    try:
        solution = locator.solve(rest, trial.start)
    except NotLocatedError:
        trial.solution = None
        return
    same = any(_is_same(solution, other, locator) for other in others)
    trial.solution = solution if solution.significance >= _SIGNIFICANT and not same else None
    trial.is_repeat = False
    if any(is_good(other, locator) for other in others) and not is_good(trial.solution, locator):
        before, after = Observed.of([trial.record, rest], locator.whole).power_at(trial.record.anchors)
        if after < _LEFT_OF_A_REPEAT * before:
            trial.solution, trial.is_repeat = None, True


def _is_same(one: Solution, other: Solution, locator: Locator) -> bool:
    late = seconds_between(one.record.middle_ns, other.record.middle_ns)
    late += float(np.mean(other.fit.sources.origins - one.fit.sources.origins))
    apart = float(np.linalg.norm(one.fit.sources.positions - other.fit.sources.positions))
    return max(abs(late), apart / locator.speeds[0]) < _SAME * locator.whole.period


def _beneath(locator: Locator, trial: Trial, every: Sequence[Trial]) -> Trial | None:
    """A further event in what the fits leave of a trial's record."""
    assert trial.solution
    band, rest = locator.whole, _without(trial.record, [trial.solution, *_neighbours(trial, every, locator, 2.0)])
    observed = Observed.of([replace(rest, spectra=trial.record.spectra - rest.spectra), rest], band)
    modelled, left = observed.power[:, :, 0]
    doubt = max(locator.model.unexplained, _LEAST_ERROR) * (modelled + _LINGERING * modelled.max(axis=1, keepdims=True))
    noise = np.where(np.isfinite(observed.noise[1]), observed.noise[1], 0).mean(axis=1)
    times = (np.arange(left.shape[1]) - left.shape[1] // 2) * band.interval
    ratio = left / (noise + 2 * doubt + 1e-30) * (np.abs(times) < 0.8 * band.sampling.duration)
    if np.median(ratio.max(axis=1)) < _STANDS_OUT:
        return None
    hidden = Trial(replace(trial.record, anchors=times[(left * (ratio > _STANDS_OUT / 2)).argmax(axis=1)]))
    _solve(locator, hidden, every)
    return hidden if is_good(hidden.solution, locator) else None
