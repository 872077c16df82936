"""Limits and costs by day and by month, solved, exported and compared."""

from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx
from solving import optimum, solve

from cegh_dsl import loads
from cegh_dsl._formulation import Formulation, Terms

MARKET = """bus b
load town at b {{ demand = 1 MW }}
grid market at b {{ price = {} EUR/MWh }}
generator engine at b {{ p_max = 1 MW, cost = 10 EUR/MWh }}
""".format
SPRING = 'horizon { start = "2026-03-29", end = "2026-03-31", timezone = "Europe/Berlin" }\n'
QUOTA = "constraint quota for d in days: sum(engine.p[t] * dt for t in d) <= 3 MWh\n"


def program_of(text):
    return Formulation(loads(text), (), Terms()).program


@pytest.mark.parametrize(
    ("seed", "start", "zone"),
    [(1, "2026-03-28 17:00", "Europe/Berlin"), (2, "2026-10-31 09:00", "America/Denver"), (3, "2026-04-04", "UTC")],
)
def test_a_quota_goes_to_the_dearest_hours_of_each_local_day(seed, start, zone):
    prices = np.random.default_rng(seed).integers(20, 200, 60).tolist()
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    days = groupby(range(60), key=lambda hour: (first + timedelta(hours=hour)).astimezone(ZoneInfo(zone)).date())
    saved = sum(price - 10 for _, hours in days for price in sorted(prices[hour] for hour in hours)[-3:])
    result = optimum(f'horizon {{ start = "{start}", steps = 60, timezone = "{zone}" }}\n{MARKET(prices)}{QUOTA}')
    assert result.cost == approx(sum(prices) - saved)


def test_a_variable_for_each_month_in_each_scenario():
    result = optimum("""
        horizon { start = "2026-01-30", steps = 4, step = 1 d }
        bus b
        load town at b { demand = [1, 3, 2, 1] MW }
        grid market at b { price = 0 EUR/MWh }
        variable peak for m in months { min = 0 MW }
        constraint highest for m in months for t in m: market.p[t] <= peak[m]
        cost charge for m in months: 100 EUR/MW * peak[m]
        scenario usual { probability = 0.5 }
        scenario cold { probability = 0.5, town.demand = 4 MW }
        uncertainty { ambiguity = empirical }
    """)
    assert result.cost == approx((500 + 800) / 2)
    assert [result.scenarios[0].schedule[f"peak[2026-0{m}]"]["value"][0] for m in (1, 2)] == approx([3, 2])


def test_a_diagnosis_names_the_short_day():
    result = solve(f"{SPRING}{MARKET(50)}constraint full for d in days: sum(engine.p[t] * dt for t in d) >= 24 MWh")
    assert [(each.component, each.amount) for each in result.diagnosis] == [("full[2026-03-29]", approx(1))]


def test_diff_fmt_and_export(cli):
    text = f"{SPRING}{MARKET('50 EUR/MWh + (8 <= clock.hour < 20) * 30')}{QUOTA}"
    Path("a.cegh").write_text(text)
    Path("b.cegh").write_text(text.replace("<= 3 MWh", "<= 4 MWh"))
    Path("c.cegh").write_text(
        text.replace("clock.hour < 20", "clock.hour<=19").replace("for d in days", "for d in  days")
    )
    assert "2026-03-29" in cli("diff", "a.cegh", "b.cegh").out
    assert cli("diff", "a.cegh", "c.cegh").status == 0
    assert (cli("fmt", "--check", "a.cegh").status, cli("fmt", "--check", "c.cegh").status) == (0, 1)
    assert cli("export", "a.cegh", "-o", "a.lp").status == cli("export", "a.cegh", "-o", "a.md").status == 0
    assert "for d in days" in Path("a.md").read_text(encoding="utf-8")

    import highspy

    solver = highspy.Highs()
    solver.readModel("a.lp")
    solver.run()
    assert solver.getInfo().objective_function_value == approx(47 * 50 + 24 * 30 - 6 * 70)


def test_a_sum_over_each_day_of_a_year_has_one_term_a_step():
    text = f'horizon {{ start = "2026-01-01", end = "2027-01-01", timezone = "Europe/Berlin" }}\n{MARKET(50)}'
    without, limited = (program_of(each).matrix for each in (text, text + QUOTA))
    assert (limited.shape[0] - without.shape[0], limited.nnz - without.nnz) == (365, 8760)


@pytest.mark.parametrize(
    ("statement", "steps"),
    [
        ("cost c for t in time: 1 EUR/MW * abs(engine.p[t] - 0.5 MW)", range(47)),
        ("cost c for t in 2..47: 1 EUR/MW^2 * (engine.p[t] - engine.p[t - 1])^2", range(1, 47)),
        ("constraint c for t in [3, 30]: norm(engine.p[t], market.p[t]) <= 2 MW", [2, 29]),
        ("constraint c for t in [3, 30]: b.v[t] + engine.p[t] / 1 MW >= 1", [2, 29]),
        ("cost c for d in days: 1 EUR/MW * max(market.p[t] for t in d)", [22, 46]),
        ("cost c: 1 EUR/MW * max(market.p[t] for t in time)", [-1]),
    ],
)
def test_the_columns_of_a_term_have_its_step(statement, steps):
    without, program = (program_of(SPRING + MARKET(50) + each) for each in ("", statement))
    assert set(program.step[len(without.step) :].tolist()) == set(steps)
