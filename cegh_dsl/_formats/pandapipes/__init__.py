"""pandapipes networks saved with `to_json`: gas, or water that carries heat."""

from __future__ import annotations

from collections.abc import Sequence

from ..draft import Draft, Options
from ..frames import Frames, names_class
from ..source import Source

__all__ = ["convert", "recognises"]

_CLASS = "pandapipesNet"
_IRRELEVANT = {
    "which classes pandapipes loads": "component_list sector",
    "where pandapipes starts its iteration": "junction.pn_bar",
    "how pandapipes iterates": "user_pf_options.tol* user_pf_options.*iter* user_pf_options.use_numba "
    "user_pf_options.alpha user_pf_options.nonlinear_method user_pf_options.hyd_flag",
    "properties that a steady flow does not use": "fluid.molar_mass fluid.der_compressibility fluid.lhv fluid.hhv "
    "fluid.compressibility fluid.heat_capacity",
    "the width of a part without a loss coefficient": "*.inner_diameter_mm *.diameter_m",
    "set points that the element's `type` or `control_active` turns off": "ext_grid.p_bar ext_grid.t_k "
    "circ_pump_*.p_flow_bar circ_pump_*.p_bar *_control.controlled_*",
    "an element that sets the pressure makes up for its own loss": "press_control.loss_coefficient",
}
_IRRELEVANT_TO_GAS = {
    "gas keeps its junctions' temperatures, as in pandapipes' hydraulic mode": "junction.tfluid_k pipe.text_k "
    "pipe.outer_diameter_mm user_pf_options.ambient_temperature",
}
_DEFAULTS = {
    "pipe.sections": 1,
    "pipe.u_w_per_m2k pipe.alpha_w_per_m2k pipe.qext_w": 0,
    "user_pf_options.mode": "hydraulics",
}


def recognises(source: Source) -> bool:
    return names_class(source, _CLASS)


def convert(sources: Sequence[Source], options: Options) -> Draft:
    # These load SciPy, which no other format needs.
    import numpy as np

    from . import gas, heat
    from .network import Network

    network = Network(Frames(sources[0], _CLASS))
    ledger = sources[0].ledger
    ledger.declare_irrelevant(_IRRELEVANT | (_IRRELEVANT_TO_GAS if network.fluid.is_gas else {}))
    ledger.declare_defaults(_DEFAULTS)
    with np.errstate(all="ignore"):  # a steady state that is not finite is refused where it is found
        return gas.convert(network, options) if network.fluid.is_gas else heat.convert(network, options)
