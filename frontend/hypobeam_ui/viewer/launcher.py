"""Starts and ends viewers' children, from a fork server that has VTK, trame and numba loaded but not Django."""

import multiprocessing
import socket
from importlib import import_module
from multiprocessing import forkserver
from multiprocessing.process import BaseProcess

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["hypobeam_ui.viewer.preload"])


def warm_up() -> None:
    """Start the fork server without waiting for it, so that the first viewer is as quick as the rest."""
    forkserver.ensure_running()


def start() -> tuple[BaseProcess, socket.socket]:
    """A new child, and the channel to it. Blocks while the fork server is loading."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = _context.Process(target=_run, args=(theirs,), name="hypobeam-viewer", daemon=True)
        process.start()
    return process, ours


def stop(process: BaseProcess) -> None:
    """A child holds nothing worth saving."""
    if process.is_alive():
        process.kill()
    process.join(5)


def _run(channel: socket.socket) -> None:
    # By name, to keep VTK out of the process that imports this module.
    import_module("hypobeam_ui.viewer.child").main(channel)
