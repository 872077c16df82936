"""`cegh-dsl import`."""

from __future__ import annotations

import os
import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._output.files import write_atomically
from .._output.streams import emit, printable, tell
from .arguments import add_command
from .reporting import Exit, UsageError


def register(commands: Any) -> None:
    examples = (
        "case33bw.m -o feeder.cegh",
        "GasLib-11.net GasLib-11.scn -o gas.cegh",
        "net.json -o north.cegh --prefix north_",
    )
    parser = add_command(commands, "import", execute, "convert another tool's network to a case", *examples)
    formats = "MATPOWER or matgas (.m), pandapower or pandapipes (.json), or GasLib (.net with .scn); read, never run"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=formats)
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT.cegh", help="the case to write")
    parser.add_argument("--prefix", default="", help="put this before every name, to include several imports in a case")
    parser.add_argument("--currency", metavar="CODE", help="label the costs with this currency; numbers stay the same")
    parser.add_argument(
        "--problem",
        choices=("flow", "opf"),
        help="pandapower: its set points, as runpp, or its limits and costs, as runopp (default: opf if it has costs)",
    )
    parser.add_argument("--force", action="store_true", help="overwrite a file that is in the way")


def execute(arguments: Namespace) -> int:
    from .._formats import import_files

    target: Path = arguments.output
    _check_target(target, arguments.files, arguments.force)
    imported = import_files(arguments.files, arguments.prefix, arguments.currency, arguments.problem)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically({target: imported.text.encode()})
    except OSError as error:
        raise UsageError(f"cannot write `{target}`: {error.strerror}", "name another place with -o") from error
    for note in imported.notes:
        tell(printable(note))
    counts = ", ".join(f"{kind} {count}" for kind, count in imported.counts.items())
    emit(printable(f"Imported from {imported.format}: {counts}"))
    emit(printable(f"{target} is ready. Run it with: cegh-dsl run {shlex.quote(str(target))}"))
    return Exit.OK


def _check_target(target: Path, sources: list[Path], force: bool) -> None:
    if target.exists() and not target.is_file():
        raise UsageError(f"`{target}` is not an ordinary file", "name the file to write, like -o network.cegh")
    if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
        raise UsageError(f"`{target}` is the file being imported", "name another file with -o")
    if os.path.lexists(target) and not force:
        raise UsageError(f"`{target}` already exists", "name another file with -o, or overwrite it with --force")
