"""What differs in meaning between two cases, or between two results."""

from .comparison import Outcome, compare_files, compare_versions
from .difference import Difference, listed

__all__ = ["Difference", "Outcome", "compare_files", "compare_versions", "listed"]
