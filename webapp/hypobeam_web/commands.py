"""The web app's commands. Each imports what it needs when it runs, which keeps `hypobeam --help` quick."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Folder of the database and files.", show_default="$HYPOBEAM_DATA or ./hypobeam-data"
    ),
]
Host = Annotated[str, typer.Option(help="Address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="Port to listen on; 0 takes any that is free.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Jobs to do at once.", show_default="one a core, from 2 to 8")]
PasswordStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input instead of generating one.")
]


def serve(
    demo: Annotated[bool, typer.Option("--demo", help="Add a synthetic frac job, run it, and print a login.")] = False,
    port: Port = 8000,
    data: Data = None,
    host: Host = "127.0.0.1",
    workers: Workers = None,
) -> None:
    """Run the web app, its viewer, queue and worker, until Ctrl-C."""
    from hypobeam_web.serving import server

    server.serve(data, host, port, workers, demo=demo)


def web(
    port: Port = 8000,
    data: Data = None,
    host: Host = "127.0.0.1",
    processes: Annotated[int, typer.Option(min=1, help="Web server processes.")] = 1,
) -> None:
    """Run the web server alone, for workers that run apart."""
    from hypobeam_web.serving import server

    server.web(data, host, port, processes)


def worker(data: Data = None, workers: Workers = None) -> None:
    """Run a worker alone."""
    from hypobeam_web.serving import server

    server.worker(data, workers)


def adduser(
    name: str,
    data: Data = None,
    print_token: Annotated[bool, typer.Option("--print-token", help="Print an API token as the last line.")] = False,
    email: Annotated[str, typer.Option(help="For alerts and password resets.")] = "",
    staff: Annotated[bool, typer.Option("--staff", help="May see the server's status page.")] = False,
    password_stdin: PasswordStdin = False,
) -> None:
    """Make an account."""
    from hypobeam_web.serving.startup import set_up

    set_up(data)
    from django.conf import settings

    from hypobeam_web.accounts.adding import add_user
    from hypobeam_web.accounts.models import ApiToken

    password = _new_password(password_stdin)
    user = add_user(name, password, email=email, staff=staff)
    print(f"Made the account {user}." + ("" if password_stdin else f"\n  password: {password}"))
    print(f"It is for the server whose data are in {settings.DATA_DIR}.")
    if print_token:
        print(f"Its API token:\n{ApiToken.issue(user, 'command line')[1]}")


def resetpassword(
    name: str,
    data: Data = None,
    revoke_tokens: Annotated[bool, typer.Option("--revoke-tokens", help="Also revoke its API tokens.")] = False,
    password_stdin: PasswordStdin = False,
) -> None:
    """Give an account a new password, and end its sessions."""
    from hypobeam_web.serving.startup import set_up

    set_up(data)
    from hypobeam_web.accounts import services, throttle

    user, password = services.named(name), _new_password(password_stdin)
    services.set_password(user, password)
    throttle.forget_all()
    print(f"Changed the password of {user}." + ("" if password_stdin else f"\n  password: {password}"))
    if revoke_tokens:
        print(f"Revoked its API tokens: {services.revoke_tokens(user)}.")


def _new_password(from_stdin: bool) -> str:
    from hypobeam_web.accounts.passwords import generate_password

    return sys.stdin.readline().rstrip("\r\n") if from_stdin else generate_password()


def export_project(
    project: Annotated[str, typer.Argument(help="Its name, its id, or its page's address.")],
    file: Annotated[Path, typer.Argument(help="The zip to write.")],
    data: Data = None,
) -> None:
    """Write a whole project to one archive. The app may be running."""
    from hypobeam.cli import say
    from hypobeam_web.serving.startup import set_up

    set_up(data)
    from hypobeam_web.archive import offline

    say(f"Wrote {offline.export_project(project, file)} to {file}.")


def import_project(
    file: Annotated[Path, typer.Argument(help="A project's archive.")],
    owner: Annotated[str, typer.Option(metavar="NAME", help="The account that will own it.")],
    data: Data = None,
) -> None:
    """Make a new project from an archive. The last line printed is its id."""
    from hypobeam.cli import say
    from hypobeam_web.serving.startup import set_up

    set_up(data)
    from hypobeam_web.archive import offline

    project = offline.import_project(file, owner)
    say(f"Imported {project}. Its id:", str(project.pk))


def watch(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder that the recorder writes to, or for a stream to wait in.")
    ],
    project: Annotated[str, typer.Option(envvar="HYPOBEAM_PROJECT", help="The project's id, or its page's address.")],
    token: Annotated[str, typer.Option(envvar="HYPOBEAM_TOKEN", help="An analyst's API token.")],
    url: Annotated[str, typer.Option(envvar="HYPOBEAM_URL", help="The server.")] = "http://127.0.0.1:8000",
    pattern: Annotated[str, typer.Option(help="Send only files whose names fit this.")] = "*",
    settle: Annotated[float, typer.Option(min=0, help="Seconds that a file must stay unchanged.")] = 0.3,
    upload_only: Annotated[bool, typer.Option("--upload-only", help="Do not start monitoring.")] = False,
    once: Annotated[bool, typer.Option("--once", help="Send what is there, then stop.")] = False,
    seedlink: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Fill DIR from this SeedLink server.")
    ] = None,
    streams: Annotated[
        str | None, typer.Option(help="Its stations and channels, such as XX_R01,XX_R02:GP?.", show_default="all")
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", help="Where a new stream starts, in UTC.", show_default="a minute ago"),
    ] = None,
) -> None:
    """Upload a recorder's folder as it fills, or its SeedLink stream, so that its events are located live."""
    from hypobeam.errors import InputError
    from hypobeam_web.watching.client import Client
    from hypobeam_web.watching.watcher import watch_folder

    client, stream = Client(url, token, project), None
    if seedlink:
        from hypobeam_web.watching.seedlink import Stream

        if once or pattern != "*":
            raise InputError("--once and --pattern are for a recorder's folder. Choose from a stream with --streams.")
        stream = Stream(folder, seedlink, streams, since)
    elif streams or since:
        raise InputError("--streams and --since need --seedlink.")
    watch_folder(folder, client, pattern, settle, monitor=not upload_only, once=once, stream=stream)


def backup(file: Annotated[Path, typer.Argument(help="The zip to write.")], data: Data = None) -> None:
    """Save the database and every file to one archive. The app may be running."""
    from hypobeam_web.serving.backups import back_up

    back_up(file, data)
    print(f"Wrote {file}. It holds every account and project, so keep it private.")


def restore(file: Annotated[Path, typer.Argument(help="A zip that `backup` wrote.")], data: Data = None) -> None:
    """Restore a backup into an empty data folder and database."""
    from hypobeam_web.serving import backups

    print(f"Restored {file} into {backups.restore(file, data)}.")


def manage(context: typer.Context, data: Data = None) -> None:
    """Run one of Django's commands, such as `check --deploy` or `changepassword NAME`."""
    from django.core.management import execute_from_command_line

    from hypobeam_web.serving.startup import choose_data_folder

    choose_data_folder(data)
    execute_from_command_line(["hypobeam manage", *context.args])


def register(app: typer.Typer) -> None:
    for command in (serve, adduser, resetpassword, watch, web, worker, backup, restore, export_project, import_project):
        app.command(rich_help_panel="Web app")(command)
    passing_on = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(rich_help_panel="Web app", context_settings=passing_on)(manage)
