"""What the rows share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

CASE = "case.cegh"


@dataclass(frozen=True)
class Row:
    write: Callable[[Path, int, Path], None]
    """Takes the folder of public data and a seed, and fills a folder that gets a `CASE`."""
    gap: float
    peer: str
    solve_with_peer: Callable[[Path, float, float], float | None] | None = None
    """Takes that folder, the gap and a time limit, and gives the cost. None where the peer is our last release."""
    back_test: tuple[str, str] | None = None
    """The first and last day, for a case that is simulated."""


def noise(seed: int, shape: Any, size: float = 0.02) -> Any:
    """Factors near 1. Seed 0 is the case as published."""
    return 1 + bool(seed) * np.random.default_rng(seed).uniform(-size, size, shape)


def write_import(source: Path, folder: Path, more: str = "") -> None:
    from cegh_dsl._formats import import_files

    imported = import_files([source])
    for name, text in {CASE: imported.text + more, **imported.files}.items():
        (folder / name).write_text(text, encoding="utf-8")


def quiet_pypsa() -> Any:
    import logging
    import warnings

    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    return pypsa


def optimised(network: Any, gap: float, limit: float, **options: Any) -> float | None:
    """By PyPSA, with HiGHS's default settings."""
    settings = {"mip_rel_gap": gap, "time_limit": limit, "output_flag": False}
    _, condition = network.optimize(solver_options=settings, progress=False, **options)
    return float(network.objective) if condition == "optimal" else None
