"""Exports that a voltage limit holds back. The cone model gets round the limit with current that does not flow."""

from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

import cegh_dsl
from cegh_dsl._solve import run
from cegh_dsl._solve.recovery import dispatch
from cegh_dsl._solve.strategies import ALL, Strategy


def feeder(r=0.1, x=0.2, more=""):
    return f"""
        power {{ base_power = 1 MVA }}
        bus supply {{ v_set = 1 }}
        bus station {{ v_min = 0.8, v_max = 1.2 }}
        bus far {{ v_max = 1.05 }}
        line one: supply -> station {{ r = 0.02 pu, x = {x} pu }}
        line two: supply -> station {{ r = 0.02 pu, x = {x} pu }}
        line spur: station -> far {{ r = {r} pu, x = 0.02 pu }}
        grid market at supply {{ price = 50 EUR/MWh, p_min = -9 MW }}
        solar park at far {{ capacity = 1.5 MW, forecast = 100 % }}
        {more}
    """


def most_exported(r=0.1, x=0.2):
    """With the far bus at 1.05 pu and its current in phase, the supply must come out at 1 pu."""
    impedance = complex(0.01 + r, x / 2 + 0.02)
    current = brentq(lambda current: abs(1.05 - impedance * current) - 1, 0, 1.4)
    return 1.05 * current - impedance.real * current**2


def solved(text, strategies=ALL):
    case = cegh_dsl.loads(text)
    return run(case, replace(case.settings, backend="direct"), False, None, strategies)


@settings(deadline=None, derandomize=True, phases=[Phase.generate], max_examples=8)
@given(st.floats(0.07, 0.2), st.floats(0.05, 0.2))
def test_narrowed_flows_close_the_gap_and_never_pass_the_optimum(r, x):
    result, best = solved(feeder(r, x)), -50 * most_exported(r, x)
    assert result.cost == approx(best, rel=1e-5)
    assert best * 1.001 <= result.bound <= best + 1e-5


def test_the_gap_stays_wide_without_them():
    assert solved(feeder(), ALL & ~Strategy.BOUND_TIGHTENING & ~Strategy.SEMIDEFINITE).gap > 0.05


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(dispatch, "_SMALL", 0)
    monkeypatch.setattr(dispatch.DispatchRecovery, "_by_local_solves", lambda *_: iter(()))


def test_convex_solves_alone_find_the_schedule_and_it_has_true_prices(as_if_large):
    result = solved(feeder(), ALL & ~Strategy.TIGHTENING)
    assert result.physics.verified
    assert result.cost == approx(-50 * most_exported(), rel=1e-5)
    assert result.schedule["far"]["price"] == approx([0], abs=1e-3)
    assert result.schedule["supply"]["price"] == approx([50], rel=1e-4)


@pytest.mark.parametrize("efficiency", [1, 0.9])
def test_a_store_takes_what_only_the_cone_model_could_export(as_if_large, efficiency):
    # Power is cheaper in the dark second hour, so the cone model would have the store discharge first.
    store = f"""
        horizon {{ steps = 2 }}
        storage battery at far {{
            capacity = 1 MWh, charge_max = 0.2 MW, discharge_max = 0.2 MW, charge_efficiency = {efficiency}
        }}"""
    text = feeder(more=store).replace("100 %", "[100, 0] %").replace("price = 50", "price = [50, 20]")
    result = solved(text, ALL & ~Strategy.TIGHTENING & ~Strategy.LINEARISED_SEARCH & ~Strategy.SURCHARGED_SEARCH)
    assert result.schedule["battery"]["discharge"] == approx([0, 0.2 * efficiency], abs=1e-5)
