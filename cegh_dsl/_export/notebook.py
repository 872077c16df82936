"""How a case and a result show in a notebook: plain tables, without scripts or styles, in which names stay text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape

from .._case import Case, Diagnostic
from .._output.reliability import describe_reliability, hard_days_warning
from .._output.wording import figure, money, percent, step_length, unreliable
from .._result import Result
from .._result.simulation import Simulation
from .._text.wording import count

_MOST_ROWS = 12
_MOST_NAMES = 8
_STATUSES = {
    "optimal": "a checked schedule, within the gap",
    "feasible": "a checked schedule, with a wider gap",
    "relaxed": "the cone model's answer, which fails the physics check",
    "no_solution": "stopped without a schedule or a proof",
}


def case_html(case: Case) -> str:
    horizon, uncertainty = case.horizon, case.uncertainty
    start = f" from {horizon.start:%Y-%m-%d %H:%M %Z}" if horizon.start else ""
    facts = [("Horizon", f"{count(horizon.steps, 'step')} of {step_length(horizon.step)}{start}")]
    if uncertainty:
        scenarios = len(uncertainty.listed) or uncertainty.scenarios + uncertainty.extremes
        facts.append(("Uncertainty", f"{count(scenarios, 'scenario')}, {uncertainty.ambiguity.kind}"))
    facts += [
        ("Currency", case.currency or ""),
        ("Variant", case.variant or ""),
        ("Variants", _some(case.variants)),
        ("Set", ", ".join(f"{name} = {value}" for name, value in case.overrides.items())),
    ]
    kinds = defaultdict(list)
    for component in case.components.values():
        kinds[component.keyword].append(component.name)
    kinds |= {"constraint": [each.name for each in case.constraints], "cost": [each.name for each in case.costs]}
    rows = [(kind, f"{len(names):,}", _some(names)) for kind, names in kinds.items() if names]
    return _page(
        f"Case {case.name}", _table((), facts), _table(("Kind", "Count", "Names"), rows), _warnings(case.warnings)
    )


def result_html(result: Result) -> str:
    currency, physics = result.currency or "", result.physics
    facts = []
    if result.cost is not None:
        facts.append(("Cost", f"{money(result.cost)} {currency}"))
    if result.bound is not None:
        gap = "" if result.gap is None else f", gap {percent(result.gap)}"
        facts.append(("Bound", f"{money(result.bound)} {currency}{gap}"))
    if result.schedule:
        facts.append(("Physics", "verified" if physics.verified else "not verified"))
        facts.append(
            ("Schedule", f"{count(len(result.schedule), 'component')}, {count(result.steps, 'step')}: see to_frame()")
        )
    if ambiguity := result.ambiguity:
        radius = "" if ambiguity.radius is None else f", radius {figure(ambiguity.radius)}"
        coverage = "" if ambiguity.coverage is None else f", coverage {percent(ambiguity.coverage)}"
        facts.append(("Ambiguity", ambiguity.kind + radius + coverage))
    if result.reliability:
        facts.append(("Reliability", "; ".join(describe_reliability(result))))
    elif warning := hard_days_warning(result):
        facts.append(("Reliability", ". ".join(warning)))
    if result.history:
        facts.append(("History", "{days} days, {from} to {until}".format_map(result.history)))
    costs = [(name, money(amount, result.cost)) for name, amount in result.costs.items() if amount]
    scenarios = [
        (each.name, f"{each.probability:.4f}", f"{each.worst_probability:.4f}", money(each.cost))
        for each in sorted(result.scenarios, key=lambda each: -each.cost)
    ]
    meaning = unreliable(result.status, result.reliability.met if result.reliability else None)
    if isinstance(result, Simulation) and result.status == "feasible":
        meaning = "a checked schedule"  # A back-test has no gap of its own.
    return _page(
        ": ".join(filter(None, (result.status, meaning or _STATUSES.get(result.status)))),
        _table((), facts),
        _list([*(each.message for each in (*result.diagnosis, *physics.violations)), *result.notes]),
        _warnings(result.warnings),
        _table(("Part", f"Cost {currency}"), costs),
        _table(("Scenario", "Probability", "Worst case", f"Cost {currency}"), scenarios, _MOST_ROWS),
    )


def _page(title: str, *parts: str) -> str:
    # The classes keep notebooks from reading a pair of dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{"".join(parts)}</div>'


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], most: int | None = None) -> str:
    rows = [row for row in rows if row[-1]]
    if not rows:
        return ""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    lines = [f"<th>{escape(row[0])}</th>" + "".join(f"<td>{escape(cell)}</td>" for cell in row[1:]) for row in rows]
    if most is not None and len(lines) > most:
        lines[most:] = [f"<td>and {len(lines) - most:,} more</td>"]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in [head, *lines] if line)}</table>"


def _list(sentences: Sequence[str]) -> str:
    more = [f"and {len(sentences) - _MOST_ROWS:,} more"] if len(sentences) > _MOST_ROWS else []
    items = "".join(f"<li>{escape(each)}</li>" for each in (*sentences[:_MOST_ROWS], *more))
    return items and f"<ul>{items}</ul>"


def _warnings(warnings: Iterable[Diagnostic]) -> str:
    return _list(["; ".join(filter(None, (f"Warning: {each.message}", each.hint))) for each in warnings])
