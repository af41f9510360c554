"""The three ways to run the app: everything at once, the web server alone, and a worker alone."""

import contextlib
import os
import socket
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam_web.serving import children, startup
from hypobeam_web.serving.supervisor import Supervisor


def serve(data: Path | None, host: str, port: int, processes: int | None, *, demo: bool) -> None:
    port = children.usable_port(host, port)
    folder = startup.choose_data_folder(data)
    with startup.sole_server(folder), _working(folder, processes, alone=True) as (supervisor, housekeeping):
        # The demo first: while it is made nothing reports on the worker, and the web server would find none.
        greeting = _greeting(demo)
        web = supervisor.add(children.web(host, port))
        if host not in ("127.0.0.1", "localhost", "::1") and not os.environ.get("HYPOBEAM_URL"):
            greeting.append("Other machines are refused until HYPOBEAM_URL names the address that they use.")
        housekeeping()
        if supervisor.wait_for(web, lambda: _answers(host, port)):
            print(f"Hypobeam is at {_address(host, port)}", *greeting, f"Its data are in {folder}.", sep="\n")
            print("Press Ctrl-C to stop.", flush=True)
        supervisor.run(housekeeping)


def web(data: Path | None, host: str, port: int, processes: int) -> None:
    if not os.environ.get("REDIS_URL"):
        raise InputError("`hypobeam web` reaches its workers through REDIS_URL. Set it, or use `hypobeam serve`.")
    port = children.usable_port(host, port)
    startup.set_up(data)
    with Supervisor() as supervisor:
        server = supervisor.add(children.web(host, port, processes))
        if supervisor.wait_for(server, lambda: _answers(host, port)):
            print(f"Hypobeam is at {_address(host, port)}", flush=True)
        supervisor.run(lambda: None)


def worker(data: Path | None, processes: int | None) -> None:
    with _working(startup.choose_data_folder(data), processes, alone=False) as (supervisor, housekeeping):
        print("The worker has started.", flush=True)
        supervisor.run(housekeeping)


@contextlib.contextmanager
def _working(folder: Path, processes: int | None, *, alone: bool) -> Iterator[tuple[Supervisor, Callable[[], None]]]:
    """A supervisor with a worker and, unless REDIS_URL names one, a broker."""
    # Two at least, so that one slow job never holds up all the others.
    processes = processes or max(2, min(os.cpu_count() or 2, 8))
    worker_id, embedded = str(uuid.uuid4()), not os.environ.get("REDIS_URL")
    with children.broker_socket(folder) as socket_path:
        if embedded:
            os.environ["REDIS_URL"] = f"unix://{socket_path}"
        startup.set_up(folder)
        from django.db import Error as DatabaseError

        from hypobeam_web.jobs import reaper
        from hypobeam_web.serving.health import broker_answers
        from hypobeam_web.serving.housekeeping import Housekeeping

        if alone and embedded:
            reaper.recover_all()
        try:
            with Supervisor() as supervisor:
                if embedded:
                    supervisor.wait_for(supervisor.add(children.broker(socket_path)), broker_answers)
                child = supervisor.add(children.worker(worker_id, processes))
                yield supervisor, Housekeeping(child, worker_id, processes)
        finally:
            with contextlib.suppress(DatabaseError):
                reaper.hand_back(worker_id)


def _greeting(demo: bool) -> list[str]:
    from hypobeam_web.accounts.models import User
    from hypobeam_web.serving.demo import install_demo

    if demo:
        print("Preparing the demo. The first time, that takes up to a minute.", flush=True)
        name, password = install_demo()
        return ["Log in to see the synthetic demo:", f"  username: {name}", f"  password: {password}"]
    if not User.objects.exists():
        return [f"There is no account yet. Make one with: hypobeam adduser NAME --data {os.environ['HYPOBEAM_DATA']}"]
    return []


def _local(host: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def _address(host: str, port: int) -> str:
    from django.conf import settings

    return (
        f"{settings.PUBLIC_URL}/"
        if settings.PUBLIC_URL
        else f"http://{f'[{_local(host)}]' if ':' in host else _local(host)}:{port}/"
    )


def _answers(host: str, port: int) -> bool:
    try:
        socket.create_connection((_local(host), port), timeout=1).close()
    except OSError:
        return False
    return True
