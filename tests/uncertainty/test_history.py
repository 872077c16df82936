"""Past days, matched by date; extreme days; and what a calibrated radius covers."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegh_dsl import loads
from cegh_dsl._case import HistoryError, Location
from cegh_dsl._uncertainty import UNSEEN, ambiguity_set, confidence_warnings, draw_days, scenarios_of, training_of

SYSTEM = """
horizon { steps = 2 }
bus b
grid utility at b { price = 50 USD/MWh }
load town at b { demand = 10 MW }
wind north at b { capacity = 10 MW, forecast = 5 MW }
wind south at b { capacity = 10 MW, forecast = 5 MW }
"""
NORTH, SOUTH, DEMAND, PRICE = ("north", "forecast"), ("south", "forecast"), ("town", "demand"), ("utility", "price")
DRAWN = loads(SYSTEM + "uncertainty { town.demand ~ normal(sigma = 10 %) }")


def may(day):
    return date(2023, 5, day)


def history(target, errors, first=None, last=None, skipped=(), adjusted=()):
    """`errors` is by day of May, or a list from its first day; a number stands for both steps."""
    errors = errors if isinstance(errors, dict) else dict(enumerate(errors, start=1))
    rows = np.array([np.broadcast_to(error, 2) for error in errors.values()], dtype=float)
    dates = tuple(map(may, errors))
    return HistoryError(target, dates, rows, first, last, dict(skipped), dict(adjusted), Location("case", 1, 1))


def learning(*histories, **entries):
    entries = {"errors": (), "samples": None, "scenarios": 1, "histories": histories} | entries
    return replace(DRAWN, uncertainty=replace(DRAWN.uncertainty, **entries))


def test_histories_are_matched_by_date_and_every_lost_day_has_a_reason():
    north = history(NORTH, {1: 4, 2: -1, 3: 4, 5: 2, 7: 4, 8: 4}, last=may(7), skipped={may(4): "a gap"})
    south = history(SOUTH, {5: 3, 2: -2, 4: 4, 1: 4, 7: 4}, first=may(2), last=may(6), adjusted={may(5): "23 hours"})
    case = learning(north, south, scenarios=2)
    assert [(s.probability, s.values[NORTH][0], s.values[SOUTH][0]) for s in scenarios_of(case)] == [
        (0.5, 4, 3),
        (0.5, 7, 8),
    ]
    period = training_of(case).period
    assert period.dates == (may(2), may(5))
    assert period.dropped == {
        may(3): "south.forecast: not in the files",
        may(4): "north.forecast: a gap",
        may(6): "not in the files",
    }
    assert period.adjusted == {may(5): "south.forecast: 23 hours"}


def test_past_days_are_clipped_but_prices_may_go_negative():
    case = learning(history(NORTH, [[-9, 9]]), history(DEMAND, [[-12, 1]]), history(PRICE, [[-60, 0]]))
    (only,) = scenarios_of(case)
    assert [only.values[target].tolist() for target in (NORTH, DEMAND, PRICE)] == [[0, 10], [0, 11], [-10, 50]]


def test_n_is_the_number_of_training_days_unless_it_is_stated():
    past = history(NORTH, [-1, 1] * 10, last=may(12))
    for samples, n in ((None, 12), (6, 6), (1000, 1000)):
        case = learning(past, samples=samples, scenarios=2)
        assert ambiguity_set(case, scenarios_of(case)).samples == n
        assert ["12 training days" in each.message for each in confidence_warnings(case, 0.9)] == [True] * (n > 12)


def test_a_distribution_beside_a_history_is_drawn_once_a_date():
    scenarios = scenarios_of(learning(history(NORTH, [-4, 0, 4]), errors=DRAWN.uncertainty.errors, scenarios=3))
    assert sorted(scenario.values[NORTH][0] for scenario in scenarios) == [1, 5, 9]
    assert len({scenario.values[DEMAND][0] for scenario in scenarios}) == 3


def extremes(count, *histories):
    return [day.day for day in training_of(learning(*histories, extremes=count)).extremes.values()]


def test_a_second_calm_morning_is_passed_over_for_a_calm_evening_and_a_gale_is_no_strain():
    assert extremes(3, history(NORTH, [[-4, 0], [-5, 0], [0, -3], [5, 5], [0, 0], [4, 0]])) == [2, 3, 1]


def test_farms_and_loads_offset_each_other():
    assert extremes(1, history(NORTH, [-4, -2, 0, 3]), history(SOUTH, [4, -2, 0, 0])) == [2]
    assert extremes(1, history(NORTH, [3, -1, 0, 0]), history(DEMAND, [3, 2, 0, 0])) == [2]


def test_low_demand_and_high_prices_are_strains():
    assert extremes(2, history(DEMAND, [0, 4, 3, -5, -2])) == [4, 2]
    assert extremes(1, history(PRICE, [0, -90, 40, 0])) == [3]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-5, 5)), min_size=1, max_size=12), st.integers(0, 14))
def test_extremes_leave_the_mean_and_the_total_probability_alone(errors, count):
    scenarios = scenarios_of(learning(history(NORTH, errors), scenarios=2, extremes=count))
    kept = [scenario for scenario in scenarios if scenario.name.startswith("extreme")]
    assert len(kept) == min(count, len(errors) - 1)
    assert all(tuple(scenario.values[NORTH] - 5) in errors for scenario in kept)
    assert sum(scenario.probability for scenario in scenarios) == pytest.approx(1)
    mean = sum(scenario.probability * scenario.values[NORTH] for scenario in scenarios)
    assert mean == pytest.approx(5 + np.mean(errors, axis=0))


@pytest.mark.parametrize("kind", ["hausdorff", "l1", "linf", "l1_linf", "kl", "wasserstein"])
def test_a_calibrated_radius_covers_the_shares_of_freshly_drawn_days(kind):
    """Unlike the calibration, this draws whole days, and gives each to the nearest scenario."""
    block = f"town.demand ~ normal(sigma = 10 %), scenarios = 3, ambiguity = {kind}(confidence = 0.9, calibrate = true)"
    case = loads(SYSTEM + f"uncertainty {{ {block}, samples = 500 }}")
    scenarios = scenarios_of(case)
    centres = np.array([scenario.values[DEMAND] for scenario in scenarios])

    def nearest(count, seed):
        days = draw_days(case, count, seed, UNSEEN)[DEMAND]
        return np.linalg.norm(days[:, None] - centres, axis=2).argmin(axis=1)

    truth = np.bincount(nearest(200_000, seed=2)) / 200_000
    region = ambiguity_set(case, [replace(each, probability=p) for each, p in zip(scenarios, truth, strict=True)])
    shares = np.eye(3)[nearest(500 * 1_500, seed=3)].reshape(1_500, 500, 3).mean(axis=1)
    assert 0.87 <= region.contains(shares).mean() <= 0.93
