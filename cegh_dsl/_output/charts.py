"""Series and amounts drawn in characters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Glyphs:
    on: str
    partly: str
    off: str
    bar: str
    levels: str
    ellipsis: str

    @staticmethod
    def for_encoding(encoding: str) -> Glyphs:
        if encoding.lower().startswith("utf"):
            return Glyphs("▇", "▃", "·", "━", "▁▂▃▄▅▆▇", "…")  # No full block, or neighbouring rows would merge.
        return Glyphs("#", "+", ".", "=", "_-=*#", "...")


class Timeline:
    """Lays the steps over at most `room` cells: several cells a step, or several steps a cell."""

    def __init__(self, steps: int, room: int, glyphs: Glyphs) -> None:
        self._glyphs, self._steps = glyphs, steps
        self._stretch = max(1, min(room // steps, 3))
        self._edges = [*range(0, steps, math.ceil(steps / room)), steps]

    def ruler(self) -> str:
        """Step numbers, each beginning at its step's cell."""
        cells = len(self._edges) - 1
        needed = len(str(self._steps)) + 1
        stride = next(each for each in (1, 3, 6, 12, cells + needed) if each * self._stretch >= needed)
        labels = (str(start + 1).ljust(stride * self._stretch) for start in self._edges[:-1:stride])
        return "".join(labels).rstrip()

    def switches(self, on: Sequence[float]) -> str:
        glyphs = self._glyphs
        marks = (glyphs.on if all(part) else glyphs.partly if any(part) else glyphs.off for part in self._parts(on))
        return "".join(mark * self._stretch for mark in marks)

    def sparkline(self, values: Sequence[float]) -> str:
        """Heights from zero, or from the least value if that is negative, to the greatest. Zero is a dot."""
        means = [sum(part) / len(part) for part in self._parts(values)]
        low, high, levels = min(0.0, *means), max(0.0, *means), self._glyphs.levels
        marks = (
            self._glyphs.off
            if abs(mean) <= 1e-3 * (high - low)
            else levels[round((mean - low) / (high - low) * (len(levels) - 1))]
            for mean in means
        )
        return "".join(mark * self._stretch for mark in marks)

    def _parts(self, values: Sequence[float]) -> list[Sequence[float]]:
        return [values[start:end] for start, end in pairwise(self._edges)]
