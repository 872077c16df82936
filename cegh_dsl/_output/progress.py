"""The bounds on standard error while a solve runs: a line an iteration, and between them what is going on."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from threading import Event, Lock

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from .._activity import current_activity
from .._result import Iteration
from .streams import tell
from .wording import money, percent

_ROW = "{:>9}  {:>16}  {:>16}  {:>9}  {:>8}"
# A log has no line that can be redrawn, so it gets a new one after this many seconds of silence.
_SILENCE = 2.0


@contextmanager
def live_progress() -> Iterator[Callable[[Iteration], None]]:
    """Gives the function to call with each iteration, from any thread. It falls silent when the block ends."""
    console, began, lock = Console(stderr=True), time.monotonic(), Lock()
    animated = console.is_interactive and console.file.isatty()
    spinner = Spinner("line" if console.options.ascii_only else "dots")
    number, ended, last_line = 0, Event(), began

    def status() -> str:
        return f"{time.monotonic() - began:.0f} s: {current_activity()}"

    def clock() -> Spinner:
        spinner.update(text=Text(f"{status()}; Ctrl-C keeps the best checked schedule", "dim"))
        return spinner

    def show(line: str) -> None:
        nonlocal last_line
        last_line = time.monotonic()
        if animated:
            console.print(Text(line, "dim"), no_wrap=True)
        else:
            tell(line)

    def break_silences() -> None:
        while not ended.wait(max(last_line + _SILENCE - time.monotonic(), 0.01)):
            with lock:
                if not ended.is_set() and time.monotonic() >= last_line + _SILENCE:
                    show(f"{'':>9}  {status()}")

    def report(iteration: Iteration) -> None:
        nonlocal number
        with lock:
            if ended.is_set():
                return
            number += 1
            if number == 1:
                show(_ROW.format("iteration", "lower bound", "upper bound", "gap", "time"))
            lower, upper = iteration.lower, iteration.upper
            show(_ROW.format(number, money(lower), money(upper), _gap(lower, upper), f"{iteration.seconds:.1f} s"))

    live = Live(console=console, get_renderable=clock, transient=True, redirect_stdout=False, redirect_stderr=False)
    with live if animated else nullcontext(), ThreadPoolExecutor(1) as beside:
        try:
            if not animated:
                beside.submit(break_silences)
            yield report
        finally:
            with lock:
                ended.set()
                if number and animated:
                    show("")


def _gap(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return "-"
    return percent((upper - lower) / abs(upper or lower) if upper > lower else 0.0)
