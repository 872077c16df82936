"""What an importer makes of its files, before it is written as text."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .._case import Location

Curve = tuple[tuple[float, float], ...]
"""Pairs of MW and money an hour."""

_MOST_NAMED = 6


@dataclass(frozen=True)
class Measure:
    number: float
    unit: str = ""


Value = Measure | Curve | str | None
"""A string is a word of the language, such as `forward`."""


def unless(default: float, number: float, unit: str = "") -> Measure | None:
    return None if number == default else Measure(number, unit)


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
    """flow or opf, where a file describes both."""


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


@dataclass
class Notes:
    """What was approximated or left out, each remark once with all that it applies to."""

    _subjects: dict[str, list[str]] = field(default_factory=dict)

    def left_out(self, what: str, subject: str = "") -> None:
        self._add(f"Left out: {what}", subject)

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
    settings: dict[str, dict[str, Measure]] = field(default_factory=dict)
    """By block: power, gas or heat."""
    entries: list[Entry] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    def add(
        self, kind: str, name: str, nodes: tuple[str, ...], origin: Location, comment: str = "", /, **values: Value
    ) -> None:
        self.entries.append(Entry(kind, name, nodes, values, origin, comment))

    def has_costs(self) -> bool:
        values = (value for entry in self.entries for value in entry.attributes.values())
        return any(isinstance(v, tuple) or (isinstance(v, Measure) and self.currency in v.unit) for v in values)

    def in_currency(self, currency: str) -> Draft:
        """The same numbers under another label."""

        def relabelled(value: Value) -> Value:
            if isinstance(value, Measure):
                return Measure(value.number, value.unit.replace(self.currency, currency))
            return value

        entries = [replace(e, attributes={n: relabelled(v) for n, v in e.attributes.items()}) for e in self.entries]
        return replace(self, currency=currency, entries=entries)

    def prefixed(self, prefix: str) -> Draft:
        entries = [
            replace(entry, name=prefix + entry.name, nodes=tuple(prefix + node for node in entry.nodes))
            for entry in self.entries
        ]
        return replace(self, entries=entries)
