"""Describe a coupled electricity, gas and heat system in text, and schedule it.

The names in `__all__`, and `cegh_dsl.backend`, are the whole public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import Case, Result, Simulation, load, load_result, loads, simulate, solve, to_cvxpy, to_pyomo
    from ._backends import SetupError
    from ._case import Diagnostic
    from ._language import CaseError

__all__ = [
    "Case",
    "CaseError",
    "Diagnostic",
    "Result",
    "SetupError",
    "Simulation",
    "load",
    "load_result",
    "loads",
    "simulate",
    "solve",
    "to_cvxpy",
    "to_pyomo",
]

# Imported on first use, so that the command line's `--help` need not wait for them.
_HOMES = {
    "._api": (
        "Case",
        "Result",
        "Simulation",
        "load",
        "load_result",
        "loads",
        "simulate",
        "solve",
        "to_cvxpy",
        "to_pyomo",
    ),
    "._backends": ("SetupError",),
    "._case": ("Diagnostic",),
    "._language": ("CaseError",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
