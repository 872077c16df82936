"""Imported pandapower networks, solved and set beside pandapower's own results."""

import json
import sys

import pytest
from importers import first, import_texts, solved, with_cell

from cegh_dsl import CaseError, loads

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
own = pytest.importorskip("pandapower_networks")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def saved():
    return json.loads(pp.to_json(own.everything()))


def imported(folder, net, **options):
    return import_texts(folder, {"net.json": net if isinstance(net, str) else pp.to_json(net)}, **options)


def assert_same_flow(folder, net, tolerance=1e-6):
    _, state = solved(imported(folder, net, problem="flow"))
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    live = net.res_bus.dropna(subset="vm_pu")
    kept = [index for index in live.index if f"b{index}" in state]
    assert len(kept) >= len(live) - ((net.switch.et == "b") & net.switch.closed).sum()
    assert [state[f"b{i}"]["v"] for i in kept] == pytest.approx(list(live.vm_pu[kept]), abs=tolerance)
    slack = net.ext_grid.bus.iloc[0]
    if len(net.ext_grid) == 1:
        turns = [state[f"b{i}"]["angle"] - state[f"b{slack}"]["angle"] - live.va_degree[i] for i in kept]
        errors = [(turn + live.va_degree[slack] + 180) % 360 - 180 for turn in turns]
        assert errors == pytest.approx([0] * len(kept), abs=100 * tolerance)
    for index, grid in net.res_ext_grid.iterrows():
        found = state[f"ext_grid{index}"]
        assert [found["p"], found["q"]] == pytest.approx([grid.p_mw, grid.q_mvar], abs=tolerance * net.load.p_mw.sum())
    return state


def test_every_element_in_a_power_flow(tmp_path):
    net = own.everything()
    state = assert_same_flow(tmp_path, net)
    assert {"b8", "b9", "b11", "line3"}.isdisjoint(state)
    assert state["gen0"]["q"] == pytest.approx(net.res_gen.q_mvar[0], abs=1e-4)
    assert state["line2"]["loss"] == pytest.approx(net.res_line.pl_mw[2], abs=1e-6)
    assert [state[f"dcline{i}"]["loss"] for i in (0, 1)] == pytest.approx(list(net.res_dcline.pl_mw), abs=1e-6)


@pytest.mark.parametrize(
    "name", ["example_multivoltage", "create_cigre_network_hv", "simple_mv_open_ring_net", "case14"]
)
def test_example_networks(tmp_path, name):
    assert_same_flow(tmp_path, getattr(networks, name)())


@pytest.mark.parametrize(("kind", "tolerance"), [("z", 1e-6), ("i", 1e-3)])
def test_loads_that_depend_on_voltage(tmp_path, kind, tolerance):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    own.line(net, 0, 1, 12)
    pp.create_load(net, 1, 6, 2, **{f"const_{kind}_p_percent": 60, f"const_{kind}_q_percent": 30})
    assert_same_flow(tmp_path, net, tolerance)


@pytest.mark.parametrize("costs", ["polynomial", "piecewise"])
def test_optimal_power_flow(tmp_path, costs):
    net = own.market()
    if costs == "polynomial":
        pp.create_poly_cost(net, 0, "gen", 40, cp0_eur=15, cp2_eur_per_mw2=1.5)
    else:
        pp.create_pwl_cost(net, 0, "gen", [[0.5, 2, 38], [2, 12, 55]])
    result, state = solved(imported(tmp_path, net))
    pp.runopp(net, numba=False, init="pf")
    assert net.res_line.loading_percent[0] == pytest.approx(40, rel=1e-3)
    assert (result.currency, result.cost) == ("EUR", pytest.approx(net.res_cost, rel=1e-4))
    assert -state["load1"]["p"] == pytest.approx(net.res_load.p_mw[1], abs=1e-3)
    assert -state["storage0"]["discharge"] == pytest.approx(net.res_storage.p_mw[0], abs=1e-3)
    assert state["dcline0"]["p"] == pytest.approx(net.res_dcline.p_from_mw[0], abs=1e-3)


def test_what_is_lost_is_listed(tmp_path):
    net = own.everything()
    pp.create_svc(net, 3, 1, -10, 1.0, 140)
    pp.set_user_pf_options(net, trafo_model="pi")
    net.impedance.rtf_pu = 0.03
    notes = "\n".join(imported(tmp_path, net).notes)
    for words in ("svc", "bus 9", "line 3", "load 11", "reach (bus 11)", "trafo_model", "mean (impedance 0)"):
        assert words in notes


def feeder(demand=7.0):
    net = own.feeder()
    pp.create_load(net, 2, demand, 2)
    return net


def test_slacks_in_one_island_keep_their_angles(tmp_path):
    net = feeder()
    pp.create_ext_grid(net, 3, 0.99, va_degree=-151.5)
    assert assert_same_flow(tmp_path, net)["b3"]["angle"] == pytest.approx(-151.5)


@pytest.mark.parametrize("column", ["tap_changer_type", "tap_side", "tap_neutral", "tap_step_percent"])
def test_a_tap_that_pandapower_ignores_is_listed(tmp_path, column):
    net = feeder()
    assert "tap" not in "".join(imported(tmp_path, net).notes)
    net.trafo[column] = None if column in ("tap_changer_type", "tap_side") else float("nan")
    assert f"without a `{column}`, which pandapower ignores too (trafo 0)" in "".join(imported(tmp_path, net).notes)
    assert_same_flow(tmp_path, net)


def test_a_power_flow_keeps_the_limits_that_it_respects_and_warns_of_the_others(tmp_path):
    net = feeder(demand=15.0)
    net.bus.loc[3, "min_vm_pu"] = 0.99
    result = imported(tmp_path, net)
    assert_same_flow(tmp_path, net)
    voltage, loading = result.notes[-2:]
    assert voltage.endswith(f"(bus 3 at {net.res_bus.vm_pu[3]:.3f} pu)")
    assert loading.startswith("Warning") and loading.endswith(f"(line 0 at {net.res_line.loading_percent[0]:.0f} %)")
    parts, rated = (loads(result.text, variant=name).components for name in (None, "ratings"))
    # 400 A at 20 kV, in pu on 100 MVA.
    assert first(parts["line1"], "i_max") == first(rated["line0"], "i_max") == [pytest.approx(0.4 * 20 * 3**0.5 / 100)]
    assert parts["line0"].i_max is None
    assert [first(parts[bus], "v_min") for bus in ("b2", "b3")] == [[0.9], [0.5]]


def test_an_optimal_power_flow_warns_of_lines_that_runopp_does_not_limit(tmp_path):
    net = own.market()
    assert not any(note.startswith("Warning") for note in imported(tmp_path, net).notes)
    net.line.loc[0, "max_loading_percent"] = float("nan")
    result = imported(tmp_path, net, prefix="x_")
    assert result.notes[-1].endswith("holds them to their ratings (line 0)")
    assert loads(result.text, variant="x_ratings").components["x_line0"].i_max is not None


def test_the_columns_of_version_2(tmp_path):
    net = own.everything()
    expected = imported(tmp_path, net).text
    net.trafo["tap_phase_shifter"] = net.trafo.pop("tap_changer_type") == "Ideal"
    net.trafo3w.pop("tap_changer_type")
    whole = json.loads(pp.to_json(net))
    assert imported(tmp_path, json.dumps({**whole, "_object": json.dumps(whole["_object"])})).text == expected


def test_classes_and_paths_in_a_file_are_never_followed(tmp_path, saved, monkeypatch):
    (tmp_path / "planted.py").write_text("class Planted: pass")
    monkeypatch.syspath_prepend(tmp_path)
    imported(tmp_path, with_cell(saved, "bus", 0, "name", {"_module": "planted", "_class": "Planted", "_object": "{}"}))
    assert "planted" not in sys.modules
    (tmp_path / "bus.json").write_text(saved["_object"]["bus"]["_object"])
    by_path = {**saved["_object"], "bus": {**saved["_object"]["bus"], "_object": str(tmp_path / "bus.json")}}
    with pytest.raises(CaseError, match="`bus` is not valid JSON"):
        imported(tmp_path, json.dumps({**saved, "_object": by_path}))


def test_a_name_stays_a_comment(tmp_path, saved):
    text = imported(tmp_path, json.dumps(saved)).text
    assert "# Bus 2 include" in text
    assert first(loads(text).components["b2"], "x", "y") == [2, 2]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("line", 1, "to_bus", 99), "in line 1, `to_bus` is 99, which is not in `bus`"),
        (("line", 1, "r_ohm_per_km", None), "`r_ohm_per_km` is missing"),
        (("load", 0, "p_mw", "3,0"), "`p_mw` is `3,0`, not a number"),
        (("load", 0, "in_service", "False"), "`in_service` is `False`"),
        (("trafo", 0, "vkr_percent", 13), "above `vk_percent`"),
        (("trafo", 4, "tap_pos", 7), "no row for its `tap_pos`"),
        (("bus", 8, "vn_kv", 10), "another voltage"),
        (("gen", 0, "bus", 0), "another element holds this bus at 1.02"),
        (("switch", 0, "bus", 5), "no end of trafo 6"),
    ],
)
def test_refusals_name_the_table_and_row(tmp_path, saved, cell, message):
    with pytest.raises(CaseError, match=message) as refused:
        imported(tmp_path, with_cell(saved, *cell))
    assert f'"{cell[0]}": {{' in refused.value.diagnostics[0].source_line
