"""A mechanism as the columns of a catalogue, and the size of the source."""

import numpy as np

from hypobeam.analysis.mechanism import polarity
from hypobeam.survey import tensors
from hypobeam.survey.catalog import Event
from hypobeam.survey.columns import COLUMNS
from hypobeam.survey.mechanism import ELEMENTS, Mechanism

HELD = "held to shear with opening"
_BRUNE = 2.34 / (2 * np.pi)
"""A circular crack's radius times its corner frequency, over Vs (Brune, 1970)."""


def _moment(event: Event) -> float | None:
    """N·m; None where the magnitude is only relative."""
    size = event.magnitude if event.magnitude_type == "Mw" else event.quantities.get("moment_magnitude")
    return None if size is None else 10 ** (1.5 * float(size) + 9.1)


def with_mechanism(event: Event, mechanism: Mechanism | str, vs: float) -> Event:
    """In place of any earlier one. A text says why it has none. `vs` is that at the source, in m/s."""
    found: dict[str, float | str | None] = {name: None for name, one in COLUMNS.items() if one.step == "mechanisms"}
    moment, corner = _moment(event), event.quantities.get("corner_frequency")
    if corner and event.status != "shot":
        found["source_radius"] = radius = _BRUNE * vs / float(corner)
        found["stress_drop"] = moment and 7 / 16 * moment / radius**3
    if isinstance(mechanism, str):
        return event.replace(mechanism=None).with_quantities(**found | {"mechanism_remark": mechanism})
    (p_trend, _, t_trend), (p_plunge, _, t_plunge) = tensors.trends_and_plunges(tensors.double_couple(mechanism.plane))
    groups = {
        "strike dip rake": mechanism.plane,
        "strike_2 dip_2 rake_2": tensors.other_plane(mechanism.plane),
        "mechanism_error mechanism_quality": (mechanism.error, mechanism.quality),
        "p_trend p_plunge t_trend t_plunge": (p_trend, p_plunge, t_trend, t_plunge),
        "iso clvd dc iso_error clvd_error dc_error": (*mechanism.parts, *mechanism.part_errors),
        "source_type opening opening_error": (mechanism.source_type, *mechanism.opening),
        " ".join(ELEMENTS): mechanism.tensor * (moment or np.nan),
    }
    if family := mechanism.composite:
        groups["family_strike family_dip family_rake family_mechanism_error"] = (*family.plane, family.error)
    for names, values in groups.items():
        found |= zip(names.split(), values, strict=True)
    return event.replace(mechanism=mechanism).with_quantities(**found | {"mechanism_remark": _remark(mechanism)})


def _remark(mechanism: Mechanism) -> str:
    """What it rests on, and what was assumed."""
    if mechanism.constraint == "none":
        tensor = "the full tensor is resolved"
    elif mechanism.resolved < 6:
        tensor = f"the data fix {mechanism.resolved} of 6 components, so the tensor is {HELD}"
    else:
        tensor = f"a free tensor is too uncertain, so it is {HELD}"
    unknown = ["the planes are not resolved"] if mechanism.quality == "D" else []
    return "; ".join([*unknown, f"from {mechanism.basis}", tensor, polarity.describe(mechanism.signs)])
