"""One event's mechanism, or a family's, and what its data leave open."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from hypobeam.analysis.mechanism.sampling import Faults, LogLikelihood, draw_faults, draw_tensors
from hypobeam.survey import tensors
from hypobeam.survey.mechanism import Basis, Composite, Mechanism, Plane, Radiation, Signs, SourceType
from hypobeam.survey.values import Floats

GRADES: dict[Literal["A", "B", "C"], float] = {"A": 20.0, "B": 35.0, "C": 55.0}
"""The largest error of each quality, in degrees. A guess is within 100° nine times in ten."""
_LEAST_ERROR = 5.0
"""Degrees that no number of receivers removes: the errors of their orientations, and of the model at the source."""
_HELD, _HELD_UNCHECKED = 0.9, 0.95
"""The share of the draws within the error. Where the data have nothing to spare, a wrong model leaves no misfit to
show it, and more are needed to hold the truth nine times in ten."""
_SURE = 0.95
"""The probability from which a source is said to open or close."""
_SPURIOUS = 5.0
"""Degrees of opening, and percent of any part, that anisotropy or a wrong model can lend to pure shear."""
_SLIGHT = 15.0
"""Degrees of opening. A source is called shear only if more than this is ruled out, nine times in ten."""
_LOOSEST_PART = 10.0
"""Percent: the standard error of the isotropic part beyond which a free tensor would show mostly noise."""
_TRIED, _SHOWN = 60, 20


def solve(
    likelihood: LogLikelihood,
    resolved: int,
    vp_vs: float,
    radiation: Radiation,
    basis: Basis,
    signs: Signs,
) -> Mechanism:
    """`resolved` is the number of the tensor's components that the data carry."""
    faults = draw_faults(likelihood, vp_vs)
    axes, error = _centre(faults.axes, _HELD if resolved == 6 else _HELD_UNCHECKED)
    source_type = _source_type(faults.slope)
    slope = float(np.median(faults.slope)) if source_type in ("opening", "closing") else 0.0
    tensor = tensors.shear_tensile(axes[:, 0], axes[:, 2], np.array(slope), vp_vs)
    drawn, free = _tensors(faults, vp_vs), False
    if resolved == 6 and basis != "first motions" and error <= GRADES["C"]:
        unbound = draw_tensors(likelihood)
        if free := bool(tensors.decompose(unbound)[:, 0].std() <= _LOOSEST_PART):
            tensor, drawn = tensors.unit(unbound.mean(axis=0)), unbound
    parts = tensors.decompose(tensor)
    return Mechanism(
        plane=_plane(axes),
        error=error,
        quality=next((grade for grade, most in GRADES.items() if error <= most), "D"),
        basis=basis,
        tensor=tensor.round(5),
        constraint="none" if free else "shear-tensile",
        resolved=resolved,
        parts=parts.round(1).tolist(),
        part_errors=np.hypot(_rms(tensors.decompose(drawn) - parts), _SPURIOUS).round(1).tolist(),
        source_type=source_type,
        opening=(round(slope, 1), round(float(np.hypot(_rms(faults.slope - slope), _SPURIOUS)), 1)),
        signs=signs,
        alternatives=tensors.steeper_plane(faults.axes[:: len(faults.axes) // _SHOWN]).round(),
        radiation=radiation,
    )


def composite(likelihoods: Sequence[LogLikelihood], n_events: int, vp_vs: float) -> Composite:
    """Members share their paths and so about half their errors: however many they are, they count as at most two."""

    def together(trials: Floats, roughness: Floats) -> Floats:
        return 2 / (len(likelihoods) + 1) * np.sum([one(trials, roughness) for one in likelihoods], axis=0)

    axes, error = _centre(draw_faults(together, vp_vs).axes, _HELD_UNCHECKED)
    return Composite(plane=_plane(axes), error=error, n_events=n_events)


def _centre(drawn: Floats, share: float) -> tuple[Floats, float]:
    """The principal axes amid the draws, and the rotation from them that holds this share of them."""
    apart = tensors.kagan_angle(drawn[:: len(drawn) // _TRIED, None], drawn[::2])
    middle = drawn[:: len(drawn) // _TRIED][apart.mean(axis=1).argmin()]
    away = tensors.kagan_angle(middle, drawn)
    near = drawn[away <= np.quantile(away, 0.7)]
    axes = tensors.principal_axes(_tensors(Faults(near, np.zeros(len(near))), 2.0).mean(axis=0))
    return axes, round(float(np.hypot(np.quantile(tensors.kagan_angle(axes, drawn), share), _LEAST_ERROR)), 1)


def _source_type(slope: Floats) -> SourceType:
    if np.mean(slope > _SPURIOUS) >= _SURE:
        return "opening"
    if np.mean(slope < -_SPURIOUS) >= _SURE:
        return "closing"
    return "shear" if np.quantile(np.abs(slope), 0.9) <= _SLIGHT else "unresolved"


def _tensors(faults: Faults, vp_vs: float) -> Floats:
    return tensors.shear_tensile(faults.axes[..., 0], faults.axes[..., 2], faults.slope, vp_vs)


def _plane(axes: Floats) -> Plane:
    strike, dip, rake = tensors.steeper_plane(axes).round(1).tolist()
    return strike % 360, dip, rake


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.mean(values**2, axis=0))
