"""hypobeam synth"""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from hypobeam.cli import say
from hypobeam.errors import InputError

_SCENARIO_HELP = (
    "han-one-well, han-three-wells, han-surface, rentsch-surface, rentsch-well, rentsch-two-wells, bancroft-square, "
    "frac-stage, frac-layers, frac-demo or frac-job."
)
_SURVEY_FILES = ("survey.toml", "receivers.csv", "velocity.csv", "shots.csv", "stages.csv", "picks.csv", "truth.csv")


def synth(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help=_SCENARIO_HELP)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for survey.toml, its files and truth.csv.")],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another number draws other noise and events.")] = 0,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An option of the scenario, as in snr=3 or source=0,0,500."),
    ] = None,
) -> None:
    """Write a synthetic survey, with the true events in truth.csv."""
    from hypobeam.synth import scenarios

    options = dict(_option(scenario, setting) for setting in settings or ())
    _protect_real_survey(out)
    survey, _, truth = synthetic = scenarios.build(scenario, seed, **options)
    path = scenarios.write(synthetic, out)
    say(
        f"{survey.name}. Receivers: {len(survey.receivers)}. Events: {len(truth.events)}.",
        f"Locate them with: hypobeam run {path} --out {out / 'results'}",
    )


def _option(scenario: str, setting: str) -> tuple[str, Any]:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    from hypobeam.synth.scenarios import option_type

    name, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} has no value; write --set NAME=VALUE")
    name = name.replace("-", "_")
    adapter = TypeAdapter(option_type(scenario, name), config=ConfigDict(allow_inf_nan=False))
    try:
        return name, adapter.validate_python(text.split(",") if "," in text else text)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = "too few numbers" if problem["type"] == "missing" else problem["msg"]
        raise InputError(f"--set {setting}: {cause}") from None


def _protect_real_survey(folder: Path) -> None:
    taken = [name for name in _SURVEY_FILES if (folder / name).exists()]
    try:
        synthetic = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8")).get("synthetic") is True
    except (OSError, ValueError):
        synthetic = False
    if taken and not synthetic:
        raise InputError(
            f"{folder / taken[0]} would be replaced, and is not of a synthetic survey. Choose another --out."
        )
