"""The parts that every search over one formulation shares, so that each gains from the cuts of the others."""

from __future__ import annotations

from dataclasses import dataclass

from .._formulation import Formulation
from .master.cut_generator import CutGenerator
from .master.scenario_selection import ScenarioSelection
from .numerics.solvers import Solvers
from .objective import Objective
from .relaxation import Relaxation
from .strategies import ALL, Strategy
from .subproblems import Subproblems


@dataclass(frozen=True)
class Decomposition:
    relaxation: Relaxation
    cuts: CutGenerator
    scenarios: ScenarioSelection
    subproblems: Subproblems

    @staticmethod
    def of(
        formulation: Formulation, objective: Objective, solvers: Solvers, strategies: Strategy = ALL
    ) -> Decomposition:
        relaxation = Relaxation(formulation, solvers, strategies)
        cuts, scenarios = CutGenerator(relaxation), ScenarioSelection(relaxation)
        return Decomposition(relaxation, cuts, scenarios, Subproblems(relaxation, cuts, scenarios, objective))

    def uses(self, strategy: Strategy) -> bool:
        return strategy in self.relaxation.strategies
