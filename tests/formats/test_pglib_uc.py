"""pglib-uc instances, set beside the library's formulation."""

import json
import os
import random

import pytest
from importers import import_texts, loaded, unread
from pglib_uc_model import library_optimum
from places import PUBLIC

import cegh_dsl
from cegh_dsl import CaseError
from cegh_dsl._formats import import_files

SEEDS = range(int(os.environ.get("PGLIB_UC_SEEDS", 8)))


def thermal(dice):
    least = dice.choice([0, 10, 25, 40])
    most, down, was_on = least + dice.choice([0, 20, 60, 60]) or 30, dice.randint(1, 2), dice.random() < 0.5
    powers = sorted({least, (least + most) / 2, most})
    costs = [dice.uniform(100, 900)]
    for slope in [dice.uniform(10, 30), dice.uniform(15, 60)][: len(powers) - 1]:
        costs.append(costs[-1] + slope * (powers[1] - powers[0]))
    lags = [down, *sorted(dice.sample(range(down + 1, 9), dice.randint(0, 2)))]
    return {
        "must_run": int(was_on and dice.random() < 0.15),
        "power_output_minimum": least,
        "power_output_maximum": most,
        **{f"ramp_{way}_limit": dice.choice([8, 25, 100]) for way in ("up", "down")},
        **{f"ramp_{way}_limit": least + dice.choice([0, 15, 100]) for way in ("startup", "shutdown")},
        "time_up_minimum": dice.randint(1, 3),
        "time_down_minimum": down,
        "unit_on_t0": int(was_on),
        "power_output_t0": round(dice.uniform(least, most), 1) * was_on,
        "time_up_t0": dice.randint(1, 4) * was_on,
        "time_down_t0": dice.choice([1, 3, 20]) * (not was_on),
        "startup": [{"lag": lag, "cost": 20 + 60 * place * dice.uniform(1, 1.4)} for place, lag in enumerate(lags)],
        "piecewise_production": [{"mw": power, "cost": cost} for power, cost in zip(powers, costs, strict=True)],
    }


def backup():
    """It can always serve the demand, at a price."""
    free = dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 400)
    state = {"unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 9, "must_run": 0}
    points = [{"mw": 0, "cost": 700}, {"mw": 400, "cost": 40_700}]
    sizes = {"power_output_minimum": 0, "power_output_maximum": 400, "time_up_minimum": 1, "time_down_minimum": 1}
    return free | state | sizes | {"startup": [{"lag": 1, "cost": 0}], "piecewise_production": points}


def instance(seed, periods=8):
    dice = random.Random(seed)
    wind = [dice.uniform(0, 30) for _ in range(periods)]
    return {
        "time_periods": periods,
        "demand": [dice.choice([70, 120, 220]) + dice.uniform(0, 20) for _ in range(periods)],
        "reserves": [dice.uniform(0, 30) * (seed % 4 > 0) for _ in range(periods)],
        "thermal_generators": {f"{index}_CT": thermal(dice) for index in range(4)} | {"backup": backup()},
        "renewable_generators": {
            "1_WIND": {"power_output_minimum": [power / 5 for power in wind], "power_output_maximum": wind},
            "river": {"power_output_minimum": [2] * periods, "power_output_maximum": [5] * periods},
        },
    }


def imported(folder, data, **options):
    return import_texts(folder, {"uc.json": json.dumps(data, indent=1)}, **options)


def optimum(folder, data):
    return cegh_dsl.solve(loaded(imported(folder, data), folder), gap=1e-7, backend="direct")


@pytest.mark.parametrize("seed", SEEDS)
def test_random_instances_have_the_optimum_of_the_librarys_model(tmp_path, seed):
    expected, result = library_optimum(instance(seed)), optimum(tmp_path, instance(seed))
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(expected, rel=1e-6))


@pytest.mark.parametrize(("off_for", "restart"), [(1, 10), (3, 500), (20, 900)])
def test_an_early_restart_costs_what_the_library_charges(tmp_path, off_for, restart):
    """In period 3 the unit has been off for one hour, but pays as after 2 more than `off_for`."""
    unit = backup() | {"power_output_minimum": 5, "time_down_t0": off_for}
    unit["piecewise_production"] = [{"mw": 5, "cost": 0}, {"mw": 400, "cost": 0}]
    unit["startup"] = [{"lag": 1, "cost": 10}, {"lag": 4, "cost": 500}, {"lag": 9, "cost": 900}]
    data = {"time_periods": 3, "demand": [9, 0, 9], "reserves": [0] * 3, "renewable_generators": {}}
    data["thermal_generators"] = {"unit": unit}
    expected = (900 if off_for == 20 else 10) + restart
    assert [optimum(tmp_path, data).cost, library_optimum(data)] == pytest.approx([expected] * 2)


def test_unknown_fields_are_listed(tmp_path):
    data = instance(1)
    assert unread(imported(tmp_path, data)) == []
    unit = data["thermal_generators"]["backup"]
    data["lines"], unit["fuel"], unit["startup"][0]["fuel"], unit["power_output_t0"] = {"a": 1}, "oil", 0, 7
    expected = ["lines", "thermal_generators.power_output_t0", "thermal_generators.fuel"]
    assert unread(imported(tmp_path, data)) == [*expected, "thermal_generators.startup.fuel"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ramp_up_limit": None}, "`backup`, `ramp_up_limit` is missing"),
        ({"time_up_minimum": 1.5}, "whole number"),
        ({"unit_on_t0": 2}, "`unit_on_t0` is `2`"),
        ({"startup": []}, "`startup` is not a list of objects"),
        ({"startup": [{"lag": 4, "cost": 9}, {"lag": 1, "cost": 1}]}, "from hot to cold|do not rise"),
        ({"power_output_maximum": 300}, "ends at 400 MW, and the output at 300 MW"),
    ],
)
def test_refusals_name_the_generator_and_its_line(tmp_path, change, message):
    data = instance(1)
    data["thermal_generators"]["backup"] |= change
    with pytest.raises(CaseError, match=message) as refused:
        imported(tmp_path, data)
    assert '"backup": {' in refused.value.diagnostics[0].source_line


def test_series_must_fit_the_periods_and_names_be_unique(tmp_path):
    with pytest.raises(CaseError, match="`demand` has 2 numbers"):
        imported(tmp_path, instance(1) | {"demand": [1, 2]})
    with pytest.raises(CaseError, match="`1_CT` appears twice"):
        import_texts(tmp_path, {"uc.json": json.dumps(instance(1)).replace("2_CT", "1_CT")})


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public data is absent")
def test_a_public_instance_imports_whole():
    result = import_files([PUBLIC / "pglib_uc" / "rts_gmlc_2020-07-06.json"])
    assert sum(result.counts[kind] for kind in ("generator", "wind", "solar")) == 73 + 81
    assert not [note for note in result.notes if not note.startswith("Note")]
