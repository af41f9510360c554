"""The command line. Commands import the engine when they run, so that --help answers at once."""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from hypobeam.errors import InputError

COMMANDS = ("run", "refine", "compare", "check", "export", "synth")
"""Modules of this package, each with a function of its own name, and perhaps a `Command` class that parses for it."""


def build_app() -> typer.Typer:
    """The engine's commands, and those that the entry points of the group `hypobeam.commands` register."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        module = import_module(f"hypobeam.cli.{name}")
        app.command(name, cls=getattr(module, "Command", None))(getattr(module, name))
    for entry_point in entry_points(group="hypobeam.commands"):
        entry_point.load()(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with status 0 on success, and with 2 and one message for bad input."""
    # Our matrices are small and our own threads fill the cores, where idle BLAS threads would spin.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Spares the search for garbage at exit, which takes a tenth of a short run.
    atexit.register(gc.freeze)
    try:
        build_app()(arguments, prog_name="hypobeam")
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)


def printable(text: str) -> str:
    """Names from files must not steer the terminal, or fail in its encoding."""
    text = "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(*lines: str, label: str = "") -> None:
    for line in lines:
        print(f"{label}{printable(line)}", flush=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"hypobeam {version('hypobeam')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Find and locate microseismic events."""
