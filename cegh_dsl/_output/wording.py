"""Numbers as people read them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._text.wording import count

if TYPE_CHECKING:
    from .._result import AmbiguityResult


def unreliable(status: str, met: bool | None) -> str | None:
    """What `feasible` means where a `reliability` is not `met`. The gap may then well be as narrow as was asked."""
    return "a checked schedule, not shown to be as reliable as asked" if status == "feasible" and met is False else None


def money(amount: float | None, beside: float | None = None) -> str:
    """With two decimals, or more if it is small; `beside` is the amount that sets their number."""
    if amount is None or not math.isfinite(amount):
        return "-"
    size = abs(amount if beside is None else beside)
    decimals = 3 - math.floor(math.log10(size)) if 1e-5 <= size < 1 else 2
    return f"{amount:z,.{decimals}f}"


def figure(value: float) -> str:
    """To three significant digits, but with every digit before the point."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:z.3g}"


def energy(megawatt_hours: float | None) -> str:
    """Without its unit. Less than a tenth of a kWh is taken for a solver's rounding."""
    return "-" if megawatt_hours is None else figure(megawatt_hours if megawatt_hours > 1e-4 else 0.0)


def percent(share: float) -> str:
    return "< 0.001 %" if 0 < share < 1e-5 else f"{figure(100 * share)} %"


def days_left_out(period: Mapping[str, Any]) -> str:
    """How many days of a history were dropped or repaired, to follow the number used."""
    parts = [f"{len(period[fate]):,} {fate}" for fate in ("dropped", "adjusted") if period[fate]]
    return f" ({', '.join(parts)})" if parts else ""


def describe_ambiguity(ambiguity: AmbiguityResult) -> str:
    parts = [ambiguity.kind]
    if ambiguity.radius is not None:
        parts.append(f"radius {ambiguity.radius:.3g}")
    if ambiguity.samples is not None:
        parts.append(count(ambiguity.samples, "sample"))
    if ambiguity.coverage is not None:
        parts.append(f"coverage {percent(ambiguity.coverage)}")
    return ", ".join(parts)


def step_length(hours: float) -> str:
    return f"{hours:.4g} h" if hours >= 1 else f"{hours * 60:.4g} min"
