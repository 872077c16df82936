"""The user's variables, constraints and costs, worked out from a schedule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._case import Component, Constraint, Variable
from .._case.algebra import (
    SWITCHES,
    Datum,
    Decision,
    Expression,
    Gathered,
    Numbers,
    Product,
    Square,
    carrier_in,
    steps_spanned,
)
from .._result import Finding
from .audit import MOST_FINDINGS, Audit
from .outcome import Array, Outcome
from .tolerances import RELATIVE, Tolerances

_ROUNDING = 1e-12
# Near 0 a square has no slope, but a solver still meets it only to about 1e-9 of its typical size.
_SQUARE_FLOOR = 1e3


class _Estimate(NamedTuple):
    value: Array
    doubt: Array
    """How far off it may be if each quantity in it is within its tolerance."""


def check_algebra(outcome: Outcome, forecast: Outcome, audit: Audit) -> None:
    for variable in outcome.case.of(Variable):
        _check_variable(variable, outcome, forecast, audit)
    for constraint in outcome.case.constraints:
        for relation in constraint.relations:
            if outcome is forecast or relation.excess.varies:
                excess, doubt = _evaluate(relation.excess, outcome, audit.tolerances)
                excess = np.abs(excess) if relation.equality else excess
                _note(
                    audit,
                    constraint,
                    "constraint",
                    excess / relation.unit_size,
                    doubt / relation.unit_size,
                    relation.unit,
                )


def own_costs(outcome: Outcome) -> dict[str, float]:
    return {cost.name: float(_evaluate(cost.amount, outcome).value.sum()) for cost in outcome.case.costs}


def own_costs_until(outcome: Outcome, steps: int) -> dict[str, float]:
    """The part that falls in the first steps. A term that spans steps, such as a peak, is spread evenly over them."""
    whole, last_step = (
        [each.name for each in outcome.case.of(Variable) if not each.over_time],
        outcome.case.horizon.steps - 1,
    )

    def share(first: Array, last: Array) -> Array:
        timeless = first > last
        first, last = (
            np.where(timeless, 0, np.maximum(first, 0)),
            np.where(timeless, last_step, np.minimum(last, last_step)),
        )
        return np.clip((steps - first) / (last - first + 1), 0.0, 1.0)

    def part(expression: Expression) -> Array:
        if isinstance(expression, Product) and expression.operand.decides:
            return _evaluate(expression.factor, outcome).value * part(expression.operand)
        if not (isinstance(expression, Gathered) and expression.function == "sum" and expression.decides):
            return _evaluate(expression, outcome).value * share(*steps_spanned(expression, whole))
        total, spans = np.zeros(expression.size), steps_spanned(expression, whole)
        for rows, term in expression.parts:
            # A number goes with the decisions that it is added to.
            amounts = part(term) if term.decides else _evaluate(term, outcome).value * share(*spans)[rows]
            total += np.bincount(rows, amounts, expression.size)
        return total

    return {cost.name: float(part(cost.amount).sum()) for cost in outcome.case.costs}


def settled_own_costs(forecast: Outcome) -> dict[str, float]:
    return {cost.name: float(_settled(cost.amount, forecast).sum()) for cost in forecast.case.costs}


def _settled(expression: Expression, forecast: Outcome) -> Array:
    """The part that is paid the day before."""
    match expression:
        case Decision():
            return _evaluate(expression, forecast).value * expression.day_ahead[expression.which]
        case Product(factor=factor, operand=operand):
            return _evaluate(factor, forecast).value * _settled(operand, forecast)
        case Gathered(function="sum", parts=parts):
            total = np.zeros(expression.size)
            for rows, part in parts:
                if part.decides or not expression.recourse:
                    total += np.bincount(rows, _settled(part, forecast), expression.size)
            return total
    return _evaluate(expression, forecast).value * (not (expression.decides and expression.varies))


def _evaluate(expression: Expression, outcome: Outcome, tolerances: Tolerances | None = None) -> _Estimate:
    case = outcome.case
    match expression:
        case Numbers(values=value):
            return _Estimate(value, _ROUNDING * np.abs(value))
        case Datum(names=names, member=member):
            stated = [(case.components[name], getattr(case.components[name], member)) for name in names]
            table = np.array([vars(owner)["price"] if series is None else series for owner, series in stated])
            value = table[expression.which, expression.steps]
            return _Estimate(value, _ROUNDING * np.abs(value))
        case Decision(names=names, member=member):
            table = np.array([outcome.schedule[name][member] for name in names])
            value, doubts = table[expression.which, expression.steps], np.zeros(len(names))
            if tolerances:
                doubts[:] = [
                    _tolerance(case.components[name], member, series, case.horizon.step, tolerances)
                    for name, series in zip(names, table, strict=True)
                ]
            doubt = doubts[expression.which] + _ROUNDING * np.abs(value)
            return _Estimate(value**2, 2 * value * doubt) if expression.squared else _Estimate(value, doubt)
        case Product():
            factor, operand = (_evaluate(part, outcome, tolerances) for part in expression.children)
            return _Estimate(factor.value * operand.value, np.abs(factor.value) * operand.doubt)
        case Square():
            value, doubt = _evaluate(expression.operand, outcome, tolerances)
            return _Estimate(value**2, (2 * np.abs(value) + _SQUARE_FLOOR * doubt) * doubt)
    rows = np.concatenate([rows for rows, _ in expression.parts])
    values, doubts = np.hstack([_evaluate(part, outcome, tolerances) for part in expression.children])
    return _gather(expression, rows, values, doubts)


def _gather(expression: Gathered, rows: np.ndarray, values: Array, doubts: Array) -> _Estimate:
    size = expression.size
    if expression.function == "sum":
        return _Estimate(*np.array([np.bincount(rows, each, size) for each in (values, doubts)]))
    if expression.function == "norm":
        return _Estimate(np.sqrt(np.bincount(rows, values**2, size)), np.sqrt(np.bincount(rows, doubts**2, size)))
    sign = 1.0 if expression.function == "max" else -1.0
    extreme, doubt = np.full(size, -np.inf), np.zeros(size)
    np.maximum.at(extreme, rows, sign * values)
    np.maximum.at(doubt, rows, doubts)
    return _Estimate(sign * extreme, doubt)


def _tolerance(component: Component, member: str, series: Array, hours: float, tolerances: Tolerances) -> float:
    """Whole numbers have none, or a large weight on a binary would excuse anything."""
    peak = float(np.abs(series[np.isfinite(series)]).max(initial=0.0))
    if isinstance(component, Variable):
        return 0.0 if component.grain else _variable_tolerance(component, peak, hours, tolerances)
    if member in SWITCHES:
        return 0.0
    unit = component.unit_of(member)
    if unit in ("pu", "bar", "deg"):
        return RELATIVE * (np.degrees(1.0) if unit == "deg" else peak)
    if unit == "Mvar":
        return tolerances.reactive
    flow = tolerances.flow[carrier_in(component, member)]
    return max(flow * hours, RELATIVE * peak) if unit == "MWh" else flow


def _variable_tolerance(variable: Variable, peak: float, hours: float, tolerances: Tolerances) -> float:
    """A variable that stays at 0 is judged by the flows, or else by one of its unit, unless its bounds are smaller."""
    flow = max(tolerances.flow.values())
    idle = {"MW": flow, "Mvar": flow, "MVA": flow, "MWh": flow * hours}.get(variable.unit, RELATIVE)
    reach = float(np.abs([variable.least, variable.most]).max())
    return max(RELATIVE * peak, min(idle, RELATIVE * reach))


def _check_variable(variable: Variable, outcome: Outcome, forecast: Outcome, audit: Audit) -> None:
    value, planned = (
        np.where(variable.exists, each.schedule.get(variable.name, {}).get("value", np.nan), 0.0)
        for each in (outcome, forecast)
    )
    doubt = _tolerance(variable, "value", value, outcome.case.horizon.step, audit.tolerances)
    doubt += _ROUNDING * np.abs(np.nan_to_num(value)).max()
    excesses = {"min": variable.least - value, "max": value - variable.most}
    if variable.grain:
        excesses["integer"] = np.abs(value - np.rint(value / variable.grain) * variable.grain)
    if variable.day_ahead:
        excesses["firm"] = np.abs(value - planned)
    for kind, excess in excesses.items():
        _note(audit, variable, kind, excess, np.full(excess.shape, doubt), variable.unit)


def _note(audit: Audit, owner: Constraint | Variable, kind: str, excess: Array, doubt: Array, unit: str) -> None:
    broken = np.flatnonzero(~(excess <= doubt))
    severity = np.nan_to_num(excess[broken] / doubt[broken], nan=np.inf)
    worst: Sequence[int] = np.argsort(-severity, kind="stable")[:MOST_FINDINGS].tolist()
    for entry, size in zip(broken[worst].tolist(), severity[worst].tolist(), strict=True):
        amount = float(excess[entry])
        by = f"{amount:.3g} {unit}".strip()
        if isinstance(owner, Constraint):
            name, step, what = owner.label(entry), owner.step(entry), f"it is broken by {by}"
        else:
            name, step, what = owner.name, entry if owner.over_time else None, f"it misses `{kind}` by {by}"
        when = ("" if step is None else f", step {step + 1}") + (
            f" in scenario {audit.scenario}" if audit.scenario else ""
        )
        finding = Finding(
            component=name,
            kind=kind,
            step=None if step is None else step + 1,
            scenario=audit.scenario,
            amount=amount if np.isfinite(amount) else None,
            unit=unit,
            message=f"{'constraint' if isinstance(owner, Constraint) else 'variable'} {name}{when}: {what}",
        )
        audit.findings.append((size, finding))
