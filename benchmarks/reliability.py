"""`reliability = 95 %` against a plain run and against `extremes = 2`, on perturbed copies of the main example.

    python benchmarks/reliability.py [--copies 1 2 3 4 5] [--days N] [--costed N] [--backend NAME]

Copy 0 is the example itself. Times are CPU seconds. Every plan of a copy meets the same unseen days. Its mean cost is
that of the first `--costed` of them without imbalance, plus its mean imbalance on all, at 1,000 USD/MWh.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cegh_dsl
from cegh_dsl._backends import load_backend
from cegh_dsl._solve import Operator, make_plan
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl._solve.replay import Screen
from cegh_dsl._uncertainty import UNSEEN, draw_days, one_day

MAIN = Path(__file__).parents[1] / "examples" / "ieee33_ceghs.cegh"
PLANS = {"plain": {}, "reliable": {"uncertainty.reliability": "95 %"}, "extremes": {"uncertainty.extremes": "2"}}


def perturbation(copy):
    """Each hour's demands and wind, and the prices, move by a few percent, and the draws are others."""
    if not copy:
        return {}
    random, farm = np.random.default_rng(copy), cegh_dsl.load(MAIN).components["farm"]

    def factors(size):
        return str(np.round(1 + size * random.uniform(-1, 1) + size * random.uniform(-1, 1, 24), 4).tolist())

    return {
        "power_shape": f"power_shape * {factors(0.03)}",
        "heat_shape": f"heat_shape * {factors(0.03)}",
        "farm.forecast": f"min(1, {(farm.forecast / farm.capacity).tolist()} * {factors(0.04)})",
        "city_gate.price": f"{32 * random.uniform(0.9, 1.1):.2f} USD/MWh",
        "well.price": f"{27 * random.uniform(0.9, 1.1):.2f} USD/MWh",
        "uncertainty.seed": str(1 + copy),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--costed", type=int, default=12)
    parser.add_argument("--backend", default="cvxpy")
    arguments = parser.parse_args()
    solvers = Solvers(load_backend(arguments.backend))
    print("copy  plan       seconds  ratio  peak MB  kept  promised  served  mean cost")
    for copy in arguments.copies:
        seconds = {}
        for name, changes in PLANS.items():
            case = cegh_dsl.load(MAIN, set=perturbation(copy) | changes)
            began = time.process_time()
            result, plan = make_plan(case, replace(case.settings, backend=arguments.backend))
            seconds[name] = time.process_time() - began
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            line = f"{copy:4}  {name:9}  {seconds[name]:7.1f}  {seconds[name] / seconds['plain']:5.1f}  {memory:7.0f}"
            if plan is None or name == "plain":
                print(f"{line}  {result.status}", flush=True)
                continue
            days = draw_days(case, arguments.days, 1, UNSEEN)
            short = Screen(case, days, plan, solvers).shortfalls(days, np.arange(arguments.days)).short
            found = result.reliability
            line += f"  {len(found.kept):4}  {found.at_least:8.1%}" if found else " " * 16
            line += f"  {1 - short.mean():6.1%}"
            if arguments.costed:
                line += f"  {mean_cost(Operator(case, plan, 1000.0, solvers), days, short, arguments.costed):9.0f}"
            print(line, flush=True)


def mean_cost(operator, days, short, costed):
    def operated(rows):
        return operator.operate([one_day(f"day{row}", 1.0, days, row) for row in rows])

    operation = np.mean([day.cost - day.costs["imbalance"] for day in operated(range(costed))])
    return operation + sum(day.costs["imbalance"] for day in operated(np.flatnonzero(short))) / len(short)


if __name__ == "__main__":
    main()
