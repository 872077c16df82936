"""The main example's family, on other copies than `run.py` takes."""

from functools import partial
from pathlib import Path

from cases import coupled

from .copies import CASE, Row


def write(data: Path, seed: int, folder: Path, **size: int) -> None:
    (folder / CASE).write_text(coupled(10 + seed, **size))


ROWS = {
    "2-scenarios": Row(partial(write, scenarios=2), 1e-3, "the last release"),
    "5-scenarios": Row(partial(write, scenarios=5), 1e-3, "the last release"),
    "20-scenarios": Row(partial(write, scenarios=20), 5e-3, "the last release"),
    "50-scenarios": Row(partial(write, scenarios=50), 5e-3, "the last release"),
    "96-quarter-hours": Row(partial(write, steps=96, hours=0.25), 5e-3, "the last release"),
    "168-hours": Row(partial(write, steps=168), 5e-3, "the last release"),
    "tenfold": Row(partial(write, scenarios=5, copies=10), 5e-3, "the last release"),
}
