"""MATPOWER files, imported and loaded again."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hand_schedules import broken, outcome
from hypothesis import given, settings
from hypothesis import strategies as st
from importers import solved
from places import PUBLIC

from cegh_dsl._case import Bus, Generator, Line, Load
from cegh_dsl._formats import import_files
from cegh_dsl._language import CaseError, load, loads
from cegh_dsl._physics import day_ahead_costs, dispatch_costs

SMALL = (Path(__file__).parent / "small.m").read_text()
FIRST_COST, SECOND_COST = (
    "2	0	0	3	0.02	12	100	0	0	0",
    "1	0	0	3	0	0	10	150	30	650",
)
SECOND_GEN = "7	0	0	15	-15	1	100	1	30	0"
PUBLISHED = sorted(PUBLIC.glob("p[go]*/*.m"))


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    path = tmp_path_factory.mktemp("matpower") / "small.m"

    def run(text=SMALL, prefix="", encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return import_files([path], prefix)

    return run


def changed(old, new):
    assert SMALL.count(old) == 1
    return SMALL.replace(old, new)


def values(component, *names):
    return [None if (value := getattr(component, name)) is None else float(np.ravel(value)[0]) for name in names]


def test_buses_and_loads(imported):
    case = loads(imported().text)
    parts = case.components
    assert case.power.base_power == 50
    assert [bus.name for bus in case.of(Bus)] == ["b1", "b2", "b7"]
    assert values(parts["b1"], "v_set") == [1.02]
    assert values(parts["b2"], "voltage", "v_min", "v_max", "shunt_p", "shunt_q") == [110, 0.9, 1.1, 1.5, -8]
    assert [values(load, "demand", "reactive") for load in case.of(Load)] == [[40, 10], [20, -5]]


def test_branches_where_zero_means_none(imported):
    names = ("r", "x", "b", "ratio", "shift", "rating", "angle_min", "angle_max")
    assert {line.name: values(line, *names) for line in loads(imported().text).of(Line)} == {
        "l1": [0.01, 0.05, 0.02, 1, 0, 60, -30, 30],
        "l2": [0.002, 0.08, 0.01, 0.98, 2.5, None, None, None],
        "l5": [0.01, 0.1, 0, 1, 0, None, None, None],
        "l6": [0.01, 0.1, 0, 1, 0, None, 0, 20],
    }


def test_generators_and_their_costs(imported):
    first, second = loads(imported().text).of(Generator)
    assert values(first, "p_min", "p_max", "cost_quadratic", "cost", "cost_no_load") == [10, 80, 0.02, 12, 100]
    assert values(first, "q_min", "q_max") == [-1000, None]
    assert second.cost_curve == ((0, 0), (10, 150), (30, 650))


def test_a_dc_line_has_its_negative_limit_at_the_receiving_end(imported):
    link = loads(imported().text).components["dc1"]
    # At p = -20 MW, `to` gives up 19.5 MW: p - (0.5 + 0.05 p) = -19.5.
    assert values(link, "p_min", "p_max", "loss_fixed", "loss_share", "cost") == [-20, 12, 0.5, 0.05, 7]
    assert values(link, "q_from_min", "q_from_max", "q_to_min", "q_to_max") == [-1, 2, -3, 4]


def test_all_that_is_lost_is_listed_in_the_file_too(imported):
    result = imported()
    assert result.notes == (
        "Approximated: infinite limits are 1000 MW or Mvar, far above all demand (gen 1)",
        "Left out: isolated buses, with their loads (9)",
        "Left out: rows of `branch` at isolated buses (4)",
        "Left out: rows of `branch` that are out of service (3)",
        "Left out: rows of `gen` at isolated buses (4)",
        "Left out: rows of `gen` that are out of service (3)",
    )
    for text in (*result.notes, "Copyright nobody; it's a test.", "North; 100% 'A'"):
        assert f"# {text}\n" in result.text
    assert "  name,  at, demand [MW], reactive [Mvar]\n  load2, b2, 40,          10\n" in result.text


def test_reactive_costs_and_unknown_fields_are_listed(imported):
    text = changed("];\n\n%% fbus tbus status", "2 0 0 3 0.1 0 0\n" * 4 + "];\n%") + "mpc.storage = [1 2 3];"
    notes = imported(text).notes
    assert "Left out: costs of reactive power (gen 1, gen 2)" in notes
    assert "Left out: data that is not imported (storage)" in notes


@pytest.mark.parametrize(
    ("cost", "names", "expected"),
    [
        ("2 0 0 5 0 0 0.5 2 3", ("cost_quadratic", "cost", "cost_no_load"), [0.5, 2, 3]),
        ("2 0 0 2 4 3 99", ("cost_quadratic", "cost", "cost_no_load"), [0, 4, 3]),
        ("1 0 0 3 10 50 20 90 30 130", ("cost_curve", "cost", "cost_no_load"), [None, 4, 10]),
        ("1 0 0 3 0 0 10 100.0001 20 200", ("cost_curve", "cost"), [None, 10]),
    ],
)
def test_forms_of_cost(imported, cost, names, expected):
    assert values(loads(imported(changed(FIRST_COST, cost)).text).components["gen1"], *names) == expected


def test_a_dispatchable_load_keeps_its_power_factor_and_its_cost(imported):
    text = changed(SECOND_GEN, "7 0 0 0 -6 1 100 1 0 -30").replace(SECOND_COST, "1 0 0 3 -30 -900 -10 -500 0 0")
    case = loads(imported(text).text)
    cheap, dear = (case.components[f"gen2_block{n}"] for n in (1, 2))
    assert values(cheap, "demand", "reactive", "shed_cost") == [20, 4, 20]
    assert values(dear, "demand", "reactive", "shed_cost") == [10, 2, 50]
    idle = {name: dict.fromkeys(part.quantities, 0) for name, part in case.components.items()}
    drawing_15 = outcome(case, idle | {"gen2_block1": {"shed": 15}})
    total = sum(day_ahead_costs(drawing_15).values()) + sum(dispatch_costs(drawing_15, drawing_15).values())
    assert total == pytest.approx(100 - 600)


CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1000;
"""
POWER_FACTOR = "pf = 0.8; mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf)); mpc.bus(:, PD) = mpc.bus(:, PD) * pf;"


@pytest.mark.parametrize(("ending", "demand"), [("", [0.04, 0.01]), (POWER_FACTOR, [0.032, 0.024])])
def test_the_conversions_of_distribution_cases(imported, ending, demand):
    parts = loads(imported(SMALL + CONVERSIONS + ending).text).components
    assert values(parts["l1"], "r", "x", "b") == pytest.approx([0.01 / 242, 0.05 / 242, 0.02])
    assert values(parts["load2"], "demand", "reactive") == pytest.approx(demand)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.dclinecost = [2 0 0 2 7 0];", "system('echo hello');", "not understood"),
        ("mpc.dclinecost = [2 0 0 2 7 0];", "mpc.bus(:, PD) = mpc.bus(:, PD) * 2;", "not understood"),
        ("mpc.dclinecost = [2 0 0 2 7 0];", "mpc.dclinecost = [2 0 0 2 7 0]';", "not understood"),
        ("mpc.dclinecost = [2 0 0 2 7 0];", "[QD, PD] = idx_bus;", "not understood"),
        ("mpc.dclinecost = [2 0 0 2 7 0];", "mpc.bus(:, PD) = mpc.bus(:, PD) * pf;", "missing"),
        ("mpc.dclinecost = [2 0 0 2 7 0];", "mpc.dclinecost = [2 0 0 2 7 0", "never closed"),
        ("[2 0 0 2 7 0]", "[2 0 0 3 1 7 0]", "not linear"),
        ("[2 0 0 2 7 0]", "[2 0 0 2 7 0; 2 0 0 2 7 0]", "2 rows for the 1"),
        ("baseMVA = 50", "baseMVA = 0", "not a positive number"),
        ("version = '2'", "version = '3'", "version"),
        (FIRST_COST, "2 0 0 4 1 0 0 0", "cubic"),
        (FIRST_COST, "2 0 0 3 -1 0 0", "not convex"),
        (FIRST_COST, "2 0 0 4 1 0 0", "NCOST"),
        (SECOND_COST, "1 0 0 3 0 0 10 500 30 650", "not convex"),
        (SECOND_GEN, "8 0 0 15 -15 1 100 1 30 0", "no bus"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 30", "9 columns"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 3 0 0", "11 columns"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 30,5 0", "decimal comma"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 40 - 10 0", "not a number"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 NaN 0", "PMAX is NaN"),
        (SECOND_GEN, "7 0 0 15 -15 1 100 1 30 40", "once imported"),
        ("9	4	5", "7	4	5", "second time"),
    ],
)
def test_refusals_name_the_line(imported, old, new, message):
    with pytest.raises(CaseError, match=message) as refused:
        imported(changed(old, new))
    location = refused.value.diagnostics[0].location
    assert (Path(location.file).name, location.line) == ("small.m", SMALL[: SMALL.index(old)].count("\n") + 1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SMALL.replace("\n", "\r\n"), "utf-8-sig"),
        (SMALL, "utf-16"),
        (SMALL + "% Malmö", "cp1252"),
        (SMALL.replace("mpc", "grid"), "utf-8"),
        (SMALL.replace("\n\t", "\n").replace("\t", ", "), "utf-8"),
        (SMALL + "%{\nmpc.baseMVA = 1;\n%}\nend", "utf-8"),
        (changed("40	10	1.5", "120/3 ... more ]\n 20/sqrt(4) 15e-1"), "utf-8"),
    ],
    ids=["windows", "utf-16", "code page", "other struct", "commas", "block comment", "arithmetic"],
)
def test_other_spellings_give_the_same_file(imported, text, encoding):
    assert imported(text, encoding=encoding).text == imported().text


def test_a_consumer_with_both_reactive_limits_is_a_plain_generator(imported):
    generator = loads(imported(changed(SECOND_GEN, "7 0 0 15 -15 1 100 1 0 -30")).text).components["gen2"]
    assert values(generator, "p_min", "p_max", "q_min", "q_max") == [-30, 0, -15, 15]


def test_version_1_has_results_where_version_2_has_angle_limits(imported):
    text = SMALL.replace("mpc = small", "[baseMVA, bus, gen, branch] = small").replace("mpc.version = '2';", "")
    assert loads(imported(text.replace("mpc.", "")).text).components["l1"].angle_max is None


TWO_REFERENCES = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 10 110 1 1 1; 2 3 100 0 0 0 1 1 8 110 1 1 1; 3 1 0 0 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 100 -100 1 100 1 200 0; 2 0 0 100 -100 1 100 1 200 0];
mpc.branch = [{}];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];"""


@pytest.mark.parametrize("lines", [[(1, 2, 0.1), (2, 3, 0.1)], [(1, 3, 0.04), (3, 2, 0.06)]], ids=["next", "apart"])
@pytest.mark.parametrize("flow", ["ac", "dc"])
def test_reference_buses_in_one_island_keep_their_angles(imported, lines, flow):
    result = imported(TWO_REFERENCES.format(";".join(f"{a} {b} 0 {x} 0 0 0 0 0 0 1" for a, b, x in lines)))
    result, state = solved(replace(result, text=result.text.replace("power {", f"power {{ flow = {flow},")))
    carried = 100 * (np.sin(np.radians(2)) if flow == "ac" else np.radians(2)) / 0.1
    assert [state[bus]["angle"] for bus in ("b1", "b2")] == pytest.approx([10, 8])
    assert result.cost == pytest.approx(10 * carried + 50 * (100 - carried), rel=1e-6)


def test_a_reference_bus_alone_in_its_island_holds_no_angle(imported):
    assert "angle_set" not in imported(TWO_REFERENCES.format("1 3 0 0.1 0 0 0 0 0 0 1")).text


def test_the_check_refuses_flows_that_miss_a_held_angle():
    text = """power { flow = dc }\nbus a { angle_set = 0 deg }\nbus b { angle_set = -2 deg }
    line l: a -> b { x = 0.1 pu }"""
    at_rest = {"a": {"v": 1, "angle": 0}, "b": {"v": 1, "angle": 0}, "l": {"p": 0, "q": 0, "loss": 0}}
    assert broken(text, at_rest) == {("b", "angle_set")}


def test_prefixed_imports_share_a_case_whatever_their_bases(imported, tmp_path):
    (tmp_path / "north.cegh").write_text(imported(prefix="north_").text)
    (tmp_path / "south.cegh").write_text(imported(changed("= 50", "= 20").replace("\t20\t1\t", "\t0\t1\t"), "s_").text)
    (tmp_path / "both.cegh").write_text('include "north.cegh"\ninclude "south.cegh"\npower { base_power = 10 MVA }')
    parts = load(tmp_path / "both.cegh").components
    assert values(parts["north_l2"], "x", "b", "ratio") == pytest.approx([0.08 / 5, 0.01 * 5, 0.98])
    assert values(parts["s_l2"], "x", "b") == pytest.approx([0.08 / 2, 0.01 * 2])
    assert parts["s_l2"].to_node == "s_b7"


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(0, len(SMALL)), st.integers(0, 4), st.sampled_from([*"[]{}();,'%\n-/=0 ", "Inf", "1e308", "1e-320"]))
def test_a_damaged_file_is_imported_or_refused(imported, position, removed, inserted):
    try:
        text = imported(SMALL[:position] + inserted + SMALL[position + removed :]).text
    except CaseError as error:
        assert error.diagnostics[0].severity == "error"
    else:
        assert loads(text).of(Bus)


# number, type, demand, reactive, shunt
FOUR_BUSES = [(1, 3, 1, 0, 0), (2, 1, 30, 10, 6), (3, 1, 20, 5, 0), (4, 1, 25, -3, -4)]
# from, to, r, x, b, ratio, shift
FOUR_BRANCHES = [
    (1, 2, 0.01, 0.05, 0.04, 0, 0),
    (3, 4, 0.02, 0.07, 0.02, 0, 0),
    (1, 3, 0.003, 0.06, 0, 0.96, 0),
    (2, 4, 0.004, 0.08, 0, 1.03, 4),
]


def test_the_imported_network_obeys_the_flow_that_pandapower_finds(imported):
    pandapower = pytest.importorskip("pandapower")
    from pandapower.converter.pypower import from_ppc

    matrices = {
        "bus": [[n, kind, p, q, 1, b, 1, 1, 0, 110, 1, 1.2, 0.8] for n, kind, p, q, b in FOUR_BUSES],
        "gen": [[1, 0, 0, 99, -99, 1, 50, 1, 200, 0]],
        "branch": [[*row[:5], 500, 0, 0, *row[5:], 1, -360, 360] for row in FOUR_BRANCHES],
    }
    net = from_ppc({"version": "2", "baseMVA": 50.0, **{k: np.array(m, dtype=float) for k, m in matrices.items()}})
    pandapower.runpp(net, numba=False, trafo_model="pi", calculate_voltage_angles=True, tolerance_mva=1e-10)

    schedule = {f"b{n}": {"v": bus.vm_pu, "angle": bus.va_degree} for n, bus in net.res_bus.iterrows()}
    schedule |= {f"load{n}": {"served": p, "shed": 0} for n, _, p, _, _ in FOUR_BUSES}
    schedule["gen1"] = {"p": net.res_ext_grid.p_mw[0], "q": net.res_ext_grid.q_mvar[0]}
    flows = [*net.res_line[["p_from_mw", "q_from_mvar", "pl_mw"]].to_numpy()]
    flows += [*net.res_trafo[["p_hv_mw", "q_hv_mvar", "pl_mw"]].to_numpy()]
    schedule |= {f"l{n}": dict(zip(("p", "q", "loss"), flow, strict=True)) for n, flow in enumerate(flows, start=1)}
    text = "mpc.baseMVA = 50;\n" + "".join(
        f"mpc.{name} = [{'; '.join(' '.join(map(str, row)) for row in rows)}];\n" for name, rows in matrices.items()
    )
    assert broken(imported(text).text, schedule) == set()


@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
def test_public_cases_have_as_many_buses_as_their_names_say(path):
    buses = int(path.stem.partition("case")[2].partition("_")[0])
    assert len(loads(import_files([path]).text).of(Bus)) == buses
