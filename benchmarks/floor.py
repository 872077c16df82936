"""The unit of the benchmarks: one Clarabel solve of a case's continuous relaxation, with all its scenarios."""

import time
from unittest import mock

import clarabel
import numpy as np
from cegh_solvers import _clarabel

import cegh_dsl
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._program import Use
from cegh_dsl._solve.numerics.presolve import Presolved
from cegh_dsl._solve.numerics.problems import Fixing, only, problem_of
from cegh_dsl._solve.objective import Objective
from cegh_dsl._uncertainty import scenarios_of
from cegh_dsl.backend import Options


def _default_settings(_: Options) -> object:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return settings


def floor_seconds(case: cegh_dsl.Case, clock=time.perf_counter) -> float:
    """Clarabel runs with its own default settings, and no modelling layer is timed."""
    scenarios = scenarios_of(case)
    program = Formulation(case, scenarios, Terms()).program
    problem = problem_of(program, Fixing(), tuple(family.cones for family in program.cones))
    problem = only(problem, np.isin(program.row_use, [Use.ALWAYS, Use.RELAXED]))
    weights = np.array([1.0, not scenarios, *(scenario.probability for scenario in scenarios)])
    problem = Presolved(Objective(weights).attach(problem, program)).problem
    with mock.patch.object(_clarabel, "_settings", _default_settings):
        began = clock()
        _clarabel.solve(problem, Options(solver="clarabel"))
        return clock() - began
