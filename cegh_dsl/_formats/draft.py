"""What an importer makes of its files, before it is written as text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._case import Location
from .records import Record

Curve = tuple[tuple[float, float], ...]
"""Pairs of MW and money an hour."""

_MOST_NAMED = 6


@dataclass(frozen=True)
class Measure:
    number: float
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """A number for each of the draft's `times`, or else for each step."""

    numbers: NDArray[np.float64]
    unit: str = ""


@dataclass(frozen=True)
class Expression:
    """Text in the language, in which `@` stands before each name that a prefix applies to."""

    text: str


Value = Measure | Series | Expression | Curve | str | None
"""A string is a word of the language, such as `forward`."""


def unless(default: float, number: float, unit: str = "") -> Measure | None:
    return None if number == default else Measure(number, unit)


def varying(numbers: ArrayLike, unit: str = "", default: float | None = None) -> Measure | Series | None:
    """A series, or one number if all are the same. None if that is the default."""
    array = np.ravel(np.asarray(numbers, dtype=float))
    if (array != array[0]).any():
        return Series(array, unit)
    return None if array[0] == default else Measure(float(array[0]), unit)


def significant(number: float) -> float:
    """For an estimate, whose further digits would only be noise."""
    return float(f"{number:.7g}")


def power_of_ten_above(number: float) -> float:
    """A stand-in for an infinite limit that a reader can tell from data."""
    return 10.0 ** math.ceil(math.log10(min(number, 1e300) or 1.0))


@dataclass(frozen=True)
class Options:
    to_include: bool = False
    """A case has each block once, so a draft that is to be included beside others must not depend on one."""
    problem: str | None = None
    """flow, opf or profiles, where a file describes several."""
    controls: frozenset[str] = frozenset()
    """Those of taps, capacitors and switches that are to be decisions."""


@dataclass(frozen=True)
class Entry:
    """One component. An attribute that is None is left to its default."""

    kind: str
    name: str
    nodes: tuple[str, ...]
    """`from` and `to` of a branch, or where a device is."""
    attributes: Mapping[str, Value]
    origin: Location
    comment: str = ""


@dataclass(frozen=True)
class Statement:
    """A variant, variable, constraint or cost."""

    name: str
    text: str
    """With `@` before names, as in an `Expression`."""
    origin: Location


@dataclass
class Notes:
    """What was approximated or left out, each remark once with all that it applies to."""

    _subjects: dict[str, list[str]] = field(default_factory=dict)

    def left_out(self, what: str, subject: str = "") -> None:
        self._add(f"Left out: {what}", subject)

    def row_left_out(self, what: str, row: Record) -> None:
        row.cells.settle()
        self.left_out(what, row.label)

    def unread(self, names: Sequence[str]) -> None:
        """Each is named, however many there are, since no other note says what they hold."""
        if names:
            self._add(f"Left out: data that is not imported ({', '.join(names)})", "")

    def warning(self, what: str, subject: str = "") -> None:
        """For a loss that can make a verified schedule unsafe. These come last, where the user will see them."""
        self._add(f"Warning: {what}", subject)

    def approximated(self, what: str, subject: str = "") -> None:
        self._add(f"Approximated: {what}", subject)

    def remark(self, what: str, subject: str = "") -> None:
        self._add(f"Note: {what}", subject)

    def lines(self) -> tuple[str, ...]:
        lines = []
        for text, subjects in sorted(self._subjects.items()):
            more = f" and {len(subjects) - _MOST_NAMED} more" if len(subjects) > _MOST_NAMED else ""
            lines.append(f"{text} ({', '.join(subjects[:_MOST_NAMED])}{more})" if subjects else text)
        return tuple(lines)

    def _add(self, text: str, subject: str) -> None:
        subjects = self._subjects.setdefault(text, [])
        if subject and subjects[-1:] != [subject]:
            subjects.append(subject)


@dataclass
class Draft:
    currency: str = "USD"
    credits: list[str] = field(default_factory=list)
    """The source's own lines on copyright and licence."""
    settings: dict[str, dict[str, Value]] = field(default_factory=dict)
    """By block."""
    times: Sequence[str] = ()
    """When each number of a series begins, in ISO form. They can reach beyond the horizon."""
    params: dict[str, Value] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    def add(
        self, kind: str, name: str, nodes: tuple[str, ...], origin: Location, comment: str = "", /, **values: Value
    ) -> None:
        self.entries.append(Entry(kind, name, nodes, values, origin, comment))

    def state(self, keyword: str, name: str, rest: str, origin: Location) -> None:
        self.statements.append(Statement(name, f"{keyword} @{name}{rest}", origin))

    def has_costs(self) -> bool:
        values = [*self.params.values(), *(value for entry in self.entries for value in entry.attributes.values())]
        texts = [value.unit for value in values if isinstance(value, Measure | Series)]
        texts += [each.text for each in (*values, *self.statements) if isinstance(each, Expression | Statement)]
        return any(isinstance(value, tuple) for value in values) or any(map(self._money().search, texts))

    def in_currency(self, currency: str) -> Draft:
        """The same numbers under another label."""
        money = self._money()
        return replace(self._rewritten(lambda text: money.sub(currency, text)), currency=currency)

    def prefixed(self, prefix: str) -> Draft:
        draft = self._rewritten(lambda text: text.replace("@", f"@{prefix}"))
        draft.params = {prefix + name: value for name, value in draft.params.items()}
        draft.entries = [
            replace(entry, name=prefix + entry.name, nodes=tuple(prefix + node for node in entry.nodes))
            for entry in draft.entries
        ]
        return draft

    def _money(self) -> re.Pattern[str]:
        return re.compile(rf"(?<![@\w.]){self.currency}\b")

    def _rewritten(self, rewrite: Callable[[str], str]) -> Draft:
        """With every unit and every text in the language rewritten."""

        def changed(values: Mapping[str, Value]) -> dict[str, Value]:
            found = dict(values)
            for name, value in values.items():
                if isinstance(value, Measure | Series) and (unit := rewrite(value.unit)) != value.unit:
                    found[name] = replace(value, unit=unit)
                elif isinstance(value, Expression):
                    found[name] = Expression(rewrite(value.text))
            return found

        return replace(
            self,
            params=changed(self.params),
            entries=[replace(entry, attributes=changed(entry.attributes)) for entry in self.entries],
            statements=[replace(statement, text=rewrite(statement.text)) for statement in self.statements],
        )
