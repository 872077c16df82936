"""A study's progress on standard error: a line a run and a tenth of the days, and on a terminal a bar."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.text import Text

from .._text.wording import count
from .streams import printable, tell
from .wording import money


class StudyProgress:
    def __init__(self, quiet: bool) -> None:
        console = Console(stderr=True)
        self._quiet, self._animated = quiet, not quiet and console.is_interactive and console.file.isatty()
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self._bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
        self._task = self._bar.add_task("", visible=False)
        self._done = self._total = 0
        self._noun = "day"

    @contextmanager
    def shown(self) -> Iterator[None]:
        with self._bar if self._animated else nullcontext():
            yield

    def begin(self, noun: str, total: int, resumed: int) -> None:
        self._done, self._total, self._noun = resumed, total, noun
        self._bar.reset(self._task, total=total, completed=resumed, description=f"{noun}s", visible=True)
        if resumed:
            self.say(f"resuming: {resumed:,} of {count(total, noun)} done before")

    def solved(self, label: str, result: Mapping[str, Any]) -> None:
        self._advance(1)
        words = f"run {self._done} of {self._total}, {label}: {result['status']}"
        if result["cost"] is not None:
            words += f", {money(result['cost'])} {result['currency'] or ''}".rstrip()
        self.say(words + (f" in {result['seconds']['total']:.1f} s" if result["seconds"] else ""))

    def replayed(self, days: int) -> None:
        tenths = 10 * self._done // self._total
        self._advance(days)
        if not self._animated and 10 * self._done // self._total > tenths:
            self.say(f"{self._noun} {self._done:,} of {self._total:,}")

    def say(self, line: str) -> None:
        if self._animated:
            self._bar.console.print(Text(printable(line), "dim"))
        elif not self._quiet:
            tell(printable(line))

    def _advance(self, steps: int) -> None:
        self._done += steps
        self._bar.update(self._task, completed=self._done)
