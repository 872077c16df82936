"""The electricity network: branch flow with a cone for each line, or the DC model, and the controls of both."""

from .ac import AcNetwork
from .branch_exchange import promising_topologies, switch_columns
from .dc import DcNetwork
from .flow_ranges import Ends
from .semidefinite import Lifting

__all__ = ["AcNetwork", "DcNetwork", "Ends", "Lifting", "promising_topologies", "switch_columns"]
