"""One period: a plan from the state reached, operated on what happened. Answers are JSON, ready for the journal."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from ..._backends import choose_solvers, kept_backend
from ..._case import Case, HeatNode, Node, Pipe, SolveSettings, Storage
from ..._case.memory import Past, State, carried_limits, continued, initial_state, restored
from ..._deadline import Deadline, Stopped
from ..._formulation import Breach, Group, Plan, Terms
from ..._physics import Outcome, check, emissions
from ..._physics.algebra import own_costs_until
from ..._result import Result
from ..._solve.numerics.solvers import Solvers
from ..._solve.replay.day import DayDispatch, DayOutcome, dispatch_alone, with_imbalance
from ..._solve.run import plan_alone
from ..._text.wording import listing
from ..._uncertainty import scenarios_of
from .easing import easing_of
from .periods import Period
from .stretches import as_it_happened, first_steps, without_obligations

Answer = dict[str, Any]
Before = Past | Mapping[str, State]
"""What has been operated, or else the state that the back-test starts from."""

_BALANCE = frozenset([Group.BALANCE])
# Pipes that a quiet day left full cannot be as full under a larger flow. To pay imbalance for that would refill them
# with what nobody lacked, and ask the same of every later day. A store's final level is not let go of this early.
_PIPES = frozenset([Group.STORE])
# What may give way, in turn, for a period to be operated at all.
_RESORTS = (frozenset[Group](), _PIPES, _BALANCE, _BALANCE | {Group.STORE, Group.OBLIGATION})


def operate_periods(periods: Sequence[Period], before: Before, settings: SolveSettings, relaxed: bool) -> list[Answer]:
    answers = []
    for period in periods:
        began = time.monotonic()
        case = continued(period.case, before) if isinstance(before, Past) else restored(period.case, before)
        answers.append(_answer(replace(period, case=case), settings, relaxed))
        answers[-1]["seconds"] = time.monotonic() - began
        before = state_after(period, answers[-1], before)
    return answers


def _answer(period: Period, settings: SolveSettings, relaxed: bool) -> Answer:
    answer = _Operation(period, settings).answer(relaxed)
    if answer["schedule"] is not None or answer["plan"] == "unbounded":
        return answer
    case, actual = period.case, as_it_happened(period.case)
    try:
        easing = foreseen = easing_of(actual, _solvers(settings))
        # The plan must not learn from its eased drain what the drain turned out to be.
        if any(not np.array_equal(a.drain, b.drain) for a, b in zip(case.of(Storage), actual.of(Storage), strict=True)):
            foreseen = easing.with_drains_of(easing_of(replace(case, uncertainty=None), _solvers(settings)))
    except Stopped:
        return answer
    if not easing.changes and not foreseen.changes:
        return answer
    period = replace(period, case=foreseen.applied_to(case))
    eased = _Operation(period, settings, easing.applied_to(actual)).answer(relaxed)
    if eased["schedule"] is None:
        return answer
    eased["eased"] = easing.changes
    eased["notes"] += easing.notes(actual, period.operated)
    now = {name: [step for step in steps if step < period.operated] for name, steps in easing.missed.items()}
    if missed := [name for name, steps in now.items() if steps]:
        eased["notes"].append(f"From the state reached it could not meet {listing(missed)}.")
        eased |= {"status": "short", "short_steps": sorted({*eased["short_steps"], *chain(*now.values())})}
    return eased


def _solvers(settings: SolveSettings) -> Solvers:
    backend = kept_backend(settings.backend)
    return Solvers(backend, choose_solvers(backend, settings.solver), Deadline.after(settings.time_limit))


def state_after(period: Period, answer: Answer, before: Before) -> Before:
    """A period that has no schedule leaves everything as it was."""
    if answer["schedule"] is None:
        return before
    return Past(
        period.horizon, answer["schedule"], answer["initial_state"], period.operated, carried_limits(period.case)
    )


@dataclass(frozen=True)
class _Dispatched:
    dispatch: DayDispatch
    terms: Terms


class _Operation:
    def __init__(self, period: Period, settings: SolveSettings, actual: Case | None = None) -> None:
        self._period, self._case, self._settings, self._actual = period, period.case, settings, actual
        self._notes: list[str] = []

    def answer(self, relaxed: bool) -> Answer:
        case = self._case
        result, plan = plan_alone(case, self._settings, relaxed)
        facts: Answer = {"plan": result.status, "gap": result.gap, "imbalance_cost": self._period.imbalance_cost}
        if (promise := result.reliability) is not None and not promise.met:
            facts["unmet_reliability"] = promise.at_least or 0.0
        planned, planned_cost = self._planned(result, plan)
        operated, abandoned = planned, False
        if planned is not None and case.uncertainty is not None:
            actual = self._actual or as_it_happened(case)
            operated = self._dispatched(actual.started_from(plan := planned.dispatch.plan or {}), plan, _RESORTS)
            if operated is None:
                self._notes.append(
                    "The plan could not be operated, even with imbalance, so it was made anew on the day."
                )
                operated, abandoned = self._dispatched(actual, None, _RESORTS), True
        if operated is None:
            self._notes.append("No schedule was found, even with imbalance. The state stays as it was.")
            return facts | {"status": "failed", "schedule": None, "planned_cost": planned_cost, "notes": self._notes}
        found = self._kept(operated)
        if abandoned:
            found |= {"status": "short", "abandoned": True}
        return facts | found | {"planned_cost": found["cost"] if planned_cost is None else planned_cost}

    def _planned(self, result: Result, plan: Plan | None) -> tuple[_Dispatched | None, float | None]:
        """The forecast's dispatch, and what the plan expects of the period if that is not its cost."""
        case = self._case
        forecast = replace(case, uncertainty=None)
        if plan is not None:
            planned = _Dispatched(DayDispatch(forecast, _arrays(case, result.schedule), plan=plan), Terms(plan=plan))
            self._notes += result.notes
            return planned, self._expected_cost(result, planned) if case.uncertainty else None
        # Each limit once, or its steps and scenarios would crowd out the other explanations.
        limits: dict[tuple[str | None, str], str] = {}
        for each in result.diagnosis:
            limits.setdefault((each.component, each.kind), each.message)
        reasons = [*list(limits.values())[:3], *result.notes]
        self._notes.append(f"No plan ({result.status}){': ' * bool(reasons)}{'; '.join(reasons)}".rstrip(".") + ".")
        resorts = _RESORTS[case.uncertainty is None and result.status == "infeasible" :]
        fallback = None if result.status == "unbounded" else self._dispatched(forecast, None, resorts)
        if fallback is None:
            return None, None
        self._notes.append("A plan for the forecast alone, with imbalance if need be, took its place.")
        return fallback, self._outcome(fallback).cost

    def _expected_cost(self, result: Result, planned: _Dispatched) -> float:
        """Under the worst-case probabilities, as the plan's own cost is."""
        scenarios, total = {each.name: each for each in scenarios_of(self._case)}, 0.0
        for each in result.scenarios:
            if each.worst_probability:
                dispatch = DayDispatch(self._case.under(scenarios[each.name]), _arrays(self._case, each.schedule))
                total += each.worst_probability * (self._outcome(replace(planned, dispatch=dispatch)).cost or 0.0)
        return total

    def _dispatched(self, case: Case, plan: Plan | None, resorts: Sequence[frozenset[Group]]) -> _Dispatched | None:
        for soft in resorts:
            if soft == _PIPES and not _pipes_have_a_past(case):
                continue
            terms = Terms(plan=plan, soft=soft, imbalance_cost=self._period.imbalance_cost if soft else None)
            solvers = _solvers(self._settings)
            try:
                found = dispatch_alone(
                    case, terms, solvers, self._passes if Group.STORE in soft else DayDispatch.passes
                )
            except Stopped:
                continue
            if found is not None and (soft != _PIPES or all(each.kind == "ending" for each in found.imbalances)):
                return _Dispatched(found, terms)
        return None

    def _passes(self, dispatch: DayDispatch) -> bool:
        """Apart from how the horizon ends, and from its obligations."""
        case = without_obligations(first_steps(_opened(dispatch), dispatch.case.horizon.steps))
        schedule = {name: dispatch.schedule[name] for name in case.components}
        outcome = with_imbalance(Outcome(None, case, schedule, ends=False), _at_nodes(dispatch.breaches))
        return check(outcome.case, [outcome]).verified

    def _cut(self, dispatch: DayDispatch) -> DayDispatch:
        steps = self._period.operated
        case = first_steps(_opened(dispatch), steps)
        schedule = {name: {q: each[:steps] for q, each in dispatch.schedule[name].items()} for name in case.components}
        breaches, imbalances = (
            [each for each in _at_nodes(found) if (each.step or 0) < steps]
            for found in (dispatch.breaches, dispatch.imbalances)
        )
        return DayDispatch(case, schedule, breaches, imbalances)

    def _outcome(self, dispatched: _Dispatched, cut: DayDispatch | None = None) -> DayOutcome:
        """Of the steps that are operated. A start or a new peak is paid where it happens, and so only once."""
        whole, terms, steps = dispatched.dispatch, dispatched.terms, self._period.operated
        plan = terms.plan and {name: values[:steps] for name, values in terms.plan.items()}
        outcome = (cut or self._cut(whole)).outcome(replace(terms, plan=plan))
        costs = dict(outcome.costs)
        for name, cost in own_costs_until(Outcome(None, whole.case, whole.schedule), steps).items():
            costs[name] = costs.get(name, 0.0) + cost
        return replace(outcome, cost=sum(costs.values()), costs=costs)

    def _kept(self, operated: _Dispatched) -> Answer:
        whole, steps, cut = operated.dispatch, self._period.operated, self._cut(operated.dispatch)
        outcome, times = self._outcome(operated, cut), cut.case.horizon.local_times()
        # What is missed in the look-ahead belongs to a later period, except a cap, which is on all the steps.
        missed = [
            each
            for each in whole.imbalances
            if each.group is not Group.BALANCE and ((each.step or 0) < steps or each.kind == "cap")
        ]
        if cut.imbalances:
            worst = max(cut.imbalances, key=lambda each: each.amount)
            what = f"{worst.amount:.4g} {worst.unit} of {worst.kind.replace('_', ' ')}"
            self._notes.append(
                f"The largest imbalance is {what} at {worst.component}, at {times[worst.step or 0]:%H:%M}."
            )
        if missed:
            self._notes.append(
                f"It could not meet {listing(dict.fromkeys(f'{b.component}.{b.kind}' for b in missed))}."
            )
        return {
            "status": "short" if cut.imbalances or missed else "balanced",
            **{name: getattr(outcome, name) for name in ("cost", "costs", "shortfall", "surplus", "curtailed", "shed")},
            "emissions": emissions(Outcome(None, cut.case, cut.schedule)),
            "notes": self._notes,
            "initial_state": initial_state(_opened(whole)),
            "schedule": _listed(whole, steps),
            "breaches": [[each.component, each.kind, each.step, each.amount, each.unit] for each in cut.breaches],
            "short_steps": sorted({min(each.step or 0, steps - 1) for each in (*cut.imbalances, *missed)}),
            "waived": operated.terms.soft > _BALANCE,
            "broken_blocks": [each.component for each in missed if each.kind == "block"],
        }


def _pipes_have_a_past(case: Case) -> bool:
    return any(pipe.linepack_before is not None for pipe in case.of(Pipe)) or any(
        node.temperature_before is not None for node in case.of(HeatNode)
    )


def _opened(dispatch: DayDispatch) -> Case:
    """With the start that a cycle has chosen stated as its initial state."""
    case = dispatch.case
    if not (case.gas.linepack or case.heat.dynamic or any(store.cyclic for store in case.of(Storage))):
        return case
    return continued(case, Past(case.horizon, dispatch.schedule, initial_state(case), 0))


def _at_nodes(breaches: Sequence[Breach]) -> list[Breach]:
    return [each for each in breaches if each.group is Group.BALANCE]


def _arrays(case: Case, schedule: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    found = {name: {q: np.array(values, dtype=float) for q, values in each.items()} for name, each in schedule.items()}
    for node in case.of(Node):
        found[node.name].pop("price", None)
    return found


def _listed(dispatch: DayDispatch, steps: int) -> dict[str, dict[str, list[float | None]]]:
    """A variable that has one value for the horizon has it in each step."""
    return {
        name: {
            quantity: [each if each == each else None for each in (np.resize(values, steps) + 0.0).tolist()]
            for quantity, values in quantities.items()
        }
        for name, quantities in dispatch.schedule.items()
    }
