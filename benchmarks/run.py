"""Times the solver in floors, on perturbed copies of each case. Run it while the machine is otherwise idle.

    python benchmarks/run.py [ROW ...] [--backend NAME] [--copies N] [--limit SECONDS] [--ieee24 FOLDER]

Each copy runs in a process of its own. Time runs from the parsed case to the checked result; imports are not timed.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from cases import EXAMPLE, coupled
from floor import floor_seconds

import cegh_dsl

SOLVES = {
    "2-scenarios": (partial(coupled, scenarios=2), 1e-3),
    "5-scenarios": (partial(coupled, scenarios=5), 1e-3),
    "20-scenarios": (partial(coupled, scenarios=20), 5e-3),
    "50-scenarios": (partial(coupled, scenarios=50), 5e-3),
    "96-quarter-hours": (partial(coupled, steps=96, hours=0.25), 5e-3),
    "168-hours": (partial(coupled, steps=168), 5e-3),
    "tenfold": (partial(coupled, scenarios=5, copies=10), 5e-3),
}
WARM_UP = "bus b\ngenerator g at b { p_max = 1 MW, cost_quadratic = 1 USD/MW^2/h, commit = true }"


@dataclass(frozen=True)
class Measurement:
    status: str
    gap: float | None
    seconds: float
    preparing: float
    """Reading and building."""
    gigabytes: float
    floor: float


def measure(text: str, **options) -> Measurement:
    cegh_dsl.solve(cegh_dsl.loads(WARM_UP), backend=options.get("backend"))
    case = cegh_dsl.loads(text)
    began = time.perf_counter()
    result = cegh_dsl.solve(case, **options)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    preparing = result.seconds["read"] + result.seconds["build"]
    return Measurement(result.status, result.gap, seconds, preparing, peak, floor_seconds(case))


def alone(function: Callable, *arguments, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def time_solves(name: str, seeds: range, make: Callable[[int], str], gap: float, backend: str, **options) -> None:
    runs = []
    for seed in seeds:
        runs.append(alone(measure, make(seed), gap=gap, backend=backend, **options))
        print(f"  {name} {seed}: {runs[-1]}", file=sys.stderr, flush=True)
    floors = [run.seconds / run.floor for run in runs]
    print(
        f"{name}: {median(floors):.1f} floors ({min(floors):.1f} to {max(floors):.1f}); "
        f"{median(run.seconds for run in runs):.1f} s; floor {median(run.floor for run in runs):.2f} s; "
        f"reading and building {median(run.preparing for run in runs):.2f} s; "
        f"{max(run.gigabytes for run in runs):.2f} GB; "
        f"{sum(run.status == 'optimal' for run in runs)} of {len(runs)} optimal",
        flush=True,
    )


def versus_scip(seeds: range, limit: float) -> None:
    ratios = []
    for seed in seeds:
        ours, whole = alone(measure, coupled(seed)), alone(measure, coupled(seed), solver="scip", time_limit=limit)
        ratios.append(whole.seconds / ours.seconds)
        print(f"  scip {seed}: {whole}, beside {ours.seconds:.1f} s", file=sys.stderr, flush=True)
    print(f"scip: {median(ratios):.0f} times slower ({min(ratios):.0f} to {max(ratios):.0f}), stopped at {limit:g} s")


def versus_monee(seeds: range) -> None:
    from versus_monee import compare

    runs = [compare(seed) for seed in seeds]
    ratio = median(theirs / ours for ours, theirs, *_ in runs)
    apart = max(abs(theirs / ours - 1) for *_, ours, theirs in runs)
    print(f"monee: {ratio:.1f} times slower than our {median(run[0] for run in runs):.2f} s; costs within {apart:.1e}")


def time_check() -> None:
    def seconds(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - began

    pairs = [(seconds("-m", "cegh_dsl", "check", str(EXAMPLE)), seconds("-c", "import lark, pint")) for _ in range(41)]
    print(f"check: {median(ours / imports for ours, imports in pairs):.2f} times the import of Lark and Pint")


def main() -> None:
    rows = [*SOLVES, "scip", "monee", "check"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(rows)}; all by default")
    parser.add_argument("--backend", default="cvxpy")
    parser.add_argument("--copies", type=int, default=5)
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="a time limit for each run")
    parser.add_argument("--scip-limit", type=float, default=600, metavar="SECONDS")
    parser.add_argument("--ieee24", type=Path, metavar="FOLDER", help="the IEEE 24-bus and GasLib-40 data, to time it")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(rows):
        parser.error(f"no row {', '.join(sorted(unknown))}")
    seeds = range(1, arguments.copies + 1)
    others = {
        "scip": partial(versus_scip, seeds, arguments.scip_limit),
        "monee": partial(versus_monee, seeds),
        "check": time_check,
    }
    if arguments.ieee24:
        from ieee24_gaslib40 import convert

        time_solves("ieee24-gaslib40", seeds, partial(convert, arguments.ieee24), 1e-3, arguments.backend)
    for row in arguments.rows or rows:
        if row in SOLVES:
            time_solves(row, seeds, *SOLVES[row], arguments.backend, time_limit=arguments.limit)
        else:
            others[row]()


if __name__ == "__main__":
    main()
