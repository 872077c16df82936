"""The processes in which unruly solver interfaces run."""

import os
import signal
import subprocess
import sys
import time

import pytest
from cegh_solvers import call_in_worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def ends(pid):
    for _ in range(500):
        try:
            with open(f"/proc/{pid}/stat") as stat:
                if stat.read().rpartition(")")[2].split()[0] == "Z":
                    return True
        except OSError:
            return True
        time.sleep(0.02)
    return False


def test_a_worker_is_kept_silent_and_out_of_the_terminals_reach(capfd):
    worker = call_in_worker(os.getpid)
    assert [call_in_worker(os.write, stream, b"noise") for stream in (1, 2)] == [5, 5]
    assert call_in_worker(os.getpid) == worker != os.getpid()
    assert os.getpgid(worker) != os.getpgid(0)
    assert capfd.readouterr() == ("", "")


def test_a_call_that_overruns_is_ended_with_the_program_that_it_started(tmp_path):
    script = f"echo $$ > {tmp_path}/pid; exec sleep 60"
    with pytest.raises(TimeoutError):
        call_in_worker(subprocess.call, ["sh", "-c", script], seconds=1)
    assert ends(int((tmp_path / "pid").read_text()))


def test_a_crash_is_an_error_and_the_next_call_works():
    with pytest.raises(ChildProcessError, match="crashed"):
        call_in_worker(os._exit, 3)
    assert call_in_worker(abs, -2) == 2


def test_a_busy_worker_and_its_files_go_with_a_caller_that_is_killed():
    program = """
import os, tempfile
from cegh_solvers import call_in_worker
print(call_in_worker(os.getpid), call_in_worker(tempfile.gettempdir), flush=True)
call_in_worker(sum, range(10**10))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as caller:
        worker, folder = caller.stdout.readline().split(maxsplit=1)
        time.sleep(0.1)
        caller.send_signal(signal.SIGKILL)
    assert ends(int(worker))
    assert not os.path.exists(folder.strip())
