"""Controls that `import --controls` offers, against pandapower's own power flow and published answers."""

import csv
from itertools import product

import numpy as np
import pytest
from places import PUBLIC
from scipy.optimize import minimize
from solving import optimum, schedule_of

from cegh_dsl import CaseError
from cegh_dsl._formats import import_files

DIRECT = {"backend": "direct"}


def public(path):
    if not (PUBLIC / path).exists():
        pytest.skip(f"needs {path}")
    return PUBLIC / path


def substation(pp, side, twins):
    net = pp.create_empty_network()
    high = pp.create_bus(net, 110)
    low = [pp.create_bus(net, 20, min_vm_pu=0.95, max_vm_pu=1.04) for _ in range(4)]
    pp.create_ext_grid(net, high)
    for _ in range(twins):
        pp.create_transformer_from_parameters(
            net, high, low[0], 25, 110, 20.5, 0.4, 12, 0, 0, shift_degree=150, tap_side=side, tap_neutral=0,
            tap_min=-1, tap_max=1, tap_pos=1, tap_step_percent=1.5, tap_changer_type="Ratio",
        )  # fmt: skip
    for i, (a, b, km) in enumerate([(0, 1, 3), (1, 2, 4), (2, 3, 2), (0, 3, 5)]):
        pp.create_line_from_parameters(net, low[a], low[b], km, 0.3, 0.35, 0, 0.6)
        if i >= 2:
            pp.create_switch(net, low[b], i, "l", closed=i == 2)
    for bus in low[1:]:
        pp.create_load(net, bus, 2.0, 1.0)
    pp.create_shunt(net, low[2], q_mvar=-0.9, max_step=2, step=0)
    return net


@pytest.mark.parametrize(("side", "twins"), [("hv", 2), ("lv", 1)])
def test_pandapower_finds_no_better_settings_and_confirms_the_chosen_ones(side, twins, tmp_path):
    pp = pytest.importorskip("pandapower")
    net = substation(pp, side, twins)
    pp.to_json(net, tmp_path / "net.json")
    text = import_files([tmp_path / "net.json"], controls="all").text
    assert "radial = true" in text
    result, flows = optimum(text, **DIRECT), []
    for tap, step, opened in product(range(-1, 2), range(3), range(2)):
        net.trafo["tap_pos"], net.shunt["step"], net.switch["closed"] = tap, step, [opened == 1, opened == 0]
        pp.runpp(net, numba=False)
        if net.res_bus.vm_pu.between(0.95, 1.04).all():
            flows.append((net.res_ext_grid.p_mw[0], step, opened, net.res_bus.vm_pu.tolist()))
    bought, step, opened, voltages = min(flows)
    assert result.cost == pytest.approx(bought, rel=1e-7)
    assert (result.schedule["shunt0"]["position"], result.schedule[f"line{2 + opened}"]["closed"]) == ([step], [0])
    assert [result.schedule[f"b{bus}"]["v"][0] for bus in range(5)] == pytest.approx(voltages, abs=1e-6)


TIED = """function mpc = tied
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1 1; 2 1 0.1 0 0 0 1 1 0 10 1 1.1 0.9; 3 1 1 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 1 1 9 0];
mpc.branch = [1 2 0.01 0.01 0 0 0 0 0 0 1 -360 360; 2 3 0.01 0.01 0 0 0 0 0 0 1 -360 360;
1 3 0.01 0.01 0 0 0 0 0 0 0 -360 360];
"""


def test_matpower_ties_become_switches(tmp_path):
    (path := tmp_path / "tied.m").write_text(TIED)
    result = optimum(import_files([path], controls="switches").text, **DIRECT)
    assert [result.schedule[f"l{i}"]["closed"] for i in (1, 2, 3)] == [[1], [0], [1]]
    assert "closed" not in import_files([path]).text
    with pytest.raises(CaseError, match="--controls cannot be `tap`"):
        import_files([path], controls="tap")


def test_the_69_bus_feeder_reaches_its_least_known_loss():
    buses, lines = (
        csv.DictReader(public(f"feeders/feeder69_{name}.csv").read_text().splitlines()) for name in ("buses", "lines")
    )
    text = (
        "power { radial = true }\ndefaults bus { voltage = 12.66 kV, v_min = 0.9 }\nbus b1 { v_set = 1 }\nbus b2..b69\n"
    )
    text += "defaults line { closed = free }\ngrid utility at b1 { price = 20 USD/MWh }\n"
    text += "".join(
        "load d{bus} at b{bus} {{ demand = {p_kW} kW, reactive = {q_kvar} kvar }}\n".format(**row) for row in buses
    )
    text += "".join(
        "line l{line}: b{from} -> b{to} {{ r = {r_ohm} ohm, x = {x_ohm} ohm }}\n".format(**row) for row in lines
    )
    schedule = optimum(text, gap=1e-2, **DIRECT).schedule
    assert sum(each["loss"][0] for each in schedule.values() if "loss" in each) == pytest.approx(0.09962, abs=5e-6)


def test_the_secured_five_bus_case():
    """The cost is from a linear program that was written apart."""
    text = import_files([public("pglib/pglib_opf_case5_pjm.m")]).text
    secured = optimum(text, set={"power.flow": "dc", "power.outages": "all"}, **DIRECT)
    assert secured.cost == pytest.approx(22869.596, abs=1e-3)


def test_taps_and_a_phase_shifter_agree_with_a_solve_in_polar_voltages():
    result = schedule_of(import_files([public("feeders/case3_oltc_pst.m")], controls="taps").text, **DIRECT)
    tail, head = np.array([[0, 2, 0], [2, 1, 1]])
    series, charging = 1 / np.array([0.065 + 0.62j, 0.025 + 0.75j, 0.042 + 0.9j]), 0.5j * np.array([0.45, 0.7, 0.3])

    def flows(x):
        v, tap = x[:3] * np.exp(1j * np.r_[0, x[3:5]]), np.array([x[5], x[6], np.exp(1j * x[7])])
        near, far = v[tail] / tap, v[head]
        return [one * np.conj((series + charging) * one - series * other) for one, other in ((near, far), (far, near))]

    def balance(x):
        surplus = np.array([x[8] - x[11], x[9] + x[11], 1j * x[10]]) - [1.1, 1.1, 0.95 + 0.5j]
        for end, power in zip((tail, head), flows(x), strict=True):
            np.subtract.at(surplus, end, power)
        return np.r_[surplus.real, surplus[2].imag]  # the other buses have reactive power to spare

    def margins(x):
        across = np.r_[0, x[3:5]][tail] - np.r_[0, x[3:5]][head]
        return np.r_[[0.25 - abs(power[1]) ** 2 for power in flows(x)], np.pi / 6 - across, np.pi / 6 + across]

    found = minimize(
        lambda x: 1.1 * x[8] ** 2 + 0.5 * x[8] + 0.85 * x[9] ** 2 + 0.12 * x[9],
        [1, 1, 1, 0, 0, 1, 1, 0, 1.5, 1.5, 0, 0.1],
        method="SLSQP",
        bounds=[(0.9, 1.1)] * 3
        + [(-1, 1)] * 2
        + [(0.9, 1.1)] * 2
        + [(-np.pi / 12, np.pi / 12), (0, 20), (0, 15), (-10, 10), (0.1, 9)],
        constraints=[{"type": "eq", "fun": balance}, {"type": "ineq", "fun": margins}],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert found.success
    assert result.cost == pytest.approx(1000 * found.fun, rel=1e-6)
