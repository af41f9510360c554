"""Calibrations as saved results, and the table of receivers that shows them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from hypobeam.errors import InputError
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam_ui.figures import receivers as figures
from hypobeam_ui.figures.svg import Svg
from hypobeam_ui.figures.velocity import velocity_profile
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.parts import PARTS
from hypobeam_web.site import editing


def save_calibration(project: Project, user: Any, name: str, calibration: Calibration | None) -> Any:
    """Under the first name that is free. Saving does not accept it."""
    if calibration is None or not (calibration.orientations or calibration.velocity or calibration.station_terms):
        raise InputError("There is no calibration here to save: no tool was oriented, and no velocity fitted.")
    kind = PARTS["calibrations"]
    taken = set(kind.rows(project).values_list("name", flat=True))
    names = [name[:190], *(f"{name[:190]} ({count})" for count in range(2, len(taken) + 2))]
    return editing.save_part(project, user, kind, None, next(n for n in names if n not in taken), calibration, None)


def receiver_rows(
    receivers: Sequence[Receiver], health: Sequence[ReceiverHealth], calibration: Calibration | None
) -> list[dict[str, Any]]:
    """For each receiver, its test, its orientation and its station terms, as far as they are known."""
    tests = {each.receiver: each for each in health}
    found = {each.receiver: each for each in calibration.orientations} if calibration else {}
    terms = {each.receiver: each for each in calibration.station_terms} if calibration else {}
    rows = []
    for index, receiver in enumerate(receivers):
        test, orientation = tests.get(receiver.name), found.get(receiver.name)
        stated = receiver.h1_azimuth, receiver.orientation_sigma or None
        azimuth, sigma = (orientation.h1_azimuth, orientation.sigma) if orientation else stated
        rows.append(
            {
                "index": index,
                "receiver": receiver,
                "health": test,
                "channels": list(zip("12Z", test.fidelity if test else [None] * 3, receiver.gains, strict=True)),
                "azimuth": None if azimuth is None else azimuth % 360,
                "sigma": sigma,
                "is_stated": azimuth is not None and orientation is None,
                "term": terms.get(receiver.name),
            }
        )
    return _by_string(rows)


def _by_string(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Where there are several strings, each one's rows stand together, and the first carries its heading."""
    spots = [tuple(round(metres) for metres in row["receiver"].position[:2]) for row in rows]
    # Tools that name no well are a string if they hang one below another.
    upright = [spot for spot, count in Counter(spots).items() if count > 2]
    strings: dict[str, list[dict[str, Any]]] = {}
    for row, spot in zip(rows, spots, strict=True):
        unnamed = f"String {upright.index(spot) + 1}" if spot in upright else "Other receivers"
        strings.setdefault(f"Well {well}" if (well := row["receiver"].well) else unnamed, []).append(row)
    for number, (title, members) in enumerate(strings.items() if len(strings) > 1 else (), 1):
        members[0]["string"] = {"number": number, "title": title, "count": len(members)}
    return [row for members in strings.values() for row in members]


def calibration_figures(
    calibration: Calibration | None, model: LayeredModel | GridModel | None, depths: Sequence[float], unit: str
) -> dict[str, Svg]:
    """`model` is the one that the calibration's replaces."""
    drawn = {}
    if calibration and calibration.orientations:
        drawn["Error of the orientations"] = figures.orientations(calibration)
    if calibration and calibration.velocity:
        drawn["Fitted velocities"] = velocity_profile(calibration.velocity, unit, depths, model)
    if calibration and calibration.station_terms:
        drawn["Station terms"] = figures.station_terms(calibration)
    return drawn
