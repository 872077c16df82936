"""Plants and markets against hand calculation, and with prices, diagnoses, plans, exports and reports."""

import itertools
import re

import numpy as np
import pytest
from exported import by_highs, export
from portfolios import Markets, Plants
from solving import optimum, schedule_of, solve

from cegh_dsl import CaseError, load_result, loads
from cegh_dsl._case import Scenario
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._program import Kind
from cegh_dsl._report import run_report
from cegh_dsl._solve import Operator, make_plan, replay

approx = pytest.approx
BOILER = """
hub fuel
heat_node h
load town at h { demand = 2 MW }
source gate at fuel { price = 10 EUR/MWh }
converter boiler at h, fuel { points = [[1, -2], [2, -3], [4, -7]] MW }
"""
BUS = "bus b\ngrid market at b { price = 50 EUR/MWh, p_min = -99 MW }\n"


def best(text, **options):
    return optimum(text, backend="direct", **options)


def binaries(text, **settings):
    return int((Formulation(loads(text, set=settings), (), Terms()).program.kind == Kind.BINARY).sum())


@pytest.mark.parametrize(
    ("settings", "count", "cost"),
    [
        ({}, 0, 30),
        ({"boiler.points": "[[1, -2], [2, -3], [2, -3], [4, -5]] MW", "gate.price": "-10 EUR/MWh"}, 0, -30),
        ({"boiler.shape": "region", "gate.price": "-10 EUR/MWh"}, 0, -110 / 3),
        ({"gate.price": "-10 EUR/MWh"}, 1, -30),
        ({"gate.emissions": "-1 t/MWh", "carbon.price": "20 EUR/t"}, 1, -30),
        ({"gate.flow_min": "1 MW"}, 1, 30),
        ({"boiler.points": "[[1, -2], [2, -4], [4, -5]] MW"}, 1, 40),
    ],
)
def test_a_curve_has_binaries_only_where_it_needs_them(settings, count, cost):
    assert (binaries(BOILER, **settings), best(BOILER, set=settings).cost) == (count, approx(cost))


def test_a_convex_curve_cannot_burn_fuel_that_must_be_taken():
    assert solve(BOILER, set={"gate.flow_min": "3.5 MW"}, backend="direct").status == "infeasible"


def test_prices_at_hubs_follow_the_curve_the_link_and_the_carbon():
    text = BOILER.replace("gate at fuel", "gate at port") + "hub port\nlink barge: port -> fuel { efficiency = 80 % }"
    settings = {"town.demand": "3 MW", "gate.emissions": "0.2 t/MWh", "carbon.price": "50 EUR/t"}
    result = best(text, set=settings)
    assert [result.schedule[node]["price"][0] for node in ("port", "fuel", "h")] == approx([20, 25, 50], rel=1e-4)
    assert (result.emissions, result.costs["carbon"]) == approx((1.25, 62.5))


def test_only_a_case_that_uses_them_gains_keys(tmp_path):
    plain = best(BUS).to_dict()
    assert not {"emissions", "hubs", "carbon", "reserves"} & {*plain, *plain["physics"], *plain["costs"]}
    best(BOILER, set={"gate.emissions": "0.2 t/MWh"}).save(tmp_path / "result.json")
    saved = load_result(tmp_path)
    assert (saved.emissions, saved.physics.hubs) == approx((0.6, 0), abs=1e-6)


def test_a_users_cost_adds_to_a_built_in_one_of_its_name():
    text = BOILER + "carbon { price = 50 EUR/t }\ncost carbon: 7 EUR"
    assert best(text, set={"gate.emissions": "0.2 t/MWh"}).costs["carbon"] == approx(37)


FUELS = """
hub h2 { heating_value = 40 kWh/kg }
hub biogas { heating_value = 6 kWh/m3 }
heat_node h
load town at h { demand = 10 MW }
source backup at h { price = 100 EUR/MWh }
source tanker at h2
source digester at biogas
gas_boiler burner at biogas, h { heat_max = 3 MW, efficiency = 50 % }
converter cell at h, h2 { points = [[0, 0], [4, -8]] MW }
"""


@pytest.mark.parametrize(
    ("statement", "cost"),
    [
        # Unhindered, the two give 7 MW for nothing, and the backup's 3 MW cost 300.
        ("constraint c: sum(tanker.flow[t] * dt for t in time) <= 0.1 t", 500),
        ("constraint c: cell.h2[1] >= -50 kg/h", 600),
        ("constraint c: burner.gas[1] + digester.flow[1] <= 1000 m3/h", 450),
        ("cost c: 1 EUR/kg * tanker.flow[1] * dt", 500),
    ],
)
def test_algebra_converts_by_the_hubs_heating_value(statement, cost):
    assert best(FUELS + statement).cost == approx(cost)


@pytest.mark.parametrize(
    "relation",
    [
        "tanker.flow[1] <= 5 m3/h",
        "burner.heat[1] <= 5 m3/h",
        "tanker.flow[1] + digester.flow[1] <= 5 kg/h",
        "tanker.flow[1] + digester.flow[1] - 5 kg/h <= 0",
        "sum(s.flow[1] for s in source) <= 5 kg/h",
    ],
)
def test_algebra_never_converts_by_another_nodes_heating_value(relation):
    with pytest.raises(CaseError, match="cannot mix"):
        loads(f"{FUELS}constraint c: {relation}")


def test_algebra_reads_the_quantities_named_after_nodes_and_providers():
    text = """
    bus v
    hub level { heating_value = 20 kWh/kg }
    grid market at v { price = 50 EUR/MWh }
    injection sale at level { flow_min = -9 MW, flow_max = 0 }
    converter stack at v, level { points = [[0, 0], [-10, 5]] MW }
    reserve r { direction = up, providers = [stack], requirement = 1 MW }
    constraint order: stack.level[1] >= 100 kg/h * level.heating_value
    constraint more: r.stack[1] >= -stack.v[1]
    """
    result = best(text)
    assert (result.cost, result.schedule["r"]["held"]) == (approx(200), approx([4]))


@pytest.mark.parametrize(
    ("plant", "direction", "held"),
    [
        # It draws 2 MW for the 6 MW of heat.
        ("heat_pump u at b, h { p_max = 5 MW, cop = 3 }", "up", 2),
        ("heat_pump u at b, h { p_max = 5 MW, cop = 3, heat_min = 1.5 MW }", "up", 1.5),
        ("heat_pump u at b, h { p_max = 5 MW, cop = 3, heat_max = 9 MW }", "down", 1),
        ("heat_pump u at b, h { p_max = 5 MW, cop = 3, ramp_down = 6 MW/h, response = 5 min }", "up", 0.5),
        # 3 MW, and 1.2 MW more given up for the heat, which moves with the output only under back pressure.
        ("chp u at b, h { p_max = 7 MW, heat_ratio = 2, power_loss = 0.2 }", "up", 2),
        (
            "chp u at b, h { p_max = 7 MW, heat_ratio = 2, power_loss = 0.2, mode = extraction, cost = 50 EUR/MWh }",
            "up",
            2.8,
        ),
        # At full load it makes 5.8 MW, and cannot extract the heat at less than 3 MW.
        ("chp u at b, h { p_max = 7 MW, heat_ratio = 2, power_loss = 0.2, mode = extraction }", "down", 2.8),
    ],
)
def test_a_reserve_keeps_the_limits_on_a_units_other_flows(plant, direction, held):
    response = ", response = 5 min" * ("response" in plant)
    text = BUS + "heat_node h\nload town at h { demand = 6 MW }\n" + plant.replace(", response = 5 min", "")
    text += f"\nreserve r {{ direction = {direction}, providers = [u], price = 1 EUR/MW/h{response} }}"
    assert best(text).schedule["r"]["held"] == approx([held], abs=1e-5)


@pytest.mark.parametrize(
    "shape",
    [
        "shape = region, points = [[0, 0], [1e9, -2e9], [1e9, -3e9]] MW",
        "shape = region, points = [[1, -3], [1e9, -1.5e9], [1e9, -3e9]] MW",
        "points = [[0, 0], [1, -4], [1e9, -1e9]] MW",
    ],
)
def test_a_point_too_far_to_matter_changes_nothing(shape):
    """Each burns 6 MW for the 3 MW of heat, at a fifth of the other source's price."""
    text = BOILER.replace("points = [[1, -2], [2, -3], [4, -7]] MW", shape).replace("2 MW", "3 MW")
    assert best(text + "source dear at h { price = 100 EUR/MWh }").cost == approx(60)


def test_a_reserve_that_earns_without_end_is_named():
    text = BUS + "generator engine at b { p_max = 5 MW }\n"
    text += "reserve r { direction = up, providers = [engine, market], price = 0 }\n"
    result = solve(text + "scenario tight { probability = 1, r.price = 5 EUR/MW/h }", backend="direct")
    (finding,) = result.diagnosis
    assert (result.status, finding.component, finding.message.endswith("limit market")) == ("unbounded", "r", True)


def test_steps_of_a_day_keep_their_dates_when_the_clocks_go_back():
    """The last step is 1 November, so October pays for 1 MW and November for 5. Each day is a block of its own."""
    text = """
    horizon { start = "2026-10-24", steps = 9, step = 1 d, timezone = "Europe/Berlin" }
    bus b
    grid market at b { price = 0, demand_charge = 1 EUR/kW }
    load works at b { demand = [1, 1, 1, 1, 1, 1, 1, 1, 5] MW }
    reserve r { direction = up, providers = [market], requirement = clock.weekday * 1 MW, block = 1 d }
    """
    result = best(text)
    assert (result.cost, result.schedule["r"]["held"]) == (approx(6000), approx([6, 7, 1, 2, 3, 4, 5, 6, 7]))


def test_blocks_follow_the_clock_when_it_changes():
    """From 23:00 on the night that has no 2:00, the blocks of 4 h have 1, 3 and 1 steps."""
    text = 'horizon { start = "2026-03-28 23:00", steps = 5, timezone = "Europe/Berlin" }\n' + BUS
    text += "reserve r { direction = up, providers = [market], requirement = [5, 1, 3, 2, 4] MW, block = 4 h }"
    assert best(text).schedule["r"]["held"] == approx([5, 3, 3, 3, 4])


@pytest.mark.parametrize(("block", "held"), [("1 h", [2, 2, 4, 4, 3, 3]), ("4 h", [4] * 6)])
def test_the_hour_that_the_clocks_repeat_has_its_own_hourly_block(block, held):
    text = 'horizon { start = "2026-10-25 01:00", steps = 6, step = 30 min, timezone = "Europe/Berlin" }\n' + BUS
    text += "reserve r { direction = up, providers = [market], requirement = [1, 2, 4, 1, 3, 1] MW }"
    assert best(text, set={"r.block": block}).schedule["r"]["held"] == approx(held)


@pytest.mark.parametrize(
    "points", ["[[0, 0, 0], [0, -10, 9], [5, -12, 6]] MW, shape = region", "[[0, -10, 9], [5, -12, 6]] MW"]
)
def test_an_outage_stops_a_converter_that_has_flows_at_no_output(points):
    """Its bypass gives the heat for 100 EUR, and the backup for 900."""
    text = f"""
    horizon {{ steps = 2 }}
    bus b
    hub fuel
    heat_node h
    load town at h {{ demand = 9 MW }}
    source gate at fuel {{ price = 10 EUR/MWh }}
    source backup at h {{ price = 100 EUR/MWh }}
    converter turbine at b, fuel, h {{ points = {points}, available = [1, 0] }}
    """
    assert best(text).cost == approx(1000)


@pytest.mark.parametrize("seed", range(12))
def test_start_costs_may_rise_and_fall_with_the_time_off(seed):
    """Against every pattern of on and off."""
    random = np.random.default_rng(seed)
    running, warm = random.integers(-30, 30, 7), random.integers(0, 30, 7)
    tiers = [(hours, random.integers(0, 30)) for hours in sorted(random.choice([0, 1, 1.5, 3, 4], 3, replace=False))]
    before, off_before = [("on_for = 1 h", 0), ("off_for = 1 h", 1), ("", np.inf)][seed % 3]

    def cost(pattern):
        total, off = running @ pattern, off_before
        for step, on in enumerate(pattern):
            if on and off:
                total += [warm[step], *(price for hours, price in tiers if off >= hours)][-1]
            off = 0 if on else off + 1
        return total

    text = f"""horizon {{ steps = 7 }}\n{BUS}generator u at b {{
      p_max = 1 MW, cost = 50 EUR/MWh, commit = true, cost_no_load = {running.tolist()} EUR/h
      cost_start = {warm.tolist()} EUR, cost_start_after = [{", ".join(f"[{h} h, {c} EUR]" for h, c in tiers)}]
      {before}
    }}"""
    result, least = best(text), min(map(cost, itertools.product((0, 1), repeat=7)))
    assert (result.cost, result.bound) == approx((least, least), abs=1e-3)


def test_a_cop_of_zero_stops_a_pump_that_would_be_paid_to_draw():
    text = BUS + "heat_node h\nheat_pump pump at b, h { p_max = 2 MW, cop = 0 }"
    assert best(text, set={"market.price": "-50 EUR/MWh"}).cost == approx(0)


def test_a_converter_and_a_link_work_in_an_ac_network():
    """The link's 0.9 MW arrives, so the line brings 1 MW to the stack: p - 0.01 p^2 = 1."""
    text = """
    power { base_power = 1 MVA }
    bus near { v_set = 1 }
    bus far
    hub h2
    line cable: near -> far { r = 0.01 pu, x = 0 pu }
    bus island
    generator hydro at island { p_max = 1 MW }
    link tie: island -> far { efficiency = 90 % }
    grid utility at near { price = 100 USD/MWh }
    converter stack at h2, far { points = [[0.5, -1], [1, -1.9], [2, -3]] MW, commit = true, power_factor = 0.9 }
    load buses at h2 { demand = 1 MW }
    """
    assert schedule_of(text, backend="direct").cost == approx(101.02051, rel=1e-5)


ISLAND = """
horizon { steps = 3 }
bus b
load town at b { demand = [4, 0, 4] MW }
generator u at b { p_min = 2 MW, p_max = 5 MW, commit = true, emissions = 1 t/MWh }
"""


@pytest.mark.parametrize(
    ("more", "settings", "message"),
    [
        ("", {"u.starts_per_day": 1}, "u would exceed its starts_per_day by 1 on the day that ends in step 3"),
        ("", {"u.must_run": True}, "u would have to be off against its must_run in step 2"),
        ("", {"u.available": "[1, 1, 0.6]"}, "b is short of 1 MW in step 3"),
        ("carbon { cap = 5 t }", {}, "carbon would exceed its cap by 3 t"),
        (
            "reserve r { direction = up, providers = [u], requirement = [3, 0, 0] MW }",
            {},
            "r would fall 2 MW short of its requirement in step 1",
        ),
        ("hub h2\nload cars at h2 { demand = [0, 2, 0] MW }", {}, "h2 is short of 2 MW in step 2"),
        (
            "hub h2\nhub far\nsource s at h2\nlink l: h2 -> far { flow_max = 1 MW, efficiency = 50 %, "
            "direction = both }\n"
            "load cars at far { demand = [0, 2, 0] MW }",
            {},
            "l would exceed its flow_max by 3 MW in step 2",
        ),
        (
            "hub h2\nstorage s at h2 { capacity = 9 MWh, charge_max = 0, discharge_max = 0, "
            "cyclic = true, drain = 1 MW }",
            {},
            "s is cyclic, but would end 3 MWh below its starting level in step 3",
        ),
    ],
)
def test_the_diagnosis_names_what_must_give(more, settings, message):
    result = solve(ISLAND + more, set=settings, backend="direct")
    assert result.status == "infeasible"
    assert result.diagnosis[0].message.startswith(message)


def test_a_replay_holds_the_reserves_and_the_starting_level():
    """The engine sells 2 MW of reserve, so a day of 4 MW buys 1 MW at 200. The tank starts full, whatever the price."""
    case = loads("""
    horizon { steps = 2 }
    bus b
    load town at b { demand = 3 MW }
    grid market at b { price = 200 EUR/MWh, demand_charge = 1 EUR/MW }
    generator engine at b { p_max = 5 MW, cost = 10 EUR/MWh }
    reserve sold { direction = up, providers = [engine], price = 30 EUR/MW/h }
    hub h2
    source gate at h2 { price = [90, 1] EUR/MWh }
    load cars at h2 { demand = 1 MW }
    storage tank at h2 { capacity = 1 MWh, charge_max = 5 MW, discharge_max = 5 MW, cyclic = true }
    """)
    result, plan = make_plan(case, case.settings)
    changes = {("town", "demand"): [4, 4], ("sold", "price"): [40, 40], ("gate", "price"): [1, 90]}
    day = Scenario("cold", 1.0, {target: np.array(values, dtype=float) for target, values in changes.items()})
    assert result.cost == approx(60 - 120 + 2)
    assert replay(case, plan, day, imbalance_cost=1e3, backend="direct").cost == approx(60 + 401 - 160 + 91, abs=1e-3)


@pytest.mark.parametrize(
    "portfolio", [Plants(4, scenarios=True), Markets(0, scenarios=True), Markets(6, scenarios=True)]
)
def test_operating_a_scenario_costs_what_was_planned(portfolio):
    case = loads(portfolio.text, set={"solve.backend": "direct", "solve.gap": 1e-6})
    result, plan = make_plan(case, case.settings)
    days = Operator.on("direct", case, plan, 1e3).operate(case.uncertainty.listed)
    assert [day.cost for day in days] == approx([each.cost for each in result.scenarios], rel=1e-5, abs=1e-2)


@pytest.mark.parametrize("portfolio", [Plants(4, scenarios=True), Plants(7), Markets(0, scenarios=True), Markets(1)])
def test_an_exported_model_has_the_same_optimum_and_the_report_shows_it(tmp_path, portfolio):
    result = best(portfolio.text)
    assert by_highs(export(tmp_path, portfolio.text, ".lp"))[0] == approx(result.cost, rel=1e-5)
    equations = export(tmp_path, portfolio.text, ".md").read_text()
    assert not [
        each for each in re.findall(r"\$\$\n(.*)", equations) if "@" in each or each.count("{") != each.count("}")
    ]
    charts = re.findall(r'data-name="([^"]+)"', run_report(loads(portfolio.text), result))
    assert set(charts) >= ({"reserve-1", "emissions"} if isinstance(portfolio, Markets) else {"prices", "stores"})


def test_diff_names_what_changed(cli, town):
    town.write_text(BUS + BOILER + "reserve r { direction = up, providers = [market], requirement = 1 MW }")
    changed = town.read_text().replace("-7", "-8").replace("hub fuel", "hub fuel { carrier = oil }")
    changed = changed.replace("[market]", "[market, u]") + "\ngenerator u at b { p_max = 1 MW }\ncarbon { cap = 2 t }"
    town.with_name("new.cegh").write_text(changed)
    shown = " ".join(cli("diff", town.name, "new.cegh").out.split())
    for change in ("unset -> oil", "[4 MW, -8 MW]]", "[market] -> [market, u]", "unset -> 2 t"):
        assert change in shown
