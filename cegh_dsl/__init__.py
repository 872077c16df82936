"""Describe a coupled electricity, gas and heat system in text, and schedule it.

The names in `__all__`, and `cegh_dsl.backend`, are the whole public API.
"""

from ._api import solve
from ._backends import SetupError
from ._case import Case, Diagnostic
from ._language import CaseError, load, loads
from ._result import Result

__all__ = ["Case", "CaseError", "Diagnostic", "Result", "SetupError", "load", "loads", "solve"]
