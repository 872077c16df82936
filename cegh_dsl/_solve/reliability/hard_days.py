"""The test of a plan that was not asked to be reliable: a few of its hardest days, so that a failure is not silent."""

from __future__ import annotations

from ..._result import HardDays
from ..._uncertainty import extreme_days, one_day, training_days
from ..planning import Planning, Task
from ..replay import Screen, bearing_on_feasibility

# Up to this many columns for each outcome, a day's solve is small beside a run's fixed costs.
_SMALL = 1000


def try_hard_days(task: Task, planning: Planning) -> HardDays | None:
    """How many are tried follows from the size of the search and not from the clock, so that runs repeat."""
    case, attempt, plan = task.case, planning.attempts.conclusion().attempt, planning.plan
    uncertainty = case.uncertainty
    if uncertainty is None or uncertainty.listed or plan is None or task.relaxed or attempt.terms.widening > 1:
        return None
    if not (bearing := bearing_on_feasibility(case, uncertainty.targets)):
        return None
    small = attempt.search.formulation.program.width <= _SMALL * (1 + len(planning.scenarios))
    count = 3 if small else 2 if attempt.search.parts.relaxation.has_master else 1
    days, _ = training_days(case)
    kept = extreme_days(case, days, uncertainty.extremes) if uncertainty.extremes else []
    hardest = extreme_days(case, {target: days[target] for target in bearing}, count + len(kept), surplus=True)
    tried = [one_day(f"day{row}", 1.0, days, row) for row in hardest if row not in kept][:count]
    if not tried:
        return None
    return HardDays(tried=len(tried), short=sum(Screen(case, bearing, plan, task.solvers).proven_short(tried)))
