"""The parts of the search that only make it quicker, or its answer better. Any of them can be left out.

None bears on whether the bound is valid or a schedule is true. `benchmarks/strategies.py` measures what each earns.
"""

from enum import Flag, auto


class Strategy(Flag):
    ROUNDING = auto()
    """A continuous optimum whose binaries can be rounded at no cost needs no master: `warm_start/rounding.py`."""
    DIVE = auto()
    """A large master is first solved with the commitments held that its root has whole: `warm_start/dive.py`."""
    ACTIVE_SET = auto()
    """A large linear program is solved from a guess at the limits that bind: `numerics/active_set.py`."""
    SMALL_MASTERS = auto()
    """Masters over one or a few scenarios come first: `warm_start/small_masters.py`."""
    BRANCH_EXCHANGE = auto()
    """Radial networks with low losses are tried first: `warm_start/reconfiguration.py`."""
    FLEETS = auto()
    """A master that only counts similar plants: `warm_start/fleet.py`."""
    SCENARIO_SELECTION = auto()
    """The master holds only the scenarios that matter: `master/scenario_selection.py`."""
    WINDOWS = auto()
    """A long horizon's master is solved in windows of time: `master/windows.py`."""
    SEPARATION = auto()
    """Cuts from the network-feasible point nearest to each master solution: `master/cut_generator.py`."""
    LAZY_COST_TANGENTS = auto()
    """Tangents of quadratic costs wait until their error matters: `master/cut_generator.py`."""
    LAZY_GAS_LAW = auto()
    """The Weymouth equation is left out until a dispatch breaks it: `relaxation.py`."""
    ELASTIC_DISPATCH = auto()
    """A first dispatch may miss a balance at a price: `subproblems.py`."""
    REPAIR = auto()
    """A commitment that just fails is solved again near the failing steps: `repair.py`."""
    NEWTON = auto()
    """A large network is made exact by a few convex solves, not by IPOPT: `recovery/dispatch.py`."""
    SURCHARGED_SEARCH = auto()
    """Other commitments are sought with losses surcharged: `recovery/commitments.py`."""
    LINEARISED_SEARCH = auto()
    """Other commitments are sought with the AC equations linearised: `recovery/commitments.py`."""
    TIGHTENING = auto()
    """Valid inequalities narrow a gap that the cone model leaves: `ccg.py`."""
    BOUND_TIGHTENING = auto()
    """Among them, narrower ranges of the flows on which the cone model invents current: `bound_tightening.py`."""
    SEMIDEFINITE = auto()
    """And cuts from the semidefinite relaxation of a meshed grid: `semidefinite.py`."""


ALL = ~Strategy(0)
