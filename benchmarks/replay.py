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
from cegh_dsl._solve import Operator, make_plan
from cegh_dsl._studies import DayChoice, imbalance_cost_for, unseen_days

MAIN = Path(__file__).parents[1] / "examples" / "ieee33_ceghs.cegh"


def timed(function, *arguments, **keywords):
    began = time.process_time()
    answer = function(*arguments, **keywords)
    return answer, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?", default=MAIN)
    parser.add_argument("--days", type=int, default=50)
    parser.add_argument("--variant")
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    case = cegh_dsl.load(arguments.case, variant=arguments.variant, set=dict(s.split("=", 1) for s in arguments.set))
    _, plan = make_plan(case, case.settings)
    price, _ = imbalance_cost_for([case], None)
    choice = DayChoice(samples=None if case.uncertainty.histories else arguments.days)

    days = unseen_days(case, choice).days[: arguments.days]
    outcomes, seconds = timed(Operator.on(case.settings.backend, case, plan, price).operate, days)
    short = sum(bool(each.cost is None or each.shortfall or each.surplus) for each in outcomes)
    day, solve = seconds / len(days), statistics.fmean(floor_seconds(case.under(d), time.process_time) for d in days)
    print(f"{len(days)} days, {short} short  {day:.3f} s a day  {solve:.3f} s a solve  ratio {day / solve:.2f}")


if __name__ == "__main__":
    main()
