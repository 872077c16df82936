"""Worker processes, for solver interfaces that cannot share a process.

Many of the libraries' interfaces redirect standard output, catch Ctrl-C, hold Python's lock while they solve, keep
their settings in globals or know no time limit. In a process of its own none of that reaches the caller.
"""

from __future__ import annotations

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from cegh_dsl.backend import Options, Problem, Solution, Termination

_Answer = TypeVar("_Answer")

# Seconds that a solver gets after its time limit, to hand over the best point that it has.
_GRACE = 2.0


class _Ended(Exception):
    """The process is gone."""


class _Worker:
    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="cegh-solver-")
        watched, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        self._modules: set[str] = set()
        self.overran = False
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("_worker_main.py")), self._folder, str(watched)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                # Out of the terminal's process group, so that Ctrl-C reaches the caller alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                pass_fds=[watched] if os.name == "posix" else [],
            )
        finally:
            os.close(watched)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., _Answer], arguments: tuple[Any, ...], seconds: float | None) -> _Answer:
        if function.__module__ not in self._modules:
            # Not timed: a short limit would end every worker before it had loaded its library.
            self._exchange(repr, (function,))
            self._modules.add(function.__module__)
        if seconds is None or seconds >= threading.TIMEOUT_MAX:
            return self._exchange(function, arguments)
        timer = threading.Timer(seconds, self._cut_off)
        timer.daemon = True
        timer.start()
        try:
            return self._exchange(function, arguments)
        finally:
            timer.cancel()
            timer.join()

    def _exchange(self, function: Callable[..., _Answer], arguments: tuple[Any, ...]) -> _Answer:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((function, arguments), self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise _Ended from error

    def _cut_off(self) -> None:
        self.overran = True
        self._process.kill()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self.disown()
        shutil.rmtree(self._folder, ignore_errors=True)

    def disown(self) -> None:
        for stream in (self._lifeline, self._process.stdin, self._process.stdout):
            with suppress(OSError):
                if stream:
                    stream.close()


# Each thread takes one, so there are as many as ever ran at once. A list's pop and append need no lock.
_idle: list[_Worker] = []


def call_in_worker(function: Callable[..., _Answer], *arguments: Any, seconds: float | None = None) -> _Answer:
    """`function` must be importable. Raises TimeoutError after `seconds`, and ChildProcessError if it fails."""
    worker = _take()
    try:
        answer = worker.call(function, arguments, seconds)
    except BaseException as error:
        worker.stop()
        if not isinstance(error, _Ended):
            raise
        if worker.overran:
            raise TimeoutError from None
        raise ChildProcessError("its process ended: it crashed, or the memory ran out") from None
    if worker.overran:
        worker.stop()
    else:
        _idle.append(worker)
    return answer


def solve_in_worker(solve: Callable[[Problem, Options], Solution], problem: Problem, options: Options) -> Solution:
    seconds = None if options.time_limit is None else 1.05 * options.time_limit + _GRACE
    try:
        return call_in_worker(solve, problem, options, seconds=seconds)
    except TimeoutError:
        return Solution(Termination.TIME_LIMIT, message="it was ended after its time limit")
    except OSError as error:
        return Solution(Termination.FAILED, message=f"{options.solver}: {error}")


def _take() -> _Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker()
        if worker.alive:
            return worker
        worker.stop()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def _leave_to_parent() -> None:
    """Two processes that shared a worker would read each other's answers."""
    while _idle:
        _idle.pop().disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
