"""A pandapower network with every element that is imported."""

import pandapower as pp
import pandas as pd


def line(net, tail, head, km=4.0, **more):
    return pp.create_line_from_parameters(net, tail, head, km, 0.16, 0.12, 270.0, 0.4, **more)


def trafo(net, high, low, **more):
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    return pp.create_transformer_from_parameters(net, high, low, 40, 112, 20.5, 0.3, 12, 30, 0.4, **taps | more)


def trafo3w(net, high, middle, low, **more):
    taps = {"tap_neutral": 0, "tap_pos": -3, "tap_step_percent": 1.2, "tap_changer_type": "Ratio"}
    data = (110, 21, 10, 40, 25, 15, 10.1, 9.0, 11.5, 0.27, 0.2, 0.3, 35, 0.9)
    return pp.create_transformer3w_from_parameters(net, high, middle, low, *data, **taps | more)


def feeder():
    """A transformer and two lines in a row, with no device but the slack."""
    net = pp.create_empty_network()
    for voltage in (110, 20, 20, 20):
        pp.create_bus(net, voltage, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, 1.01)
    trafo(net, 0, 1, shift_degree=150)
    line(net, 1, 2)
    line(net, 2, 3)
    return net


def everything():
    net = pp.create_empty_network(f_hz=60, sn_mva=7)
    for index, voltage in enumerate([110, 110, 20, 20, 20, 20, 20, 10, 20, 20, 20, 20, 10, 20, 20]):
        pp.create_bus(
            net, voltage, index=index, in_service=index != 9, name=f"Bus {index}\ninclude", geodata=(index, 2)
        )
    pp.create_ext_grid(net, 0, 1.02)
    line(net, 0, 1, 20, parallel=2, g_us_per_km=0.5)
    trafo(net, 0, 2, shift_degree=150, parallel=2)
    trafo(net, 1, 3, shift_degree=150, tap_side="lv", tap_pos=-1, tap_step_degree=40)
    trafo(net, 1, 4, shift_degree=150, tap_changer_type="Ideal", tap_step_percent=0, tap_step_degree=0.5)
    trafo(net, 1, 4, shift_degree=150, tap_changer_type="Ideal", tap_side="lv", tap_step_percent=0.6)
    trafo(net, 1, 13, tap_dependency_table=True, id_characteristic_table=0)
    trafo(net, 1, 14, tap2_side="lv", tap2_neutral=1, tap2_pos=3, tap2_step_percent=1, tap2_changer_type="Ratio")
    pp.create_switch(net, 2, trafo(net, 1, 2), "t", closed=False)
    net.trafo["leakage_resistance_ratio_hv"], net.trafo["leakage_reactance_ratio_hv"] = 0.3, 0.8
    steps = {"id_characteristic": 0, "step": [1, 2], "voltage_ratio": [1.01, 1.04], "angle_deg": [1.0, 2.0]}
    net["trafo_characteristic_table"] = pd.DataFrame(steps | {"vk_percent": [11.0, 14.0], "vkr_percent": [0.2, 0.4]})
    trafo3w(net, 1, 6, 7, tap_side="mv", shift_mv_degree=30, shift_lv_degree=150)
    pp.create_switch(
        net, 6, trafo3w(net, 0, 6, 12, tap_side="hv", tap_at_star_point=True, tap_step_degree=10), "t3", False
    )
    line(net, 2, 3)
    line(net, 5, 4)
    line(net, 3, 5, in_service=False)
    line(net, 2, 9)
    line(net, 4, 8)
    pp.create_switch(net, 5, line(net, 2, 5), "l", closed=False)
    pp.create_switch(net, 8, 4, "b")
    pp.create_switch(net, 3, 10, "b", z_ohm=0.3)
    pp.create_switch(net, 3, 11, "b", closed=False)
    pp.create_impedance(net, 10, 5, 0.02, 0.05, 10, gf_pu=0.001, bf_pu=0.01, gt_pu=0.002, bt_pu=-0.02)
    for bus in (2, 3, 5, 6, 7, 8, 9, 11, 12, 13, 14):
        pp.create_load(net, bus, 3.0, 1.0, scaling=0.8)
    pp.create_load(net, 3, 50, in_service=False)
    pp.create_sgen(net, 5, 2.0, -0.3, scaling=0.5)
    pp.create_gen(net, 10, 4.0, 1.0, scaling=0.9)
    pp.create_storage(net, 8, -0.7, 5, q_mvar=0.1, scaling=2)
    pp.create_shunt(net, 3, -1.0, 0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 4, 0.5, 0.2, 0.3, -0.4)
    pp.create_xward(net, 2, 0.4, 0.1, 0.2, 0.3, 1.0, 8.0, 1.01)
    pp.create_motor(net, 7, 0.6, 0.85, efficiency_percent=92, loading_percent=70, scaling=1.1)
    pp.create_asymmetric_load(net, 6, 0.1, 0.2, 0.3, 0.05, 0.0, 0.02)
    pp.create_asymmetric_sgen(net, 6, 0.1, 0.0, 0.05)
    pp.create_dcline(net, 7, 12, 1.5, 2.0, 0.05, 1.0, 1.01)
    pp.create_dcline(net, 13, 14, -1.0, 3.0, 0.02, 0.97, 1.0)
    return net


def market():
    """Limits that bind, and every kind of controllable element."""
    net = pp.create_empty_network()
    for voltage in (110, 20, 20, 20, 20):
        pp.create_bus(net, voltage, min_vm_pu=0.95, max_vm_pu=1.05)
    reactive = {"min_q_mvar": -2.0, "max_q_mvar": 3.0, "controllable": True}
    pp.create_ext_grid(net, 0, 1.01, min_p_mw=-50, max_p_mw=50)
    trafo(net, 0, 1, max_loading_percent=80)
    line(net, 1, 2, max_loading_percent=40, df=0.9)
    line(net, 2, 3, max_loading_percent=100)
    line(net, 3, 4, max_loading_percent=100)
    pp.create_load(net, 3, 14.0, 3.0, controllable=False)
    pp.create_gen(net, 2, 3.0, min_p_mw=0.5, max_p_mw=12, **reactive)
    pp.create_sgen(net, 3, 1.0, min_p_mw=0, max_p_mw=2, **reactive)
    pp.create_sgen(net, 4, 3.0, max_p_mw=1.0, scaling=0.5, controllable=False)
    pp.create_load(net, 4, 1.0, min_p_mw=0.2, max_p_mw=1.5, min_q_mvar=0.1, max_q_mvar=0.4, controllable=True)
    pp.create_storage(net, 4, 0, 10, soc_percent=50, min_p_mw=-0.8, max_p_mw=1.1, **reactive)
    limits = {f"{end}_q_{side}_mvar": sign for end, sign in (("min", -1), ("max", 1)) for side in ("from", "to")}
    pp.create_dcline(net, 1, 4, 1.0, 4.0, 0.05, 1.0, 1.0, max_p_mw=2.0, **limits)
    for kind, element, price in (("ext_grid", 0, 30), ("sgen", 0, 35), ("load", 1, -90), ("dcline", 0, 2)):
        pp.create_poly_cost(net, element, kind, price)
    return net
