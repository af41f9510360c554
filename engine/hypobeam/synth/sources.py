"""Point sources and what they radiate. Tensors are along easting, northing and depth, with a scalar moment of 1."""

from dataclasses import dataclass, field

import numpy as np

from hypobeam.survey.values import Floats, Phase
from hypobeam.synth.wavelets import Wavelet

Mechanism = tuple[float, float, float] | tuple[float, float, float, float, float, float]
"""Strike, dip and rake in degrees, or a tensor's elements ee, nn, dd, en, ed and nd."""


def explosion() -> Floats:
    return np.eye(3)


def double_couple(strike: float, dip: float, rake: float) -> Floats:
    """Slip on a fault. Degrees, with the fault dipping to the right of its strike and a rake of 90 for a thrust."""
    strike, dip, rake = np.radians([strike, dip, rake])
    along = np.array([np.sin(strike), np.cos(strike), 0.0])
    right = np.array([np.cos(strike), -np.sin(strike), 0.0])
    down = np.array([0.0, 0.0, 1.0])
    normal = np.sin(dip) * right - np.cos(dip) * down
    slip = np.cos(rake) * along - np.sin(rake) * (np.cos(dip) * right + np.sin(dip) * down)
    return np.outer(normal, slip) + np.outer(slip, normal)


def random_double_couple(rng: np.random.Generator) -> Floats:
    """Every orientation is equally likely."""
    return double_couple(rng.uniform(0, 360), np.degrees(np.arccos(rng.uniform())), rng.uniform(-180, 180))


def tensor_of(mechanism: Mechanism | Floats) -> Floats:
    if np.ndim(mechanism) == 2:
        return np.asarray(mechanism)
    if len(mechanism) == 3:
        return double_couple(*mechanism)
    ee, nn, dd, en, ed, nd = np.asarray(mechanism)
    return np.array([[ee, en, ed], [en, nn, nd], [ed, nd, dd]])


def radiation(tensor: Floats, takeoff: Floats, phase: Phase) -> Floats:
    """Far-field motion along rays that leave in the unit directions `takeoff` (n, 3): (γ·Mγ)γ for P, the rest for S."""
    pushed = takeoff @ tensor
    along = np.sum(pushed * takeoff, axis=-1, keepdims=True) * takeoff
    return along if phase == "P" else pushed - along


@dataclass(frozen=True)
class Source:
    """A point source at a `position` in metres, whose moment tensor is `moment` times `tensor`."""

    position: Floats
    time: float
    """Seconds after the start of the recording."""
    wavelet: Wavelet
    tensor: Floats = field(default_factory=explosion)
    moment: float = 1e6
    """N·m."""

    @property
    def magnitude(self) -> float:
        """Moment magnitude."""
        return float((np.log10(self.moment) - 9.1) / 1.5)
