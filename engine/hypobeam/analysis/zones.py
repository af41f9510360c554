"""The probability that an event lies in a target zone."""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.zones import Zone

LEAST = 0.01
"""A zone with a lower probability is not named."""
_DRAWS = 2048
_CERTAIN = 4.0
"""Standard errors from a zone's surface, beyond which nothing is drawn."""
_STRAIGHT = 0.2
"""A string is at most this share as wide as it is long."""


def probabilities(
    zones: Sequence[Zone], positions: Floats, covariances: Floats, on_ring: NDArray[np.bool_], receivers: Floats
) -> Floats:
    """The share of each event's error distribution in each zone, shape (events, zones), good to about 0.01.

    NaN where the covariance is unknown. `receivers` give the axis for events that are flagged `ring`.
    """
    apart = np.empty((len(positions), len(zones)))
    for column, zone in enumerate(zones):
        for first in range(0, len(positions), _DRAWS):
            apart[first : first + _DRAWS, column] = zone.outside(positions[first : first + _DRAWS])
    errors = np.sqrt(np.abs(np.trace(covariances, axis1=1, axis2=2)))
    known = np.isfinite(covariances.sum(axis=(1, 2)))[:, None]
    shares, unsure = np.where(known, apart <= 0, np.nan), known & (np.abs(apart) < _CERTAIN * errors[:, None])
    for row in np.flatnonzero(unsure.any(axis=1)):
        draws = _on_ring(positions[row], covariances[row], receivers) if on_ring[row] else None
        if draws is None:
            variances, axes = np.linalg.eigh(covariances[row])
            draws = positions[row] + _normal() * np.sqrt(variances.clip(0)) @ axes.T
        for column in np.flatnonzero(unsure[row]).tolist():
            shares[row, column] = np.mean(zones[column].outside(draws) <= 0)
    return shares


def probabilities_of(location: Location, zones: Sequence[Zone], receivers: Floats) -> Floats:
    on_ring = np.array(["ring" in location.flags])
    return probabilities(zones, np.array([location.position]), location.covariance[None], on_ring, receivers)[0]


def in_zones(events: Sequence[Event], survey: Survey) -> list[Event]:
    """With the columns of the survey's zones, and without those of any others."""
    zones, marked = [zone.following(survey.wells) for zone in survey.zones], []
    receivers = survey.positions
    for event in events:
        if zones and event.location:
            shares = probabilities_of(event.location, zones, receivers).round(3)
            named = [(zones[at].name, shares[at]) for at in np.argsort(-shares, kind="stable") if shares[at] >= LEAST]
            event = event.with_quantities(
                zone=named[0][0] if named else None,
                zone_probability=shares.max(),
                other_zones="; ".join(f"{name} {share:.2f}" for name, share in named[1:]) or None,
            )
        elif "zone_probability" in event.quantities:
            event = event.with_quantities(zone=None, zone_probability=None, other_zones=None)
        marked.append(event)
    return marked


@cache
def _normal() -> Floats:
    return np.asarray(np.vectorize(NormalDist().inv_cdf)(_evenly()))


@cache
def _evenly() -> Floats:
    """Points that fill the unit cube more evenly than random ones: Roberts's sequence, with x⁴ = x + 1."""
    return (0.5 + np.arange(1, _DRAWS + 1)[:, None] * 1.2207440846057596 ** -np.arange(1.0, 4.0)).astype(float) % 1


def _on_ring(position: Floats, covariance: Floats, receivers: Floats) -> Floats | None:
    """Draws from a ring about a string, whose ellipsoid would put the event in the ring's empty middle.

    The covariance of a ring does not tell its thickness, which is taken to be the error along the string. None where
    the receivers are no string, or the ring has no hole.
    """
    centre = receivers.mean(axis=0)
    extents, axes = np.linalg.eigh((receivers - centre).T @ (receivers - centre))
    axis, offset = axes[:, 2], position - centre
    outward = offset - axis * (axis @ offset)
    radius, sideways = np.linalg.norm(outward), np.cross(axis, outward)
    sigma = np.sqrt(max(axis @ covariance @ axis, 0))
    if extents[1] >= _STRAIGHT**2 * extents[2] or radius <= 2 * sigma:
        return None
    # Along the outward direction, the mean square of r (cos a - 1) is 1.5 r² on a whole ring, and less on an arc.
    halves = np.linspace(0.01, np.pi, 100)
    squares = 1.5 - 2 * np.sinc(halves / np.pi) + np.sinc(2 * halves / np.pi) / 2
    half = np.interp(outward @ covariance @ outward / radius**4, squares, halves)
    turn, (along, wider) = half * (2 * _evenly()[:, :1] - 1), sigma * _normal()[:, 1:].T[..., None]
    around = (np.cos(turn) * outward + np.sin(turn) * sideways) * (1 + wider / radius)
    return centre + (axis @ offset + along) * axis + around
