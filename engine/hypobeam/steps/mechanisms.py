"""The step `mechanisms`: how each event broke the rock, and on which planes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hypobeam.analysis.magnitude.attenuation import as_stated
from hypobeam.analysis.mechanism import polarity
from hypobeam.analysis.mechanism.fitted import FittedTensor
from hypobeam.analysis.mechanism.likelihood import Likelihood, arrays
from hypobeam.analysis.mechanism.quantities import with_mechanism
from hypobeam.analysis.mechanism.radiation import aim, measure, side_doubt
from hypobeam.analysis.mechanism.sampling import LogLikelihood
from hypobeam.analysis.mechanism.solution import composite, solve
from hypobeam.inversion.site import Site
from hypobeam.steps.base import EventStep
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.mechanism import Basis, Composite, Mechanism, Radiation, Signs
from hypobeam.survey.values import PHASES, Floats

_FEWEST_SIGNS = 3
"""Fewer cannot tell even the kind of faulting."""
_MOST_SHOTS, _MOST_MEMBERS = 6, 8
"""More of either cost time, and change nothing."""
_NOTE = "Mechanisms: "


class Mechanisms(EventStep):
    def update(self, events: list[Event], context: Context) -> list[Event]:
        return [find_mechanism(event, context, self._signs) for event in events]

    def combine(self, results: Sequence[Any]) -> Catalog:
        catalog = super().combine(results)
        events = with_composites(catalog.events, self.context.site)
        notes, warnings = _report(events)
        return catalog.replace(
            events=events,
            notes=[*(text for text in catalog.notes if not text.startswith(_NOTE)), *notes],
            warnings=[*(text for text in catalog.warnings if not text.startswith(_NOTE)), *warnings],
        )

    @cached_property
    def _signs(self) -> Signs:
        shots = [event for event in self.catalog.events if event.status == "shot" and event.location and event.arrivals]
        held = [(shot, self.context.around([shot])) for shot in shots[:: -(-len(shots) // _MOST_SHOTS) or 1]]
        horizontal, vertical = (
            polarity.vote([_radiation(shot, context, channels) for shot, context in held])
            for channels in (polarity.HORIZONTALS, polarity.VERTICAL)
        )
        return horizontal, vertical


def find_mechanism(event: Event, context: Context, signs: Signs) -> Event:
    """The event with its mechanism, or with the reason why it has none. A shot or a rejected event stays as it is."""
    if event.status != "located" or event.location is None:
        return event
    if event.arrivals is None:
        return with_mechanism(event, "it has no picks", _velocities(event, context.site)[1])
    radiation = _radiation(event, context, np.array(polarity.channel_factors(signs), float))
    return _solved(event, context.site, radiation, signs, None)


def solved(event: Event, site: Site, before: Mechanism) -> Event:
    """Again, after an analyst's first motions have changed. It reads no waveforms."""
    return _solved(event, site, before.radiation, before.signs, before.composite)


def _solved(event: Event, site: Site, radiation: Radiation, signs: Signs, family: Composite | None) -> Event:
    (vp, vs), found = _velocities(event, site), _likelihood(event, site, radiation, signs)
    if found is None:
        return with_mechanism(event, f"fewer than {_FEWEST_SIGNS} of its arrivals have a known sign", vs)
    likelihood, resolved, basis = found
    return with_mechanism(
        event, solve(likelihood, resolved, vp / vs, radiation, basis, signs).replace(composite=family), vs
    )


def with_composites(events: Sequence[Event], site: Site) -> list[Event]:
    """Each member of a family gets one double couple, fitted to its best members together."""
    families, updated = defaultdict(list), list(events)
    for index, event in enumerate(events):
        if event.mechanism and "family" in event.quantities:
            families[event.quantities["family"]].append((index, event, event.mechanism))
    for members in (members for members in families.values() if len(members) > 1):
        best = sorted(members, key=lambda member: -(member[1].snr or 0))[:_MOST_MEMBERS]
        found = [_likelihood(event, site, mechanism.radiation, mechanism.signs) for _, event, mechanism in best]
        vp, vs = _velocities(best[0][1], site)
        shared = composite([one[0] for one in found if one], len(members), vp / vs)
        for index, event, mechanism in members:
            updated[index] = with_mechanism(event, mechanism.replace(composite=shared), _velocities(event, site)[1])
    return updated


def _likelihood(
    event: Event, site: Site, radiation: Radiation, signs: Signs
) -> tuple[LogLikelihood, int, Basis] | None:
    """With the number of components that it resolves, and what it rests on. None where there is too little."""
    given, location = event.arrivals.p_polarity if event.arrivals else None, event.location
    # Waveforms that were fitted with only some channels reversed say nothing.
    if location and (source := location.source) and source.covariance is not None and signs[0] * signs[1] >= 0:
        tensor = source.tensor[np.triu_indices(3)] * (-1 if -1 in signs else 1)
        fitted = FittedTensor.of(tensor, source.covariance, side_doubt(site, location))
        if given is None:
            return fitted, fitted.resolved, "waveforms"
        read = Likelihood.of(radiation.replace(amplitude=radiation.amplitude * np.nan), given, arrays(site))
        return lambda *trials: fitted(*trials) + read(*trials), fitted.resolved, "waveforms"
    rays = Likelihood.of(radiation, given, arrays(site))
    if rays.n_signs < _FEWEST_SIGNS:
        return None
    return rays, rays.resolved, "amplitudes" if rays.has_amplitudes else "first motions"


def _radiation(event: Event, context: Context, factors: Floats) -> Radiation:
    assert event.location is not None
    site, traces = context.site, context.waveforms(event.arrivals)
    if traces is None or event.arrivals is None:
        return aim(site, event.location, None)[0]
    attenuation = as_stated(site.settings) or context.plan.attenuation
    return measure(site, context.sensors, traces, event.arrivals, event.location, attenuation, factors)


def _velocities(event: Event, site: Site) -> tuple[float, float]:
    assert event.location is not None
    vp, vs = (float(site.tracer.velocity(np.array([event.location.position]), phase)[0]) for phase in PHASES)
    return vp, vs


def _report(events: Sequence[Event]) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    found = [event.mechanism for event in events if event.mechanism]
    if not found:
        cure = "They need waveforms, or picks with their polarity. The column mechanism_remark says more."
        return [], [f"{_NOTE}none was found. {cure}"] if any(event.status == "located" for event in events) else []
    counts, signs = Counter(one.quality for one in found), found[0].signs
    qualities = ", ".join(f"{count} of grade {quality}" for quality, count in sorted(counts.items()))
    notes, warnings = [f"{_NOTE}{qualities}."], []
    if held := sum(one.constraint != "none" for one in found):
        notes.append(f"{_NOTE}the data fix no full tensor for {held} of them, which are held to shear with opening.")
    cure = "Set polarity_1, polarity_2 or polarity_z to `reversed` in the receiver table"
    if -1 in signs:
        warnings.append(f"{_NOTE}{polarity.describe(signs)}. Nothing else was corrected. {cure}, and run again.")
    elif not any(signs):
        reason = "since no shot showed it. A reversed recording gives the opposite mechanisms"
        notes.append(f"{_NOTE}{polarity.describe(signs)}, {reason}. {cure} if it is.")
    else:
        notes.append(f"{_NOTE}{polarity.describe(signs)}.")
    if 2 * counts["D"] > len(found):
        warnings.append(
            f"{_NOTE}the array does not resolve the planes of {counts['D']} of {len(found)} events (grade D). "
            "Do not interpret their strikes. Receivers in another direction would help."
        )
    return notes, warnings


STEP = Mechanisms
