"""The IEEE 24-bus grid with GasLib-40 and linepack, against a direct solve of the exact equations by IPOPT.

python benchmarks/linepack.py FOLDER [--copies N]
"""

import argparse
import sys
import time
from importlib import import_module
from pathlib import Path

from ieee24_gaslib40 import convert

import cegh_dsl

sys.path.append(str(Path(__file__).parents[1] / "tests"))

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--copies", type=int, default=1, help="all but the first move loads, prices and wind a little")
    arguments = parser.parse_args()
    least_cost = import_module("direct_linepack").least_cost
    print("copy  cost  gap  CPU seconds  |  IPOPT's cost  CPU seconds")
    for seed in range(arguments.copies):
        case = cegh_dsl.loads(convert(arguments.folder, seed), set={"gas.linepack": "true"})
        began = time.process_time()
        result = cegh_dsl.solve(case, backend="direct")
        ours = time.process_time() - began
        direct = least_cost(case)
        theirs = time.process_time() - began - ours
        assert result.physics.verified
        print(f"{seed}  {result.cost:,.0f}  {result.gap:.3%}  {ours:.1f}  |  {direct:,.0f}  {theirs:.1f}", flush=True)
