"""From links to relocated events, and to what a user is told about them."""

from collections.abc import Sequence

import numpy as np

from hypobeam.analysis.quality import grade
from hypobeam.analysis.relocation.errors import covariances
from hypobeam.analysis.relocation.links import CORRELATED, GIVEN, PICKED, Links
from hypobeam.analysis.relocation.solver import predict, solve
from hypobeam.analysis.relocation.system import clusters_of
from hypobeam.analysis.similarity.neighbours import location_of, positions_of
from hypobeam.inversion.site import Site
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats

_SOURCES = {PICKED: "picks", CORRELATED: "correlation", GIVEN: "files"}


def relocate(events: Sequence[Event], site: Site, links: Links) -> tuple[list[Event], list[str]]:
    """The same located events in the same order, and notes. One that links to nothing keeps its location."""
    placed = [
        event.with_quantities(relocation="unlinked", cluster=None, links=0, moved=None, relative_error=None)
        for event in events
    ]
    if not len(links.pairs):
        return placed, [f"No two of the {len(events)} events are linked, so all keep their places."]
    solution = solve(events, site, links)
    pairs = np.unique(np.sort(links.pairs[solution.holding], axis=1), axis=0)
    clusters, partners = clusters_of(len(events), pairs), np.bincount(pairs.ravel(), minlength=len(events))
    numbers = 1 + np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))[clusters]
    relative, whole = covariances(events, site, solution, clusters)
    start, end = positions_of(events), solution.state.positions
    later = (solution.state.predicted - predict(site, start, solution.head_waves)[0]).reshape(len(events), 3, -1)
    for index in np.flatnonzero(partners):
        event = _moved(placed[index], site, end[index], later[index, :2], relative[index], whole[index])
        placed[index] = event.with_quantities(
            relocation="relocated",
            cluster=numbers[index],
            links=partners[index],
            moved=float(np.linalg.norm(end[index] - start[index])),
            relative_error=np.sqrt(relative[index].trace()),
        )
    linked = np.count_nonzero(partners)
    notes = [f"Relocated events: {linked}, in clusters: {len(set(clusters[partners > 0]))}."]
    if linked < len(events):
        notes[0] += f" Events that link to no other, and keep their places: {len(events) - linked}."
    for source, name in _SOURCES.items():
        if (kept := np.isfinite(residuals := solution.residuals(source))).any():
            rms = 1e3 * np.sqrt(np.mean(residuals[kept] ** 2))
            notes.append(f"Differences from {name}: {kept.size:,}, of which {kept.mean():.1%} fit, to {rms:.3g} ms.")
    return placed, notes


def _moved(event: Event, site: Site, position: Floats, later: Floats, relative: Floats, whole: Floats) -> Event:
    """`later` is the growth of the travel times, shape (2, receivers). The origin time takes up its mean."""
    location = location_of(event)
    residual = np.array(
        [np.nan * later[0] if one is None else one for one in (location.p_residual, location.s_residual)]
    )
    picked = np.isfinite(residual + later)
    delay = float(np.mean(later[picked]) if picked.any() else np.nanmedian(later))
    changes = {"covariance": whole, "relative_covariance": relative, "position": tuple(position), "cloud": None}
    if picked.any():
        residual -= later - delay
        changes |= {"p_residual": residual[0], "s_residual": residual[1]}
        changes["rms_residual"] = np.sqrt(np.mean(residual[picked] ** 2))
    location = location.replace(origin_time_ns=after(location.origin_time_ns, -delay), **changes)
    quality = grade(location, event.arrivals, site.positions) if event.arrivals else event.quality
    return event.replace(location=location, time_ns=location.origin_time_ns, quality=quality)
