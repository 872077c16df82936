"""Whether two values differ, and how to say so in a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .difference import runs

Floats = NDArray[np.float64]

_MOST_LISTED = 6
"""Values of a series that is shown whole, and likewise runs of steps."""
_MOST_STEPS_NAMED = 3
_USUAL_DIGITS = 6


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float = 0.0

    def differ(self, old: Floats, new: Floats) -> NDArray[np.bool_]:
        """NaN stands for what is unknown, and equals itself."""
        with np.errstate(all="ignore"):
            allowed = np.maximum(self.absolute, self.relative * np.maximum(abs(old), abs(new)))
            close = np.isfinite(old - new) & (abs(old - new) <= allowed)
        return ~(close | (old == new) | (np.isnan(old) & np.isnan(new)))


ROUNDING = Tolerance(1e-12)
"""All that a conversion of units can do to a number."""


@dataclass(frozen=True)
class Scale:
    """How numbers are shown."""

    unit: str = ""
    zero: float = 0.0
    """Subtracted, to show kelvins as degC."""
    position: str = "step"
    """What the entries of a series are."""

    def number(self, value: float, digits: int = _USUAL_DIGITS) -> str:
        if np.isnan(value):
            return "unknown"
        shown = round(float(value) - self.zero, 12) if self.zero else value
        whole = len(f"{abs(shown):.0f}")
        return f"{shown:z.{max(digits, whole) if whole < 13 else digits}g}"

    def amount(self, value: float, digits: int = _USUAL_DIGITS) -> str:
        return f"{self.number(value, digits)} {'' if np.isnan(value) else self.unit}".rstrip()

    def change(self, old: float, new: float) -> str:
        """With as many digits as tell them apart."""
        digits = next((n for n in range(_USUAL_DIGITS, 17) if self.number(old, n) != self.number(new, n)), 17)
        if digits > _USUAL_DIGITS or all(float(f"{value:.10g}") == value for value in (old, new)):
            digits = max(digits + 1, 10)
        return f"{self.amount(old, digits)} -> {self.amount(new, digits)}"


PLAIN = Scale()


def change(old: Any, new: Any, scale: Scale = PLAIN, tolerance: Tolerance = ROUNDING) -> str | None:
    """None if they are the same. A value is a number, a series, a word, a flag, or None if it is unset."""
    if not (_is_numeric(old) and _is_numeric(new)):
        same = type(old) is type(new) and old == new
        return None if same else f"{shown(old, scale)} -> {shown(new, scale)}"
    if isinstance(old, int) and isinstance(new, int):
        return None if old == new else f"{old} {scale.unit}".rstrip() + f" -> {new} {scale.unit}".rstrip()
    before, after = _compact(old), _compact(new)
    if before.size != after.size and 1 not in (before.size, after.size):
        return f"{shown(old, scale)} -> {shown(new, scale)}"
    before, after = np.broadcast_arrays(before, after)
    steps = np.flatnonzero(tolerance.differ(before, after))
    if not steps.size:
        return None
    return scale.change(before[0], after[0]) if before.size == 1 else _of_series(before, after, steps, scale)


def shown(value: Any, scale: Scale = PLAIN) -> str:
    if value is None:
        return "unset"
    if not _is_numeric(value):
        return str(value).lower() if isinstance(value, bool) else str(value)
    values = _compact(value)
    if values.size == 1:
        return scale.amount(values[0], 10)
    if values.size <= _MOST_LISTED:
        return f"[{', '.join(map(scale.number, values))}] {scale.unit}".rstrip()
    return f"{values.size:,} values from {scale.number(values.min())} to {scale.amount(values.max())}"


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.ndarray) and not isinstance(value, bool)


def _compact(value: Any) -> Floats:
    """A constant series is its one value, so that it does not differ merely because the horizon does."""
    values = np.atleast_1d(np.asarray(value, dtype=np.float64))
    return values[:1] if values.size and not ROUNDING.differ(values, values[:1]).any() else values


def _of_series(old: Floats, new: Floats, steps: NDArray[np.intp], scale: Scale) -> str:
    def at(step: int) -> str:
        return f"{scale.position} {step + 1}: {scale.change(old[step], new[step])}"

    if len(steps) <= _MOST_STEPS_NAMED:
        return "; ".join(at(int(step)) for step in steps)
    with np.errstate(all="ignore"):
        largest = int(steps[np.argmax(np.nan_to_num(abs(new - old)[steps], nan=np.inf))])
        mean = f"mean {scale.amount(old.mean())} -> {scale.amount(new.mean())}"
        factor, shift = new[largest] / old[largest], new[largest] - old[largest]
        alike = Tolerance(0.0, 1e-9 * abs(shift))
        if np.isfinite(old).all() and np.isfinite(new).all() and np.ptp(old) and np.ptp(new):
            if np.isfinite(factor) and not scale.zero and not alike.differ(old * factor, new).any():
                return f"every {scale.position} times {factor:.10g}; {mean}"
            if not alike.differ(old + shift, new).any():
                by = Scale("K" if scale.zero else scale.unit).amount(abs(shift))
                return f"every {scale.position} {'up' if shift > 0 else 'down'} by {by}; {mean}"
    which = f"{len(steps):,} of {old.size:,} {scale.position}s differ"
    if len(steps) < old.size:
        which += f" ({spans([int(step) + 1 for step in steps])})"
    return f"{which}, most at {at(largest)}; {mean}"


def spans(steps: Sequence[int], most: int | None = _MOST_LISTED) -> str:
    found = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs(steps)]
    return ", ".join(found if most is None or len(found) <= most else [*found[:most], "..."])
