"""hypobeam refine"""

from pathlib import Path
from typing import Annotated

import typer
from typer.core import TyperCommand

from hypobeam.cli import say
from hypobeam.cli.run import RESULT_TABLES, OutFolder, SurveyPath, progress_bar, protect_inputs


class Command(TyperCommand):
    """Reads ``--step a b`` as ``--step a --step b``."""

    def parse_args(self, context: typer.Context, args: list[str]) -> list[str]:  # type: ignore[override]
        from hypobeam.survey.steps import STEPS

        spelled: list[str] = []
        arguments = 0
        for word in args:
            is_value = spelled[-1:] in (["--step"], ["--out"], ["--template"], ["--polarities"])
            is_bare = not word.startswith("-") and not is_value
            if is_bare and spelled[-2:-1] == ["--step"] and (arguments == 2 or word in STEPS):
                spelled.append("--step")
            else:
                arguments += is_bare
            spelled.append(word)
        return super().parse_args(context, spelled)


def refine(
    survey_path: SurveyPath,
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder of a run, or its catalog.json.")],
    step: Annotated[list[str], typer.Option(metavar="NAME...", help="The steps, in the order in which to take them.")],
    out: OutFolder,
    template: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="For match: an event to use as a template. May be repeated.")
    ] = None,
    polarities: Annotated[
        Path | None, typer.Option(metavar="FILE", help="First motions that you read yourself, for the step mechanisms.")
    ] = None,
) -> None:
    """Take a finished catalogue through further steps. Events keep their ids."""
    import hypobeam
    from hypobeam.io.formats.spreadsheet import make_folder
    from hypobeam.io.polarities import with_polarities
    from hypobeam.threads import thread_count

    survey, catalog = hypobeam.read_survey(survey_path), hypobeam.read_results(results)
    if template:
        if "match" not in step:
            raise hypobeam.InputError("--template is for the step match. Add --step match, or leave it out")
        survey = survey.replace(processing=survey.processing.replace(templates=template))
    if polarities:
        if "mechanisms" not in step:
            raise hypobeam.InputError("--polarities is for the step mechanisms. Add --step mechanisms, or leave it out")
        catalog = with_polarities(catalog, polarities)
    protect_inputs(survey_path, out, RESULT_TABLES)
    make_folder(out)
    with progress_bar() as progress:
        refined = hypobeam.refine(survey, catalog, step, progress=progress, processes=thread_count())
    hypobeam.write_results(refined, out)
    say(*(note for note in refined.notes if note not in catalog.notes), label="Note: ")
    say(*(warning for warning in refined.warnings if warning not in catalog.warnings), label="Warning: ")
    say(f"{survey.name}: located events after {', '.join(step)}: {len(refined.located)}. Results are in {out}.")
