"""When a run must stop: at its time limit, or when it is interrupted."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Stopped(Exception):
    """The time is up, or the user interrupted."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which the command line treats as it does Ctrl-C."""


def name_of(interrupt: KeyboardInterrupt) -> str:
    return "SIGTERM" if isinstance(interrupt, Terminated) else "Ctrl-C"


class Deadline:
    """Times are on the clock of `time.monotonic`."""

    def __init__(self, at: float = math.inf) -> None:
        self.at = self._current = at
        self.interrupted = ""
        """What interrupted the run, if anything did."""

    def seconds_left(self) -> float:
        """Raises `Stopped` if there are none."""
        left = self._current - time.monotonic()
        if left <= 0 or self.interrupted:
            raise Stopped
        return left

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Cut the body short after `seconds`, and go on after it. Only the thread that runs the search may do this."""
        outer, own = self._current, time.monotonic() + seconds
        self._current = min(outer, own)
        try:
            yield
        except Stopped:
            if outer <= own or self.interrupted:
                raise
        finally:
            self._current = outer

    def govern_this_thread(self) -> None:
        """From now on `stop_if_due` obeys this deadline there."""
        _governing.set(self)


_governing: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def stop_if_due() -> None:
    """For long loops outside the solvers. Raises `Stopped` if they are part of a run that must stop."""
    if (deadline := _governing.get()) is not None:
        deadline.seconds_left()
