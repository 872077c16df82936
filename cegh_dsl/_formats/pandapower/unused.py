"""What a pandapower file can hold that has no effect on a balanced power flow."""

from __future__ import annotations

from ..ledger import Ledger

_IRRELEVANT = {
    "the base of pandapower's own per-unit values": "sn_mva",
    "labels and groupings": "group zone *.zone *.subnet *.voltLvl *.substation substation *.phys_type *.origin_id "
    "*.origin_class *.description *.folder_id *.pf_name",
    "what a controller keeps while it runs": "controller.index controller.matching_params controller.values "
    "controller.applied controller.write_flag",
    "for state estimation": "measurement",
    "for short-circuit currents": "*.s_sc_m??_mva *.rx_m?? *.r0x0_m?? *.x0x_m?? *.rx *.k *.kappa *.lrc_pu *.max_ik_ka "
    "*.current_source *.generator_type *.xdss_pu *.rdss_ohm *.pg_percent *.power_station_* *.pt_percent *.oltc "
    "gen.vn_kv gen.cos_phi motor.vn_kv motor.cos_phi_n motor.efficiency_n_percent line.endtemp_degree",
    "of the zero sequence": "*.?0_*_per_km *.vk0_* *.vkr0_* *.mag0_* *.si0_hv_partial *.vector_group *.xn_ohm "
    "*.rn_ohm impedance.*0_pu",
    "name plates that limit nothing in pandapower": "*load.sn_*mva *gen.sn_*mva storage.sn_mva line.q_mm2",
    "the range of taps and steps, which stay where they are": "*.tap*_min *.tap*_max shunt.max_step",
    "tables that act only through a flag, which is read": "characteristic q_capability_* *_characteristic_spline "
    "*_characteristic_table.* *.id_characteristic_* *.id_q_capability_* *.curve_style *.vk*_characteristic",
    "they act only under an option, which is listed if it is stored": "*.slack_weight line.alpha "
    "line.temperature_degree_celsius",
    "how pandapower iterates": "user_pf_options.algorithm user_pf_options.init* user_pf_options.max_iteration "
    "user_pf_options.tolerance_mva user_pf_options.numba user_pf_options.lightsim2grid",
}
_IRRELEVANT_TO_FLOW = {
    "a note says that costs and the limits of devices are left out": "*.min_* *.max_* *.controllable "
    "poly_cost.* pwl_cost.* *.reactive_capability_curve",
}
_IRRELEVANT_TO_OPF = {
    "the set points of what is controlled": "*.p_mw *.q_mvar *.vm_pu *.vm_from_pu *.vm_to_pu",
    "the limits of what is not controlled": "*.m??_p_mw *.m??_q_mvar *gen.m??_vm_pu",
}
_DEFAULTS = {
    "*.scaling": 1,
    "*.in_service *.closed": True,
    "switch.z_ohm *.const_*_percent *.redispatch_*": 0,
    "*.tap_at_star_point *.tap*_phase_shifter *.reactive_capability_curve *.tdpf": False,
    "user_pf_options.calculate_voltage_angles user_pf_options.voltage_depend_loads": True,
    "user_pf_options.check_connectivity": True,
    "user_pf_options.consider_line_temperature user_pf_options.distributed_slack user_pf_options.tdpf": False,
    "user_pf_options.enforce_?_lims user_pf_options.neglect_open_switch_branches": False,
    "user_pf_options.switch_rx_ratio": 2,
    "user_pf_options.trafo3w_losses": "hv",
    "user_pf_options.trafo_model": "t",
}


def declare_unused(ledger: Ledger, is_opf: bool) -> None:
    ledger.declare_irrelevant(_IRRELEVANT | (_IRRELEVANT_TO_OPF if is_opf else _IRRELEVANT_TO_FLOW))
    ledger.declare_defaults(_DEFAULTS)
