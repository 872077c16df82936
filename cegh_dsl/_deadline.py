"""When a run must stop: at its time limit, or when it is interrupted."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """The time is up, or the user interrupted."""


class Deadline:
    """Times are on the clock of `time.monotonic`."""

    def __init__(self, at: float = math.inf) -> None:
        self.at = self._current = at
        self.interrupted = False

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
