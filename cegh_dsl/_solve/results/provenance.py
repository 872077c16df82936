"""What is needed to repeat a run."""

import platform
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ..._backends import solver_packages
from ..._case import Case, SolveSettings

_ALWAYS = ("cegh-dsl", "numpy", "scipy", "highspy", "clarabel", "casadi")


def provenance(case: Case, settings: SolveSettings, relaxed: bool) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in (*_ALWAYS, settings.backend, *solver_packages(settings.solver, settings.backend)):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    options = {**asdict(settings), "relaxed": relaxed, "variant": case.variant, "set": dict(case.overrides)}
    return {"inputs": dict(case.inputs), "options": options, "versions": versions}
