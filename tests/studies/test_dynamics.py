"""A plan holds the state that the pipes start from."""

import numpy as np
import pytest
from places import CASES

import cegh_dsl
from cegh_dsl._case import Scenario, SolveSettings
from cegh_dsl._language import loads
from cegh_dsl._solve import make_plan
from cegh_dsl._solve.replay import Operator

ONE_PIPE, DELAY = (
    (CASES / "dynamics" / f"{name}.cegh").read_text(encoding="utf-8") for name in ("linepack_in_one_pipe", "heat_delay")
)


def operated(text, *days):
    case = loads(text)
    _, plan = make_plan(case, SolveSettings(gap=1e-4, backend="direct"))
    days = [Scenario("day", 1.0, {tuple(key.split(".")): np.array(each, float)}) for key, each in days]
    return Operator.on("direct", case, plan, 1000.0).operate(days)


def test_a_pipe_that_was_planned_to_start_empty_has_nothing_to_give():
    days = operated(ONE_PIPE, ("gate.price", [10, 50]), ("gate.price", [50, 10]))
    assert [day.cost for day in days] == pytest.approx([4173.2, 6000], abs=0.5)


def test_water_that_was_planned_to_start_cold_has_nothing_to_give():
    days = operated(DELAY, ("market.price", [10, 10, 50, 50]), ("market.price", [50, 50, 10, 10]))
    assert [day.cost for day in days] == pytest.approx([640, 960], abs=0.01)


def test_a_day_must_leave_the_heat_that_it_found():
    # 6 MW more in the last step cool the return by 15 K, which a warmer supply can make up for. Of 10 MW more, the
    # 10 K that both pipes may rise cover 8.
    served, short = operated(DELAY, ("homes.demand", [8, 8, 8, 14]), ("homes.demand", [8, 8, 8, 18]))
    assert (served.cost, served.shortfall) == pytest.approx((640 + 6 * 50, 0), abs=0.01)
    assert short.shortfall == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("start", ["", ", temperature_initial = 80 degC, return_temperature_initial = 50 degC"])
def test_no_day_leaves_water_that_is_too_cold_for_the_next(start, tmp_path):
    # Heat is dear at the end of each day, and water that leaves the plant at 70 degC reaches the town colder.
    text = f"""
    horizon {{ start = "2026-01-05 00:00", steps = 6, step = 4 h }}
    heat {{ dynamic = true }}
    defaults heat_node {{ temperature_min = 70 degC, temperature_max = 110 degC{start} }}
    heat_node plant
    heat_node town
    heat_pipe main: plant -> town {{ length = 9 km, diameter = 0.5 m, u_value = 0.3 W/m/K }}
    source boiler at plant {{ price = [20, 20, 20, 20, 20, 90] EUR/MWh }}
    load homes at town {{ demand = 10 MW }}
    """
    (tmp_path / "town.cegh").write_text(text, encoding="utf-8")
    found = cegh_dsl.simulate(tmp_path / "town.cegh", first="2026-01-05", last="2026-01-08", backend="direct")
    assert found.physics.verified
    assert found.days_short == 0
    assert min(found.schedule["town"]["temperature"]) == pytest.approx(70)
