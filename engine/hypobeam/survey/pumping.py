"""Pump data put together stage by stage: when each was pumped, and how much."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypobeam.survey.clock import SECOND
from hypobeam.survey.stage_names import find_stage, stage_order
from hypobeam.survey.treatment import CURVES, PumpLog
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage

_RUNNING = 0.1
"""Of the full rate. A pressure test, or priming the pumps, takes less."""
_UNDER_PRESSURE = 0.05
"""Of the pressure at the full rate. With less, the pumps are not open to the well."""
_PAUSE = 1800.0
"""Seconds without pumping that end a period of it."""
_MINOR = 0.1
"""Of the largest period's volume. Smaller periods pump down a plug or flush the lines."""
_GAP = 5
"""Usual steps between two samples, and at least a minute, beyond which nothing is known."""
_PROPPANT_DENSITY = 2650.0
"""kg/m³, of quartz sand."""
_LEAD = 3600 * SECOND
"""Of unlabelled data, this much before and after a stage goes with it."""


@dataclass(frozen=True)
class Totals:
    """Over the time that was recorded. NaN where a curve is lacking."""

    clean_volume: float
    """m³."""
    proppant: float
    """kg."""
    mean_pressure: float
    """Pa, weighted by the volume pumped."""
    mean_rate: float
    """m³/s, likewise."""
    unrecorded: float
    """Seconds of gaps that begin or end with the pumps running."""


def rate_of(log: PumpLog) -> Floats:
    """Of slurry, or else of clean fluid; 0 where neither is known."""
    return np.nan_to_num(np.where(np.isnan(log.slurry_rate), log.clean_rate, log.slurry_rate)).clip(0)


def clean_rate_of(log: PumpLog) -> Floats:
    """As recorded, or else the slurry less its sand."""
    from_slurry = log.slurry_rate / (1 + np.nan_to_num(log.proppant_concentration).clip(0) / _PROPPANT_DENSITY)
    return np.where(np.isnan(log.clean_rate), from_slurry, log.clean_rate).clip(0)


def gaps(log: PumpLog) -> np.ndarray:
    """For each step between two samples, whether it is a gap."""
    steps = np.diff(log.seconds)
    return steps > max(60.0, _GAP * float(np.median(steps)) if steps.size else 0)


def cumulative(log: PumpLog, rate: Floats) -> Floats:
    """The integral up to each sample. A gap adds nothing."""
    known = np.nan_to_num(rate)
    return np.concatenate([[0], np.cumsum((known[1:] + known[:-1]) / 2 * np.diff(log.seconds) * ~gaps(log))])


def _is_running(log: PumpLog) -> np.ndarray:
    rate = rate_of(log)
    if not rate.any():
        return np.zeros(len(rate), bool)
    # The rate at which the middle barrel went in, which neither idle hours nor a spike can move.
    order = np.argsort(rate)
    full = rate[order[np.searchsorted(np.cumsum(rate[order]), rate.sum() / 2)]]
    pressures = log.pressure[(rate >= full) & np.isfinite(log.pressure)]
    is_open = ~(log.pressure < _UNDER_PRESSURE * np.median(pressures)) if pressures.size else True
    return (rate > _RUNNING * full) & is_open


def periods(log: PumpLog) -> list[tuple[int, int]]:
    """When fluid was going into the rock, as first and last nanosecond."""
    if not (rows := np.flatnonzero(_is_running(log))).size:
        return []
    breaks = np.flatnonzero(np.diff(log.seconds[rows]) > _PAUSE)
    firsts, lasts = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    pumped, times = cumulative(log, rate_of(log)), log.time_ns
    volumes = pumped[lasts] - pumped[firsts]
    major = volumes >= _MINOR * volumes.max()
    return list(zip(times[firsts[major]].tolist(), times[lasts[major]].tolist(), strict=True))


def while_pumping(log: PumpLog) -> np.ndarray:
    """Which samples lie between the start of the first period and the end of the last."""
    found, times = periods(log), log.time_ns
    return (times >= found[0][0]) & (times <= found[-1][1]) if found else np.zeros(len(times), bool)


def totals(log: PumpLog) -> Totals:
    during, running = while_pumping(log), _is_running(log)
    rate, clean = rate_of(log) * during, clean_rate_of(log) * during

    def total(values: Floats) -> float:
        return float(cumulative(log, values)[-1]) if np.isfinite(values).any() else np.nan

    def mean(values: Floats) -> float:
        weight = total(rate * np.isfinite(values))
        return total(rate * values) / weight if weight else np.nan

    lost = np.diff(log.seconds)[gaps(log) & (running[1:] | running[:-1]) & during[1:] & during[:-1]].sum()
    sand = total(clean * log.proppant_concentration.clip(0))
    return Totals(total(clean), sand, mean(log.pressure), mean(rate), float(lost))


def joined(logs: Sequence[PumpLog]) -> PumpLog:
    """One log in order of time. Where several hold the same instant, each curve has the last value given."""
    times, rows = np.unique(np.concatenate([log.time_ns for log in logs]), return_inverse=True)
    curves = {}
    for name in CURVES:
        values, curves[name] = np.concatenate([getattr(log, name) for log in logs]), np.full(len(times), np.nan)
        curves[name][rows[np.isfinite(values)]] = values[np.isfinite(values)]
    return logs[0].replace(start_ns=int(times[0]), seconds=(times - times[0]) / SECOND, **curves)


def match(stages: Sequence[Stage], logs: Sequence[PumpLog]) -> tuple[tuple[Stage, ...], tuple[PumpLog, ...]]:
    """The stages with times from their pump data where they have none, and one log for each stage that has any.

    A log that names an unknown stage adds that stage. Data that fit no stage come last, in a log without one.
    """
    found = [stage.replace(start_ns=None, end_ns=None) if stage.timed_by_pumps else stage for stage in stages]
    own: dict[int, list[PumpLog]] = {}
    for log in (log for log in logs if log.stage):
        if (index := find_stage(found, log.stage, log.well)) is None:
            index, found = len(found), [*found, Stage(name=log.stage, well=log.well)]
        own.setdefault(index, []).append(log)
    rest: list[PumpLog] = []
    if unlabelled := [log for log in logs if not log.stage]:
        rest = _share_out(joined(unlabelled), found, own)
    merged = []
    for index in sorted(own):
        stage = found[index]
        merged.append(log := joined(own[index]).replace(stage=stage.name, well=stage.well))
        if (spans := periods(log)) and stage.start_ns is None:
            found[index] = stage.replace(start_ns=spans[0][0], end_ns=spans[-1][1], timed_by_pumps=True)
        elif spans and stage.end_ns is None and spans[-1][1] > (stage.start_ns or 0):
            found[index] = stage.replace(end_ns=spans[-1][1])
    return tuple(found), (*merged, *rest)


def _share_out(log: PumpLog, stages: list[Stage], own: dict[int, list[PumpLog]]) -> list[PumpLog]:
    """Gives unlabelled data to the stages by their times. Returns what is left.

    Where no stage has a time, the periods of pumping are the stages in order, if there are as many of each.
    """
    spans = {index: (each.start_ns, each.end_ns) for index, each in enumerate(stages) if each.start_ns is not None}
    if not spans and not own:
        pumped = periods(log)
        stages += [] if stages else [Stage(name=str(number + 1)) for number in range(len(pumped))]
        if len(pumped) == len(stages) and len({stage.well for stage in stages}) == 1:
            spans = dict(zip(sorted(range(len(stages)), key=lambda at: stage_order(stages[at])), pumped, strict=True))
    times, order = log.time_ns, sorted(spans, key=lambda index: spans[index][0])
    left = np.ones(len(times), bool)
    for index, following in zip(order, [*order[1:], None], strict=False):
        start, end = spans[index]
        ahead = None if following is None else spans[following][0]
        if end is None:
            last = times[-1] if ahead is None else ahead - 1
        else:
            last = end + (_LEAD if ahead is None else int(np.clip((ahead - end) // 2, 0, _LEAD)))
        if (rows := left & (times >= start - _LEAD) & (times <= last)).any():
            own.setdefault(index, []).append(log.take(rows))
            left &= ~rows
    return [log.take(left)] if left.any() else []
