"""Distributions on params, errors conditional on the forecast, and stores that choose their direction on the day."""

from datetime import date, timedelta

import numpy as np
import pytest
from solving import optimum

import cegh_dsl
from cegh_dsl._diff.uncertainty import uncertainty_differences
from cegh_dsl._solve import make_plan, replay
from cegh_dsl._uncertainty import draw_days, past_days, training_days

MARKET = """
horizon { steps = 3 }
param spot = [80, -10, 120] EUR/MWh
bus b
load works at b { demand = 1 MW }
grid market at b { price = PRICE, export_price = spot - 500 EUR/MWh, p_min = -1 MW }
uncertainty { spot ~ normal(sigma = 30 %), scenarios = 2 }
"""


def market(price, more=""):
    return cegh_dsl.loads(MARKET.replace("PRICE", price) + more)


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        ("spot", lambda spot: spot),
        ("1.2 * (spot + 2 ct/kWh)", lambda spot: 1.2 * (spot + 20)),
        ("retail", lambda spot: np.maximum(spot, 0) + 5),
        ("max(spot) - abs(-spot) / 2", lambda spot: spot.max(axis=1, keepdims=True) - abs(spot) / 2),
        ("spot * (spot > 85 EUR/MWh and not spot > 130 EUR/MWh)", lambda spot: spot * (spot > 85) * (spot <= 130)),
        ("sqrt(spot^2) * [1, 2, 3]", lambda spot: abs(spot) * [1, 2, 3]),
    ],
)
def test_one_draw_reaches_every_attribute_through_its_expression(price, expected):
    days = draw_days(market(price, "param retail = max(spot, 0) + 5 EUR/MWh"), 4000, 1)
    spot = days["market", "export_price"] + 500
    assert spot.mean(axis=0) == pytest.approx([80, -10, 120], rel=0.02)
    assert spot.std(axis=0) == pytest.approx([24, 3, 36], rel=0.05)
    assert days["market", "price"] == pytest.approx(expected(spot))


def test_shares_columns_and_variants_keep_their_units_and_limits():
    text = """
    param breeze = 0.5
    param size = 100
    param scaled = size
    bus b
    wind north at b { capacity = 10 MW, forecast = breeze }
    wind south at b { capacity = 4 MW, forecast = breeze }
    table load { name, at, demand [kW]
      town, b, 2 * scaled }
    variant stormy { breeze ~ normal(sigma = 80 %), size ~ normal(sigma = 1 %), scaled = 3 * scaled }
    """
    days = draw_days(cegh_dsl.loads(text, variant="stormy"), 500, 1)
    assert days["south", "forecast"] == pytest.approx(0.4 * days["north", "forecast"])
    assert (days["north", "forecast"].min(), days["north", "forecast"].max()) == (0, 10)
    assert days["town", "demand"].mean() == pytest.approx(0.6, rel=0.005)


def test_an_attribute_with_an_error_of_its_own_has_it_on_top():
    days = draw_days(
        cegh_dsl.loads(MARKET.replace("PRICE", "spot").replace("scenarios = 2", "market.price ~ normal(sigma = 1 %)")),
        2000,
        1,
    )
    assert (days["market", "price"] / (days["market", "export_price"] + 500)).std() == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "param size = 1 MW\ngenerator g at b { p_max = size }\nuncertainty { size ~ normal(sigma = 1 %) }",
            "`g.p_max` uses it",
        ),
        ("param sizes = 1 MW\nload l at b { demand = sizes }\nuncertainty { size ~ normal(sigma = 1 %) }", "`sizes`"),
        ("param x = 1 MW\nload l at b { demand = [x] }\nuncertainty { x ~ normal(sigma = 1 %) }", "cannot stand here"),
        (
            "param t = 5 degC\nload l at b { demand = t * 1 kW/K }\nuncertainty { t ~ normal(sigma = 1 %) }",
            "degC or barg",
        ),
        ('param name = "a"\nuncertainty { name ~ normal(sigma = 1 %) }', "is a string"),
    ],
)
def test_what_cannot_vary_is_an_error(text, said):
    with pytest.raises(cegh_dsl.CaseError) as raised:
        cegh_dsl.loads(f"bus b\n{text}")
    assert said in str(raised.value)


def test_one_price_drawn_twice_gets_a_warning():
    twice = "market.price ~ normal(sigma = 9 %), market.export_price ~"
    (warning,) = cegh_dsl.loads(MARKET.replace("PRICE", "spot").replace("spot ~", twice)).warnings
    assert ("drawn independently" in warning.message, "`spot ~ normal" in warning.hint) == (True, True)
    assert not market("spot").warnings


def test_a_diff_shows_a_change_that_the_forecast_hides():
    (difference,) = uncertainty_differences(market("spot"), market("min(spot, 200 EUR/MWh)"))
    assert "follows spot in another way" in repr(difference)


def with_history(tmp_path, forecasts, actuals, unit, text):
    rows = [
        f"{date(2020, 1, 1) + timedelta(day)} 00:00,{forecast},{actual}\n"
        for day, (forecast, actual) in enumerate(zip(forecasts, actuals, strict=True))
    ]
    (tmp_path / "past.csv").write_text(f"time,forecast [{unit}],actual [{unit}]\n" + "".join(rows))
    reads = ", ".join(f'{each} = read("past.csv", column = "{each} [{unit}]")' for each in ("forecast", "actual"))
    (tmp_path / "case.cegh").write_text("horizon { steps = 1, step = 24 h }\n" + text.replace("READS", reads))
    return tmp_path / "case.cegh"


def test_a_history_of_the_weather_feeds_the_demand_for_heat(tmp_path):
    text = """
    param outside = 10 degC
    heat_node h
    load homes at h { demand = max(15 degC - outside, 0 K) * 2 MW/K }
    uncertainty { outside ~ history(READS), scenarios = 1 }
    """
    days, _ = training_days(cegh_dsl.load(with_history(tmp_path, [3, 3, -2], [0, 4, 7], "degC", text)))
    assert days["homes", "demand"].ravel() == pytest.approx([16, 8, 0])


def test_conditional_errors_are_those_that_go_with_the_forecast(tmp_path):
    random = np.random.default_rng(1)
    forecasts = random.uniform(10, 90, 3000)
    actuals = forecasts * (1 + 0.1 * random.standard_normal(3000))
    text = """
    bus b
    wind farm at b { capacity = 200 MW, forecast = 30 MW }
    uncertainty { farm.forecast ~ history(READS, conditional = true, until = "2025-12-31") }
    """
    path = with_history(tmp_path, forecasts, actuals, "MW", text)
    for level in (30, 70):
        case = cegh_dsl.load(path, set={"farm.forecast": f"{level} MW"})
        winds = past_days(case, case.uncertainty.histories[0].dates, 1)["farm", "forecast"].ravel()
        for part in (winds[:2192], winds[2192:]):
            assert (part.mean(), part.std()) == (pytest.approx(level, rel=0.02), pytest.approx(level / 10, rel=0.12))
        assert np.corrcoef(winds, actuals / forecasts)[0, 1] > 0.97


def test_a_store_without_a_firm_direction_follows_each_day():
    text = """
    horizon { steps = 2 }
    bus b
    grid market at b { price = 100 EUR/MWh, p_min = -5 MW, p_max = 5 MW }
    storage cell at b { capacity = 4 MWh, charge_max = 2 MW, discharge_max = 2 MW, charge_efficiency = 50 % }
    scenario early { probability = 0.5, market.price = [150, -50] EUR/MWh }
    scenario late { probability = 0.5, market.price = [-50, 150] EUR/MWh }
    """
    # It is paid 100 to draw 2 MWh, and sells the 1 MWh that is left for 150. With a firm direction, on one day of two.
    assert optimum(text).cost == pytest.approx(-125)
    case = cegh_dsl.loads(text, set={"cell.firm_direction": False})
    result, plan = make_plan(case, case.settings)
    assert (result.status, result.cost) == ("optimal", pytest.approx(-250))
    for day in case.uncertainty.listed:
        assert replay(case, plan, day, imbalance_cost=1e3, backend="direct").cost == pytest.approx(-250)
