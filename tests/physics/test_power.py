"""The AC and DC equations, against pandapower's power flow and hand calculation."""

import numpy as np
import pytest
from hand_schedules import broken, unnoticed_changes, verdict
from hypothesis import given, settings
from hypothesis import strategies as st

# from, to, r, x, b, ratio, shift
MESH = [
    (0, 1, 0.01, 0.06, 0.05, 1, 0),
    (1, 2, 0.02, 0.09, 0.03, 1, 0),
    (0, 2, 0.004, 0.05, 0.02, 0.97, 3),
    (3, 2, 0.003, 0.07, 0.0, 1.04, -2),
    (1, 3, 0.03, 0.12, 0.04, 1, 0),
    (1, 3, 0.02, 0.15, 0.0, 1, 0),
]
# demand, reactive, shunt_p, shunt_q
BUSES = [(0, 0, 0, 0), (40, 15, 2, 0), (60, 20, 0, 12), (30, -5, 1, -4)]


def pandapower_flow(branches, dc=False):
    """A case and its schedule solved on the admittance matrices that pandapower builds from MATPOWER data."""
    pytest.importorskip("pandapower")
    from pandapower.pypower import idx_brch, idx_bus
    from pandapower.pypower.makeBdc import makeBdc
    from pandapower.pypower.makeYbus import makeYbus
    from scipy.optimize import fsolve

    bus = np.zeros((len(BUSES), idx_bus.bus_cols))
    bus[:, 0], bus[:, 2:6] = range(len(BUSES)), BUSES
    branch = np.zeros((len(branches), idx_brch.branch_cols))
    branch[:, [0, 1, 2, 3, 4, 8, 9]], branch[:, idx_brch.BR_STATUS] = branches, 1
    origin, destination = branch[:, :2].T.astype(int)
    demand = bus[:, 2] + 1j * bus[:, 3]
    if dc:
        susceptance, from_side, bus_shift, from_shift, *_ = makeBdc(bus, branch)
        wanted = -(demand.real + bus[:, 4]) / 100 - bus_shift
        angle = np.r_[0, np.linalg.solve(susceptance.toarray()[1:, 1:], wanted[1:]).real]
        voltage, at_from = np.exp(1j * angle), 100 * (from_side @ angle + from_shift).real
        at_to, slack = -at_from, demand.real.sum() + bus[:, 4].sum()
    else:
        admittance, from_side, to_side = makeYbus(100.0, bus, branch)

        def voltages(x):
            return np.r_[1.02, x[:3] + 1j * x[3:]]

        def injected(v):
            return 100 * v * np.conj(admittance @ v) + demand

        solution = fsolve(lambda x: injected(voltages(x))[1:].view(float), [1, 1, 1, 0, 0, 0], xtol=1e-12)
        voltage = voltages(solution)
        at_from = 100 * voltage[origin] * np.conj(from_side @ voltage)
        at_to, slack = 100 * voltage[destination] * np.conj(to_side @ voltage), injected(voltage)[0]

    text = f"power {{ flow = {'dc' if dc else 'ac'} }}\ngrid slack at b0 {{ price = 0 }}\n"
    schedule = {"slack": {"p": slack.real, "q": slack.imag}}
    for n, (p, q, shunt_p, shunt_q) in enumerate(BUSES):
        text += f"bus b{n} {{ v_min = 0.8, v_max = 1.2, shunt_p = {shunt_p} MW, shunt_q = {shunt_q} Mvar }}\n"
        text += f"load d{n} at b{n} {{ demand = {p} MW, reactive = {q} Mvar }}\n"
        schedule[f"b{n}"] = {"v": abs(voltage[n]), "angle": np.angle(voltage[n], deg=True)}
        schedule[f"d{n}"] = {"served": p, "shed": 0}
    for n, (i, j, r, x, b, ratio, shift) in enumerate(branches):
        text += (
            f"line l{n}: b{i} -> b{j} {{ r = {r} pu, x = {x} pu, b = {b} pu, ratio = {ratio}, shift = {shift} deg }}\n"
        )
        schedule[f"l{n}"] = {"p": at_from[n].real, "q": at_from[n].imag, "loss": (at_from[n] + at_to[n]).real}
    return text, schedule, at_from, at_to


@pytest.mark.parametrize("dc", [False, True])
def test_a_meshed_flow_passes_and_every_change_to_it_fails(dc):
    text, schedule, *_ = pandapower_flow(MESH, dc)
    assert verdict(text, schedule).power < 1e-8
    assert unnoticed_changes(text, schedule) == set()


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 10)] * 5), min_size=6, max_size=6), st.booleans())
def test_flows_on_random_branches_pass(draws, dc):
    branches = [
        (*ends[:2], r / 500, 0.02 + x / 100, b / 100, 0.95 + ratio / 100, shift - 5)
        for ends, (r, x, b, ratio, shift) in zip(MESH, draws, strict=True)
    ]
    text, schedule, *_ = pandapower_flow(branches, dc)
    assert broken(text, schedule) == set()


def test_pandapowers_own_solution_of_the_33_bus_feeder_with_its_ties_closed():
    pandapower = pytest.importorskip("pandapower")
    from pandapower.networks import case33bw

    net = case33bw()
    net.line["in_service"], net.line["c_nf_per_km"] = True, 200.0
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    text = "defaults bus { voltage = 12.66 kV, v_min = 0.9 }\nbus b0..b32\ngrid slack at b0 { price = 0 }\n"
    schedule = {f"b{n}": {"v": bus.vm_pu, "angle": bus.va_degree} for n, bus in net.res_bus.iterrows()}
    schedule["slack"] = {"p": net.res_ext_grid.p_mw[0], "q": net.res_ext_grid.q_mvar[0]}
    for n, load in net.load.iterrows():
        text += f"load d{n} at b{load.bus} {{ demand = {load.p_mw} MW, reactive = {load.q_mvar} Mvar }}\n"
        schedule[f"d{n}"] = {"served": load.p_mw, "shed": 0}
    for n, line in net.line.join(net.res_line).iterrows():
        text += f"line l{n}: b{line.from_bus} -> b{line.to_bus} {{ r = {line.r_ohm_per_km} ohm\n"
        text += f"x = {line.x_ohm_per_km} ohm, b = {2 * np.pi * net.f_hz * 200e-9} S\n"
        text += f"i_max = {line.i_ka * (0.999 if n == 4 else 1.001)} kA }}\n"
        schedule[f"l{n}"] = {"p": line.p_from_mw, "q": line.q_from_mvar, "loss": line.pl_mw}
    assert broken(text, schedule) == {("l4", "i_max")}


@pytest.mark.parametrize("line", [2, 3])
@pytest.mark.parametrize("limit", ["rating", "p_max", "q_max", "i_max", "angle_max", "angle_min"])
def test_line_limits_hold_at_both_ends(limit, line):
    text, schedule, at_from, at_to = pandapower_flow(MESH)
    ends, buses = np.array([at_from[line], at_to[line]]), [schedule[f"b{n}"] for n in MESH[line][:2]]
    reached, unit = {
        "rating": (abs(ends).max(), "MVA"),
        "p_max": (abs(ends.real).max(), "MW"),
        "q_max": (abs(ends.imag).max(), "Mvar"),
        "i_max": ((abs(ends) / [bus["v"] for bus in buses]).max() / 100, "pu"),
    }.get(limit, (buses[0]["angle"] - buses[1]["angle"], "deg"))

    def limited(value):
        shift = f"shift = {MESH[line][6]} deg"
        return text.replace(shift, f"{shift}, {limit} = {value} {unit}")

    assert broken(limited(reached), schedule) == set()
    assert broken(limited(reached + (1e-3 if limit == "angle_min" else -1e-3)), schedule) == {(f"l{line}", limit)}


def two_buses(lines, demand=1.0, settings=""):
    return f"{settings}\nbus a\nbus b\ngrid g at a {{ price = 0 }}\nload d at b {{ demand = {demand} MW }}\n{lines}"


def lossless(flows, demand=1.0, angle=0.0):
    return {
        "a": {"v": 1, "angle": 0},
        "b": {"v": 1, "angle": angle},
        "g": {"p": demand, "q": 0},
        "d": {"served": demand, "shed": 0},
        **{name: {"p": flow, "q": 0, "loss": 0} for name, flow in flows.items()},
    }


@pytest.mark.parametrize("flow", ["ac", "dc"])
def test_tiny_impedances_tolerate_rounded_voltages_but_not_a_wrong_split(flow):
    text = two_buses("line u: a -> b { x = 1e-6 pu }\nline w: b -> a { x = 3e-6 pu }", 1, f"power {{ flow = {flow} }}")
    assert broken(text, lossless({"u": 0.75, "w": -0.25})) == set()
    (finding,) = verdict(text, lossless({"u": 0.5, "w": -0.5})).violations
    assert finding.kind == "loop_flow"
    assert finding.amount == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize("size", [1e-3, 1, 1e4])
def test_the_verdict_is_the_same_from_kw_to_gw(size):
    text = two_buses(f"line u: a -> b {{ x = {1e-7 / size} pu, rating = 1e9 MVA }}", size)
    for error, expected in ((1e-7, set()), (1e-5, {("a", "surplus")})):
        schedule = lossless({"u": size}, size) | {"g": {"p": size * (1 + error), "q": 0}}
        assert broken(text, schedule) == expected


def test_a_loss_that_only_the_relaxation_has_is_measured():
    # 1 MW at 1 pu over 0.1 pu of resistance loses 1 kW. This schedule burns 0.5 MW.
    schedule = lossless({}, 0.5) | {"g": {"p": 1, "q": 0}, "u": {"p": 1, "q": 0, "loss": 0.5}}
    schedule["b"]["v"] = 0.999
    physics = verdict(two_buses("line u: a -> b { r = 0.1 pu, x = 1e-9 pu }", 0.5), schedule)
    assert (physics.verified, physics.gas, physics.heat) == (False, 0, 0)
    assert physics.power == pytest.approx(0.499)
    assert "line u, step 1: `loss` is 0.5 MW but should be 0.001 MW" in [f.message for f in physics.violations]


@pytest.mark.parametrize(
    ("attributes", "v", "expected"),
    [
        ("", 1.051, {"v_max"}),
        ("", 0.949, {"v_min"}),
        ("", -1, {"v_min"}),
        ("v_set = 1.1", 1.1, set()),
        ("v_set = 1.01", 1.0, {"v_set"}),
    ],
)
def test_voltage_limits(attributes, v, expected):
    assert {kind for _, kind in broken(f"bus b {{ {attributes} }}", {"b": {"v": v, "angle": 0}})} == expected


@pytest.mark.parametrize("limit", ["rating = 0.9 MVA", "p_max = 0.9 MW", "i_max = 0.009 pu", "angle_max = 0.05 deg"])
def test_dc_limits(limit):
    text = two_buses(f"line u: a -> b {{ x = 0.1 pu, {limit} }}", settings="power { flow = dc }")
    assert broken(text, lossless({"u": 1}, angle=-np.degrees(0.001))) == {("u", limit.split()[0])}


def test_a_dc_link():
    text = """
    bus a { v_set = 1 }
    bus b { v_set = 1 }
    grid g at a { price = 0 }
    load d at b { demand = 8.5 MW, reactive = 2 Mvar }
    dc_line link: a -> b {
      p_max = 10 MW, loss_fixed = 0.5 MW, loss_share = 0.1, q_to_max = 2 Mvar, q_from_min = -1 Mvar
    }
    """
    schedule = lossless({}, 8.5) | {"g": {"p": 10, "q": 1}, "link": {"p": 10, "loss": 1.5, "q_from": -1, "q_to": 2}}
    assert unnoticed_changes(text, schedule) == {("a", "angle"), ("b", "angle")}
    tighter = text.replace("10 MW", "9 MW").replace("q_to_max = 2", "q_to_max = 1").replace("-1 Mvar", "0")
    assert broken(tighter, schedule) == {("link", "p_max"), ("link", "q_to_max"), ("link", "q_from_min")}
