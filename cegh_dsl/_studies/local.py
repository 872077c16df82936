"""Worker processes on this machine.

`ProcessPoolExecutor` would fail every job when one solver crashes, and cannot end a solve that is under way.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from .._cores import usable_cores
from .pool import Failure, Job, attempt_pickled


class LocalPool:
    def __init__(self, workers: int | None = None) -> None:
        """Without `workers`, as many as keep every core busy. They start when first needed."""
        self._workers = workers
        self._idle: list[_Worker] = []
        self._busy: dict[Any, tuple[_Worker, int]] = {}

    def width(self, threads: int) -> int:
        cores = usable_cores()
        return self._workers or max(1, cores // threads)

    def run(self, jobs: Sequence[Job], threads: int) -> Iterator[tuple[int, Any]]:
        waiting = deque(enumerate(jobs))
        while waiting or self._busy:
            while waiting and len(self._busy) < self.width(threads):
                index, job = waiting.popleft()
                worker = self._idle.pop() if self._idle else _Worker()
                self._busy[worker.connection] = worker, index
                worker.give(job)
            for connection in wait(list(self._busy)):
                worker, index = self._busy[connection]
                answer, reusable = worker.answer()
                del self._busy[connection]
                if reusable:
                    self._idle.append(worker)
                else:
                    worker.end()
                yield index, answer

    def close(self) -> None:
        for worker in (*self._idle, *(worker for worker, _ in self._busy.values())):
            worker.end()
        self._idle, self._busy = [], {}


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # Forking is unsafe once a library has started threads.
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _ctrl_c_ignored(), _tidying_silenced():
            self._process.start()
        theirs.close()

    def give(self, job: Job) -> None:
        with suppress(OSError):  # It has died, which `answer` reports.
            self.connection.send_bytes(pickle.dumps(job))

    def answer(self) -> tuple[Any, bool]:
        """And whether it can take another job."""
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            self._process.join(5)
            code = self._process.exitcode or 0
            how = f"signal {-code}" if code < 0 else f"exit status {code}"
            return Failure(f"Its worker process ended with {how}: a solver crashed, or the memory ran out."), False

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """A worker inherits this, and leaves Ctrl-C to the study."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _tidying_silenced() -> Iterator[None]:
    """Python's tracker, which starts with the first worker, warns as it frees the locks of one that we have ended."""
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [before, "ignore:resource_tracker"]))
    try:
        yield
    finally:
        del os.environ["PYTHONWARNINGS"]
        if before is not None:
            os.environ["PYTHONWARNINGS"] = before


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watcher = threading.Thread(target=_end_with_the_study, daemon=True)
    watcher.start()
    with suppress(EOFError, OSError):
        while True:
            answer = attempt_pickled(connection.recv_bytes())
            # A solver that overran its time limit is still running, and would slow the next job down.
            strays = [thread for thread in threading.enumerate() if thread.daemon and thread is not watcher]
            for thread in strays:
                thread.join(0.1)
            connection.send((answer, not any(thread.is_alive() for thread in strays)))


def _end_with_the_study() -> None:
    """Also when it is killed, and cannot end its workers."""
    study = multiprocessing.parent_process()
    assert study is not None
    study.join()
    os._exit(1)
