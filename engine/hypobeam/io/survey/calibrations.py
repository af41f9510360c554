"""The calibration.json of an earlier run."""

from pathlib import Path

from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.limits import read_whole
from hypobeam.io.options import Context, first_problem
from hypobeam.survey.calibration import Calibration


def read_calibration(path: Path, context: Context) -> Calibration:
    try:
        calibration = Calibration.model_validate_json(read_whole(path))
    except ValidationError as error:
        raise InputError(
            f"{path.name} is not a calibration that a run wrote ({first_problem(error)}). Use the run's own file."
        ) from None
    named = {each.receiver for each in calibration.orientations} | {each.receiver for each in calibration.station_terms}
    if strangers := sorted(named - {receiver.name for receiver in context.receivers}):
        context.note(f"In {path.name} but not in the receiver table: {listing(strangers)}.")
    return calibration
