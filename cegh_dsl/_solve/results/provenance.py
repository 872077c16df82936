"""What is needed to repeat a run."""

import platform
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ..._backends import solver_packages
from ..._case import Case, SolveSettings

_ALWAYS = ("cegh-dsl", "numpy", "scipy", "highspy", "clarabel", "casadi")


def provenance(case: Case, settings: SolveSettings, relaxed: bool) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in (*_ALWAYS, settings.backend, *solver_packages(settings.solver, settings.backend)):
        if (found := _version(package)) is not None:
            versions[package] = found
    options = {**asdict(settings), "relaxed": relaxed, "variant": case.variant, "set": dict(case.overrides)}
    return {"inputs": dict(case.inputs), "options": options, "versions": versions}


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
