"""The CPU time of evaluating a day, in single-scenario Clarabel solves.

    python benchmarks/replay.py [CASE] [--days N] [--variant NAME] [--set NAME=VALUE]

The unit is Clarabel's own time on the continuous relaxation of the same day, without the modelling layer.
"""

import argparse
import statistics
import time
from pathlib import Path

from floor import floor_seconds

import cegh_dsl
from cegh_dsl._solve import make_plan, replay
from cegh_dsl._studies import DayChoice, imbalance_cost_for, unseen_days

MAIN = Path(__file__).parents[1] / "examples" / "ieee33_ceghs.cegh"


def timed(function, *arguments, **keywords):
    began = time.process_time()
    answer = function(*arguments, **keywords)
    return answer, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?", default=MAIN)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--variant")
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    case = cegh_dsl.load(arguments.case, variant=arguments.variant, set=dict(s.split("=", 1) for s in arguments.set))
    _, plan = make_plan(case, case.settings)
    price, _ = imbalance_cost_for([case], None)
    choice = DayChoice(samples=None if case.uncertainty.histories else arguments.days)

    groups = {"all": [], "balanced": [], "short": []}
    for day in unseen_days(case, choice).days[: arguments.days]:
        outcome, seconds = timed(replay, case, plan, day, imbalance_cost=price, backend=case.settings.backend)
        short = outcome.cost is None or outcome.shortfall or outcome.surplus
        times = seconds, floor_seconds(case.under(day), time.process_time)
        for name in ("all", "short" if short else "balanced"):
            groups[name].append(times)
    for name, times in groups.items():
        if times:
            day, solve = map(statistics.fmean, zip(*times, strict=True))
            print(f"{name:8}  {len(times):3} days  {day:.3f} s a day  {solve:.3f} s a solve  ratio {day / solve:.2f}")


if __name__ == "__main__":
    main()
