"""Temperatures in degC or degF and gauge pressures, whose zero is not absolute zero.

In a product, a quotient or a power they are absolute: 35 degC is 308.15 K, as a Carnot COP needs. Here are the
warnings for where a user is likely to have meant the number that they wrote.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from .. import syntax
from ..diagnostics import Mistake, Report
from ..source import Span
from ..units import Dimensions

_SCALES = {
    "[temperature]": ("K", "10 degC is 283.15 K", "`(outside - 0 degC)` or `30 K`"),
    "[pressure]": ("bar", "4 barg is 5.01 bar", "`(inlet - 0 barg)` or `4 bar`"),
}


def means_in(chain: syntax.Chain) -> list[syntax.Expression]:
    """The sums that are divided by their number of terms, as in `(supply + back) / 2`."""
    found: list[syntax.Expression] = []
    for operand, operator, divisor in zip(chain.operands, chain.operators, chain.operands[1:], strict=False):
        match operand, operator, divisor:
            case syntax.Group(inner=syntax.Chain(operators=signs)), "/", syntax.Number(value=count, unit=None):
                if set(signs) == {"+"} and count == len(signs) + 1:
                    found.append(operand)
    return found


def cannot_add() -> Mistake:
    hint = "write a change in K or bar, as in `10 degC + 5 K`, and a mean as `(a + b) / 2`"
    return Mistake("two values in degC or barg cannot be added", hint)


def cannot_mix(what: str) -> Mistake:
    message = f"{what} cannot mix a difference with a value in degC or barg"
    return Mistake(message, "write a difference in K or bar, such as `5 K`")


def warn_of_product(chain: syntax.Chain, factors: Sequence[tuple[Dimensions, bool]], report: Report) -> None:
    """Whoever writes `0.1 MW/K * outside` or `outside / 1 degC` most likely counts from 0 degC.

    Each factor is given by its dimensions, and whether it is in degC or barg.
    """
    parts = list(zip(("*", *chain.operators), chain.operands, factors, strict=True))
    per: set[str] = set()
    for operator, written, (dimensions, _) in parts:
        if operator == "*":
            per.update(name for name in dimensions if cast(float, dimensions[name]) < 0)
        elif isinstance(written, syntax.Number) and written.value == 1:
            per.update(dimensions)
    for operator, written, (dimensions, has_offset) in parts:
        if has_offset and operator == "*" and per.issuperset(dimensions):
            warn_of_absolute(written.span, dimensions, report)


def warn_of_absolute(span: Span, dimensions: Dimensions, report: Report) -> None:
    (scale,) = dimensions
    unit, example, difference = _SCALES[scale]
    hint = f"to scale a difference, write {difference}; if absolute is meant, give the value in {unit}"
    report.warn(span, f"in a product or quotient a {scale[1:-1]} is absolute, so that {example}", hint)
