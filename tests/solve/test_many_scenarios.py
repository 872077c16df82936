"""With many scenarios, the master problem holds only those that a worst case counts or a commitment fails in."""

from itertools import product

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from solving import optimum

from cegh_dsl._solve.master.scenario_selection import ScenarioSelection

COUNT, STEPS = 12, 3
NO_LOAD, START, LEAST, MOST, IMPORT = 30, 20, 1, 4, 5


@pytest.fixture
def held(monkeypatch):
    """How many scenarios each master problem over the ambiguity set has."""
    seen, honest = [], ScenarioSelection.applied

    def applied(self, problem, objective):
        if objective.ambiguity is not None and problem.integer.any():
            seen.append(int((~self.absent(objective)[1:]).sum()))
        return honest(self, problem, objective)

    monkeypatch.setattr(ScenarioSelection, "applied", applied)
    return seen


def town(demands, prices, ambiguity, quadratic):
    scenarios = "".join(
        f"scenario s{k} {{ probability = 1 / {COUNT}, town.demand = {demand} MW, utility.price = {price} USD/MWh }}\n"
        for k, (demand, price) in enumerate(zip(demands, prices, strict=True))
    )
    return f"""
        horizon {{ steps = {len(demands[0])}, step = 1 h }}
        bus b
        load town at b {{ demand = 2 MW }}
        grid utility at b {{ price = 30 USD/MWh, p_max = {IMPORT} MW }}
        generator unit at b {{
            p_min = {LEAST} MW, p_max = {MOST} MW, cost = 20 USD/MWh, cost_quadratic = {quadratic} USD/MW^2/h
            commit = true, cost_no_load = {NO_LOAD} USD/h, cost_start = {START} USD
        }}
        {scenarios}
        uncertainty {{ ambiguity = {ambiguity} }}
    """


@pytest.mark.parametrize("quadratic", [0, 1])
def test_a_scenario_that_no_worst_case_counts_must_still_be_served(held, quadratic):
    # Only the cheapest scenario needs the unit. In the dearest, it then gives 1 MW and the grid 3 MW at 15.
    demands, prices = [[6]] + [[4]] * (COUNT - 1), [[1]] + [[5 + k] for k in range(COUNT - 1)]
    result = optimum(town(demands, prices, "worst_case", quadratic))
    assert result.cost == approx(START + NO_LOAD + 20 + quadratic + 3 * 15)
    assert min(held) < COUNT


@pytest.mark.parametrize("quadratic", [0, 1])
def test_a_scenario_comes_back_when_the_commitment_makes_it_the_worst(held, quadratic):
    # The first scenario costs 4 * 40 with the unit off, and about 50 + 80 with it on. But then the second costs
    # 50 + 80 + 35 or more, where it is 5 * 31 with the unit off.
    demands, prices = [[4], [5]] + [[1]] * (COUNT - 2), [[40], [31]] + [[10]] * (COUNT - 2)
    result = optimum(town(demands, prices, "worst_case", quadratic))
    assert result.cost == approx(160)
    assert result.schedule["unit"]["on"] == approx([0])
    assert max(held) < COUNT


def worst_expectation(costs, moved, ceiling):
    """By SciPy, over the probabilities and their distances from equal ones."""
    identity, equal = np.eye(COUNT), np.full(COUNT, 1 / COUNT)
    rows = np.block([[identity, -identity], [-identity, -identity], [np.zeros(COUNT), np.ones(COUNT)]])
    total = [np.r_[np.ones(COUNT), np.zeros(COUNT)]]
    bounds = [(0, ceiling)] * COUNT + [(0, None)] * COUNT
    return -linprog(-np.r_[costs, np.zeros(COUNT)], rows, np.r_[equal, -equal, moved], total, [1], bounds).fun


def cost_of(on, demands, prices, quadratic, *limits):
    wanted = (prices - 20) / (2 * quadratic) if quadratic else np.where(prices > 20, MOST, 0)
    output = on * np.clip(wanted, np.maximum(LEAST, demands - IMPORT), np.minimum(MOST, demands))
    if (demands - output > IMPORT).any():
        return np.inf
    costs = (20 * output + quadratic * output**2 + prices * (demands - output)).sum(axis=1)
    return NO_LOAD * on.sum() + START * (np.diff(on, prepend=0) > 0).sum() + worst_expectation(costs, *limits)


SETS = {"l1(radius = 1.2)": (1.2, 1), "cvar(level = 0.75)": (2, 4 / COUNT), "worst_case": (2, 1)}


@settings(deadline=None, derandomize=True, phases=[Phase.generate], max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0, 2]), st.sampled_from(list(SETS)))
def test_the_optimum_is_that_of_trying_every_commitment(seed, quadratic, ambiguity):
    rng = np.random.default_rng(seed)
    demands, prices = rng.uniform(1, 5.2, (COUNT, STEPS)).round(2), rng.uniform(5, 50, (COUNT, STEPS)).round(1)
    commitments = map(np.array, product([0, 1], repeat=STEPS))
    least = min(cost_of(on, demands, prices, quadratic, *SETS[ambiguity]) for on in commitments)
    result = optimum(town(demands.tolist(), prices.tolist(), ambiguity, quadratic), gap=1e-5)
    assert result.bound <= least * (1 + 1e-7)
    assert result.cost == approx(least, rel=1e-5)


@pytest.mark.parametrize(("moved", "bought", "cost"), [(0.1, 4, 40 + 160 * (1 / 12 + 0.05)), (1.2, 8, 80)])
def test_a_firm_purchase_is_made_against_the_worst_probabilities(moved, bought, cost):
    # Another MW costs 10 for sure or 40 in the one high scenario, so it is bought once that is likelier than a quarter.
    scenarios = "".join(
        f"scenario s{k} {{ probability = 1 / {COUNT}, town.demand = {4 if k else 8} MW }}\n" for k in range(COUNT)
    )
    result = optimum(f"""
        bus b
        load town at b {{ demand = 5 MW }}
        grid day_ahead at b {{ price = 10 USD/MWh, firm = true }}
        grid balancing at b {{ price = 40 USD/MWh, export_price = 0, p_min = -20 MW }}
        generator unit at b {{ p_max = 1 MW, cost_quadratic = 1 USD/MW^2/h, commit = true, cost_start = 99 USD }}
        {scenarios}
        uncertainty {{ ambiguity = l1(radius = {moved}) }}""")
    assert (result.cost, result.schedule["day_ahead"]["p"]) == (approx(cost), approx([bought]))


@pytest.mark.parametrize(
    "ambiguity", ["wasserstein(radius = 0.4)", "kl(radius = 0.5)", "hausdorff(radius = 0.08, average = false)"]
)
def test_other_sets_agree_with_the_extensive_form_which_holds_every_scenario(held, ambiguity):
    rng = np.random.default_rng(1)
    demands, prices = rng.uniform(1, 5.2, (COUNT, STEPS)).round(2), rng.uniform(5, 50, (COUNT, STEPS)).round(1)
    text = town(demands.tolist(), prices.tolist(), ambiguity, 2)
    extensive = optimum(text, set={"solve.method": "extensive"}, gap=1e-5)
    assert set(held) == {COUNT}
    assert optimum(text, gap=1e-5).cost == approx(extensive.cost, rel=2e-5)
