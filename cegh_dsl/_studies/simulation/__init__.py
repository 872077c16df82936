"""The back-test: plan on what was known, operate on what happened, and move on.

timetable -> periods (a case for each) -> rolling (operating, one after another) -> joining -> Simulation
"""

from .joining import comparison_of, joined
from .periods import Track, tracks_of
from .rolling import BackTest, Counting
from .timetable import Timetable, hours_of

__all__ = ["BackTest", "Counting", "Timetable", "Track", "comparison_of", "hours_of", "joined", "tracks_of"]
