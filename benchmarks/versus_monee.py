"""A day of Baran and Wu's 33-bus feeder with a battery, solved by us and by monee (the extra `bench`).

    python benchmarks/versus_monee.py [SEED...]

monee's network is built from our parsed case, so both get the same numbers. Two rules differ and neither binds while
prices are positive: our battery may end above its first level, and monee's may charge and discharge at once.
Our cost is within the default gap of 0.1 % of the optimum, so the two agree to that.

monee runs with its defaults, IPOPT through CasADi on the polar equations. Its cone formulation is as fast under IPOPT;
the nonconvex branch-flow one, APOPT and SCIP are slower, and BPOPT fails.
"""

import argparse
import functools
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import monee
import numpy as np

import cegh_dsl
from cegh_dsl._case import Bus, Case, Grid, Line, Load, Storage

FEEDER = Path(__file__).parents[1] / "tests" / "cases" / "networks" / "ieee33_power_flow.cegh"
_SOLVER, _FORMULATION = "ipopt", "el_nlp"
_SPREAD = 0.03
# Percent of the published loads, and USD/MWh.
_LOAD = (62, 58, 56, 55, 56, 60, 70, 80, 86, 88, 89, 88, 86, 85, 85, 87, 92, 98, 100, 97, 91, 83, 74, 66)
_PRICE = (38, 34, 32, 31, 33, 40, 55, 72, 78, 68, 58, 52, 48, 46, 49, 57, 74, 96, 110, 98, 80, 64, 51, 42)
_BATTERY = """storage battery at b18 {
  capacity = 2 MWh, charge_max = 0.5 MW, discharge_max = 0.5 MW, charge_efficiency = 95 %, discharge_efficiency = 95 %
}
"""

# monee's dispatch problem looks for generators, and the feeder has none.
warnings.filterwarnings("ignore", ".*matched no component.*PowerGenerator", module="monee")


def feeder_with_battery(seed: int, steps: int = 24) -> Case:
    rng = np.random.default_rng(seed)

    def perturbed(hourly: tuple[int, ...]) -> list[float]:
        factors = rng.uniform(1 - _SPREAD, 1 + _SPREAD, steps + 1)
        return (factors[0] * factors[1:] * hourly[:steps]).round(2).tolist()

    day = f"horizon {{ steps = {steps}, step = 1 h }}\ndefaults load {{ profile = {perturbed(_LOAD)} % }}\n"
    text = FEEDER.read_text(encoding="utf-8") + day + _BATTERY
    return cegh_dsl.loads(text, set={"utility.price": f"{perturbed(_PRICE)} USD/MWh"})


def _ours(case: Case) -> Callable[[], float]:
    def solve() -> float:
        result = cegh_dsl.solve(case)
        if result.status != "optimal":
            raise RuntimeError(f"cegh-dsl ended {result.status}")
        return result.cost

    return solve


def _monee(case: Case, solver: str = _SOLVER, formulation: str = _FORMULATION) -> Callable[[], float]:
    """Build monee's network and problem, and return the call that solves them for the cost."""
    (grid,), (battery,) = case.of(Grid), case.of(Storage)
    slack = case.components[grid.nodes[grid.carrier]]
    network, series = monee.mx.create_multi_energy_network(), monee.TimeseriesData()
    buses = {bus.name: monee.mx.create_bus(network, base_kv=bus.voltage) for bus in case.of(Bus)}
    ohm = slack.voltage**2 / case.power.base_power
    for line in case.of(Line):
        ends = buses[line.from_node], buses[line.to_node]
        monee.mx.create_line(network, *ends, length_m=1, r_ohm_per_m=line.r * ohm, x_ohm_per_m=line.x * ohm)
    for load in case.of(Load):
        p, q = load.demand * load.profile, load.reactive * load.profile
        child = monee.mx.create_power_load(network, buses[load.nodes[load.carrier]], p_mw=p[0], q_mvar=q[0])
        series.add_child_series(child, "p_mw", p.tolist())
        series.add_child_series(child, "q_mvar", q.tolist())
    utility = monee.mx.create_ext_power_grid(
        network, buses[slack.name], vm_pu=slack.v_set[0], max_export_mw=0, cost=grid.price[0]
    )
    series.add_objective_data(utility, "cost", grid.price.tolist())
    store = monee.mm.ElectricStorage(
        e_mwh_initial=battery.level_initial,
        e_mwh_max=battery.capacity,
        p_max_mw=battery.charge_max[0],
        efficiency_charge=battery.charge_efficiency[0],
        efficiency_discharge=battery.discharge_efficiency[0],
    )
    store_id = monee.mx.create_el_child(network, store, buses[battery.nodes[battery.carrier]])
    problem = monee.create_multi_period_economic_dispatch_problem(
        ext_grid_cost_default=grid.price[0],
        bounds_vm=(min(bus.v_min[0] for bus in case.of(Bus)), max(bus.v_max[0] for bus in case.of(Bus))),
        check_lp=False,
        include_storages=True,
    )

    def solve() -> float:
        result = monee.run_multi_period(
            network,
            series,
            steps=case.horizon.steps,
            optimization_problem=problem,
            solver=solver,
            formulation=formulation,
            terminal_state={(store_id, "e_mwh"): battery.level_initial},
        )
        if not result.success:
            raise RuntimeError(f"monee ended {result.termination_condition}")
        # Its objective may hold terms that tighten a relaxation, so price the imports, which it counts as negative.
        return -float(grid.price @ result.get_result_for(monee.mm.ExtPowerGrid, "p_mw")[utility].to_numpy())

    return solve


@functools.cache
def _warm_up() -> None:
    """Both tools import and load their solvers on first use."""
    case = feeder_with_battery(0, steps=2)
    _ours(case)()
    _monee(case)()


def _timed(solve: Callable[[], float]) -> tuple[float, float]:
    start = time.perf_counter()
    cost = solve()
    return time.perf_counter() - start, cost


def compare(seed: int) -> tuple[float, float, float, float]:
    """Our wall-clock seconds, monee's, our cost and monee's, each timed from the built case to the result."""
    _warm_up()
    case = feeder_with_battery(seed)
    our_seconds, our_cost = _timed(_ours(case))
    their_seconds, their_cost = _timed(_monee(case))
    return our_seconds, their_seconds, our_cost, their_cost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", type=int, nargs="*", default=range(5))
    for seed in parser.parse_args().seeds:
        ours, theirs, our_cost, their_cost = compare(seed)
        print(
            f"seed {seed}: {our_cost:.3f} USD in {ours:.2f} s; monee {their_cost:.3f} USD in {theirs:.2f} s; "
            f"ratio {theirs / ours:.1f}"
        )
