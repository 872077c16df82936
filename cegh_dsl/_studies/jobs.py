"""What a worker does. Answers are JSON, ready for the journal."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from .._case import Case, Scenario, SolveSettings
from .._output.document import run_document
from .pool import attempt

SOLVE_THREADS, REPLAY_THREADS = 2, 1
AMOUNTS = ("cost", "curtailed", "shed", "shortfall", "surplus")


def solve(case: Case, settings: SolveSettings, relaxed: bool) -> dict[str, Any]:
    from .._solve import make_plan, run

    result, plan = (run(case, settings, True, None), None) if relaxed else make_plan(case, settings)
    return {"result": run_document(case, result), "plan": plan}


def replay_days(case: Case, plan: Any, days: Sequence[Scenario], imbalance_cost: float, backend: str) -> list[Any]:
    """For each day its amounts, or a `Failure`."""
    from .._solve import replay

    def amounts(day: Scenario) -> dict[str, float | None]:
        outcome = replay(case, plan, day, imbalance_cost=imbalance_cost, backend=backend)
        known = outcome.verified and outcome.cost is not None
        return {name: float(getattr(outcome, name)) if known else None for name in AMOUNTS}

    return [attempt(partial(amounts, day)) for day in days]
