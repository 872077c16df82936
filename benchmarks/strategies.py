"""What each strategy of the search earns: the same cases with it and without it.

    python benchmarks/strategies.py [STRATEGY ...] [--copies N] [--limit SECONDS]

Times are CPU seconds on the `direct` backend. A strategy is run on the cases that it was made for.
"""

import argparse
import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from statistics import geometric_mean

from cases import coupled, power_pool

import cegh_dsl
from cegh_dsl._solve import run
from cegh_dsl._solve.strategies import ALL, Strategy


def without_commitment(seed: int) -> str:
    text = coupled(seed).partition("uncertainty {")[0]
    text = re.sub(r"(cost_start|min_up|min_down) = [\d.]+ \w+", "commit = true", text)
    return re.sub(r"(, )?commit = true", "", text).replace("\n  , ", "\n  ")


CASES: dict[str, tuple[Callable[[int], str], float]] = {
    "2 scenarios": (partial(coupled, scenarios=2), 1e-3),
    "5 scenarios": (partial(coupled, scenarios=5), 1e-3),
    "20 scenarios": (partial(coupled, scenarios=20), 5e-3),
    "96 quarter-hours": (partial(coupled, steps=96, hours=0.25), 5e-3),
    "four times the network": (partial(coupled, copies=4), 5e-3),
    "60 units at one bus": (power_pool, 5e-3),
    "stores alone": (without_commitment, 1e-3),
}
MADE_FOR = {
    Strategy.ROUNDING: ["stores alone"],
    Strategy.DIVE: ["60 units at one bus"],
    Strategy.SMALL_MASTERS: ["2 scenarios", "5 scenarios"],
    Strategy.SEPARATION: ["2 scenarios"],
    Strategy.LAZY_COST_TANGENTS: ["2 scenarios"],
    Strategy.LAZY_GAS_LAW: ["2 scenarios"],
    Strategy.ELASTIC_DISPATCH: ["2 scenarios"],
    Strategy.REPAIR: ["2 scenarios"],
    Strategy.SCENARIO_SELECTION: ["2 scenarios", "20 scenarios"],
    Strategy.WINDOWS: ["96 quarter-hours"],
    Strategy.FLEETS: ["four times the network"],
    Strategy.NEWTON: ["four times the network"],
}


@cache
def measure(name: str, seed: int, strategies: Strategy, limit: float) -> tuple[float, bool]:
    """CPU seconds, and whether the run ended `optimal`."""
    make, gap = CASES[name]
    case = cegh_dsl.loads(make(seed))
    began = time.process_time()
    result = run(case, replace(case.settings, backend="direct", gap=gap, time_limit=limit), False, None, strategies)
    return time.process_time() - began, result.status == "optimal"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="STRATEGY", help="such as `repair`; all by default")
    parser.add_argument("--copies", type=int, default=5)
    parser.add_argument("--limit", type=float, default=300, metavar="SECONDS")
    arguments = parser.parse_args()
    measure("stores alone", 0, ALL, arguments.limit)  # loads the libraries
    for strategy in [Strategy[name.upper()] for name in arguments.names] or MADE_FOR:
        for name in MADE_FOR[strategy]:
            pairs = [
                [measure(name, seed, strategies, arguments.limit) for strategies in (ALL, ALL & ~strategy)]
                for seed in range(1, arguments.copies + 1)
            ]
            ratios = [without / with_it for (with_it, _), (without, _) in pairs]
            unfinished = [sum(not pair[side][1] for pair in pairs) for side in (0, 1)]
            print(
                f"{strategy.name.lower()}, {name}: {geometric_mean(ratios):.2f} times as long without "
                f"({min(ratios):.2f} to {max(ratios):.2f}), from {geometric_mean(p[0][0] for p in pairs):.1f} s; "
                f"not optimal: {unfinished[0]} with, {unfinished[1]} without",
                flush=True,
            )


if __name__ == "__main__":
    main()
