"""Bulk interfaces to the solvers, which both backends use for the model that their library has compiled.

The libraries' own interfaces lose the solver's status and bound, copy row by row, hold the GIL or take over
standard output and Ctrl-C. These do none of that.
"""

from ._dispatch import installed_solvers, run_solver, solve_through

__all__ = ["installed_solvers", "run_solver", "solve_through"]
