"""Compares our schedules and bounds with PGLib-OPF's published AC optima.

usage: python benchmarks/pglib.py FOLDER    (a copy of github.com/power-grid-lib/pglib-opf)
"""

import re
import sys
import time
from pathlib import Path

import cegh_dsl
from cegh_dsl._formats import import_files

MOST_BUSES = 300
# The baseline has five significant digits.
PRINTED = 5e-5


def main(folder: Path) -> int:
    table = re.findall(
        r"^\| (pglib_opf_\w+) \| (\d+) \| \d+ \| \S+ \| (\S+) \|", (folder / "BASELINE.md").read_text(), re.M
    )
    missed = 0
    for name, buses, published in table:
        if int(buses) <= MOST_BUSES:
            optimum = float(published)
            case = cegh_dsl.loads(import_files([next(folder.rglob(f"{name}.m"))], "").text)
            began = time.perf_counter()
            result = cegh_dsl.solve(case, backend="direct")
            off = float("nan") if result.cost is None else result.cost / optimum - 1
            good = abs(off) <= 1e-3 and result.bound is not None and result.bound <= optimum * (1 + PRINTED)
            missed += not good
            gap = "none" if result.gap is None else f"{result.gap:.2%}"
            print(
                f"{name:36} {result.status:11} off by {off:+.3%}  gap {gap:7} {time.perf_counter() - began:5.1f} s",
                "" if good else "MISSED",
                flush=True,
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
