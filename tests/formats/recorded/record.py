"""Makes the pandapipes networks beside this file, with pandapipes' own results in them.

pandapipes pins another pandapower than the tests use, so run this in an environment of its own. Recorded with 0.16.0.
"""

from pathlib import Path

import pandapipes as pp
from pandapipes.properties.fluids import Fluid, FluidPropertyConstant, FluidPropertyInterExtra, FluidPropertyLinear
from pandapipes.std_types.std_type_class import PumpStdType

GAS = Fluid(
    "gas",
    "gas",
    density=FluidPropertyInterExtra([263.0, 283.0, 303.0], [0.8, 0.74, 0.69]),
    viscosity=FluidPropertyInterExtra([263.0, 303.0], [1.0e-5, 1.14e-5]),
    heat_capacity=FluidPropertyConstant(2200.0),
    molar_mass=FluidPropertyConstant(17.0),
    compressibility=FluidPropertyLinear(-0.002, 1.0),
    der_compressibility=FluidPropertyConstant(-0.002),
    hhv=FluidPropertyConstant(14.0),
)
WATER = pp.create_constant_fluid("water", "liquid", density=980.0, viscosity=4e-4, heat_capacity=4190.0)


def network(fluid, junctions, temperature):
    net = pp.create_empty_network(fluid=fluid, add_stdtypes=False)
    pp.create_junctions(net, junctions, 4.0, temperature)
    return net


def pipes(net, *rows, **more):
    for tail, head, km, mm in rows:
        pp.create_pipe_from_parameters(net, tail, head, km, inner_diameter_mm=mm, k_mm=0.1, **more)


def gas(friction_model):
    net = network(GAS, 14, 285.0)
    pp.set_user_pf_options(net, friction_model=friction_model)
    pp.create_ext_grid(net, 0, 16.0, 285.0)
    pp.create_ext_grid(net, 3, 15.5, 285.0)
    pipes(net, (0, 1, 4, 150), (2, 1, 3, 100), (0, 2, 6, 100), (2, 3, 5, 80), (4, 5, 2, 80), (8, 9, 1, 50))
    pipes(net, (6, 7, 0.4, 50), (10, 7, 0.2, 40), loss_coefficient=12.0)
    pipes(net, (1, 3, 1, 100), in_service=False)
    pipes(net, (0, 3, 1, 100), (12, 11, 1, 60))
    pp.create_valve(net, 0, 9, "pi", 100, opened=False)
    pp.create_valve(net, 0, 0, "pi", 100, loss_coefficient=30.0)
    pp.create_valve(net, 2, 8, "ju", 40, loss_coefficient=8.0)
    pp.create_valve(net, 9, 5, "ju", 50, opened=False)
    pp.create_compressor(net, 1, 4, 1.2)
    pp.create_pressure_control(net, 5, 6, 6, 0.8)
    pp.create_flow_control(net, 9, 10, 0.004)
    pp.create_pump_std_type(net, "booster", PumpStdType.from_list("booster", [0, 20, 40], [2.0, 1.5, 0.2], 2))
    pp.create_pump(net, 2, 12, "booster")
    for junction, flow in ((1, 0.3), (5, 0.1), (7, 0.02), (9, 0.03), (11, 0.06), (13, 0.5)):
        pp.create_sink(net, junction, flow, scaling=0.9)
    pp.create_sink(net, 2, 9.0, in_service=False)
    pp.create_source(net, 2, 0.05)
    pp.create_mass_storage(net, 1, 0.02)
    return net


def district():
    """Supply 0 to 4, return 5 to 9, both with a loop, and every way to set a consumer."""
    net = network(WATER, 11, 350.0)
    pp.create_circ_pump_const_pressure(net, 5, 0, 8.0, 3.0, 363.15)
    rows = ((0, 1, 0.8, 100), (1, 2, 0.5, 65), (1, 3, 0.7, 50), (3, 2, 0.4, 50), (3, 4, 0.9, 32))
    pipes(net, *rows, u_w_per_m2k=1.2, text_k=281.0)
    pipes(net, *((head + 5, tail + 5, km, mm) for tail, head, km, mm in rows), u_w_per_m2k=0.9, text_k=281.0)
    net.pipe.loc[0, "outer_diameter_mm"] = 140.0
    pp.create_heat_consumer(net, 1, 6, qext_w=120e3, controlled_mdot_kg_per_s=1.0)
    pp.create_heat_consumer(net, 2, 7, qext_w=90e3, deltat_k=30.0)
    pp.create_heat_consumer(net, 3, 8, qext_w=60e3, treturn_k=318.0)
    pp.create_heat_consumer(net, 4, 9, controlled_mdot_kg_per_s=0.3, treturn_k=313.0)
    pp.create_heat_consumer(net, 2, 7, controlled_mdot_kg_per_s=0.4, deltat_k=25.0)
    pp.create_flow_control(net, 3, 10, 0.5)
    pp.create_heat_exchanger(net, 10, 8, qext_w=40e3, inner_diameter_mm=50)
    return net


def open_water():
    """Two sources of different heat, sinks, and a pipe in warmer ground."""
    net = network(WATER, 5, 330.0)
    pp.create_ext_grid(net, 0, 5.0, 360.0)
    pp.create_ext_grid(net, 3, 4.0, 330.0)
    net.junction.loc[3, "height_m"] = 9.0
    pipes(net, (0, 1, 1.0, 80), (1, 2, 0.6, 65), (3, 1, 0.5, 65), u_w_per_m2k=3.0, text_k=283.0)
    pipes(net, (2, 4, 0.2, 40), u_w_per_m2k=3.0, text_k=370.0)
    for junction, flow in ((1, 3.0), (2, 2.0), (4, 0.5)):
        pp.create_sink(net, junction, flow)
    return net


if __name__ == "__main__":
    for name, net, mode in (
        ("gas_nikuradse", gas("nikuradse"), "hydraulics"),
        ("gas_colebrook", gas("colebrook"), "hydraulics"),
        ("district", district(), "bidirectional"),
        ("open_water", open_water(), "sequential"),
    ):
        tolerances = {"tol_p": 1e-9, "tol_m": 1e-9, "tol_T": 1e-7, "tolerance_colebrook": 1e-9}
        pp.pipeflow(net, mode=mode, use_numba=False, iter=200, max_iter_colebrook=200, **tolerances)
        pp.to_json(net, str(Path(__file__).with_name(f"{name}.json")))
