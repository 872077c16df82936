"""pandapower networks with profiles, set beside pandapower's power flow in each step."""

import numpy as np
import pandas as pd
import pytest
from importers import import_texts, loaded, unread

import cegh_dsl
from cegh_dsl import CaseError

pp = pytest.importorskip("pandapower")
own = pytest.importorskip("pandapower_networks")
control = pytest.importorskip("pandapower.control")
timeseries = pytest.importorskip("pandapower.timeseries")
pytestmark = pytest.mark.filterwarnings("ignore")

# German local time across the night in which the clocks go back, in steps of 12 real hours.
TIMES = ["29.10.2016 00:00", "29.10.2016 12:00", "30.10.2016 00:00", "30.10.2016 11:00", "30.10.2016 23:00"]
SHAPES = {
    "load": {"H0_pload": [0.3, 0.9, 0.4, 1.0, 0.5], "H0_qload": [0.1, 0.8, -0.2, 0.7, 0.3], "G1_pload": [1.0] * 5},
    "renewables": {"PV1": [0, 0.4, 0, 1.0, 0], "WP2": [0.5, -1e-5, 0.2, 0.1, 0.9], "BM1": [0.6, 0.7, 0.6, 0.7, 0.6]},
    "powerplants": {"pp_1": [1.0, 0.5, 0.2, 0.0, 0.4]},
    "storage": {"home": [1.0, -1.0, 0.5, -0.5, 0.0]},
}


def feeder():
    net = own.feeder()
    pp.create_load(net, 2, 5.0, 1.5, scaling=0.8)
    pp.create_load(net, 2, 0.7, 0.1)
    for bus, power in ((3, 6.0), (2, 2.0), (2, 1.0)):
        pp.create_sgen(net, bus, power, 0.1)
    pp.create_storage(net, 2, -0.5, 2)
    return net


def with_simbench_profiles():
    net = feeder()
    pp.create_gen(net, 1, 3.0, 0.98)
    net.load["profile"], net.sgen["profile"] = ["H0", None], ["PV1", "WP2", "BM1"]
    net.storage["profile"], net.gen["profile"] = "home", "pp_1"
    net["profiles"] = {name: pd.DataFrame({"time": TIMES, **columns}) for name, columns in SHAPES.items()}
    return net


def imported(folder, net, **options):
    return import_texts(folder, {"net.json": pp.to_json(net)}, **options)


def schedule(folder, net, **settings):
    result = cegh_dsl.solve(loaded(imported(folder, net), folder, set=settings), backend="direct", gap=1e-6)
    assert result.physics.verified
    return result.schedule


def assert_step_is_the_power_flow(net, found, step):
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    assert [found[f"b{bus}"]["v"][step] for bus in net.bus.index] == pytest.approx(list(net.res_bus.vm_pu), abs=1e-6)
    assert found["ext_grid0"]["p"][step] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-4)


@pytest.mark.parametrize(("start", "first_row"), [(None, 0), ('"2016-10-30 11:00"', 3)])
def test_simbench_profiles_give_the_power_flow_of_each_step(tmp_path, start, first_row):
    net = with_simbench_profiles()
    found = schedule(tmp_path, net, **({"horizon.start": start} if start else {}))
    assert len(found["b0"]["v"]) == 2
    for step in range(2):
        shape = {name: values[first_row + step] for columns in SHAPES.values() for name, values in columns.items()}
        net.load.loc[0, ["p_mw", "q_mvar"]] = 5.0 * shape["H0_pload"], 1.5 * shape["H0_qload"]
        net.sgen["p_mw"] = 6.0 * shape["PV1"], 2.0 * max(shape["WP2"], 0), shape["BM1"]
        net.storage["p_mw"], net.gen["p_mw"] = -0.5 * shape["home"], 3.0 * shape["pp_1"]
        assert_step_is_the_power_flow(net, found, step)


def test_a_plant_is_curtailed_to_the_rating_of_its_line(tmp_path):
    net = with_simbench_profiles()
    net.line.loc[1, "max_i_ka"] = 0.1
    found = schedule(tmp_path, net, **{"horizon.start": '"2016-10-30"'})
    assert found["sgen0"]["curtailed"][1] > 2
    net.load.loc[0, ["p_mw", "q_mvar"]] = 5.0, 1.5 * 0.7
    net.sgen["p_mw"], net.storage["p_mw"], net.gen["p_mw"] = [found[f"sgen{i}"]["p"][1] for i in range(3)], 0.25, 0.0
    assert_step_is_the_power_flow(net, found, 1)
    assert net.res_line.loading_percent[1] == pytest.approx(100, abs=0.01)


def test_kinds_and_what_is_listed(tmp_path):
    net = with_simbench_profiles()
    net.profiles["prices"] = net.profiles["load"]
    result = imported(tmp_path, net)
    parts = loaded(result, tmp_path).components
    assert [parts[f"sgen{index}"].keyword for index in range(3)] == ["solar", "wind", "generator"]
    assert unread(result) == ["profiles.prices"]
    assert "2016-10-30T11:00+01:00" in result.files["case_series.csv"]
    one_step = imported(tmp_path, net, problem="flow")
    assert not one_step.files
    assert "Left out: the profiles; --problem profiles takes them" in one_step.notes


@pytest.mark.parametrize("dated", [False, True])
def test_const_control_gives_the_power_flow_of_each_step(tmp_path, dated):
    net, index = feeder(), pd.date_range("2026-01-05", periods=3, freq="15min") if dated else None
    data = timeseries.DFData(pd.DataFrame({"a": [1, 2.5, 4], "b": [0.5, 0.2, 0], 7: [0.1, 1, 0.6]}, index=index))
    control.ConstControl(net, "load", "p_mw", np.array([0, 1]), ["a", "b"], data, scale_factor=1.5)
    control.ConstControl(net, "sgen", "scaling", 0, 7, data)
    control.ConstControl(net, "trafo", "tap_pos", 0, "a", data)
    notes = "\n".join(imported(tmp_path, net).notes)
    assert "stays at its set point (controller 2)" in notes
    assert ("each row is taken as an hour" in notes) != dated
    assert loaded(imported(tmp_path, net), tmp_path).horizon.step == (0.25 if dated else 1)
    found = schedule(tmp_path, net)
    for step, label in enumerate(data.df.index):
        for controller in net.controller.object[:2]:
            controller.time_step(net, label)
        assert_step_is_the_power_flow(net, found, step)


@pytest.mark.parametrize(
    ("table", "column", "row", "value", "message"),
    [
        ("load", "H0_pload", 2, float("nan"), "in load 0, its profile `H0_pload` has `None` in row 2"),
        ("renewables", "time", 4, "31.10.2016 00:00", "differ in their times"),
    ],
)
def test_damaged_profiles_are_refused(tmp_path, table, column, row, value, message):
    net = with_simbench_profiles()
    net.profiles[table].loc[row, column] = value
    with pytest.raises(CaseError, match=message):
        imported(tmp_path, net)


def test_the_rows_of_a_controllers_data_are_taken_by_their_labels(tmp_path):
    net = feeder()
    data = timeseries.DFData(pd.DataFrame({"a": [3.0, 1.0, 2.0]}, index=[2, 0, 1]))
    control.ConstControl(net, "load", "p_mw", 1, "a", data)
    assert list(loaded(imported(tmp_path, net), tmp_path).components["load1"].demand) == [1, 2, 3]
    control.ConstControl(net, "load", "p_mw", 0, "a", timeseries.DFData(data.df.set_axis([1, 2, 3])))
    with pytest.raises(CaseError, match="differ in the labels of their rows"):
        imported(tmp_path, net)


def test_a_profile_must_exist(tmp_path):
    net = with_simbench_profiles()
    net.sgen.loc[1, "profile"] = "WP9"
    with pytest.raises(CaseError, match="in sgen 1, its profile `WP9` is not in"):
        imported(tmp_path, net)
    with pytest.raises(CaseError, match="no element in service has a profile"):
        imported(tmp_path, feeder(), problem="profiles")
