"""`cegh-dsl import`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._files import write_atomically
from .._output.streams import emit, printable, tell
from .arguments import add_command
from .reporting import Exit
from .targets import add_force_argument, announce_case, check_target, writing


def register(commands: Any) -> None:
    examples = (
        "case33bw.m -o feeder.cegh",
        "GasLib-11.net GasLib-11.scn -o gas.cegh",
        "scigrid-de.nc -o germany.cegh",
        "net.json -o north.cegh --prefix north_",
    )
    parser = add_command(commands, "import", execute, "convert another tool's network to a case", *examples)
    formats = (
        "MATPOWER or matgas (.m); pandapower, pandapipes or pglib-uc (.json); PyPSA (.nc, or a folder of CSV files); "
        "or GasLib (.net with .scn). They are read, never run"
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=formats)
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT.cegh", help="the case to write")
    parser.add_argument("--prefix", default="", help="put this before every name, to include several imports in a case")
    parser.add_argument("--currency", metavar="CODE", help="label the costs with this currency; numbers stay the same")
    parser.add_argument(
        "--problem",
        choices=("flow", "opf", "profiles"),
        help="pandapower: its set points, as runpp; its limits and costs, as runopp; or a schedule over its profiles "
        "(default: profiles if it has any, else opf if it has costs)",
    )
    parser.add_argument(
        "--controls",
        metavar="WHICH",
        help="MATPOWER and pandapower: let the run choose `all` controls, or some of `taps,capacitors,switches`",
    )
    add_force_argument(parser)


def execute(arguments: Namespace) -> int:
    from .._formats import import_files

    target: Path = arguments.output
    check_target(target, arguments.files, arguments.force, like="network.cegh", an_input="the file being imported")
    imported = import_files(
        arguments.files, arguments.prefix, arguments.currency, arguments.problem, target.stem, arguments.controls
    )
    beside = {target.with_name(name): text.encode() for name, text in imported.files.items()}
    for path in beside:
        check_target(path, arguments.files, arguments.force, like="network.cegh", an_input="the file being imported")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically({**beside, target: imported.text.encode()})
    for note in imported.notes:
        tell(printable(note))
    counts = ", ".join(f"{kind} {count}" for kind, count in imported.counts.items())
    emit(printable(f"Imported from {imported.format}: {counts}"))
    for path in beside:
        emit(printable(f"Its series are in {path}"))
    announce_case(target)
    return Exit.OK
