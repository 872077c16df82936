"""What a worker does. Answers are JSON, ready for the journal."""

from __future__ import annotations

import hashlib
import pickle
import threading
from collections.abc import Sequence
from typing import Any

from .._case import Case, Scenario, SolveSettings
from .._output.document import run_document

SOLVE_THREADS, REPLAY_THREADS = 2, 1
AMOUNTS = ("cost", "curtailed", "shed", "shortfall", "surplus")

# A worker's jobs are mostly days of one plan, and what it has learnt of that plan makes the next ones quicker.
_latest = threading.local()


def solve(case: Case, settings: SolveSettings, relaxed: bool) -> dict[str, Any]:
    from .._solve import make_plan, run

    result, plan = (run(case, settings, True, None), None) if relaxed else make_plan(case, settings)
    return {"result": run_document(case, result), "plan": plan}


def replay_days(
    case: Case, plan: Any, days: Sequence[Scenario], imbalance_cost: float, settings: SolveSettings
) -> list[Any]:
    """For each day its amounts."""
    from .._solve import Operator

    key = hashlib.sha256(pickle.dumps((case, plan, imbalance_cost, settings))).digest()
    if getattr(_latest, "key", None) != key:
        _latest.operator = Operator.on(settings.backend, case, plan, imbalance_cost, settings.solver)
        _latest.key = key
    return [
        {name: float(getattr(outcome, name)) if outcome.verified else None for name in AMOUNTS}
        for outcome in _latest.operator.operate(days)
    ]
