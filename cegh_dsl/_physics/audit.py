"""Collects what a schedule breaks."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from .._case import Carrier, Component
from .._result import Finding
from .outcome import Array, Group
from .tolerances import Tolerances

MOST_FINDINGS = 20

Limit = Array | float


@dataclass
class Audit:
    """The findings about one outcome. A message may use {amount}, and {value} and {limit} where they are given."""

    scenario: str | None
    tolerances: Tolerances
    waived: Collection[str] = ()
    """The kinds of finding that do not apply."""
    findings: list[tuple[float, Finding]] = field(default_factory=list)
    """Each after its size in tolerances."""
    mismatches: dict[Carrier, float] = field(default_factory=lambda: dict.fromkeys(Carrier, 0.0))
    shortfalls: dict[Carrier, Array] = field(default_factory=dict)
    """By node and step, in MW, however small."""

    def require(
        self, group: Group[Component], kind: str, excess: Array, tolerance: Limit, unit: str, text: str, **shown: Limit
    ) -> None:
        """Record the worst step of each member whose `excess` is beyond `tolerance`, or is not a number."""
        holds = excess <= tolerance
        if holds.all() or kind in self.waived:
            return
        severity = np.where(holds, 0.0, np.nan_to_num(excess / tolerance, nan=np.inf))
        worst = severity.max(axis=1)
        for row in np.argsort(-worst, kind="stable")[:MOST_FINDINGS]:
            if holds[row].all():
                break
            step, member = int(severity[row].argmax()), group.members[row]
            numbers = {name: np.broadcast_to(values, holds.shape)[row, step] for name, values in shown.items()}
            amount = float(excess[row, step])
            words = {name: f"{number + 0.0:.7g} {unit}".strip() for name, number in numbers.items()}
            what = text.format(amount=f"{amount:.3g} {unit}".strip(), **words)
            finding = Finding(
                component=member.name,
                kind=kind,
                step=step + 1,
                scenario=self.scenario,
                amount=amount if np.isfinite(amount) else None,
                unit=unit,
                message=f"{member.keyword} {member.name}, {self._when(step, int((~holds[row]).sum()))}: {what}",
            )
            self.findings.append((float(worst[row]), finding))

    def at_most(
        self, group: Group[Component], kind: str, what: str, value: Array, limit: Limit, tolerance: Limit, unit: str
    ) -> None:
        text = f"{what} is {{value}}, above the {{limit}} that `{kind}` allows"
        self.require(group, kind, value - limit, tolerance, unit, text, value=value, limit=limit)

    def at_least(
        self, group: Group[Component], kind: str, what: str, value: Array, limit: Limit, tolerance: Limit, unit: str
    ) -> None:
        text = f"{what} is {{value}}, below the {{limit}} that `{kind}` demands"
        self.require(group, kind, limit - value, tolerance, unit, text, value=value, limit=limit)

    def equal(
        self, group: Group[Component], kind: str, what: str, value: Array, exact: Limit, tolerance: Limit, unit: str
    ) -> None:
        text = f"{what} is {{value}} but should be {{limit}}"
        self.require(group, kind, np.abs(value - exact), tolerance, unit, text, value=value, limit=exact)

    def equation(
        self, carrier: Carrier, group: Group[Component], kind: str, what: str, value: Array, exact: Limit
    ) -> None:
        """An equality in MW, which counts towards the carrier's mismatch."""
        self.note_mismatch(carrier, value - exact)
        self.equal(group, kind, what, value, exact, self.tolerances.flow[carrier], "MW")

    def balance(self, carrier: Carrier, nodes: Group[Component], surplus: Array, reactive: bool = False) -> None:
        self.note_mismatch(carrier, surplus)
        if not reactive:
            self.shortfalls[carrier] = -surplus
        tolerance, unit = (self.tolerances.reactive, "Mvar") if reactive else (self.tolerances.flow[carrier], "MW")
        self.require(nodes, "shortfall", -surplus, tolerance, unit, "{amount} more leaves than arrives")
        self.require(nodes, "surplus", surplus, tolerance, unit, "{amount} more arrives than leaves")

    def note_mismatch(self, carrier: Carrier, mismatch: Array) -> None:
        self.mismatches[carrier] = float(np.maximum(self.mismatches[carrier], np.abs(mismatch).max()))

    def _when(self, step: int, steps_broken: int) -> str:
        scenario = "" if self.scenario is None else f" of scenario {self.scenario}"
        return f"step {step + 1}{scenario}" + (f" (the worst of {steps_broken})" if steps_broken > 1 else "")
