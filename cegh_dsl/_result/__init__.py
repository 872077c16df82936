"""What a run returns, and its forms as JSON and as a pandas table."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .._files import write_atomically
from .document import result_document, to_json
from .fields import (
    AmbiguityResult,
    Finding,
    HardDays,
    Iteration,
    Physics,
    ReliabilityResult,
    ResultFields,
    ScenarioResult,
    Schedule,
)

if TYPE_CHECKING:
    import pandas

__all__ = [
    "AmbiguityResult",
    "Finding",
    "HardDays",
    "Iteration",
    "Physics",
    "ReliabilityResult",
    "Result",
    "ScenarioResult",
    "Schedule",
]


@dataclass(frozen=True, kw_only=True)
class Result(ResultFields):
    """The fields are the keys of `result.json`."""

    def to_frame(
        self, scenario: str | None = None, *, index: Literal["step", "time"] | None = None
    ) -> pandas.DataFrame:
        """The forecast's schedule, or a scenario's, with a column for each (component, quantity).

        Rows are the steps' starting times if the horizon has a start, and otherwise steps counted from 1.
        """
        from .frames import frame  # pandas is slow to import.

        return frame(self, scenario, index)

    def to_dict(self) -> dict[str, Any]:
        """What `run --json` prints, as plain dictionaries and lists."""
        return result_document(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `result.json`, which `load_result` and `cegh-dsl diff` read. A file in the way is replaced."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically({Path(path): f"{to_json(self.to_dict())}\n".encode()})
