"""What a study asks of its workers, wherever they are."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .._backends import SetupError

Job = Callable[[], Any]
"""It is pickled with all that it needs, so a worker reads no file."""


@dataclass(frozen=True)
class Failure:
    """In place of a job's answer."""

    message: str
    bad_setup: bool = False
    """A backend or solver is missing."""


class Pool(Protocol):
    def width(self, threads: int) -> int:
        """How many jobs run at once, if each keeps this many threads busy."""
        ...

    def run(self, jobs: Sequence[Job], threads: int) -> Iterator[tuple[int, Any]]:
        """Each job's index with its answer or a `Failure`, as they finish."""
        ...

    def close(self) -> None:
        """Abandon whatever is still running."""
        ...


def attempt(job: Job) -> Any:
    try:
        return job()
    except SetupError as error:
        return Failure(str(error), bad_setup=True)
    except MemoryError:
        return Failure("The memory ran out. Try fewer workers, scenarios or steps.")
    except Exception as error:  # A plug-in can fail in any way, and must not take the other jobs with it.
        return Failure(f"It failed with {type(error).__name__}: {error}")


def attempt_pickled(job: bytes) -> Any:
    return attempt(lambda: pickle.loads(job)())
