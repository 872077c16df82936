"""PyPSA's example SciGRID-DE: 585 buses under DC flow, with pumped storage, over a day."""

import shutil
from pathlib import Path

import pandas as pd

from .copies import Row, noise, optimised, quiet_pypsa, write_import


def write(data: Path, seed: int, folder: Path) -> None:
    network = shutil.copytree(data / "pypsa" / "scigrid-de", folder / "network", copy_function=shutil.copyfile)
    loads = pd.read_csv(network / "loads-p_set.csv", index_col=0)
    # Only less demand, since the grid has no room for more.
    (loads * (1 - abs(1 - noise(seed, loads.shape)))).to_csv(network / "loads-p_set.csv")
    write_import(network, folder)


def solve_with_pypsa(folder: Path, gap: float, limit: float) -> float | None:
    return optimised(quiet_pypsa().Network(folder / "network"), gap, limit)


ROWS = {"scigrid": Row(write, 1e-3, "PyPSA", solve_with_pypsa)}
