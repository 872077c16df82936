"""Plans that hold on the days that really come: column-and-constraint generation, carried on to those days.

`rounds.py` is the loop, `choice.py` picks the days to keep, and `evidence.py` says what the final plan is shown to
serve. `hard_days.py` is the quick test of a run that asks for no reliability.
"""

from .hard_days import try_hard_days
from .rounds import Rounds

__all__ = ["Rounds", "try_hard_days"]
