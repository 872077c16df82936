"""Workers on a Dask cluster. Dask gives a lost worker's jobs to another."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from typing import Any

from .._backends import SetupError
from .pool import Failure, Job, attempt_pickled

_CONNECT_SECONDS = 10


class ClusterPool:
    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise SetupError('--scheduler needs Dask; install it with `pip install "path/to/clone[dask]"`') from error
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise SetupError(
                f"no Dask scheduler answers at `{address}` ({error}); "
                "start one with `dask scheduler`, and give the address that it prints, like tcp://host:8786"
            ) from error
        try:
            if not self._client.nthreads():
                say(f"waiting for a worker; start one with `dask worker {address} --nthreads 1`")
                self._client.wait_for_workers(1)
            self._require_our_version()
        except BaseException:
            self.close()
            raise

    def width(self, threads: int) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError):  # The scheduler has gone, which `run` reports for each job.
            return 1

    def run(self, jobs: Sequence[Job], threads: int) -> Iterator[tuple[int, Any]]:
        from distributed import as_completed

        try:
            # As bytes, or Dask would search every case for tasks of its own.
            futures = self._client.map(attempt_pickled, [pickle.dumps(job) for job in jobs], pure=False)
        except Exception as error:
            yield from ((index, _lost(error)) for index in range(len(jobs)))
            return
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=self._client.loop):
            try:
                answer = future.result()
            except Exception as error:  # It killed several workers in turn, or the scheduler has gone.
                answer = _lost(error)
            future.release()
            yield indices[future.key], answer

    def close(self) -> None:
        self._client.close()

    def _require_our_version(self) -> None:
        ours = version("cegh-dsl")
        found = self._client.run(version, "cegh-dsl", on_error="return")
        try:
            found["the scheduler"] = self._client.run_on_scheduler(version, "cegh-dsl")
        except ImportError as error:
            found["the scheduler"] = error
        for place, theirs in found.items():
            if theirs != ours and not isinstance(theirs, OSError):  # A worker that has just left does no harm.
                has = f"cegh-dsl {theirs}" if isinstance(theirs, str) else "no cegh-dsl"
                raise SetupError(f"{place} has {has}; install cegh-dsl {ours} on the scheduler and every worker")


def _lost(error: Exception) -> Failure:
    return Failure(f"The cluster lost it ({type(error).__name__}): see the logs of the scheduler and the workers.")
