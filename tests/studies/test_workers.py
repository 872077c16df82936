"""Real worker processes, and a real Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "cegh_dsl"]
PATIENCE = 300
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@contextmanager
def started(words, **options):
    with subprocess.Popen(words, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def study(words, environment, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return started([*COMMAND, *words, "--json"], env=environment, **pipes, **options)


def when_written(path, *needed):
    """The text of a file, once it has some."""
    for _ in range(20 * PATIENCE):
        if Path(path).exists() and (text := Path(path).read_text()):
            return text
        assert all(process.poll() is None for process in needed)
        time.sleep(0.05)
    pytest.fail(f"{path} was never written")


def test_a_worker_that_crashes_loses_only_its_own_run(island, plug_ins):
    with study(
        ["compare", "island.cegh", "--backends", "crash,trap", "--evaluate", "--workers", "2"], plug_ins
    ) as ours:
        out, _ = ours.communicate(timeout=PATIENCE)
    crashed, solved = json.loads(out)["runs"]
    assert (ours.returncode, crashed["status"], "exit status 7" in crashed["notes"][0]) == (1, "no_solution", True)
    assert solved["evaluation"]["mean_cost"] == pytest.approx(13_200)


@posix_only
def test_ctrl_c_ends_the_workers_and_keeps_the_finished_runs(town, plug_ins):
    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = ["compare", "town.cegh", "--backends", "pyomo,trap", "--workers", "1"]
    with study(words, plug_ins | {"TRAP": "0"}, preexec_fn=as_in_a_terminal) as ours:
        worker = int(when_written(plug_ins["TRAPPED"], ours))
        os.killpg(ours.pid, signal.SIGINT)
        out, err = ours.communicate(timeout=PATIENCE)
    assert [run["cost"] for run in json.loads(out)["runs"]] == [pytest.approx(140), None]
    assert (ours.returncode, "Traceback" in err, "Warning" in err) == (130, False, False)
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_cluster_finishes_though_a_worker_is_killed_midway(island, plug_ins, tmp_path):
    distributed = pytest.importorskip("distributed")
    # The cluster works in another folder, where the case's relative paths lead nowhere.
    elsewhere = tmp_path / "cluster"
    elsewhere.mkdir()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    with ExitStack() as processes:

        def dask(role, *words, **environment):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *loopback]
            options = {"env": plug_ins | environment, "cwd": elsewhere, "stderr": subprocess.DEVNULL}
            return processes.enter_context(started(command, **options))

        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "address.json")
        address = json.loads(when_written(elsewhere / "address.json", scheduler))["address"]
        alone = [address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        doomed, survivor = dask("worker", *alone, TRAP="1"), dask("worker", *alone)
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=PATIENCE)

        words = ["compare", "island.cegh", "--sweep", "uncertainty.extremes=0;1", "--evaluate", "--backend", "trap"]
        ours = processes.enter_context(study([*words, "--scheduler", address], plug_ins))
        assert int(when_written(plug_ins["TRAPPED"], ours, survivor)) == doomed.pid
        doomed.kill()
        out, err = ours.communicate(timeout=PATIENCE)

    assert ours.returncode == 0, err
    # The hand calculations are in test_evaluate.py.
    assert [run["evaluation"]["mean_cost"] for run in json.loads(out)["runs"]] == pytest.approx([13_200, 8_640])


def test_a_scheduler_that_does_not_answer_is_reported(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("cegh_dsl._studies.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        done = cli("compare", "town.cegh", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (done.status, "dask scheduler" in done.err) == (2, True)


def test_without_dask_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("compare", "town.cegh", "--scheduler", "unused")
    assert (done.status, "[dask]" in done.err) == (2, True)
