"""Solves a case again when the answer shows that a guess made in stating it was wrong.

There are two such guesses: the scale of the costs, and the limits that the program has to assume.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._formulation import Terms
from .bounds import Ending
from .numerics.cost_scale import factor_after_a_failure, factor_for_the_answer
from .numerics.problems import Fixing
from .numerics.rays import has_earning_ray
from .recovery.circulation import drop_circulation
from .search import Search

_MOST_ATTEMPTS = 8
_WIDENING, _MOST_WIDENING = 1e2, 1e4
# A cost that grows by this factor with every widening has no end.
_RUNAWAY = 10.0


@dataclass(eq=False)
class Attempt:
    terms: Terms
    search: Search
    ending: Ending | None = None
    """None while it runs, or if it was stopped."""

    def run(self) -> None:
        ending, relaxation = self.search.run(), self.search.parts.relaxation
        if ending is Ending.UNBOUNDED:
            problem = self.search.objective.attach(relaxation.convex_problem(Fixing()), relaxation.program)
            ending = ending if has_earning_ray(problem, relaxation.solvers) else Ending.FAILED
        self.ending = ending
        drop_circulation(self.search.formulation, self.search.recovery, relaxation.solvers)

    @property
    def scale(self) -> float:
        return self.search.formulation.program.cost_scale

    @property
    def cost(self) -> float:
        """In the case's currency."""
        return self.search.recovery.cost() * self.scale

    @property
    def finer_scale(self) -> float | None:
        """Set if the solvers could not see the costs that the answer really pays."""
        incumbent = self.search.incumbent
        factor = incumbent and factor_for_the_answer(self.search.formulation.program, incumbent.dispatch.settled.x)
        return factor * self.scale if factor else None

    @property
    def limits_reached(self) -> list[tuple[str, str]]:
        """By the schedule, or by the relaxed optimum that the bound rests on."""
        search, incumbent = self.search, self.search.incumbent
        dispatches = [each for each in (incumbent and incumbent.dispatch, search.bounds.best) if each]
        return list(
            dict.fromkeys(at for each in dispatches for at in search.formulation.assumed_limits.reached(each.x))
        )


@dataclass(frozen=True)
class Conclusion:
    attempt: Attempt
    doubt: str = ""
    """Why its bound cannot be trusted, if it cannot."""
    runs_away: bool = False
    """The cost falls as far as the limits that were reached are widened."""


class Attempts:
    """`conclusion` may be called at any time, from any thread."""

    def __init__(self, start: Callable[[Terms], Search], terms: Terms) -> None:
        self._start = start
        self.made = [Attempt(terms, start(terms))]

    def run(self) -> None:
        while True:
            latest = self.made[-1]
            latest.run()
            if len(self.made) == _MOST_ATTEMPTS or (terms := self._revised_terms(latest)) is None:
                return
            self.made.append(Attempt(terms, self._start(terms)))

    def _revised_terms(self, latest: Attempt) -> Terms | None:
        terms, search = latest.terms, latest.search
        if self._before_needless_widening() is not None:
            return None
        if latest.finer_scale is not None:
            return replace(terms, cost_scale=latest.finer_scale)
        failed = latest.ending in (Ending.FAILED, Ending.STALLED, Ending.UNBOUNDED, Ending.INFEASIBLE)
        if failed and terms.cost_scale is None and (factor := factor_after_a_failure(search.formulation.program)):
            return replace(terms, cost_scale=factor * latest.scale)

        if not search.formulation.assumed_limits or terms.widening >= _MOST_WIDENING:
            return None
        if latest.ending is Ending.INFEASIBLE or latest.limits_reached:
            return replace(terms, widening=terms.widening * _WIDENING)
        return None

    def _before_needless_widening(self) -> Attempt | None:
        """A flow that costs nothing can come to rest at its limit. Widening that then changes neither bound."""
        if len(self.made) < 2:
            return None
        before, after = self.made[-2:]
        if after.terms.widening == before.terms.widening or after.ending is None or np.isinf(before.cost):
            return None
        margin = before.search.bounds.tolerance(before.search.recovery.cost()) * before.scale
        fall = before.search.bounds.lower * before.scale - after.search.bounds.lower * after.scale
        return before if after.cost >= before.cost - margin and fall <= margin else None

    def conclusion(self) -> Conclusion:
        made, latest = list(self.made), self.made[-1]
        if (before := self._before_needless_widening()) is not None:
            return Conclusion(before)
        if latest.ending is Ending.UNBOUNDED:
            return Conclusion(latest)
        scheduled = [each for each in made if each.search.incumbent is not None]
        if not scheduled:
            # Where widening has not helped, the diagnosis is more accurate without it.
            return Conclusion(made[0] if latest.ending is not None and made[0].ending is Ending.INFEASIBLE else latest)

        cheapest = min(scheduled, key=lambda each: each.cost)
        margin = latest.search.bounds.tolerance(cheapest.cost / latest.scale) * latest.scale
        best = latest if latest.cost <= cheapest.cost + margin else cheapest
        if best.finer_scale is not None:
            return Conclusion(best, "the costs in this case differ by too many orders of magnitude")
        if reached := best.limits_reached:
            costs = [each.cost for each in scheduled[-3:]]
            runs_away = len(costs) == 3 and costs[2] - costs[1] < _RUNAWAY * (costs[1] - costs[0]) < 0
            name, attribute = reached[0]
            return Conclusion(best, f"{name} reaches a limit that had to be assumed; give it a {attribute}", runs_away)
        return Conclusion(best)
