"""Times each case beside its peer, on perturbed copies. Run it while the machine is otherwise idle.

    python benchmarks/versus.py DATA [ROW ...] [--copies SEED ...] [--backend NAME ...] [--limit SECONDS]

DATA is a folder of public data; docs/performance.md lists what it holds. Each solve has a process of its own.
`seconds` runs from reading the files to the answer, and `process` includes starting Python and the imports.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

_ROOT = Path(__file__).parents[1]
_RELEASE = "babac18"
_WARM_UP = "bus b\ngenerator g at b { p_max = 1 MW, cost = 1 USD/MWh, commit = true }"


def rows() -> dict[str, Any]:
    from peers import commitment, coupled, district, feeder, scigrid, tank

    return {
        name: row for each in (scigrid, tank, commitment, district, feeder, coupled) for name, row in each.ROWS.items()
    }


def solve_ours(case: str, backend: str, gap: float, limit: float, back_test: list[str] | None) -> dict[str, Any]:
    import cegh_dsl

    cegh_dsl.solve(cegh_dsl.loads(_WARM_UP), backend=backend)
    began, first = time.perf_counter(), []

    def note(iteration: Any) -> None:
        if iteration.upper is not None:
            first.append(time.perf_counter() - began)

    if back_test:
        result = cegh_dsl.simulate(case, *back_test, backend=backend, gap=gap)
    else:
        result = cegh_dsl.solve(cegh_dsl.load(case), backend=backend, gap=gap, time_limit=limit, progress=note)
    seconds = time.perf_counter() - began
    found = {"seconds": seconds, "cost": result.cost, "status": result.status, "gap": result.gap}
    return found | {"first": min(first, default=seconds) / seconds}


def solve_theirs(row: str, folder: str, limit: float) -> dict[str, Any]:
    from peers.copies import quiet_pypsa

    chosen = rows()[row]
    if chosen.peer == "PyPSA":
        quiet_pypsa()
    began = time.perf_counter()
    cost = chosen.solve_with_peer(Path(folder), chosen.gap, limit)
    return {"seconds": time.perf_counter() - began, "cost": cost, "status": "unfinished" if cost is None else "optimal"}


def alone(function: Any, *arguments: Any, source: Path | None = None) -> dict[str, Any]:
    """With the package in `source`, if that is given."""
    paths = (
        {"PYTHONPATH": os.pathsep.join(str(source / each) for each in (".", "backends", "grammar"))} if source else {}
    )
    command = [sys.executable, __file__, "--child", json.dumps([function.__name__, *arguments])]
    began = time.perf_counter()
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=os.environ | paths).stdout
    return json.loads(printed.splitlines()[-1]) | {"process": time.perf_counter() - began}


def unpack_release(folder: Path) -> Path:
    subprocess.run(["git", "-C", _ROOT, "archive", "-o", folder / "release.tar", _RELEASE], check=True)
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder / "release", filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "release"], check=True)
    return folder / "release"


def time_row(name: str, row: Any, given: argparse.Namespace, scratch: Path) -> None:
    from peers.copies import CASE

    runs: dict[str, list[dict[str, Any]]] = {side: [] for side in (row.peer, *given.backend)}
    for seed in given.copies:
        (folder := scratch / f"{name}-{seed}").mkdir()
        row.write(given.data, seed, folder)
        for side, done in runs.items():
            asked = (str(folder / CASE), "cvxpy" if side == row.peer else side, row.gap, given.limit, row.back_test)
            if side != row.peer:
                done.append(alone(solve_ours, *asked))
            elif row.solve_with_peer is None:
                done.append(alone(solve_ours, *asked, source=scratch / "release"))
            else:
                done.append(alone(solve_theirs, name, str(folder), given.limit))
            print(f"  {name} {seed} {side}: {done[-1]}", file=sys.stderr, flush=True)
    for backend in given.backend:
        print(f"{name} on {backend}, beside {row.peer}: {_compared(runs[backend], runs[row.peer])}", flush=True)


def _compared(ours: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> str:
    pairs = list(zip(ours, theirs, strict=True))
    faster, whole = ([other[key] / own[key] for own, other in pairs] for key in ("seconds", "process"))
    dearer = [own["cost"] / other["cost"] - 1 for own, other in pairs if own["cost"] and other["cost"]]
    closed = [sum(run["status"] == "optimal" for run in side) for side in (ours, theirs)]
    return (
        f"{median(run['seconds'] for run in ours):.1f} s against {median(run['seconds'] for run in theirs):.1f} s; "
        f"{median(faster):.2f} times as fast ({min(faster):.2f} to {max(faster):.2f}); "
        f"whole process {median(whole):.2f}; "
        f"first schedule at {median(run['first'] for run in ours):.0%}; {max(run['GB'] for run in ours):.2f} GB; "
        f"dearer by at most {max(dearer, default=float('nan')):.4%}; optimal {closed[0]} and {closed[1]} of {len(ours)}"
    )


def main() -> None:
    if sys.argv[1:2] == ["--child"]:
        function, *arguments = json.loads(sys.argv[2])
        found = {each.__name__: each for each in (solve_ours, solve_theirs)}[function](*arguments)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        print(f"\n{json.dumps(found | {'GB': peak})}", flush=True)
        os._exit(0)  # As the command does, so that a solver that is past its time limit is not waited for.
    known = rows()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 2, 3], metavar="SEED", help="0 is unperturbed")
    parser.add_argument("--backend", nargs="+", default=["cvxpy"])
    parser.add_argument("--limit", type=float, default=600, metavar="SECONDS", help="for each run")
    given = parser.parse_args()
    if unknown := set(given.rows) - set(known):
        parser.error(f"no row {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        unpack_release(Path(scratch))
        for name in given.rows or known:
            time_row(name, known[name], given, Path(scratch))


if __name__ == "__main__":
    main()
