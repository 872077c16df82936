"""When a run must stop: at its time limit, or when it is interrupted."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from threading import Event


class Stopped(Exception):
    """The time is up, or the user interrupted."""


@dataclass(frozen=True)
class Deadline:
    at: float = math.inf
    """On the clock of `time.monotonic`."""
    interrupted: Event = field(default_factory=Event)

    @staticmethod
    def after(seconds: float | None) -> Deadline:
        return Deadline(math.inf if seconds is None else time.monotonic() + seconds)

    def within(self, seconds: float) -> Deadline:
        """For a part of the run that may take no longer than that."""
        return Deadline(min(self.at, time.monotonic() + seconds), self.interrupted)

    def seconds_left(self) -> float:
        """Raises `Stopped` if there are none."""
        left = self.at - time.monotonic()
        if left <= 0 or self.interrupted.is_set():
            raise Stopped
        return left
