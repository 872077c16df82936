"""Controls by hand calculation, and with the rest: errors, the check, diagnosis, algebra, replay and the outputs."""

import json

import pytest
from hand_schedules import broken, outcome, unnoticed_changes
from language.reading import errors, marked, said
from solving import optimum, solve

import cegh_dsl
from cegh_dsl._cli import main
from cegh_dsl._physics import check

DIRECT = {"backend": "direct"}
TWO_BUSES = """
bus a { v_set = 1 }
bus b
grid utility at a { price = 10 USD/MWh }
load town at b { demand = 1 MW }
"""
RING = """
power { flow = dc, radial = true }
bus a
bus b
bus c
line ab: a -> b { x = 0.1 pu, closed = free }
line bc: b -> c { x = 0.1 pu, closed = free }
line ac: a -> c { x = 0.1 pu, closed = free }
grid utility at a { price = 10 USD/MWh }
load town at c { demand = 1 MW }
"""
TWIN_LINES = """
power { flow = dc, outages = all }
bus a
bus b
bus spur
line one: a -> b { x = 0.1 pu, rating = 50 MVA, rating_emergency = 60 MVA }
line two: a -> b { x = 0.1 pu, rating = 50 MVA, rating_emergency = 70 MVA }
line stub: b -> spur { x = 0.1 pu }
generator far at a { p_max = 200 MW, cost = 10 USD/MWh }
generator near at b { p_max = 200 MW, cost = 50 USD/MWh }
load town at spur { demand = 90 MW }
"""
# With no impedance b is at 1 / ratio, and the bank supplies 2 x 0.5 / 0.8^2 = 1.5625 Mvar.
TAP_AND_BANK = """
horizon { steps = 2 }
bus a { v_set = 1 }
bus b { v_min = 1.2, v_max = 1.3 }
line tap: a -> b { x = 0, ratio_min = 0.7, ratio_max = 1, ratio_step = 0.1, cost_tap = 3 USD }
grid utility at a { price = 10 USD/MWh, q_min = -0.1 Mvar, q_max = 0.1 Mvar }
load town at b { demand = 1 MW, reactive = 1.5625 Mvar }
capacitor bank at b { q_step = 0.5 Mvar, steps = 3, cost_switch = 2 USD }
"""
TAP_AND_BANK_SCHEDULE = {
    "a": {"v": 1, "angle": 0},
    "b": {"v": 1.25, "angle": 0},
    "tap": {"p": 1, "q": 0, "loss": 0, "ratio": 0.8},
    "utility": {"p": 1, "q": 0},
    "town": {"served": 1, "shed": 0},
    "bank": {"q": 1.5625, "position": 2},
}


def line(attributes):
    return f"{TWO_BUSES}line l: a -> b {{ x = 0.1 pu, {attributes} }}\n"


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        (line("ratio_min = 0.9"), "ratio_min", "needs `ratio_max`"),
        (line("shift_max = 5 deg"), "shift_max", "needs `shift_min`"),
        (line("ratio_min = 1.1, ratio_max = 0.9"), "ratio_min", "is above"),
        (line("ratio_step = 0.01"), "ratio_step", "needs a tap changer"),
        (line("ratio_min = 0.9, ratio_max = 1.1, cost_tap = 1 USD"), "cost_tap", "needs `ratio_step`"),
        (line("ratio_min = 0.9, ratio_max = 1.1, ratio_step = 1.25"), "ratio_step", "did you mean `1.25 %`"),
        (line("ratio_min = 0.9, ratio_max = 1.1, ratio_step = 1e-6"), "ratio_step", "at most 200"),
        (line("ratio = [1, 0.9], ratio_min = 0.9, ratio_max = 1.1") + "horizon { steps = 2 }", "ratio", "starts"),
        (line("cost_switch = 1 USD"), "cost_switch", "closed = free"),
        (line("closed = 0.5"), "0.5", "`true`, `false` or `free`"),
        (line("closed = fre"), "fre", "free"),
        (TWO_BUSES + "capacitor c at b { q_step = 1 Mvar, position_initial = 2 }", "position_initial", "is above"),
        (TWO_BUSES + "capacitor c at b { q_step = 1 Mvar, steps = 1.5 }", "1.5", "whole number"),
        (line("") + "power { outages = all }", "outages", "only under DC"),
        (line("") + "power { flow = dc, outages = [town] }", "outages", "`town` is a load"),
        (line("") + "power { flow = dc, outages = [l, m] }", "m", "unknown"),
        (line("closed = free") + "power { flow = dc, outages = all }", "outages", "while switches are chosen"),
        (line("") + "line m: a -> b { x = 1 pu }\npower { radial = true }", "m", "closes a loop"),
        (
            line("closed = [1, 0]") + "power { radial = true }\nhorizon { steps = 2 }",
            "radial",
            "`b` to a source in step 2",
        ),
    ],
)
def test_mistakes_are_named(text, at, says):
    (error,) = errors(text)
    assert marked(error) == at
    assert says in said(error)


def test_the_new_words_are_not_reserved():
    text = line("closed = free") + "param free = false\nbus capacitor\ncost switching: 2 USD\n"
    assert not cegh_dsl.loads(text).components["l"].closed.any()
    assert optimum(TAP_AND_BANK + "cost switching: 2 USD", **DIRECT).costs["switching"] == pytest.approx(12)


def test_a_case_without_controls_has_no_new_keys():
    result = optimum(line("ratio = 0.98"), **DIRECT).to_dict()
    assert list(result["schedule"]["l"]) == ["p", "q", "loss"]
    assert "outages" not in result
    assert "switching" not in result["costs"]


def test_a_tap_and_a_bank_by_hand():
    result = optimum(TAP_AND_BANK, **DIRECT)
    assert result.cost == pytest.approx(2 * 10 + 2 * 3 + 2 * 2)
    assert (result.schedule["tap"]["ratio"], result.schedule["bank"]["position"]) == ([0.8, 0.8], [2, 2])
    assert result.schedule["b"]["price"] == pytest.approx([10, 10], rel=1e-4)


def test_a_reactor_absorbs_at_a_lone_bus():
    text = TWO_BUSES.replace("town at b { demand = 1 MW", "town at a { demand = 1 MW, reactive = -2 Mvar")
    text = text.replace("USD/MWh", "USD/MWh, q_min = 0, q_max = 0") + "capacitor c at a { q_step = -1 Mvar, steps = 3 }"
    assert optimum(text, **DIRECT).schedule["c"] == {"q": pytest.approx([-2]), "position": [2]}


def test_a_series_of_ratios_is_followed():
    result = optimum(line("ratio = [0.96, 1.04]").replace("0.1 pu", "0") + "horizon { steps = 2 }", **DIRECT)
    assert result.schedule["b"]["v"] == pytest.approx([1 / 0.96, 1 / 1.04])


@pytest.mark.parametrize("step", ["ratio_step = 0.05", ""])
def test_a_current_limit_holds_on_both_sides_of_a_tap(step):
    # At b the current is 0.01 pu times the ratio, so a limit of 0.01 allows 1 MW only at a ratio of 1 or less.
    text = line(f"i_max = 0.0100001 pu, ratio_min = 0.9, ratio_max = 1.1, {step}").replace("x = 0.1 pu", "x = 0")
    text += "cost high: -1 USD * l.ratio[1]"
    assert solve(text, **DIRECT).schedule["l"]["ratio"] == pytest.approx([1], abs=2e-5)


def test_under_dc_flow_taps_and_banks_rest():
    case = cegh_dsl.loads(TAP_AND_BANK, set={"power.flow": "dc"})
    assert "no position is chosen for `tap` and `bank`" in case.warnings[0].message
    result = cegh_dsl.solve(case, **DIRECT)
    assert (result.cost, result.schedule["tap"]["ratio"]) == (pytest.approx(20), [1, 1])


@pytest.mark.parametrize("flow", ["ac", "dc"])
@pytest.mark.parametrize("charging", ["0", "0.01 pu"])
def test_what_a_switch_cuts_off_is_dead(flow, charging):
    text = line("closed = free").replace("1 MW", "1 MW, shed_cost = 5 USD/MWh") + f"power {{ flow = {flow} }}\n"
    text += f"bus c\nline m: b -> c {{ x = 0.1 pu, r = 0.1 pu, b = {charging} }}\nconstraint open: l.closed[1] == 0"
    result = optimum(text, **DIRECT)
    assert result.cost == pytest.approx(5)
    assert [result.schedule[bus]["v"] for bus in "abc"] == [[1], [0], [0]]


def test_algebra_can_limit_the_controls():
    text = (
        RING + "constraint direct: sum(l.closed[1] for l in line if l.from == a) == 1\nconstraint c1: ac.closed[1] == 0"
    )
    assert [optimum(text, **DIRECT).schedule[name]["closed"] for name in ("ab", "bc")] == [[1], [1]]
    assert solve(TAP_AND_BANK + "constraint few: bank.position[2] <= 1", **DIRECT).status == "infeasible"


def test_a_fixed_ratio_is_still_data_in_algebra():
    assert optimum(
        line("ratio = 0.98") + "cost toll: l.ratio[1] * l.p[1] * 100 USD/MW", **DIRECT
    ).cost == pytest.approx(108)


def test_the_check_notices_any_change_to_a_setting():
    assert unnoticed_changes(TAP_AND_BANK, TAP_AND_BANK_SCHEDULE) == set()
    between = {**TAP_AND_BANK_SCHEDULE, "bank": {"q": 1.5625, "position": 1.62}, "b": {"v": 1 / 0.79, "angle": 0}}
    between["tap"] = {**between["tap"], "ratio": 0.79}
    assert {("tap", "ratio_step"), ("bank", "steps")} <= broken(TAP_AND_BANK, between)


def ring(ab, bc, ac, flow=(0, 0, 1)):
    angles = {"a": 0, "b": -flow[0], "c": -flow[2] or -flow[0] - flow[1]}
    lines = zip(("ab", "bc", "ac"), (ab, bc, ac), flow, strict=True)
    return {
        **{bus: {"v": 1, "angle": 0.0572957795 * angle} for bus, angle in angles.items()},
        **{name: {"p": p, "q": 0, "loss": 0, "closed": closed} for name, closed, p in lines},
        "utility": {"p": 1, "q": 0},
        "town": {"served": 1, "shed": 0},
    }


def test_the_check_knows_the_topology():
    assert broken(RING, ring(1, 0, 1)) == set()
    assert broken(RING, ring(1, 1, 1, (1 / 3, 1 / 3, 2 / 3))) == {("a", "radial")}
    assert broken(RING, ring(0, 0, 1)) == {("b", "radial")}
    assert ("ac", "closed") in broken(RING, ring(1, 1, 0))
    assert ("a", "radial") in broken(
        RING + "grid second at b { price = 0 }", ring(1, 0, 1) | {"second": {"p": 0, "q": 0}}
    )


def test_the_check_holds_a_switch_through_its_period_and_in_every_scenario():
    case = cegh_dsl.loads(RING + "horizon { steps = 2 }")
    changing = ring([1, 0], [0, 1], 1)
    changing["b"]["angle"] = [0, changing["c"]["angle"]]
    assert broken(case, changing) == {("ab", "closed"), ("bc", "closed")}
    assert broken(cegh_dsl.loads(RING + "horizon { steps = 2 }", set={"power.switch_every": "1 h"}), changing) == set()
    other = ring(0, 1, 1) | {"b": ring(0, 1, 1)["c"]}
    found = check(case, [outcome(case, ring(1, 0, 1)), outcome(case, other, "windy")]).violations
    assert {(each.component, each.scenario) for each in found} == {("ab", "windy"), ("bc", "windy")}


def test_the_check_tries_the_outages():
    insecure = optimum(TWIN_LINES.replace(", outages = all", ""), **DIRECT).schedule
    assert broken(TWIN_LINES, insecure) == {("one", "outage"), ("two", "outage")}


def test_outages_that_bind_or_split_are_listed(tmp_path):
    result = optimum(TWIN_LINES, **DIRECT)
    binding = [{"lost": "two", "line": "one", "steps": [1]}]
    assert result.to_dict()["outages"] == {"secured": 2, "left_out": ["stub"], "binding": binding}
    assert "`stub` would split the network" in result.warnings[0].message
    assert [result.schedule[bus]["price"][0] for bus in ("a", "b")] == pytest.approx([10, 50])
    result.save(tmp_path / "result.json")
    assert cegh_dsl.load_result(tmp_path / "result.json").outages == result.outages
    assert optimum(TWIN_LINES, set={"power.outages": "[one]"}, **DIRECT).cost == pytest.approx(70 * 10 + 20 * 50)


def test_a_trade_that_only_an_outage_limits_is_bounded():
    text = TWIN_LINES.replace("rating = 50 MVA, ", "").replace("p_max = 200 MW, cost = 10", "cost = 10")
    text += "grid abroad at b { price = 40 USD/MWh, p_min = -1e12 MW }"
    assert optimum(text.replace("far at a {", "far at a { p_max = 1e12 MW,"), **DIRECT).cost == pytest.approx(
        600 + 30 * 40
    )


def test_a_diagnosis_names_the_overload_after_an_outage():
    result = solve(TWIN_LINES, set={"near.p_max": "25 MW"}, **DIRECT)
    assert result.diagnosis[0].message == "one would be overloaded by 5 MW after the loss of another line in step 1"


def test_a_diagnosis_uses_the_controls_first():
    text = TAP_AND_BANK.replace("ratio_min = 0.7", "ratio_min = 0.9").replace(
        ", q_min = -0.1 Mvar, q_max = 0.1 Mvar", ""
    )
    first = solve(text, **DIRECT).diagnosis[0]
    assert (first.component, first.kind, first.amount) == ("b", "v_min", pytest.approx(1.2 - 1 / 0.9, abs=1e-5))
    first = solve(RING.replace("closed = free", "closed = free, rating = 0.75 MVA"), **DIRECT).diagnosis
    assert [(each.component, each.amount) for each in first[:1]] == [("ac", pytest.approx(0.25))]


def test_a_replay_holds_the_settings_and_pays_for_them(tmp_path, capsys):
    text = TAP_AND_BANK + "bus c { v_min = 0.5, v_max = 2 }\nload works at c { demand = 1 MW }\n"
    text += "line ac: a -> c { x = 0, closed = free, closed_initial = false, cost_switch = 7 USD }\n"
    (tmp_path / "case.cegh").write_text(text + "uncertainty { works.demand ~ normal(sigma = 1e-6), scenarios = 1 }")
    assert main(["evaluate", str(tmp_path / "case.cegh"), "--samples", "2", "--json", "--backend", "direct"]) == 0
    assert json.loads(capsys.readouterr().out)["mean_cost"] == pytest.approx(30 + 20 + 7, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "summary", "report"),
    [
        (TAP_AND_BANK, "ratio 0.8", "Capacitor banks"),
        (RING + "constraint c1: ac.closed[1] == 0", "Open lines  ac throughout", "Open lines"),
        (TWIN_LINES, "without two, one is at its limit", "Outages that bind"),
    ],
)
def test_the_summary_report_and_equations_show_the_controls(text, summary, report, tmp_path, capsys):
    (case := tmp_path / "case.cegh").write_text(text)
    assert main(["run", str(case), "--out", str(tmp_path / "out"), "--backend", "direct"]) == 0
    assert summary in capsys.readouterr().out
    assert report in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert main(["export", str(case), "-o", str(tmp_path / "model.md")]) == 0
    equations = (tmp_path / "model.md").read_text(encoding="utf-8")
    assert "set the day before" in equations or "After the loss" in equations


def test_diff_shows_controls_and_outages(tmp_path, capsys):
    old, new = tmp_path / "old.cegh", tmp_path / "new.cegh"
    old.write_text(TWIN_LINES)
    new.write_text(
        TWIN_LINES.replace("= all", "= [one]").replace("stub: b -> spur {", "stub: b -> spur { closed = true,")
    )
    main(["diff", str(old), str(new)])
    assert "all -> [one]" in capsys.readouterr().out
    for path in (old, new):
        cegh_dsl.solve(cegh_dsl.load(path), **DIRECT).save(path.with_suffix(".json"))
    main(["diff", str(old.with_suffix(".json")), str(new.with_suffix(".json"))])
    assert "removed (without two, one is at its limit in step 1)" in capsys.readouterr().out
    old.write_text(line("closed = false"))
    new.write_text(line("closed = free"))
    main(["diff", str(old), str(new)])
    assert "0 -> free" in capsys.readouterr().out


def test_a_bank_needs_no_load():
    result = optimum(
        "bus a\ngrid utility at a { price = 1 USD/MWh }\ncapacitor bank at a { q_step = 1 Mvar, steps = 1 }"
    )
    assert result.cost == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("flow", ["dc", "dc, radial = true", "ac, radial = true"])
def test_a_switch_that_carries_the_whole_demand_can_carry_more(flow):
    result = optimum(
        f"""power {{ flow = {flow} }}
        bus a
        bus b {{ v_set = 1 }}
        line only: a -> b {{ x = 0.001 pu, closed = free }}
        grid utility at a {{ price = 10 USD/MWh }}
        load town at b {{ demand = 20 MW }}""",
        **DIRECT,
    )
    assert result.schedule["b"]["price"] == pytest.approx([10], rel=1e-4)


def test_the_price_at_the_end_of_a_radial_feeder_beside_shedding():
    result = optimum(
        """power { base_power = 1 MVA, radial = true }
        defaults line { closed = free, closed_initial = true, cost_switch = 0.05 USD }
        bus b0 { v_set = 1.01 }
        bus b1..b3
        load d2 at b2 { demand = 0.164 MW, reactive = 0.238 Mvar }
        load d3 at b3 { demand = 0.45 MW, reactive = 0.119 Mvar, shed_cost = 500 USD/MWh }
        grid u at b0 { price = 45.026 USD/MWh, p_min = -3 MW, p_max = 3 MW, q_min = -3 Mvar, q_max = 3 Mvar }
        line l0: b1 -> b0 { r = 0.012 pu, x = 0.08 pu, closed = true }
        line l1: b2 -> b1 { r = 0.023 pu, x = 0.055 pu, b = 0.176 pu, ratio = 1.007, q_max = 0.436 Mvar }
        line l2: b0 -> b3 { r = 0.021 pu, x = 0.056 pu, b = 0.072 pu, i_max = 0.535 pu }
        line l3: b0 -> b2 { r = 0.034 pu, x = 0.118 pu, shift = 2.842 deg, i_max = 0.389 pu }
        capacitor c at b1 { q_step = 0.141 Mvar, steps = 1, cost_switch = 0.124 USD }
        scenario low { probability = 0.5, d2.profile = 0.5, d3.profile = 0.5 }
        scenario high { probability = 0.5, d2.profile = 1.4, d3.profile = 1.4 }
        uncertainty { ambiguity = empirical }""",
        gap=1e-5,
        **DIRECT,
    )
    # By finite differences of a power flow in polar form, solved by IPOPT.
    assert result.scenarios[1].schedule["b2"]["price"] == pytest.approx([45.808], rel=1e-3)


@pytest.mark.parametrize("order", [1, -1])
def test_outages_that_tie_both_enter_the_prices(order):
    # Without `am`, all that reaches m and b passes `ab`, which is then full. So more at m must come from b.
    series = ["line am: a -> m { x = 0.1 pu }", "line mb: m -> b { x = 0.1 pu }"][::order]
    text = """power { flow = dc, outages = [am, mb] }
        bus a
        bus m
        bus b
        line ab: a -> b { x = 0.1 pu, rating = 50 MVA }
        generator far at a { p_max = 200 MW, cost = 10 USD/MWh }
        generator near at b { p_max = 200 MW, cost = 50 USD/MWh }
        load town at b { demand = 70 MW }
        """
    result = optimum(text + "\n".join(series), **DIRECT)
    assert [result.schedule[bus]["price"][0] for bus in "amb"] == pytest.approx([10, 50, 50])


def test_a_radial_feeder_may_be_fed_through_a_link():
    text = """
        power { flow = dc, radial = true }
        bus a
        bus b
        bus c
        grid market at a { price = 10 EUR/MWh }
        link feed: a -> b { efficiency = 80 % }
        line spur: b -> c { x = 0.1 pu }
        load town at c { demand = 1 MW }
    """
    assert cegh_dsl.solve(cegh_dsl.loads(text)).cost == pytest.approx(12.5)
