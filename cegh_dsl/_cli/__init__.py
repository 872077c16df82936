"""The command line. A command is a module with `register(commands)`, which names its `execute(arguments) -> int`.

So that `--help` answers at once, a command imports NumPy and the language only when it is executed.
"""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack

from .._backends import SetupError
from .._deadline import Terminated
from .._output.streams import tell
from . import backends, check, compare, diff, evaluate, example, export, fmt, import_, lsp, run, simulate
from .arguments import Parser, VersionAction
from .reporting import Exit, UsageError, problem, refuse

__all__ = ["main"]

_COMMANDS = (run, check, fmt, diff, compare, evaluate, simulate, import_, export, example, backends, lsp)

_EXAMPLE = """\
example:
  cegh-dsl example first
  cegh-dsl run first.cegh

exit status: 0 with a schedule, 1 without one, 2 for bad input or usage
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status. Without `argv` this is the whole process, and may end it."""
    if argv is not None:
        return _execute(list(argv))
    if sys.argv[1:2] == ["check"]:
        gc.disable()  # It is brief and leaves little garbage, and looking for that takes a tenth of its time.
    if sys.argv[1:2] != ["lsp"]:
        signal.signal(signal.SIGTERM, _terminate)
    status = _execute(sys.argv[1:])
    if any(thread.daemon for thread in threading.enumerate()):
        # After Ctrl-C or a time limit a solver may still be running, and can crash an interpreter that shuts down.
        # All our output has been flushed.
        os._exit(status)
    gc.freeze()  # Or the interpreter searches every object for cycles as it shuts down.
    return status


def _terminate(*_: object) -> None:
    """A scheduler ends a job with SIGTERM, and the job should still hand in its best schedule.

    It often comes twice, to the process and to its group, and the second must not lose what the first has saved.
    """
    signal.signal(signal.SIGTERM, lambda *_: None)  # Workers started later would inherit SIG_IGN.
    raise Terminated


def _execute(words: list[str]) -> int:
    try:
        if words and words[0].endswith(".cegh"):
            raise UsageError("a command is missing", f"write `cegh-dsl run {words[0]}`")
        arguments = _parser().parse_args(words or ["--help"])
        with ExitStack() as arguments.held:  # For what a command keeps until it ends, such as its folder.
            return int(arguments.execute(arguments))
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    except ValueError as error:
        from .._language import CaseError

        if not isinstance(error, CaseError):
            raise
        return refuse(error.diagnostics, as_json="--json" in words)
    except (UsageError, SetupError) as error:
        return refuse([problem(str(error), getattr(error, "hint", None))], as_json="--json" in words)
    except OSError as error:
        tell(f"error: {error}")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return Exit.INTERRUPTED


def _parser() -> Parser:
    parser = Parser(
        prog="cegh-dsl",
        description="Schedule a coupled electricity, gas and heat system that a .cegh file describes.",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action=VersionAction, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.register(commands)
    return parser
