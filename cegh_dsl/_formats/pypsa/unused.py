"""What a PyPSA network can hold that has no bearing on a dispatch at fixed capacities, and what says nothing."""

from __future__ import annotations

import math
from fnmatch import fnmatchcase

RESULTS = {
    "results of an earlier calculation": "*.[pq] *.[pq][0-9] *.[pq][0-9][0-9] *.mu *.mu_* *_piecewise_opt "
    "buses.marginal_price buses.v_ang buses.v_mag_pu lines.s lines.loss transformers.s transformers.loss "
    "transformers.phase_shift_opt stores.e storage_units.p_dispatch storage_units.p_store "
    "storage_units.state_of_charge storage_units.spill network.*objective*",
    "results of commitment": "generators.status links.status processes.status *.start_up *.shut_down *.maintenance "
    "*.maintenance_start",
}
IRRELEVANT = {
    "derived from other data": "*.sub_network sub_networks sub_networks.* buses.generator *.[rxgb]_pu *.[rx]_pu_eff "
    "lines.v_nom shunt_impedances.v_nom",
    "how the file was saved": "network.name network.now network.pypsa_version network.srid network._linearized_uc "
    "network.max_nom meta meta.json crs crs.json _NCProperties .*",
    "labels": "*.type *.carrier *.unit *.location *.country *.color *.nice_name *.references *.mounting",
    "only for maps": "shapes shapes.* *.geometry *.wkt_* buses.x buses.y",
    "for PyPSA's own power flow and clustering": "*.control generators.weight transformers.model",
    "for investment, and the capacities are fixed": "*.[pse]_nom_min *.[pse]_nom_max *.[pse]_nom_set *.[pse]_nom_opt "
    "*.capital_cost *.overnight_cost *.discount_rate *.fom_cost *.build_year *.lifetime *.terrain_factor *.length "
    "*_per_period carriers.max_*growth",
    "counts only where a standard type is used": "*.num_parallel transformers.tap_position line_types.* "
    "transformer_types.*",
    "counts only for a limit on emissions, or a port that is used": "generators.efficiency links.efficiency[0-9]* "
    "processes.rate[0-9]* carriers.co2_emissions",
    "they act only with `maintainable` or a `delay`, which is listed": "*.maintenance_* *.cyclic_delay*",
}
DEFAULTS: dict[str, object] = {
    "*.[bg] *.q_set *.v_mag_pu_min *.delay* *.[pse]_nom_mod *.phase_shift_m?? *.maintainable": 0,
    "*.v_mag_pu_set": 1,
    "*.v_mag_pu_max": math.inf,
    "*.v_ang_min": -math.inf,
    "shunt_impedances.sign": -1,
}


def is_result(table: str, column: str) -> bool:
    """Series of results are not even opened, as they are most of a solved network."""
    return any(fnmatchcase(f"{table}.{column}", each) for patterns in RESULTS.values() for each in patterns.split())
