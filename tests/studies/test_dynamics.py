"""A plan holds the state that the pipes start from."""

import numpy as np
import pytest
from places import CASES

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
