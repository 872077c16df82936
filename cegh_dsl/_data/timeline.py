"""Values over time, and their means over the steps of a horizon."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import limits
from .errors import DataError

Floats = NDArray[np.float64]
_FEW_ROWS = 3
_SLIVER = 1e-3
"""In seconds. A step that reaches less far into a row does so by rounding."""


class Means(NamedTuple):
    values: Floats
    filled: float
    """How many seconds were interpolated."""


class Filling(NamedTuple):
    """How long a gap may be for it to be interpolated."""

    seconds: float
    stated: bool
    """Otherwise a few rows may be missing, however long they are."""


class Gap(DataError):
    """A time that has no value."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows in the order of time, none overlapping the next."""

    name: str
    starts: Floats
    ends: Floats
    values: Floats
    """NaN where a row has none."""
    faulty: NDArray[np.bool_]
    """Rows whose cell is neither a number nor a mark for a missing one. They are never interpolated."""
    place: Callable[[int], str]
    fault: Callable[[int], DataError]
    """What is wrong with a row that has no value."""
    when: Callable[[float], str]
    likely_codes: NDArray[np.bool_]
    """Rows whose number may stand for a gap."""
    shown: Callable[[int], tuple[str, str]]
    """A row's place and cell in words, and its number as a case would write it."""

    def per_hour(self) -> Timeline:
        """For amounts per row, such as energies."""
        return replace(self, values=self.values * (3600 / (self.ends - self.starts)))

    def repeated(self, period: float, times: int, budget: limits.Budget) -> Timeline:
        """For a daily profile: it comes once before time 0, and so many times after."""
        size = len(self.values)
        budget.spend(limits.VALUES, size * times, self.name.strip("`"))
        shifts = np.repeat(np.arange(-1, times) * period, size)
        starts, ends = np.tile(self.starts, times + 1), np.tile(self.ends, times + 1)
        # A last row for 24:00 gives way to the next day's first.
        kept = np.flatnonzero(starts < self.starts[0] + period)
        starts, ends = (starts + shifts)[kept], (ends + shifts)[kept]
        return replace(
            self,
            starts=starts,
            ends=np.minimum(ends, np.r_[starts[1:], np.inf]),
            values=self.values[kept % size],
            faulty=self.faulty[kept % size],
            likely_codes=self.likely_codes[kept % size],
            shown=lambda row: self.shown(kept[row] % size),
            place=lambda row: self.place(kept[row] % size),
            fault=lambda row: self.fault(kept[row] % size),
        )

    def first_likely_code(self, begin: float, end: float) -> int | None:
        """Among the rows of this span, and those from which a gap at either end of it would be filled."""
        known = self._known
        first = max(int(np.searchsorted(self.starts, begin + _SLIVER, "right")) - 1, 0)
        last = int(np.searchsorted(self.ends, end - _SLIVER))
        rows = known[max(int(np.searchsorted(known, first, "right")) - 1, 0) : np.searchsorted(known, last) + 1]
        return next(iter(rows[self.likely_codes[rows]].tolist()), None)

    def means(self, starts: Floats, length: float, filling: Filling | None) -> Means:
        """Over each span. A row holds its value until it ends. Raises Gap for the first time that has none."""
        before, edges, values = self._pieces(starts.min(), starts.max() + length)
        first = np.searchsorted(edges, starts + _SLIVER, "right") - 1
        counts = np.searchsorted(edges, starts + length - _SLIVER, "left") - first
        offsets = np.cumsum(counts) - counts
        piece = np.repeat(first - offsets, counts) + np.arange(counts.sum())
        begin = np.maximum(edges[piece], np.repeat(starts, counts))
        end = np.minimum(edges[piece + 1], np.repeat(starts + length, counts))
        found, covered = values[piece], end - begin
        lacking = np.flatnonzero(np.isnan(found) & (covered > 0))
        if len(lacking):
            found[lacking] = self._filled(before + piece[lacking], begin[lacking], end[lacking], filling)
        found = np.where(covered > 0, found, np.nan)
        means = np.add.reduceat(np.where(covered > 0, found, 0) * covered, offsets) / np.add.reduceat(covered, offsets)
        # Rounding must not carry a mean past its values, which may be at a device's capacity.
        means = np.clip(means, np.fmin.reduceat(found, offsets), np.fmax.reduceat(found, offsets))
        return Means(means, float(covered[lacking].sum()))

    def _pieces(self, begin: float, end: float) -> tuple[int, Floats, Floats]:
        """Of all time, odd pieces are the rows, and even ones what lies between, mostly nothing.

        Returns how many come before those around this span, and the edges and values of those.
        """
        first = max(int(np.searchsorted(self.starts, begin)) - 1, 0)
        rows = slice(first, int(np.searchsorted(self.starts, end)) + 1)
        edges = np.r_[-np.inf, np.column_stack([self.starts[rows], self.ends[rows]]).ravel(), np.inf]
        values = np.full(len(edges) - 1, np.nan)
        values[1::2] = self.values[rows]
        return 2 * first, edges, values

    @cached_property
    def _known(self) -> NDArray[np.intp]:
        return np.flatnonzero(~np.isnan(self.values))

    def _filled(self, piece: NDArray[np.intp], begin: Floats, end: Floats, filling: Filling | None) -> Floats:
        known, row, is_row = self._known, piece // 2, piece % 2 == 1
        following = np.searchsorted(known, row)
        inside = (following > 0) & (following < len(known))
        faulty = is_row & self.faulty[np.minimum(row, len(self.faulty) - 1)]
        if len(refused := np.flatnonzero(faulty | ~inside | (filling is None))):
            at = refused[0]
            hint = "to fill it from its neighbours, add `missing = interpolate`"
            if not inside[at]:
                hint = "it has no value on one side, so it cannot be interpolated"
            raise self._gap(int(piece[at]), begin[at], hint)
        assert filling is not None
        left, right = known[following - 1], known[following]
        span, longest = self.starts[right] - self.ends[left], filling.seconds
        rows = 0 if filling.stated else _FEW_ROWS * (self.ends[left] - self.starts[left])
        if len(long := np.flatnonzero(span > np.maximum(longest, rows))):
            hours = span[long[0]] / 3600
            message = f"there are no values for {hours:g} h after {self.place(int(left[long[0]]))}"
            hint = f"to interpolate over so long a gap, add `max_gap = {np.ceil(hours):.0f} h`"
            raise Gap(f"{message}, from {self.when(self.ends[left[long[0]]])}", hint)
        middle = np.where(is_row, self._middle(row), (begin + end) / 2)
        share = (middle - self._middle(left)) / (self._middle(right) - self._middle(left))
        return self.values[left] + share * (self.values[right] - self.values[left])

    def _middle(self, rows: NDArray[np.intp]) -> Floats:
        return (self.starts[rows] + self.ends[rows]) / 2

    def _gap(self, piece: int, time: float, hint: str) -> Gap:
        row = piece // 2
        if piece % 2:
            fault = self.fault(row)
            return Gap(f"{fault.message}, for {self.when(self.starts[row])}", fault.hint if self.faulty[row] else hint)
        if 0 < row < len(self.values):
            return Gap(f"there is no row for {self.when(time)} after {self.place(row - 1)}", hint)
        covered = f"from {self.when(self.starts[0])} ({self.place(0)}) to {self.when(self.ends[-1])}"
        return Gap(f"{self.name} does not cover {self.when(time)}", f"it runs {covered}")
