"""What only a process of its own can show: signals, pipes, terminals, imports and the wheel."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from places import ROOT

from cegh_dsl._cli import main

COMMAND = [sys.executable, "-m", "cegh_dsl"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

STUCK_BACKEND = """
import os, threading

class Stuck:
    def solvers(self):
        return ("highs", "clarabel")

    def solve(self, problem, options):
        os.write(1, b"a solver's banner\\n")
        threading.Event().wait()
"""


def run(*words, **environment):
    return subprocess.run(words, env=os.environ | environment, capture_output=True, check=True, timeout=300)


@posix_only
@pytest.mark.parametrize(("sent", "name"), [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")])
def test_a_signal_leaves_a_stuck_and_noisy_solver_behind(town, tmp_path, sent, name):
    metadata = tmp_path / "stuck-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: stuck\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[cegh_dsl.backends]\nstuck = stuck:Stuck\n")
    (tmp_path / "stuck.py").write_text(STUCK_BACKEND)
    with subprocess.Popen(
        [*COMMAND, "run", "town.cegh", "--backend", "stuck", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job inherits SIG_IGN.
    ) as process:
        try:
            assert b"banner" in process.stderr.readline()
            process.send_signal(sent)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    result = json.loads(out)
    assert (process.returncode, result["status"], err) == (1, "no_solution", b"")
    assert name in result["notes"][0]


@posix_only
def test_closed_pipes_lose_neither_the_files_nor_the_status(town):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "run", "town.cegh", "--out", "out"], stdout=writing, stderr=writing, timeout=300)
    os.close(writing)
    assert done.returncode == 0
    assert json.loads(Path("out/result.json").read_text())["status"] == "optimal"


@pytest.mark.parametrize(("number", "status"), [(errno.EINVAL, 0), (errno.EPIPE, 0), (errno.ENOSPC, 2)])
def test_windows_reports_a_closed_pipe_as_an_invalid_argument(town, monkeypatch, number, status):
    class Closed(io.FileIO):
        def write(self, _):
            raise OSError(number, os.strerror(number))

    with io.TextIOWrapper(Closed("output", "w"), write_through=True) as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert main(["check", "town.cegh"]) == status


@posix_only
def test_an_ascii_terminal_gets_progress_a_summary_and_its_cursor_back(town):
    town.write_text(town.read_text().replace("plant", "Süd"), encoding="utf-8")
    ours, theirs = os.openpty()
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "TERM": "xterm"}
    shown = b""
    with subprocess.Popen([*COMMAND, "run", "town.cegh"], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    text = shown.decode("ascii")
    assert process.returncode == 0
    assert all(part in text for part in ("Ctrl-C", "lower bound", "140.00 EUR", "S\\xfcd", "...###"))
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")


def test_check_loads_no_solver(town):
    script = "import sys; from cegh_dsl._cli import main; main(['check', 'town.cegh']); print(*sys.modules)"
    words = set(run(sys.executable, "-c", script).stdout.decode().split())
    assert "ok" in words
    assert not words & {"casadi", "clarabel", "cvxpy", "highspy", "pyomo", "pyscipopt", "scipy.optimize"}


def test_the_wheel_is_complete_and_works_away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", str(tmp_path))
    (path,) = tmp_path.glob("cegh_dsl-*.whl")
    with zipfile.ZipFile(path) as wheel:
        names = set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    packages = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    assert packages == {"cegh_dsl", "cegh_grammar", "cegh_cvxpy", "cegh_direct", "cegh_pyomo", "cegh_solvers"}
    examples = {f"cegh_dsl/_examples/{example.name}" for example in ROOT.glob("examples/*.cegh")}
    assert {"cegh_grammar/cegh.lark", "cegh_dsl/py.typed", *examples} <= names

    monkeypatch.chdir(tmp_path)
    bundled = tmp_path / "site/cegh_dsl/_examples/ieee33_ceghs.cegh"
    bundled.write_bytes(bundled.read_bytes() + b"# from the wheel\n")
    run(*COMMAND, "example", PYTHONPATH=str(tmp_path / "site"))
    assert Path("ieee33_ceghs.cegh").read_bytes() == bundled.read_bytes()
    assert b": ok" in run(*COMMAND, "check", "ieee33_ceghs.cegh", PYTHONPATH=str(tmp_path / "site")).stdout


def test_help_loads_neither_the_language_nor_numpy():
    script = "import sys; from cegh_dsl._cli import main; main(['--help']); print(*sys.modules)"
    words = set(run(sys.executable, "-c", script).stdout.decode().split())
    assert "usage:" in words
    assert not words & {"cegh_dsl._language", "lark", "numpy", "pint", "rich"}
