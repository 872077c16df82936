"""`for` multiplies the rows of a frame by the members of a set, and `if` keeps some of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._case import KINDS
from ..._case.algebra import Positions
from ..._text.wording import did_you_mean
from .. import limits, syntax
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..values import quantities
from ..vocabulary import ATTRIBUTES
from . import terms
from .frames import Frame, Index, Members, named_sets
from .periods import PERIODS, Periods, periods_of

if TYPE_CHECKING:
    from .expansion import Expander

Mask = NDArray[np.bool_]
Words = tuple[list[set[str]], Positions]
"""For conditions on names: the words that each component stands for, and which component each row has."""

_SETS = "a set is `time`, `days`, a kind such as `generator`, a list such as `[g1, g2]`, or a range such as `2..24`"
_CHOICES = {choice for attributes in ATTRIBUTES.values() for each in attributes.values() for choice in each.choices}


class Clauses:
    def __init__(self, expander: Expander) -> None:
        self._expander, self._outline = expander, expander.outline
        self._sets = named_sets(expander.outline)
        self._periods: dict[str, Periods] = {}
        self._kinds: dict[str, list[str]] = {keyword: [] for keyword in KINDS}
        for name, declaration in expander.outline.components.items():
            self._kinds[declaration.kind.keyword].append(name)

    def expand(self, clauses: Sequence[syntax.Clause], frame: Frame) -> tuple[Frame, Positions]:
        """The new frame, and the row of the old one that each of its rows comes from."""
        origin = np.arange(frame.size)
        for clause in clauses:
            if not frame.size:
                break
            if isinstance(clause, syntax.If):
                rows = np.flatnonzero(self.holds(clause.condition, frame))
                frame = frame.take(rows)
            else:
                name = clause.name
                if name.text in frame.indices:
                    raise Mistake(f"`{name.text}` is already an index here", "choose another name", name.span)
                rows, index = self._pairs(clause.members, frame)
                frame = frame.take(rows).binding(name.text, index, clause.members.span.text == "time")
            origin = origin[rows]
        return frame, origin

    def _pairs(self, written: syntax.Expression, frame: Frame) -> tuple[Positions, Index]:
        """Each row of the frame with each member that the set has there."""
        if isinstance(written, syntax.Interval | syntax.Range) and not self._is_of_names(written, frame):
            first, last = self._ends(written, frame)
            rows, offsets = self._repeat(np.maximum(last - first + 1, 0), frame, written.span)
            return rows, first[rows] + offsets
        if isinstance(written, syntax.Name):
            if isinstance(period := frame.indices.get(written.text), Periods):
                rows, offsets = self._repeat(np.diff(period.begins)[period.which], frame, written.span)
                return rows, period.steps[period.begins[period.which[rows]] + offsets]
            if written.text not in frame.indices and self._is_of_periods(written.text):
                periods = self._all_periods(written)
                rows, which = self._repeat(np.full(frame.size, len(periods.names)), frame, written.span)
                return rows, periods[which]
        members = self._listed(written, frame, ())
        if len({type(member) for member in members}) > 1:
            raise Mistake("a set has either components or numbers, not both", span=written.span)
        if len(set(members)) < len(members):
            seen: set[str | int] = set()
            twice = next(member for member in members if member in seen or seen.add(member))  # type: ignore[func-returns-value]
            raise Mistake(f"`{twice}` is in this set twice", span=written.span)
        rows, which = self._repeat(np.full(frame.size, len(members)), frame, written.span)
        if members and isinstance(members[0], int):
            return rows, np.array(members)[which]
        return rows, Members(tuple(map(str, members)), which)

    def _is_of_periods(self, name: str) -> bool:
        """The case's own param or component of that name comes first."""
        return name in PERIODS and name not in self._outline.params and name not in self._outline.components

    def _all_periods(self, name: syntax.Name) -> Periods:
        calendar = self._expander.evaluator.calendar
        assert calendar is not None
        try:
            if name.text not in self._periods:
                self._periods[name.text] = periods_of(name.text, calendar)
        except Mistake as mistake:
            raise mistake.at(name.span) from None
        return self._periods[name.text]

    def _repeat(self, counts: Positions, frame: Frame, span: Span) -> tuple[Positions, Positions]:
        self._expander.budget.compute(counts.sum(dtype=float) * (2 + len(frame.indices)), span)
        rows = np.repeat(np.arange(frame.size), counts)
        return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]

    def _is_of_names(self, written: syntax.Interval | syntax.Range, frame: Frame) -> bool:
        first = written.first.span.text
        return isinstance(written, syntax.Range) and first not in frame.indices and first not in self._outline.params

    def _ends(self, written: syntax.Interval | syntax.Range, frame: Frame) -> list[Positions]:
        return [self._expander.whole_numbers(end, frame, "an end of a range") for end in (written.first, written.last)]

    def _listed(self, written: syntax.Expression, frame: Frame, within: tuple[str, ...]) -> Sequence[str | int]:
        """The members of a set that is the same in every row. A removed component is in none."""
        members = self._members(written, frame, within)
        self._expander.budget.compute(5 * len(members), written.span)
        return members

    def _members(self, written: syntax.Expression, frame: Frame, within: tuple[str, ...]) -> Sequence[str | int]:
        if any(name.text in frame.indices for name in syntax.names_in(written)):
            message = "a set can depend on an index only in the ends of a range, or as a day, week or month"
            raise Mistake(message, "select members with `if`", written.span)
        match written:
            case syntax.List(items=items, unit=None):
                found = [self._item(item, frame, within) for item in items]
                return [member for members in found for member in members]
            case syntax.Range() if self._is_of_names(written, frame):
                names = self._outline.expand(written, self._expander.report)
                return [each for name in names for each in self._component(syntax.Name(written.span, name))]
            case syntax.Range() | syntax.Interval():
                first, last = (int(end[0]) for end in self._ends(written, Frame()))
                self._expander.budget.compute(max(last - first, 0), written.span)
                return range(first, last + 1)
            case syntax.Name(text="time"):
                return range(1, self._expander.horizon.steps + 1)
            case syntax.Name(text=name) if name in self._sets:
                if name in within or len(within) >= limits.NESTING:
                    raise Mistake(
                        f"the set `{name}` is defined in terms of itself, or too many others", span=written.span
                    )
                return self._listed(self._sets[name], Frame(), (*within, name))
            case syntax.Name(text=name) if name in self._outline.params:
                return self._numbers(written)
            case syntax.Name(text=name) if name in KINDS:
                return self._kinds[name]
            case syntax.Name(text=name):
                if self._outline.is_doubtful(name):
                    raise AlreadyReported
                hint = f"write `[{name}]`" if name in self._outline.components else None
                hint = hint or did_you_mean(name, ["time", *PERIODS, *KINDS, *self._sets])
                raise Mistake(f"`{name}` is not a set", hint or _SETS, written.span)
        raise Mistake("this is not a set", _SETS, written.span)

    def _item(self, item: syntax.Expression, frame: Frame, within: tuple[str, ...]) -> Sequence[str | int]:
        """In a list, a component's name comes before a kind's."""
        if isinstance(item, syntax.Name):
            name, outline = item.text, self._outline
            if name not in outline.params and (name in outline.names or name not in KINDS):
                return self._component(item)
        elif not isinstance(item, syntax.Range | syntax.Interval | syntax.List):
            return [int(self._expander.whole_numbers(item, Frame(), "a number in a set")[0])]
        return self._listed(item, frame, within)

    def _component(self, name: syntax.Name) -> list[str]:
        if name.text in self._outline.removed:
            return []
        if name.text not in self._outline.components:
            raise self._outline.unknown(name, "component", self._outline.components)
        return [name.text]

    def _numbers(self, name: syntax.Expression) -> list[int]:
        value = self._expander.evaluator.quantity(name)
        numbers = np.ravel(value.magnitude)
        if value.dimensions or (numbers % 1).any() or np.abs(numbers).max() > limits.LARGEST:
            raise Mistake(f"`{name.span.text}` is not a set: its values are not whole numbers", _SETS, name.span)
        if not value.listed:
            raise Mistake(f"`{name.span.text}` is one number, not a set", f"write `1..{name.span.text}`", name.span)
        return numbers.astype(np.int64).tolist()

    def holds(self, condition: syntax.Expression, frame: Frame) -> Mask:
        self._expander.budget.compute(frame.size * (1 + len(frame.indices)), condition.span)
        match condition:
            case syntax.Group(inner=inner):
                return self.holds(inner, frame)
            case syntax.Not(operand=operand):
                return ~self.holds(operand, frame)
            case syntax.Logic(operands=operands, operator=operator):
                # A later operand is not looked at where the earlier ones decide, so they can guard its indices.
                holds = np.full(frame.size, operator == "and")
                for operand in operands:
                    if len(rows := np.flatnonzero(holds == (operator == "and"))):
                        holds[rows] = self.holds(operand, frame.take(rows))
                return holds
            case syntax.Comparison(operands=operands, operators=operators):
                pairs = zip(operators, pairwise(operands), strict=True)
                return np.all(
                    [self._compare(left, operator, right, frame) for operator, (left, right) in pairs], axis=0
                )
        words = self._words(condition, frame)
        if words is None and (flags := self._flags(condition, frame)) is not None:
            return flags
        if words is None or any(each not in ({"true"}, {"false"}) for each in words[0]):
            raise Mistake("this is not a condition", "compare it, as in `t > 1`, or name a flag", condition.span)
        return np.array([each == {"true"} for each in words[0]])[words[1]]

    def _flags(self, written: syntax.Expression, frame: Frame) -> Mask | None:
        """Those of an indexed series of 0 and 1, such as one from `during`."""
        term = self._expander.term(written, frame) if isinstance(written, syntax.Index) else None
        if term is None or term.values is None or term.dimensions or not np.isin(term.values, (0, 1)).all():
            return None
        return term.values == 1

    def _compare(self, left: syntax.Expression, operator: str, right: syntax.Expression, frame: Frame) -> Mask:
        first, second = self._words(left, frame), self._words(right, frame)
        if first and second and operator in ("==", "!="):
            pairs, which = np.unique(first[1] * len(second[0]) + second[1], return_inverse=True)
            self._expander.budget.compute(10 * len(pairs), left.span)
            same = [
                bool(first[0][pair // len(second[0])] & second[0][pair % len(second[0])]) for pair in pairs.tolist()
            ]
            return np.array(same)[which] == (operator == "==")
        if first and second:
            raise Mistake("names are compared with `==` or `!=`", span=left.span.to(right.span))
        if first or second:
            other = right if first else left
            self._expander.term(other, frame)
            raise Mistake("a name cannot be compared with a number", span=left.span.to(right.span))
        hint = "a condition is settled before solving; to switch a constraint, use a binary variable"
        sides = [self._expander.data(side, frame, "a condition", hint) for side in (left, right)]
        if any(side.offset for side in sides) and any(side.dimensions is None for side in sides):
            message, hint = "a 0 without a unit is absolute zero here", "write `0 degC` or `0 barg`"
            self._expander.report.warn(left.span.to(right.span), message, hint)
        a, b = (
            side.values for side in terms.alike(sides, [left.span, right.span], "a comparison", self._expander.fuels)
        )
        assert a is not None and b is not None
        return quantities.holds(operator, a, b)

    def _words(self, written: syntax.Expression, frame: Frame) -> Words | None:
        """The components, flags, kinds or choices that it stands for; None for a number."""
        expander, everywhere = self._expander, np.zeros(frame.size, dtype=np.int64)
        if isinstance(written, syntax.Member) and written.owner.text != "horizon":
            if expander.is_clock(written, frame):
                return None
            owners = expander.owners(written.owner, frame)
            try:
                words = expander.references.words(owners, written.attribute.text)
            except Mistake as mistake:
                raise mistake.at(written.span) from None
            return None if words is None else (words, owners.which)
        if members := expander.members(written, frame):
            return [{name} for name in members.names], members.which
        if not isinstance(written, syntax.Name) or written.text in frame.indices:
            return None
        if written.text in self._outline.params:
            value = expander.evaluator.evaluate(written)
            return ([{str(value).lower()}], everywhere) if isinstance(value, bool | str) else None
        return ([{written.text}], everywhere) if written.text in _CHOICES or written.text in KINDS else None
