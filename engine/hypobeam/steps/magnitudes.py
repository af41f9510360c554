"""The step `magnitudes`. A run sizes its events in the same way, from the traces that it detected them in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.magnitude.attenuation import as_stated, decay, describe, fit_attenuation
from hypobeam.analysis.magnitude.moment import relative_zero
from hypobeam.analysis.magnitude.sizing import LONGER, size_of
from hypobeam.analysis.magnitude.spectra import WINDOW, measure
from hypobeam.analysis.magnitude.windows import Passage
from hypobeam.analysis.matching.sizes import against_templates
from hypobeam.calibrate.wording import listed
from hypobeam.detect.traces import Traces
from hypobeam.inversion.ground import at_surface
from hypobeam.steps.base import EventStep
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.plan import Plan
from hypobeam.survey.values import Floats

_QUANTITIES = ("magnitude_error", "moment_magnitude", "local_magnitude", "corner_frequency", "magnitude_remark")
_STRONGER = np.log(1.5)
"""By which another event's amplitudes must be larger, so that chance does not rob a large event of its magnitude."""
_TENSOR_ERROR = 0.1
"""Of Mw from a fitted tensor: mostly that of the density, the attenuation and the part that one well cannot see."""
_MOST_OVERLAPPED = 0.5
"""The share of an event's arrivals that a stronger event may overlap. The rest would be too one-sided a sample."""


class Magnitudes(EventStep):
    def update(self, events: list[Event], context: Context) -> list[Event]:
        return size_events(events, context)

    def combine(self, results: Sequence[Any]) -> Catalog:
        catalog = super().combine(results)
        return catalog.replace(events=against_templates(catalog.events))


def size_events(events: list[Event], context: Context) -> list[Event]:
    """The events with their magnitudes and dead channels. One without a location or a recording stays as it is."""
    heard, sized = list(_passages(events, context)), list(events)
    if not heard:
        return [_from_tensor(event, context) for event in sized]
    period, first = heard[0][1].period, heard[0][1].mended.start_ns
    shifts = [seconds_between(first, traces.mended.start_ns) for _, traces, _ in heard]
    onsets = np.array([passage.onset + shift for (_, _, passage), shift in zip(heard, shifts, strict=True)])
    starts, ends = onsets.min(axis=(1, 2)), onsets.max(axis=(1, 2)) + LONGER[-1] * WINDOW * period
    loudness = np.array([passage.loudness(traces) for _, traces, passage in heard])
    for (index, traces, passage), shift, start, end, own in zip(heard, shifts, starts, ends, loudness, strict=True):
        stronger = onsets[(loudness > own + _STRONGER) & (starts < end) & (ends > start)] - shift
        sized[index] = _sized(events[index], context, traces, passage, stronger.reshape(-1, onsets.shape[-1]))
    return [_from_tensor(event, context) for event in sized]


def _from_tensor(event: Event, context: Context) -> Event:
    """A fitted tensor allows for the radiation, for guided waves and for stronger events, which spectra cannot."""
    source = event.location.source if event.location else None
    if source is None or not source.is_absolute:
        return event
    size = (np.log10(source.moment) - 9.1) / 1.5
    if context.site.settings.magnitude_scale == "ML":
        return event.with_quantities(moment_magnitude=size)
    sized = event.replace(magnitude=size, magnitude_type="Mw")
    return sized.with_quantities(magnitude_error=_TENSOR_ERROR, magnitude_remark=None)


def with_attenuation(context: Context, sample: Sequence[tuple[Context, Sequence[Event]]]) -> Plan:
    """The plan with the attenuation that some of the run's events show, and notes on how events will be sized.

    Each group of events in `sample` comes with a context that holds its waveforms.
    """
    site, plan, notes = context.site, context.plan, []
    if as_stated(site.settings) is None:
        decays = []
        for _, traces, passage in chain.from_iterable(_passages(events, held) for held, events in sample):
            recorded = passage.recorded(traces)
            if (usable := passage.picked & recorded.any(axis=-1)).any():
                windows = passage.windows(usable, recorded, passage.onset[:0])
                spectra = measure(site, traces.mended, windows, traces.period, WINDOW, absolute=True)
                decays.append(decay(spectra, windows, passage.travel[windows.is_s.astype(int), windows.receiver]))
        plan = plan.replace(attenuation=fit_attenuation(decays))
        notes.append(describe(plan.attenuation))
    if count := at_surface(site).sum():
        notes.append(f"Magnitudes take {count} of the {len(site.positions)} receivers to stand on the ground.")
    else:
        notes.append("Magnitudes take all receivers to be buried.")
    return plan.replace(notes=(*plan.notes, *notes))


def dead_channel_warnings(events: Sequence[Event]) -> list[str]:
    """Names the channels that recorded some of the run, but not all of these events."""
    missed = defaultdict(list)
    for event in events:
        for channel in filter(None, str(event.quantities.get("dead_channels", "")).split("; ")):
            missed[channel].append(event.event_id)
    if not missed:
        return []
    texts = (
        f"{channel} ({len(ids)} events)" if len(ids) > 3 else f"{channel} (event{'s' * (len(ids) > 1)} {listed(ids)})"
        for channel, ids in missed.items()
    )
    return [f"Dead during some events: {listed(texts)}. The column dead_channels names them for each event."]


def _passages(events: Sequence[Event], context: Context) -> Iterator[tuple[int, Traces, Passage]]:
    for index, event in enumerate(events):
        if event.location and event.arrivals and (traces := context.waveforms(event.arrivals)):
            yield index, traces, Passage.of(context.site, traces, event.arrivals, event.location)


def _sized(event: Event, context: Context, traces: Traces, passage: Passage, stronger: Floats) -> Event:
    """`stronger` holds the onsets of stronger events, shape (m, receivers)."""
    site, plan, recorded = context.site, context.plan, passage.recorded(traces)
    # An arrival that was too faint to pick still says how small it was.
    usable = passage.picked.any(axis=0) & np.any(passage.picked, axis=1, keepdims=True) & recorded.any(axis=-1)
    known = np.array([receiver.response is not None for receiver in site.survey.receivers])
    absolute = bool((usable & known).any())
    usable &= known | (not absolute)
    quantities: dict[str, float | str | None] = dict.fromkeys(_QUANTITIES)
    quantities["dead_channels"] = _dead_channels(context, recorded[0] | recorded[1])
    size, scale, chosen = None, site.settings.magnitude_scale, None
    remark = "it does not stand above the noise"
    overlapped = passage.overlapped(stronger, traces.period)
    if (usable & overlapped).sum() > _MOST_OVERLAPPED * usable.sum():
        remark = "a stronger event overlaps it"
    elif usable.any() and event.location:
        windows, attenuation = passage.windows(usable & ~overlapped, recorded, stronger), as_stated(site.settings)
        size = size_of(
            site, traces, passage, windows, event.location.covariance, attenuation or plan.attenuation, absolute
        )
    if size and absolute:
        chosen, quantities["moment_magnitude"] = (size.local, size.moment[0]) if scale == "ML" else (size.moment, None)
        quantities["local_magnitude"] = size.local and size.local[0]
    elif size:
        chosen = size.moment[0] - relative_zero(site, traces.period, plan.noise), size.moment[1]
    quantities |= {"magnitude_error": chosen[1]} if chosen else {"magnitude_remark": remark}
    return event.replace(
        magnitude=chosen and chosen[0], magnitude_type=chosen and (scale if absolute else "relative")
    ).with_quantities(**quantities | {"corner_frequency": size.corner if size else None})


def _dead_channels(context: Context, recorded: NDArray[np.bool_]) -> str | None:
    """Those that the fidelity test found alive. A receiver that recorded nothing at all goes by its name alone."""
    dead = []
    for row in np.flatnonzero(~recorded.all(axis=1)) if context.plan.health else ():
        health, letters = context.plan.health[row], context.reader.layouts[row].rjust(3)
        alive = [k for k in range(3) if letters[k] != " " and health.fidelity[k] != 0]
        if silent := [f"{health.receiver} {letters[k]}" for k in alive if not recorded[row, k]]:
            dead += silent if recorded[row].any() else [health.receiver]
    return "; ".join(dead) or None


STEP = Magnitudes
