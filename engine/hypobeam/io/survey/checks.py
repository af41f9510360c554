"""What reading a survey's files would have refused, for a survey that was built in code."""

from collections import Counter

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.survey.search_volume import check_distance
from hypobeam.io.survey.velocity.layers import FASTEST, check_velocities
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel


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
        columns = (model.depth, model.vp, model.vs, model.epsilon, model.delta, model.gamma)
        if len({len(column) for column in columns if column is not None}) > 1 or not model.depth:
            raise InputError(f"{source}: depth, vp, vs and any anisotropy need one value for each row.")
        if not (np.diff(model.depth) >= 0).all():
            raise InputError(f"{source}: depth must rise from row to row. It is positive down.")
    elif model.vp.ndim != 3 or model.vp.shape != model.vs.shape:
        raise InputError(f"{source}: vp and vs need the same shape, indexed [easting, northing, depth].")
    vp, vs = np.asarray(model.vp), np.asarray(model.vs)
    check_velocities(vp, vs, FASTEST, lambda _, text: InputError(f"{source}: {text}."))
