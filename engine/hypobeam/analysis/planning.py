"""The least location error that a proposed array allows: the Cramér-Rao bound for its times and P directions."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field

from hypobeam.errors import InputError
from hypobeam.inversion.site import Site
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Array, Floats, Phase, Value
from hypobeam.traveltime.tracer import as_points

Axis = Literal["easting", "northing", "depth"]
Progress = Callable[[float, str], object]

MOST_MAP_POINTS = 201
_AXES: tuple[Axis, ...] = ("easting", "northing", "depth")
_RAYS_AT_ONCE = 20_000
_SINGULAR = 1e-12


class Precision(Value):
    """Standard errors of what one receiver measures. A kind that is None is not measured."""

    model_config = ConfigDict(allow_inf_nan=False)

    p_time: float | None = Field(default=0.001, gt=0, description="Error of a P pick, in seconds.")
    s_time: float | None = Field(default=0.002, gt=0, description="Error of an S pick, in seconds.")
    direction: float | None = Field(
        default=5.0, gt=0, le=90, description="Error of the P direction, in degrees, in azimuth and in dip."
    )
    reference_distance: float | None = Field(
        default=None, gt=0, description="Beyond this distance (m) the errors grow in proportion, as the waves weaken."
    )


class ErrorMap(Value):
    """Rms errors in metres, indexed [across, along]; inf where the array cannot fix a position."""

    across_axis: Axis
    along_axis: Axis
    across: Array
    along: Array
    total: Array
    horizontal: Array
    vertical: Array


def error_map(
    survey: Survey,
    axis: Axis,
    at: float,
    precision: Precision | None = None,
    *,
    points: int = 41,
    progress: Progress | None = None,
) -> ErrorMap:
    """The least rms error that the array allows, on a plane through the survey's volume. See `expected_covariance`.

    Args:
        survey: Its receivers, velocity model and volume are used.
        axis: The axis that is square to the plane.
        at: The plane's coordinate on that axis, in metres.
        precision: What the receivers measure, and how well. By default, `Precision()`.
        points: Nodes along each side, from 2 to 201.
        progress: Called with the fraction done and a message.
    """
    if axis not in _AXES or not np.isfinite(at):
        raise InputError("a plane is given by easting, northing or depth, and a number of metres")
    if not 2 <= points <= MOST_MAP_POINTS:
        raise InputError(f"a map has 2 to {MOST_MAP_POINTS} points a side, not {points}")
    spans = np.linspace(survey.volume.lower, survey.volume.upper, points).T
    lines = [np.array([at]) if name == axis else span for name, span in zip(_AXES, spans, strict=True)]
    sources = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    variances = np.einsum("mii->mi", expected_covariance(survey, sources, precision, progress=progress))
    variances = variances.reshape(points, points, 3)
    across, along = (k for k, name in enumerate(_AXES) if name != axis)
    return ErrorMap(
        across_axis=_AXES[across],
        along_axis=_AXES[along],
        across=lines[across],
        along=lines[along],
        total=np.sqrt(variances.sum(axis=-1)),
        horizontal=np.sqrt(variances[..., :2].sum(axis=-1)),
        vertical=np.sqrt(variances[..., 2]),
    )


def expected_covariance(
    survey: Survey, sources: ArrayLike, precision: Precision | None = None, *, progress: Progress | None = None
) -> Floats:
    """The Cramér-Rao bound on the covariance of a position, for sources of unknown origin time.

    It is the inverse of ``Σ ∇t ∇tᵀ / σ_t² + Σ Jᵀ J / σ_d²`` over the picks and the directions, where J is the change
    of a direction as the source moves. Switched-off receivers give nothing, and vertical-only ones give P times alone.

    Args:
        survey: Its receivers and velocity model are used.
        sources: Positions in metres, shape (m, 3).
        precision: What the receivers measure, and how well. By default, `Precision()`.
        progress: Called with the fraction done and a message.

    Returns:
        Covariances in m², shape (m, 3, 3); inf where the array cannot fix a position.
    """
    site, sources, precision = Site(survey), as_points(sources), precision or Precision()
    if not np.isfinite(sources).all():
        raise InputError("a source's position must be three numbers")
    step, parts = max(1, _RAYS_AT_ONCE // len(site.positions)), [np.empty((0, 3, 3))]
    for start in range(0, len(sources), step):
        if progress:
            progress(start / len(sources), "Tracing rays")
        parts.append(_inverse(_information(site, sources[start : start + step], precision)))
    return np.concatenate(parts)


def _information(site: Site, sources: Floats, precision: Precision) -> Floats:
    """Fisher information of the position, with the origin time and the errors of Vp and of Vs projected out."""
    enabled = np.array([receiver.enabled for receiver in site.survey.receivers])
    three_component = enabled & ~np.array([receiver.vertical_only for receiver in site.survey.receivers])
    p_rays = site.tracer.rays(sources, "P")
    fading = np.maximum(p_rays.length / (precision.reference_distance or np.inf), 1.0)
    whole = np.zeros((len(sources), 6, 6))
    kinds: list[tuple[Phase, float | None]] = [("P", precision.p_time), ("S", precision.s_time)]
    for column, (phase, sigma) in enumerate(kinds, start=4):
        if sigma is not None:
            rays = p_rays if phase == "P" else site.tracer.rays(sources, "S")
            slopes = np.zeros((*rays.time.shape, 6))
            slopes[..., :3], slopes[..., 3], slopes[..., column] = rays.gradient, 1, rays.time * site.model.uncertainty
            slopes *= ((enabled if phase == "P" else three_component) / (sigma * fading))[..., None]
            whole += slopes.swapaxes(1, 2) @ slopes
    whole[:, 3:, 3:] += np.diag([1e-30, 1.0, 1.0])
    information = whole[:, :3, :3] - whole[:, :3, 3:] @ np.linalg.solve(whole[:, 3:, 3:], whole[:, 3:, :3])
    if precision.direction is not None:
        weights = three_component / (np.radians(precision.direction) * fading)
        turns = _turning(site, sources, p_rays.direction) * weights[..., None, None]
        information += np.einsum("mnak,mnbk->mab", turns, turns)
    return information


def _turning(site: Site, sources: Floats, directions: Floats) -> Floats:
    """Change of each direction per metre of the source along each axis, shape (m, n, axis, 3).

    The lesser of the two one-sided differences, since a step across an interface may jump to another ray.
    """
    step, turns = site.volume.spacing / 20, []
    for shift in step * np.eye(3):
        ahead, behind = (
            sign * (site.tracer.rays(sources + sign * shift, "P").direction - directions) for sign in (1, -1)
        )
        smoother = np.sum(ahead**2, axis=-1, keepdims=True) <= np.sum(behind**2, axis=-1, keepdims=True)
        smooth = np.sum((ahead - behind) ** 2, axis=-1, keepdims=True) < np.sum(ahead * behind, axis=-1, keepdims=True)
        turns.append(np.where(smooth, (ahead + behind) / 2, np.where(smoother, ahead, behind)) / step)
    return np.stack(turns, axis=2)


def _inverse(information: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(information)
    # The second floor is an error of 1,000 km, for arrays that fix nothing at all.
    fixed = sizes[:, 0] > _SINGULAR * np.maximum(sizes[:, 2], 1.0)
    covariance = np.full(information.shape, np.inf)
    covariance[fixed] = axes[fixed] / sizes[fixed, None] @ axes[fixed].swapaxes(1, 2)
    return covariance
