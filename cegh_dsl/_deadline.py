"""When a run must stop: at its time limit, or when it is interrupted."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread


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

    @staticmethod
    def after(seconds: float | None) -> Deadline:
        return Deadline(math.inf if seconds is None else (_began.get() or time.monotonic()) + seconds)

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

    def supervise(self, work: Callable[[], None]) -> None:
        """Run `work` until it ends, the time is up, or the user interrupts.

        Solvers do not look at signals, so it runs in a thread, which stops by itself after its current call.
        """
        done, errors = Event(), list[BaseException]()

        def guarded() -> None:
            _governing.set(self)
            try:
                work()
            except Stopped:
                pass
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        try:
            Thread(target=guarded, name="cegh-dsl search", daemon=True).start()
            while not done.wait(0.05) and time.monotonic() < self.at:
                pass
        except KeyboardInterrupt as interrupt:
            self.interrupted = name_of(interrupt)
        if errors:
            raise errors[0]


_governing: ContextVar[Deadline | None] = ContextVar("deadline", default=None)
_began: ContextVar[float | None] = ContextVar("began", default=None)


@contextmanager
def time_limit_counted_from_here() -> Iterator[None]:
    """So that a command's time limit includes loading the libraries and reading the case."""
    token = _began.set(time.monotonic())
    try:
        yield
    finally:
        _began.reset(token)


def stop_if_due() -> None:
    """For long loops outside the solvers. Raises `Stopped` if they are part of a run that must stop."""
    if (deadline := _governing.get()) is not None:
        deadline.seconds_left()
