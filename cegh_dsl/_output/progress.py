"""The bounds on standard error while a solve runs: a line an iteration, and on a terminal a clock beneath them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from threading import Lock

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from .._result import Iteration
from .streams import tell
from .wording import money, percent

_ROW = "{:>9}  {:>16}  {:>16}  {:>9}  {:>8}"


@contextmanager
def live_progress() -> Iterator[Callable[[Iteration], None]]:
    """Gives the function to call with each iteration, from any thread. It falls silent when the block ends."""
    console, began, lock = Console(stderr=True), time.monotonic(), Lock()
    animated = console.is_interactive and console.file.isatty()
    spinner = Spinner("line" if console.options.ascii_only else "dots")
    number, running = 0, True

    def clock() -> Spinner:
        seconds = time.monotonic() - began
        spinner.update(text=Text(f"solving for {seconds:.0f} s; Ctrl-C keeps the best checked schedule", "dim"))
        return spinner

    def show(line: str) -> None:
        if animated:
            console.print(Text(line, "dim"), no_wrap=True)
        else:
            tell(line)

    def report(iteration: Iteration) -> None:
        nonlocal number
        with lock:
            if not running:
                return
            number += 1
            if number == 1:
                show(_ROW.format("iteration", "lower bound", "upper bound", "gap", "time"))
            lower, upper = iteration.lower, iteration.upper
            show(_ROW.format(number, money(lower), money(upper), _gap(lower, upper), f"{iteration.seconds:.1f} s"))

    live = Live(console=console, get_renderable=clock, transient=True, redirect_stdout=False, redirect_stderr=False)
    with live if animated else nullcontext():
        try:
            yield report
        finally:
            with lock:
                running = False
                if number and animated:
                    show("")


def _gap(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return "-"
    return percent((upper - lower) / abs(upper or lower) if upper > lower else 0.0)
