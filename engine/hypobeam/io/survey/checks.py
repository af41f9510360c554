"""A survey as a whole, whether it was read from files or built in code."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.limits import MAX_LAYERS
from hypobeam.io.options import first_problem
from hypobeam.io.survey.search_volume import check_distance, check_nearby
from hypobeam.io.survey.velocity.layers import FASTEST, check_velocities
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Well


def check_survey(survey: Survey) -> None:
    """Raises `InputError` for parts that cannot be right, or do not fit together."""
    if not isinstance(survey, Survey):
        raise InputError(f"The survey is a {type(survey).__name__}. Give a Survey, as hypobeam.read_survey returns.")
    if not survey.receivers:
        raise InputError(f"{survey.name} has no receivers. List them.")
    names = Counter(receiver.name for receiver in survey.receivers)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{survey.name}: several receivers are named {listing(repeated)}. Give each its own name.")
    _check_velocity(survey)
    try:
        survey.volume.replace()
    except ValidationError as error:
        raise InputError(f"{survey.name}: the volume cannot be used: {first_problem(error)}.") from None
    check_distance(f"{survey.name}: the volume", survey.volume, survey.positions)
    for picked in survey.picks:
        if {np.shape(picked.arrivals.p_time), np.shape(picked.arrivals.s_time)} != {(len(names),)}:
            raise InputError(
                f"{survey.name}: event {picked.event_id} needs a P and an S time for each of the {len(names)} "
                "receivers. Give NaN where there is no pick."
            )


def _check_velocity(survey: Survey) -> None:
    model, source = survey.velocity, f"{survey.name}, velocity"
    if isinstance(model, LayeredModel):
        if len(model.depth) > 2 * MAX_LAYERS:
            raise InputError(f"{source}: it has {len(model.depth):,} rows, and the limit is {MAX_LAYERS:,} layers.")
        columns = (model.depth, model.vp, model.vs, model.epsilon, model.delta, model.gamma)
        if len({len(column) for column in columns if column is not None}) > 1 or not model.depth:
            raise InputError(f"{source}: depth, vp, vs and any anisotropy need one value for each row.")
        if not (np.diff(model.depth) >= 0).all():
            raise InputError(f"{source}: depth must rise from row to row. It is positive down.")
    elif model.vp.ndim != 3 or model.vp.shape != model.vs.shape:
        raise InputError(f"{source}: vp and vs need the same shape, indexed [easting, northing, depth].")
    vp, vs = np.asarray(model.vp), np.asarray(model.vs)
    check_velocities(vp, vs, FASTEST, lambda _, text: InputError(f"{source}: {text}."))


def compare_parts(
    source: str, receivers: Sequence[Receiver], wells: Sequence[Well], model: LayeredModel | GridModel, volume: Volume
) -> list[str]:
    """Raises `InputError` for parts that cannot be in one frame. Gives notes on parts that fit badly."""
    positions = np.array([receiver.position for receiver in receivers])
    for well in wells:
        nearest = well.path[np.argmin(np.linalg.norm(well.path - positions.mean(axis=0), axis=1))]
        check_nearby(f"{source}: well {well.name}", nearest[None], positions)
    return describe_beyond_model(source, model, volume)


def describe_beyond_model(source: str, model: LayeredModel | GridModel, volume: Volume) -> list[str]:
    """A note, where events would be sought outside a velocity grid. Raises `InputError` if they only would be."""
    if not isinstance(model, GridModel):
        return []
    # Each node stands for the half cell around it.
    lower = np.subtract(model.origin, np.divide(model.spacing, 2))
    upper = lower + np.multiply(model.spacing, model.vp.shape)
    ends = zip(("easting", "northing", "depth"), lower, upper, volume.lower, volume.upper, strict=True)
    beyond = [
        f"{axis} {low:.0f} to {high:.0f} m, against the grid's {first:.0f} to {last:.0f} m"
        for axis, first, last, low, high in ends
        if low < first or high > last
    ]
    if (volume.lower > upper).any() or (volume.upper < lower).any():
        raise InputError(
            f"{source}: the search volume lies wholly outside the velocity grid ({'; '.join(beyond)}). Give both in "
            "the same frame and unit, or extend the grid."
        )
    note = (
        f"The search volume reaches beyond the velocity grid ({'; '.join(beyond)}). The grid's edge values hold there."
    )
    return [note] if beyond else []
