"""The values that indices take: one row for each combination that the `for` and `if` clauses so far allow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._case import KINDS
from ..._case.algebra import Positions
from .. import limits, syntax
from ..diagnostics import Report
from ..source import Span
from ..structure.outline import Outline


@dataclass(frozen=True)
class Members:
    """Row i is `names[which[i]]`."""

    names: tuple[str, ...]
    which: Positions

    @staticmethod
    def one(name: str, size: int) -> Members:
        return Members((name,), np.zeros(size, dtype=np.int64))

    @staticmethod
    def labelling(index: Index) -> Members:
        """Without the names that no row has. A number is labelled by its digits."""
        used, which = np.unique(index.which if isinstance(index, Members) else index, return_inverse=True)
        label = index.names.__getitem__ if isinstance(index, Members) else str
        return Members(tuple(map(label, used.tolist())), which)

    def __getitem__(self, rows: Positions) -> Members:
        return Members(self.names, self.which[rows])


Index = Members | Positions


@dataclass(frozen=True)
class Frame:
    size: int = 1
    indices: Mapping[str, Index] = field(default_factory=dict)
    time: str | None = None
    """The first index that runs over `time`."""
    in_bounds: bool = False
    """A variable's bounds are like attributes: a series there needs no index."""

    def take(self, rows: Positions) -> Frame:
        return replace(self, size=len(rows), indices={name: index[rows] for name, index in self.indices.items()})

    def binding(self, name: str, index: Index, is_time: bool) -> Frame:
        return replace(self, indices={**self.indices, name: index}, time=self.time or (name if is_time else None))

    def where(self, row: int) -> str:
        """Such as " for t = 1, g = unit2"."""
        values = [
            f"{name} = {index.names[index.which[row]] if isinstance(index, Members) else index[row]}"
            for name, index in self.indices.items()
        ]
        return f" for {', '.join(values)}" if values else ""


def combinations(indices: Sequence[Index], size: int) -> tuple[list[list[str]], Positions]:
    """The distinct rows of these indices, as labels, and which of them each row is."""
    labelled = [Members.labelling(index) for index in indices]
    which, first = np.zeros(size, dtype=np.int64), np.zeros(min(size, 1), dtype=np.int64)
    for members in labelled:
        _, first, which = np.unique(which * len(members.names) + members.which, return_index=True, return_inverse=True)
    return [[members.names[members.which[row]] for members in labelled] for row in first.tolist()], which


class Budget:
    """Refuses statements that would expand beyond the limits, before they take the time and memory."""

    def __init__(self, outcomes: int, report: Report) -> None:
        self._outcomes, self._report = outcomes, report
        self._values = self._terms = 0.0

    def compute(self, values: float, span: Span) -> None:
        self._values += values
        if self._values > limits.EXPANDED_VALUES:
            message = (
                f"expanding the variables, constraints and costs takes more than {limits.EXPANDED_VALUES:,} values"
            )
            raise self._report.fatal(span, message, "use smaller sets, or fewer `for` within each other")

    def state(self, terms: float, span: Span) -> None:
        """Terms that the program has once in each outcome."""
        self._terms += terms * self._outcomes
        if self._terms > limits.MODEL_SIZE:
            message = f"the variables, constraints and costs have more than {limits.MODEL_SIZE:,} terms in all outcomes"
            raise self._report.fatal(span, message, "use smaller sets or fewer scenarios")


def named_sets(outline: Outline) -> dict[str, syntax.Expression]:
    """The params that are a kind, a range or a list with components in it. They have no value but can follow `in`."""

    def is_set(value: syntax.Expression) -> bool:
        if isinstance(value, syntax.List):
            return any(map(is_set, value.items))
        if isinstance(value, syntax.Name):
            known = value.text in outline.components or value.text in outline.removed or value.text in KINDS
            return known and value.text not in outline.params
        return isinstance(value, syntax.Range | syntax.Interval)

    return {name: versions[-1] for name, versions in outline.params.items() if is_set(versions[-1])}
