import os
import pickle
from pathlib import Path

import pytest

from cegh_dsl._studies.pool import attempt_pickled

# A day costs 2,400 EUR for each MW from the grid, 4,800 for each from the standby unit, and 240 to keep that on.
ISLAND = """\
horizon { steps = 2, step = 12 h }
bus b
load town at b { demand = 10 MW }
wind farm at b { capacity = 10 MW, forecast = 6 MW }
grid utility at b { price = 100 EUR/MWh, p_max = 5 MW }
generator standby at b { p_max = 5 MW, cost = 200 EUR/MWh, commit = true, cost_no_load = 10 EUR/h }
uncertainty {
  farm.forecast ~ history(
    forecast = read("wind.csv", column = "forecast [MW]"),
    actual = read("wind.csv", column = "actual [MW]"),
    until = "2023-01-08"
  )
  scenarios = 1
  ambiguity = empirical
}
variant drawn { farm.forecast ~ normal(sigma = 20 %, correlation = 1) }
"""
TRAINING_ERRORS, UNSEEN_ERRORS = [-3, 3, 0, 0, 0, 0, 0, 0], [0, -2, None, 9, 1]


@pytest.fixture
def island(town):
    """`island.cegh`, with 8 training days of January 2023 and 5 later ones, of which one has no measurements."""
    rows = [
        f"2023-01-{day:02} {hour}:00,20,{'' if error is None else 20 + error}\n"
        for day, error in enumerate(TRAINING_ERRORS + UNSEEN_ERRORS, start=1)
        for hour in ("00", "12")
    ]
    Path("wind.csv").write_text("time,forecast [MW],actual [MW]\n" + "".join(rows))
    Path("island.cegh").write_text(ISLAND)
    return Path("island.cegh")


class InThisProcess:
    """Stands in for the worker processes, which take seconds to start."""

    def __init__(self):
        self.jobs = []
        self.stop_after = None

    def width(self, threads):
        return 1

    def run(self, jobs, threads):
        for index, job in enumerate(jobs):
            if len(self.jobs) == self.stop_after:
                raise KeyboardInterrupt
            self.jobs.append(job.func.__name__)
            yield index, attempt_pickled(pickle.dumps(job))

    def close(self):
        pass


@pytest.fixture
def pool(monkeypatch):
    ours = InThisProcess()
    monkeypatch.setattr("cegh_dsl._studies.LocalPool", lambda workers: ours)
    return ours


PLUG_IN = """
import os, pathlib, threading
from cegh_pyomo import PyomoBackend

class Trap(PyomoBackend):
    '''Hangs in a process that has TRAP set, after as many solves as that says, and says so in a file.'''
    solves = 0

    def solve(self, problem, options):
        Trap.solves += 1
        if Trap.solves > int(os.environ.get("TRAP", 10**9)):
            pathlib.Path(os.environ["TRAPPED"] + ".new").write_text(str(os.getpid()))
            os.replace(os.environ["TRAPPED"] + ".new", os.environ["TRAPPED"])
            threading.Event().wait()
        return super().solve(problem, options)

class Crash(PyomoBackend):
    def solve(self, problem, options):
        os._exit(7)
"""


@pytest.fixture
def plug_ins(tmp_path):
    """The environment of a process that has the backends `trap` and `crash`."""
    site = tmp_path / "site"
    (site / "faulty-1.dist-info").mkdir(parents=True)
    (site / "faulty-1.dist-info/METADATA").write_text("Name: faulty\nVersion: 1\n")
    entries = "[cegh_dsl.backends]\ntrap = faulty:Trap\ncrash = faulty:Crash\n"
    (site / "faulty-1.dist-info/entry_points.txt").write_text(entries)
    (site / "faulty.py").write_text(PLUG_IN)
    return os.environ | {"PYTHONPATH": str(site), "TRAPPED": str(tmp_path / "trapped")}
