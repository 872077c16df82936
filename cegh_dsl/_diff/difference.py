"""One difference, and many as lines of text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

_FEWEST_GROUPED = 4
_NUMBERED = re.compile(r"(.*?)([1-9][0-9]{0,17})?", re.DOTALL)


@dataclass(frozen=True)
class Difference:
    owner: str
    """A component, a block, a statement or a part of a result."""
    attribute: str | None
    change: str
    within: str | None = None
    """The variant or scenario to which it is confined."""

    def __str__(self) -> str:
        subject = self.owner if self.attribute is None else f"{self.owner}.{self.attribute}"
        return ": ".join(part for part in (self.within, subject, self.change) if part)

    def inside(self, place: str) -> Difference:
        return replace(self, within=f"{place}: {self.within}" if self.within else place)


def listed(differences: Iterable[Difference]) -> Iterator[str]:
    """A change that many share, as from a default or a param, takes one line: `{b1..b33}.v_min: ...`."""
    alike: dict[Difference, list[Difference]] = {}
    differences = list(differences)
    for difference in differences:
        alike.setdefault(replace(difference, owner=""), []).append(difference)
    for difference in differences:
        group = alike[replace(difference, owner="")]
        if len(group) < _FEWEST_GROUPED:
            yield str(difference)
        elif difference is group[0]:
            yield str(replace(difference, owner=f"{{{', '.join(_ranges([each.owner for each in group]))}}}"))


def in_order(names: Iterable[str]) -> list[str]:
    """Each once, with b2 before b10."""
    return sorted(set(names), key=natural)


def natural(text: str) -> list[str | tuple[int, str]]:
    """A key for sorting that compares the numbers in a text by their size."""
    parts = re.split("([0-9]+)", text)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)]


def runs(numbers: Iterable[int]) -> Iterator[list[int]]:
    """Rising numbers, parted at each gap."""
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        yield [number for _, number in run]


def _stem_and_number(name: str) -> tuple[str, int]:
    match: Any = _NUMBERED.fullmatch(name)
    return match[1], int(match[2] or -1)


def _ranges(names: Sequence[str]) -> Iterator[str]:
    for stem, group in groupby(map(_stem_and_number, in_order(names)), lambda pair: pair[0]):
        for run in runs(number for _, number in group):
            spelt = [stem if number < 0 else f"{stem}{number}" for number in run]
            yield from [f"{spelt[0]}..{spelt[-1]}"] if len(run) > 2 else spelt
