"""hypobeam run"""

import gc
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from hypobeam.cli import printable, say
from hypobeam.errors import InputError

SurveyPath = Annotated[Path, typer.Argument(metavar="SURVEY", help="A survey.toml, or the folder that holds it.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="Folder for catalog.csv, picks.csv and fidelity.csv.")]
RESULT_TABLES = ["catalog.csv", "picks.csv", "fidelity.csv", "shot_checks.csv", "polarities.csv"]


def run(
    survey_path: SurveyPath,
    out: OutFolder,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="Location method. Default: the survey's own, or joint.")
    ] = None,
) -> None:
    """Find and locate the events of a survey, with no server or database."""
    with _never_collected():
        from hypobeam import pipeline
        from hypobeam.io.formats.spreadsheet import make_folder
        from hypobeam.io.results import write_results
        from hypobeam.io.survey.file import read_survey
        from hypobeam.io.survey.summary import labelled_name
        from hypobeam.locate.methods import METHODS
        from hypobeam.threads import thread_count

    if method is not None and method not in METHODS:
        raise InputError(f"--method {method} is not a method. Choose one of {', '.join(METHODS)}.")
    survey = read_survey(survey_path)
    protect_inputs(survey_path, out, RESULT_TABLES)
    make_folder(out)
    say(*survey.notes, label="Note: ")
    with progress_bar() as progress:
        catalog = pipeline.run(survey, method=method, progress=progress, processes=thread_count())
    write_results(catalog, out)
    say(*(note for note in catalog.notes if note not in survey.notes), label="Note: ")
    say(*catalog.warnings, label="Warning: ")
    if flags := Counter(flag for event in catalog.located if event.location for flag in event.location.flags):
        listed = ", ".join(f"{count} {flag}" for flag, count in flags.most_common())
        say(f"Some located events are flagged ({listed}). The column `reason` says why.", label="Warning: ")
    counts = Counter(event.status for event in catalog.events)
    shots = f", shots: {counts['shot']}" if counts["shot"] else ""
    used = Counter(event.location.method for event in catalog.located if event.location)
    methods = " or ".join(name for name, _ in used.most_common()) or catalog.method
    say(
        f"{labelled_name(survey)}: events located with {methods}: {counts['located']}, "
        f"rejected: {counts['rejected']}{shots}. Results are in {out}."
    )


def protect_inputs(survey_path: Path, out: Path, names: list[str]) -> None:
    """Results have the names of common inputs, such as picks.csv, and must never replace them."""
    from hypobeam.io.survey.file import tables_of

    inputs = tables_of(survey_path)
    for target in (out / name for name in names):
        if target.is_file() and any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is one of the survey's own files, and would be replaced. Choose another --out.")


@contextmanager
def _never_collected() -> Iterator[None]:
    """What libraries make as they load stays for good, and searching it for garbage takes a tenth of a short run."""
    if "numba" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal; in a log, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        tenths: set[int] = set()

        def log(fraction: float, message: str) -> None:
            if int(10 * fraction) not in tenths:
                tenths.add(int(10 * fraction))
                print(f"{fraction:4.0%} {printable(message)}", file=sys.stderr, flush=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda fraction, message: bar.update(task, completed=fraction, description=printable(message))
