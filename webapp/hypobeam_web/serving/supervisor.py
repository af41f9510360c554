"""Keeps a set of processes running until it is told to stop."""

import logging
import signal
import time
from collections.abc import Callable
from types import TracebackType

from hypobeam_web.serving.children import Child

logger = logging.getLogger(__name__)

TICK = 0.5
GRACE = 3.0
"""Seconds that a process gets to stop by itself. A job that is cut short resumes at the next start."""
RESTART_PAUSE = 2.0


class Supervisor:
    def __init__(self) -> None:
        self.children: list[Child] = []
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # nohup ignores SIGHUP, and means it.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._stop_soon)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        # The broker goes last, or the worker would spend its last seconds looking for it.
        for group in ([c for c in self.children if c.name != "broker"], self.children):
            for child in group:
                child.ask_to_stop()
            deadline = time.monotonic() + GRACE
            for child in group:
                child.kill(max(0.0, deadline - time.monotonic()))

    def _stop_soon(self, *_: object) -> None:
        self.stopping = True

    def add(self, child: Child) -> Child:
        self.children.append(child)
        child.start()
        return child

    def wait_for(self, child: Child, is_ready: Callable[[], bool]) -> bool:
        """False if told to stop meanwhile."""
        while not self.stopping and not is_ready():
            if not child.alive:
                raise SystemExit(f"The {child.name} could not start; its message is above.")
            time.sleep(0.05)
        return not self.stopping

    def run(self, each_tick: Callable[[], None]) -> None:
        while not self.stopping:
            for child in self.children:
                if not child.alive and time.monotonic() - child.started_at > RESTART_PAUSE:
                    logger.warning("The %s stopped, and is being started again", child.name)
                    child.start()
            each_tick()
            time.sleep(TICK)
