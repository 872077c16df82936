"""Properties of small random three-carrier cases."""

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from random_cases import random_case
from solving import solve

import cegh_dsl
from cegh_dsl._case import Bus, Compressor, Device, Line, Load, Pipe
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._program import Kind, LawForm, Use

SEEDS = st.integers(0, 10**6)
# A smaller seed is no simpler a case, so there is nothing to shrink.
QUICK = settings(deadline=None, derandomize=True, phases=[Phase.generate])


def check_from_first_principles(case, schedule):
    """The bus-injection equations and the Weymouth equation, with none of the product's code."""
    value = {name: {q: np.array(v, dtype=float) for q, v in found.items()} for name, found in schedule.items()}
    voltage = {b.name: value[b.name]["v"] * np.exp(1j * np.radians(value[b.name]["angle"])) for b in case.of(Bus)}
    left = dict.fromkeys(voltage, 0)
    for line in case.of(Line):
        series, near, far = 1 / complex(line.r, line.x), voltage[line.from_node] / line.ratio, voltage[line.to_node]
        for node, here, there in ((line.from_node, near, far), (line.to_node, far, near)):
            left[node] -= case.power.base_power * here * np.conj(series * (here - there) + 0.5j * line.b * here)
    for device in case.of(Device):
        if "power" in device.nodes:
            found = value[device.name]
            if isinstance(device, Load):
                power = -found["served"] - 1j * device.reactive
            elif device.keyword == "storage":
                power = found["discharge"] - found["charge"]
            else:
                power = found["p"] + 1j * found["q"] if "q" in found else -found["p"]
            left[device.nodes["power"]] += power
    assert np.abs(list(left.values())).max() < 1e-4
    for pipe in case.of(Pipe):
        flow, drop = (
            value[pipe.name]["flow"],
            value[pipe.from_node]["pressure"] ** 2 - value[pipe.to_node]["pressure"] ** 2,
        )
        assert flow * np.abs(flow) == approx(pipe.k**2 * drop, abs=1e-4)
    for compressor in case.of(Compressor):
        assert (np.abs(value[compressor.name]["ratio"] - 1.25) <= 0.25 + 1e-5).all()


@settings(QUICK, max_examples=20)
@given(SEEDS)
def test_a_verified_schedule_is_true_and_above_its_bound(seed):
    case = cegh_dsl.loads(random_case(seed))
    result = cegh_dsl.solve(case)
    if result.status == "infeasible":
        assert result.diagnosis
        return
    assert result.status in ("optimal", "feasible")
    assert result.bound is not None, "the bound was above the cost"
    check_from_first_principles(case, result.schedule)
    for scenario in result.scenarios:
        check_from_first_principles(case, scenario.schedule)


def global_optimum(case):
    """SCIP's spatial branching on the exact laws, without any relaxation or cut of ours. None if infeasible."""
    scip = pytest.importorskip("pyscipopt")
    program, model = Formulation(case, (), Terms(paper=True)).program, scip.Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-5, "limits/nodes": 3000, "nlp/disable": True})
    x = [
        model.addVar(lb=max(low, -1e4), ub=min(high, 1e4), vtype="C" if kind in (Kind.CONTINUOUS, Kind.LAZY) else "I")
        for low, high, kind in zip(program.lower, program.upper, program.kind, strict=True)
    ]

    def rows(matrix, offset):
        return [
            scip.quicksum(w * x[j] for j, w in zip(row.indices, row.data, strict=True)) + constant
            for row, constant in zip((matrix[[i]] for i in range(len(offset))), offset, strict=True)
        ]

    used = program.row_use == Use.ALWAYS
    for row, low, high in zip(
        rows(program.matrix[used], np.zeros(used.sum())), program.row_lower[used], program.row_upper[used], strict=True
    ):
        model.addCons(max(low, -1e20) <= (row <= min(high, 1e20)))
    for family in program.cones:
        entries, size = rows(family.cones.matrix, family.cones.offset), family.cones.size
        for i in range(0, len(entries) * (family.use is Use.ALWAYS), size):
            head, *tail = entries[i : i + size]
            model.addCons(scip.quicksum(entry * entry for entry in tail) <= head * head)
    for law in program.laws:
        for a, b, *rest in zip(*(rows(*argument) for argument in law.arguments), strict=True):
            model.addCons(a * b == rest[0] ** 2 + rest[1] ** 2 if law.form is LawForm.PRODUCT else a * abs(a) == b)
    model.setObjective(scip.quicksum(rows(program.costs, np.zeros(2))))
    model.optimize()
    assume(model.getStatus() in ("optimal", "gaplimit", "infeasible"))
    return model.getObjVal() * program.cost_scale if model.getNSols() else None


@settings(QUICK, max_examples=12)
@given(SEEDS)
def test_the_global_optimum_lies_between_the_bound_and_the_cost(seed):
    case = cegh_dsl.loads(random_case(seed, plain=True))
    best, result = global_optimum(case), cegh_dsl.solve(case, gap=1e-5)
    if best is None:
        assert result.status in ("infeasible", "no_solution")
    else:
        margin = 2e-4 * (1 + abs(best))
        assert result.bound - margin <= best <= result.cost + margin


@settings(QUICK, max_examples=6)
@given(SEEDS)
def test_kilowatts_and_gigawatts_give_the_same_answer(seed):
    small, large = (solve(random_case(seed, scale), gap=1e-4) for scale in (1e-3, 1e3))
    assert small.status == large.status
    assert [(f.component, f.kind, f.step) for f in small.diagnosis] == [
        (f.component, f.kind, f.step) for f in large.diagnosis
    ]
    if small.cost is not None:
        assert small.cost * 1e3 == approx(large.cost / 1e3, rel=2e-4)
