"""hypobeam check"""

from pathlib import Path
from typing import Annotated

import typer

from hypobeam.cli import say
from hypobeam.cli.run import SurveyPath, protect_inputs


def check(
    survey_path: SurveyPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for receivers.csv, velocity.csv and wells/NAME.csv.")
    ] = None,
) -> None:
    """Read a survey, say what was understood, and write its tables in SI units."""
    from hypobeam.io.kinds import LISTS
    from hypobeam.io.preview import describe_survey
    from hypobeam.io.survey.file import examine_survey
    from hypobeam.io.survey.sheets import well_files
    from hypobeam.io.survey.summary import describe_columns, describe_recording
    from hypobeam.io.survey.writer import write_tables
    from hypobeam.io.waveforms import open_recording

    survey, context = examine_survey(survey_path)
    recording = open_recording(survey) if survey.waveforms.paths else None
    say(*describe_survey(survey))
    say(*(f"Columns of {name}: {describe_columns(uses)}" for name, uses in context.columns.items()))
    if recording:
        say(*describe_recording(recording, len(survey.waveforms.paths)))
    say(*survey.notes, *(recording.notes if recording else ()), label="Note: ")
    if out is not None:
        tables = ["receivers.csv", "velocity.csv", "velocity.npz", "picks.csv", *(f"{kind.name}.csv" for kind in LISTS)]
        protect_inputs(survey_path, out, [*tables, *well_files(survey.wells)])
        write_tables(survey, out, plain=True)
        say(f"The tables, in metres and seconds, are in {out}.")
