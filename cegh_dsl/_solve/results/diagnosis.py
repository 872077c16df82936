"""Why there is no schedule: the least by which limits must give way, or the trade that earns without end."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._activity import doing
from ..._case import Case, Device, Reserve, Scenario
from ..._deadline import Stopped
from ..._formulation import Breach, Formulation, Group, Terms
from ..._result import Finding
from ..attempts import Attempt
from ..bounds import Ending
from ..numerics.problems import Fixing, boxed
from ..numerics.solvers import Solvers
from ..objective import Objective
from ..relaxation import Relaxation
from ..search import Search
from ..strategies import ALL, Strategy

# Each of these is tried alone, since any that is enough is a whole explanation.
_SUSPECTS = (
    Group.CONSTRAINT,
    Group.OBLIGATION,
    Group.NETWORK,
    Group.STORE,
    Group.COMMITMENT,
    Group.BALANCE,
    Group.DEVICE,
)
_THRESHOLD = 1e-6
_GAP = 1e-5
# Among the topologies of a network, to prove the least breach so closely would take minutes.
_GAP_WITH_SWITCHES = 1e-2
_SECONDS_EACH = 60.0
_MOST_FINDINGS = 200


@dataclass(frozen=True)
class Diagnosis:
    ending: Ending | None
    """What the search's ending comes to, once it has been tested."""
    findings: tuple[Finding, ...] = ()
    failure: str = ""

    @staticmethod
    def of_runaway(limits: Sequence[tuple[str, str]]) -> Diagnosis:
        """From the assumed limits that a schedule follows however far they are widened."""
        message = "{} carries a trade that earns without end: check the prices, or give it a {}"
        findings = (_unbounded(name, None, None, message.format(name, attribute)) for name, attribute in limits)
        return Diagnosis(Ending.UNBOUNDED, tuple(findings))


@doing("finding out why there is no schedule")
def diagnose(case: Case, scenarios: Sequence[Scenario], solvers: Solvers, attempt: Attempt) -> Diagnosis:
    """A solver's word that a case is infeasible or unbounded is taken only if the diagnosis bears it out."""
    ending, terms = attempt.ending, replace(attempt.terms, cost_scale=None)
    if ending is Ending.UNBOUNDED and _breaches(case, scenarios, solvers, frozenset([Group.BALANCE]), terms) == []:
        return Diagnosis(ending, tuple(_explain_unbounded(case, scenarios, solvers, attempt.terms)))
    if ending not in (Ending.INFEASIBLE, Ending.UNBOUNDED, Ending.LOOSE):
        return Diagnosis(ending)
    findings = _explain_infeasible(case, scenarios, solvers, terms)
    if findings == [] and ending is Ending.INFEASIBLE:
        return Diagnosis(Ending.FAILED, failure="it reported infeasibility, but no limit has to give way")
    return Diagnosis(Ending.FAILED if ending is Ending.UNBOUNDED else ending, tuple(findings or ()))


def _explain_infeasible(
    case: Case, scenarios: Sequence[Scenario], solvers: Solvers, terms: Terms
) -> list[Finding] | None:
    """Empty if no limit has to give way after all, and None if that could not be found out."""
    explanations = []
    for group in _SUSPECTS:
        if group is Group.CONSTRAINT and not case.constraints:
            continue
        found = _breaches(case, scenarios, solvers, frozenset([group]), terms)
        if found is not None:
            explanations.append(found)
    if not explanations:
        found = _breaches(case, scenarios, solvers, frozenset(Group), terms)
        if found is None:
            return None
        explanations.append(found)
    if not all(explanations):
        return []
    names = [None, *(scenario.name for scenario in scenarios)]
    return [
        _finding(breach, names, alternative=i > 0)
        for i, found in enumerate(explanations)
        for breach in sorted(found, key=lambda b: (b.step or 0, b.outcome or 0, -round(b.amount, 6), b.component))[
            :_MOST_FINDINGS
        ]
    ]


def _breaches(
    case: Case, scenarios: Sequence[Scenario], solvers: Solvers, soft: frozenset[Group], terms: Terms
) -> list[Breach] | None:
    formulation = Formulation(case, scenarios, replace(terms, soft=soft))
    if not formulation.program.costs.nnz:
        return None
    passes = None if terms.paper else lambda settled: bool((settled.errors <= 10 * _THRESHOLD).all())
    objective, strategies = Objective.total(formulation.program), ALL & ~Strategy.TIGHTENING
    gap = _GAP_WITH_SWITCHES if len(formulation.switched_blocks) else _GAP
    search = Search(formulation, objective, solvers.divided(), gap, passes, strategies=strategies)
    with suppress(Stopped), solvers.deadline.at_most(_SECONDS_EACH):
        search.run()
    if search.incumbent is None:
        return None
    merged: dict[tuple[object, ...], Breach] = {}
    x = search.incumbent.dispatch.x
    # A small island can be short by far less than the rounding of a large one.
    for breach in formulation.breaches(x, _THRESHOLD) or formulation.breaches(x, _THRESHOLD / 50):
        key = (breach.component, breach.kind, breach.outcome, breach.step)
        other = merged[key].amount if key in merged else 0.0
        # A balance has two slacks in a row; a limit on both ends of a branch is missed by the larger.
        amount = other + breach.amount if breach.group is Group.BALANCE else max(other, breach.amount)
        merged[key] = replace(breach, amount=amount)
    return list(merged.values())


def _finding(breach: Breach, scenario_names: Sequence[str | None], *, alternative: bool) -> Finding:
    scenario = scenario_names[breach.outcome or 0]
    amount = float(f"{breach.amount:.6g}")
    size = f"{amount:.4g} {breach.unit}".strip()
    step = None if breach.step is None else breach.step + 1
    subject = breach.component
    if breach.group is Group.CONSTRAINT:
        subject, what = f"the constraint {subject}", f"would be broken by {size}"
    elif breach.failure:
        what = breach.failure.format(amount=size)
    elif breach.kind.endswith("shortfall"):
        what = f"is short of {size}"
    elif breach.kind.endswith("surplus"):
        what = f"has {size} with nowhere to go"
    elif breach.kind in ("min_up", "min_down"):
        what = f"would have to be {'off' if breach.kind == 'min_up' else 'on'} against its {breach.kind}"
    elif breach.kind.endswith(("_min", "_final")):
        what = f"would fall {size} below its {breach.kind}"
    else:
        what = f"would exceed its {breach.kind} by {size}"
    when = (f" in step {step}" if step else "") + (f" {'of' if step else 'in'} scenario {scenario}" if scenario else "")
    return Finding(
        component=breach.component,
        kind=breach.kind,
        step=step,
        scenario=scenario,
        amount=amount,
        unit=breach.unit,
        message=f"{'otherwise, ' * alternative}{subject} {what}{when}",
    )


def _explain_unbounded(case: Case, scenarios: Sequence[Scenario], solvers: Solvers, terms: Terms) -> list[Finding]:
    """The devices whose flows follow an artificial limit as it is raised."""
    formulation = Formulation(case, scenarios, terms)
    relaxation = Relaxation(formulation, solvers)
    problem = Objective.total(formulation.program).attach(relaxation.convex_problem(Fixing()), formulation.program)
    schedules = []
    for limit in (1e4, 2e4):
        x = relaxation.solve(boxed(problem, limit, len(problem.cost))).x
        if x is None:
            return []
        schedules.append(formulation.schedules(x))
    findings = []
    for device in case.of(Device):
        quantity = device.quantities[0]
        small, large = (np.array([outcome[device.name][quantity] for outcome in each]) for each in schedules)
        for outcome, step in np.argwhere(_follows_the_limit(small, large))[:1].tolist():
            limit_name = f"{quantity}_{'max' if large[outcome, step] > 0 else 'min'}"
            scenario = scenarios[outcome - 1].name if outcome else None
            message = f"{device.name} earns without end in step {step + 1}: check its price, or give it a {limit_name}"
            findings.append(_unbounded(device.name, step + 1, scenario, message))
    for reserve in case.of(Reserve):
        for name in reserve.providers:
            small, large = (each[0][reserve.name][name] for each in schedules)
            for step in np.flatnonzero(_follows_the_limit(small, large))[:1].tolist():
                message = f"{reserve.name} earns without end in step {step + 1}: check its price, or limit {name}"
                findings.append(_unbounded(reserve.name, step + 1, None, message))
    return findings


def _follows_the_limit(small: np.ndarray, large: np.ndarray) -> np.ndarray:
    return np.abs(large) > 1.5 * np.abs(small) + 1e-3 * np.abs(large).max()


def _unbounded(component: str, step: int | None, scenario: str | None, message: str) -> Finding:
    return Finding(
        component=component, kind="unbounded", step=step, scenario=scenario, amount=None, unit="MW", message=message
    )
