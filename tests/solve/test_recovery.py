"""Cases in which the cone model lies."""

import numpy as np
import pytest
from places import CASES
from pytest import approx
from solving import schedule_of, solve

import cegh_dsl

WINDY = """
    power { base_power = 1 MVA }
    bus b1 { v_set = 1 }
    bus b2
    line l: b1 -> b2 { r = 0.01 pu, x = 0.01 pu }
    wind farm at b1 { capacity = 3 MW, forecast = 1, curtailment_cost = 60 USD/MWh, q_min = -9 Mvar, q_max = 9 Mvar }
    load town at b2 { demand = 1 MW }
"""
# The power sent, p, solves p = 1 + 0.01 (p^2 + (p - 1)^2).
SENT = min(np.roots([0.02, -1.02, 1.01]))


def test_curtailment_is_reported_not_burnt():
    assert solve(WINDY, relaxed=True).cost == approx(0, abs=1e-4)
    assert schedule_of(WINDY).cost == approx(60 * (3 - SENT))


def test_real_losses_are_not_raised_to_avoid_curtailment():
    # Circulating the condenser's 5 Mvar would burn about 0.25 MW, and save 15 USD.
    result = schedule_of(WINDY + "generator condenser at b2 { p_max = 0, q_min = -5 Mvar, q_max = 5 Mvar }")
    assert result.schedule["l"]["loss"][0] <= SENT - 1 + 1e-6
    assert result.status == "feasible"
    assert "loss_cost = 66 USD/MWh" in result.notes[0]


def test_nor_are_they_on_a_meshed_grid():
    text = WINDY + "line twin: b1 -> b2 { r = 0.03 pu, x = 0.01 pu }\n"
    plain = schedule_of(text).costs["curtailment"]
    result = schedule_of(text + "generator condenser at b2 { p_max = 0, q_min = -5 Mvar, q_max = 5 Mvar }")
    assert result.costs["curtailment"] >= plain - 1e-4


MUST_BURN = """
    power { base_power = 1 MVA }
    bus b1 { v_set = 1 }
    bus b2
    line l: b1 -> b2 { r = 0.01 pu, x = 0.01 pu }
    MORE
    generator large at b1 { p_min = 1.3 MW, p_max = 2 MW, cost = 1 USD/MWh, q_max = 9 Mvar, commit = true }
    load town at b2 { demand = 1 MW }
"""
SMALL = "generator small at b1 { p_max = 2 MW, cost = 50 USD/MWh, q_max = 9 Mvar }\n"


@pytest.mark.parametrize("more", ["", "line twin: b1 -> b2 { r = 0.01 pu, x = 0.02 pu }"], ids=["radial", "meshed"])
def test_the_commitment_changes_when_the_first_has_no_true_schedule(more):
    text = MUST_BURN.replace("MORE", SMALL + more)
    assert solve(text, relaxed=True).schedule["large"]["on"] == [1]
    result = schedule_of(text)
    assert result.schedule["large"]["on"] == [0]
    assert result.schedule["small"]["p"][0] <= SENT + 1e-6


def test_a_case_that_only_the_cone_model_can_serve_gets_no_schedule():
    result = solve(MUST_BURN.replace("MORE", "").replace(", commit = true", ""))
    assert result.status == "infeasible"
    assert [(f.kind, f.amount) for f in result.diagnosis if f.kind == "p_min"] == [
        ("p_min", approx(1.3 - SENT, abs=1e-4))
    ]


def test_every_scenario_is_recovered():
    result = schedule_of(
        WINDY
        + """
        scenario gale { probability = 0.5 }
        scenario breeze { probability = 0.5, farm.forecast = 0.5 }
        uncertainty { ambiguity = worst_case }"""
    )
    assert [scenario.cost for scenario in result.scenarios] == approx([60 * (3 - SENT), 60 * (1.5 - SENT)])


def test_the_papers_objective_gives_a_real_schedule():
    """The best schedule known costs 5,226 USD and curtails 13 MWh; the cone model claims 4,511 USD and none."""
    case = cegh_dsl.load(CASES / "ieee33.cegh", set={"power.loss_cost": "0"})
    result = cegh_dsl.solve(case)
    assert result.physics.verified
    assert 4500 < result.bound <= 5226 and result.cost <= 5240
    assert sum(result.schedule["farm"]["curtailed"]) == approx(13, abs=1)


def test_a_large_gas_network_is_recovered_by_newton_steps(monkeypatch):
    """Two pipes in a loop: the narrow one's limit of 1 MW lets 3 MW through the wide one."""
    monkeypatch.setattr("cegh_dsl._solve.recovery.dispatch._SMALL", 0)
    monkeypatch.setattr("cegh_dsl._solve.subproblems.solve_locally", lambda *_, **__: pytest.fail("IPOPT was needed"))
    result = schedule_of(
        """
        gas_node g1..g2 { pressure_min = 1 bar, pressure_max = 10 bar }
        pipe wide: g1 -> g2 { k = 3 MW/bar }
        pipe narrow: g1 -> g2 { k = 1 MW/bar, flow_max = 1 MW }
        gas_source cheap at g1 { price = 10 USD/MWh }
        gas_source dear at g2 { price = 50 USD/MWh }
        load town at g2 { demand = 10 MW }""",
        gap=0.5,
    )
    assert result.cost == approx(340, rel=1e-5)
    assert result.schedule["g2"]["price"] == approx([50], rel=1e-4)


ABSORBING = """
    horizon { steps = 2 }
    power { base_power = 10 MVA }
    bus b1 { v_set = 1.031 }
    bus b2 { shunt_q = 2 Mvar }
    line tx: b1 -> b2 { r = 0 pu, x = 0.1 pu }
    grid u at b1 { price = 50 USD/MWh, p_min = -20 MW, p_max = 20 MW }
    load d at b2 { demand = 4 MW }
    generator peaker at b2 { p_max = 20 MW, cost = 200 USD/MWh }
    generator g1..g3 at b2 { p_max = 1 MW, p_min = 0.5 MW, cost = 45 USD/MWh, commit = true }
    defaults generator { q_max = 0 Mvar }
"""


@pytest.mark.parametrize(("no_load", "other"), [(100, 900), (700, 300), (0.5, 40)])
def test_the_cheaper_absorber_runs_where_the_cone_model_needs_none(no_load, other):
    # Without an absorber b2 rises above 1.05 pu, unless the peaker drives a large current through the line.
    absorbers = "".join(
        f"generator {name} at b2 {{ p_max = 0 MW, q_min = -2 Mvar, commit = true, cost_no_load = {cost} USD/h }}\n"
        for name, cost in (("one", no_load), ("other", other))
    )
    assert solve(ABSORBING + absorbers, relaxed=True).cost == approx(2 * (3 * 45 + 50))
    assert schedule_of(ABSORBING + absorbers).cost == approx(2 * (3 * 45 + 50 + min(no_load, other)))
