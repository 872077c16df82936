"""The script that a worker runs: it reads calls from standard input, and writes their answers."""

import os
import pickle
import shutil
import signal
import sys
import tempfile


def _end_with_caller(lifeline: int, folder: str) -> None:
    """A second process waits for the caller to go, however it goes, and ends the worker and any solver it started.

    A thread could not, since a solver may hold Python's lock.
    """
    if sys.platform == "win32" or os.fork():
        return
    try:
        os.close(0)
        os.close(1)
        os.read(lifeline, 1)
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        os.killpg(0, signal.SIGKILL)


def _serve(folder: str, lifeline: int) -> None:
    _end_with_caller(lifeline, folder)
    tempfile.tempdir = folder
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    while calls.peek(1):
        function, arguments = pickle.load(calls)
        pickle.dump(function(*arguments), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))
