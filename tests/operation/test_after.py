"""Starting from where an earlier result has got to."""

import dataclasses
import json
import re

import numpy as np
import pytest
from places import ROOT
from split_cases import NETWORKS, STEPS, stretch

import cegh_dsl
from cegh_dsl._case import KINDS, attributes_of
from cegh_dsl._case.memory import MEMORIES
from cegh_dsl._physics import Outcome, day_ahead_costs, dispatch_costs

RELEASED = ROOT / "tests/released"
WORKS = """\
horizon { start = "2026-01-31 20:00", steps = 4, timezone = "Europe/Berlin" }
bus b
load town at b { demand = 4 MW }
grid market at b { price = 100 EUR/MWh, demand_charge = 1 EUR/MW }
generator plant at b { p_min = 1 MW, p_max = 3 MW, cost = 10 EUR/MWh, commit = true, ramp = 1 MW/h, min_up = 9 h }
storage tank at b { capacity = 10 MWh, charge_max = 1 MW, discharge_max = 0 MW, level_initial = 20 %, drain = -1 MW }
"""


def solved(text, after=None, **settings):
    case = cegh_dsl.loads(text, after=after, set={key.replace("__", "."): each for key, each in settings.items()})
    return cegh_dsl.solve(case, gap=1e-7, backend="direct")


def at(start):
    return {"horizon.start": start}


@pytest.fixture(scope="module")
def evening():
    """The plant starts at once and gives 1, 2, 3 and 3 MW, so the market gives 3, 2, 1 and 1. The tank fills."""
    return solved(WORKS)


def undeclared(kind):
    """The fields that speak of the time before step 1, and that no memory covers."""
    covered = {name for each in MEMORIES if issubclass(kind, each.kind) for name in (*each.fields, *each.anchors)}
    helps = {name: each.help.lower() for name, each in attributes_of(kind).items()}
    return [
        field.name
        for field in dataclasses.fields(kind)
        if re.search("initial|_before|_for$|_today|_so_far", field.name)
        or re.search("before step 1|starts there", helps.get(field.name, ""))
        if field.name not in covered
    ]


def test_every_kind_declares_what_it_remembers():
    assert {keyword: found for keyword, kind in KINDS.items() if (found := undeclared(kind))} == {}
    for memory in MEMORIES:
        assert {*memory.fields, *memory.anchors} <= {field.name for field in dataclasses.fields(memory.kind)}

    @dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
    class Forgetful(KINDS["generator"]):
        wear_initial: float = 0.0

    assert undeclared(Forgetful) == ["wear_initial"]


def cost_of_first(text, result, steps):
    schedule = {
        name: {q: np.array(v[:steps], float) for q, v in each.items()} for name, each in result.schedule.items()
    }
    outcome = Outcome(None, cegh_dsl.loads(text), schedule)
    return sum(day_ahead_costs(outcome).values()) + sum(dispatch_costs(outcome, outcome).values())


@pytest.mark.parametrize("seed", range(4))
def test_splitting_a_case_anywhere_costs_what_the_whole_does(seed):
    whole = solved(stretch(seed))
    assert whole.status == "optimal"
    for cut in range(1, STEPS):
        rest = solved(stretch(seed, cut), whole)
        assert rest.physics.verified
        assert cost_of_first(stretch(seed, 0, cut), whole, cut) + rest.cost == pytest.approx(whole.cost, abs=0.02)


def test_the_state_within_and_at_the_end_of_a_result(evening):
    within = solved(WORKS, evening, horizon__start="2026-01-31 22:00")
    assert within.initial_state == {
        "market": {"peak_initial": pytest.approx(3)},
        "plant": {"initial": pytest.approx(2), "on_for": 2, "starts_today": 1},
        "tank": {"level_initial": pytest.approx(4), "level_final": 2},
    }
    # A new day and month, and a time on that adds up over both results.
    again = solved(WORKS, within, horizon__start="2026-02-01 01:00")
    assert again.initial_state == {
        "market": {"peak_initial": pytest.approx(1)},
        "plant": {"initial": 3, "on_for": 5},
        "tank": {"level_initial": pytest.approx(7), "level_final": 2},
    }
    same_day = solved(WORKS, within, horizon__start="2026-01-31 22:00")
    assert same_day.initial_state == within.initial_state
    assert "starts with this horizon" in same_day.warnings[-1].message


def test_without_dates_the_starts_of_a_day_are_forgotten_after_24_hours():
    text = "horizon { steps = 2, step = 6 h }\n" + WORKS.split("\n", 1)[1].replace(", drain = -1 MW", "")
    second = solved(text, solved(text))
    third = solved(text, second)
    assert [each.initial_state["plant"].get("starts_today") for each in (second, third)] == [1, None]
    assert (third.initial_state["plant"]["on_for"], third.initial_state["market"]) == (24, {"peak_initial": 1})


def test_a_cyclic_store_goes_on_to_the_level_that_its_cycle_began_with():
    text = """horizon { start = "2026-01-01 00:00", steps = 2 }
    bus b
    load town at b { demand = 1 MW }
    grid market at b { price = (100 - 90 * clock.hour) * 1 EUR/MWh }
    storage tank at b { capacity = 1 MWh, charge_max = 1 MW, discharge_max = 1 MW, cyclic = true }"""
    rest = solved(text, solved(text), horizon__start="2026-01-01 01:00", horizon__steps=1)
    assert (rest.cost, rest.schedule["tank"]["level"]) == (pytest.approx(20), pytest.approx([1]))


@pytest.mark.parametrize("network", NETWORKS)
def test_splitting_a_network_with_memory(network):
    def text(first, last=4):
        horizon = f'horizon {{ start = "2026-01-01 0{first}:00", steps = {last - first} }}\n'
        return horizon + NETWORKS[network].replace("SHAPE", str([1.0, 0.3, 1.2, 0.6][first:last]))

    whole = solved(text(0))
    for cut in (1, 3):
        rest = solved(text(cut), whole)
        assert rest.physics.verified
        assert cost_of_first(text(0, cut), whole, cut) + rest.cost == pytest.approx(whole.cost, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "settings", "says"),
    [
        (WORKS, at("2026-02-01 01:00"), "ends at 2026-02-01 00:00 CET, and does not reach the start"),
        (WORKS, at("2026-01-31 19:00"), "begins at 2026-01-31 20:00 CET, after this horizon starts"),
        (WORKS, at("2026-01-31 21:30"), "starts within one"),
        (WORKS, at("2026-02-01") | {"tank.capacity": "5 MWh"}, "leaves 6 MWh in `tank`, which holds 5 MWh"),
        (WORKS.replace("tank", "pit"), at("2026-02-01"), "another system: it has no `pit.level`"),
        (WORKS.replace("EUR", "USD"), at("2026-02-01"), "it is in EUR, and this case in USD"),
        (WORKS.replace("tank", "x").replace("town", "tank"), at("2026-02-01"), "so it is not this load"),
        ("bus c\ngrid market at c { price = 1 EUR/MWh }\nload d at c { demand = 1 MW }", {}, "it has no `c` or `d`"),
    ],
)
def test_a_result_that_cannot_come_before_is_refused(evening, text, settings, says):
    with pytest.raises(cegh_dsl.CaseError, match=re.escape(says)):
        cegh_dsl.loads(text, set=settings, after=evening)


def test_a_new_component_takes_its_state_from_set(evening):
    new = solved(WORKS.replace("tank", "pit"), evening, horizon__start="2026-02-01", pit__level_initial="1 MWh")
    assert new.schedule["pit"]["level"][0] == pytest.approx(2)
    assert "has `tank`, which this case has not" in new.warnings[-1].message
    kept = solved(WORKS, evening, horizon__start="2026-02-01", tank__level_initial="1 MWh")
    assert kept.schedule["tank"]["level"][0] == pytest.approx(7)
    assert "in place of --set `tank.level_initial`" in kept.warnings[-1].message


@pytest.mark.parametrize(
    ("algebra", "warned"),
    [
        ("constraint own for t in time: plant.p[t] <= 3 MW", False),
        ("cost own: sum(2 EUR/MWh * plant.p[t] * dt for t in time)", False),
        ("constraint own: sum(plant.p[t] * dt for t in time) <= 30 MWh", True),
        ("variable top { min = 0 MW, max = 9 MW }\nconstraint own for t in time: market.p[t] <= top", True),
        ("cost own: 2 EUR/MW * max(plant.p[t] for t in time)", True),
    ],
)
def test_algebra_that_would_need_the_past_is_named(evening, algebra, warned):
    case = cegh_dsl.loads(WORKS + algebra, set=at("2026-02-01"), after=evening)
    assert any("`own` ties steps together" in each.message for each in case.warnings) == warned


def test_after_a_result_of_version_0_1(cli):
    """The plant started in step 2, in the first of the two hours from 02:00, so `min_up` holds it on at 1 MW."""
    settings = ["horizon.start=2026-10-25T02:00+01:00", "plant.min_up=2 h"]
    words = [word for each in settings for word in ("--set", each)]
    done = cli("run", str(RELEASED / "town.cegh"), "--after", str(RELEASED / "certain"), *words, "--json")
    assert done.json["cost"] == pytest.approx(30 + 20 + 3 * 30)
    assert done.json["initial_state"]["plant"] == {"on_for": 1, "starts_today": 1}

    earlier = cegh_dsl.load_result(RELEASED / "scenarios")
    case = cegh_dsl.load(RELEASED / "coupled.cegh", after=earlier)
    assert case.components["battery"].level_initial == pytest.approx(earlier.schedule["battery"]["level"][-1])

    refused = cli("run", "town.cegh", "--after", str(RELEASED / "infeasible"))
    assert (refused.status, "has no schedule: its status is `infeasible`" in refused.err) == (2, True)


def test_what_version_0_1_did_not_record_is_said(evening):
    old = dataclasses.replace(solved(WORKS, plant__on_for="1 h"), initial_state=None)
    case = cegh_dsl.loads(WORKS, set=at("2026-02-01"), after=old)
    assert case.components["plant"].on_for == 4
    assert "does not say how long `plant` had been on or off" in case.warnings[-1].message


def test_one_folder_can_be_read_and_then_replaced(cli, town):
    assert cli("run", "town.cegh", "--out", "latest", "-q").status == 0
    again = cli("run", "town.cegh", "--after", "latest", "--out", "latest", "--json")
    # The plant is on already. Staying on at 1 MW costs 10 EUR more in step 1, as much as a new start.
    assert (again.json["cost"], again.json["initial_state"]["plant"]["on_for"]) == (pytest.approx(140), 1)
    saved = town.parent / "latest/result.json"
    saved.write_text(json.dumps(again.json | {"initial_state": {"plant": {"on_for": "long"}}}))
    assert "is damaged: `initial_state.plant.on_for`" in cli("run", "town.cegh", "--after", "latest").err


def stopping(attributes, first=0, last=2, demand=5, fee=None, **series):
    """The grid costs 100 and then nothing, so the plant would like to run in the first hour and stop in the second."""
    listed = "".join(f", {name} = {values[first:last]} MW{'/h' * (name == 'ramp')}" for name, values in series.items())
    text = f"""horizon {{ start = "2026-01-01 0{first}:00", steps = {last - first} }}
    bus b
    load town at b {{ demand = {demand} MW }}
    grid market at b {{ price = {[100, 0][first:last]} EUR/MWh }}
    generator plant at b {{ cost = 50 EUR/MWh, p_min = 2 MW, commit = true, on_for = 5 h, {attributes}{listed} }}
    """
    return text + (
        f"reserve up {{ direction = up, providers = [plant], price = {fee[first:last]} EUR/MWh }}" if fee else ""
    )


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize(
    ("attributes", "more", "first", "second"),
    [
        # 5 MW at 50 EUR/MWh, and then it stops.
        ("p_max = 5 MW", {"stop_max": [5, 2]}, 250, 0),
        ("p_max = 5 MW", {"ramp": [5, 2]}, 250, 0),
        # To stop it would have to leave 3 MW to the grid, for 150 EUR more. Staying on at 2 MW costs 100.
        ("p_max = 5 MW", {"stop_max": [2, 5]}, 250, 100),
        ("p_max = 5 MW", {"ramp": [3, 5], "stop_max": [2, 5]}, 250, 100),
        # Holding 8 MW earns 160 EUR, and keeps it on for 100.
        ("p_max = 10 MW, stop_max = 2 MW", {"demand": 2, "fee": [20, 0]}, 100 - 160, 100),
        # For 80 EUR that does not pay.
        ("p_max = 10 MW, stop_max = 2 MW", {"demand": 2, "fee": [10, 0]}, 100, 0),
    ],
)
def test_a_stop_obeys_the_limit_of_the_step_before_the_seam(tmp_path, attributes, more, first, second, recorded):
    whole = solved(stopping(attributes, **more))
    assert whole.cost == pytest.approx(first + second)
    (whole if recorded else dataclasses.replace(whole, initial_state=None, carried_limits=None)).save(
        tmp_path / "r.json"
    )
    rest = solved(stopping(attributes, 1, **more), cegh_dsl.load_result(tmp_path / "r.json"))
    assert (rest.status, rest.cost) == ("optimal", pytest.approx(second, abs=1e-4))
    guessed = not recorded and second > 0 and "fee" not in more
    assert any("so there is no stop in step 1" in each.message for each in rest.warnings) == guessed


@pytest.mark.parametrize(("limits", "cost"), [([5, 2], 0), ([2, 5], 100)])
def test_the_stop_limit_is_carried_without_look_ahead(limits, cost):
    first = solved(stopping("p_max = 5 MW", 0, 1, stop_max=limits))
    rest = solved(stopping("p_max = 5 MW", 1, stop_max=limits), first)
    assert rest.cost == pytest.approx(cost, abs=1e-4)
    assert solved(stopping("p_max = 5 MW", 1, stop_max=limits), rest).cost == pytest.approx(cost, abs=1e-4)
    with pytest.raises(cegh_dsl.CaseError, match=re.escape("is damaged: `carried_limits.plant.stop_above`")):
        solved(stopping("p_max = 5 MW", 1), dataclasses.replace(first, carried_limits={"plant": {"stop_above": []}}))
