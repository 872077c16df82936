"""What the three backends share: each solver's settings, the meaning of its statuses, and its own bulk interface."""

from ._common import InfeasibleOrUnbounded, OneSided, bound_within_gap, with_cone_variables
from ._dispatch import (
    driver,
    driver_abilities,
    installed_solvers,
    require_suitable,
    run_solver,
    solve_through,
    solve_with,
    time_left,
)
from ._workers import call_in_worker, solve_in_worker

__all__ = [
    "InfeasibleOrUnbounded",
    "OneSided",
    "bound_within_gap",
    "call_in_worker",
    "driver",
    "driver_abilities",
    "installed_solvers",
    "require_suitable",
    "run_solver",
    "solve_in_worker",
    "solve_through",
    "solve_with",
    "time_left",
    "with_cone_variables",
]
