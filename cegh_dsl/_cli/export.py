"""`cegh-dsl export`."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output.files import write_atomically
from .._output.streams import emit, printable
from .._text.wording import count
from .arguments import add_case_arguments, add_command, load_case
from .reporting import Exit, UsageError, problem, show

if TYPE_CHECKING:
    from .._case import Case

_FORMATS = (".lp", ".mps", ".md")
_CAUTION = "The optimum is a lower bound on the cost, and its solution is not checked against the exact physics."


def register(commands: Any) -> None:
    examples = ("system.cegh -o system.lp", "system.cegh --variant winter -o winter.mps", "system.cegh -o equations.md")
    parser = add_command(commands, "export", execute, "write the model for another solver, or its equations", *examples)
    add_case_arguments(parser)
    formats = "the file to write: .lp or .mps for the mixed-integer cone model, .md for the equations and data"
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT", help=formats)
    parser.add_argument("--relaxed", action="store_true", help="the paper's cone model, without our added inequalities")
    parser.add_argument("--force", action="store_true", help="overwrite a file that is in the way")


def execute(arguments: Namespace) -> int:
    target: Path = arguments.output
    suffix = target.suffix.lower()
    if suffix not in _FORMATS:
        raise UsageError(f"cannot tell the format from `{target}`", "end the name with .lp, .mps or .md")
    case = load_case(arguments)
    _check_target(target, case, arguments.force)
    show(case.warnings)
    text, summary = _equations(case, arguments) if suffix == ".md" else _model(case, suffix, arguments.relaxed)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically({target: text.encode(errors="replace")})
    except OSError as error:
        raise UsageError(f"cannot write `{target}`: {error.strerror}", "name another place with -o") from error
    emit(f"{printable(f'Wrote {target}')}: {summary}")
    return Exit.OK


def _check_target(target: Path, case: Case, force: bool) -> None:
    if target.exists() and not target.is_file():
        raise UsageError(f"`{target}` is not an ordinary file", "name the file to write, like -o model.lp")
    if target.exists() and any(os.path.exists(path) and target.samefile(path) for path in case.inputs):
        raise UsageError(f"`{target}` is one of the case's own files", "name another file with -o")
    if os.path.lexists(target) and not force:
        raise UsageError(f"`{target}` already exists", "name another file with -o, or overwrite it with --force")


def _equations(case: Case, arguments: Namespace) -> tuple[str, str]:
    from .._export.markdown import markdown

    summary = f"the equations and data of {count(len(case.components), 'component')}"
    return markdown(case, Path(arguments.file)), summary


def _model(case: Case, suffix: str, relaxed: bool) -> tuple[str, str]:
    from .._export.flat import Flat
    from .._export.lp import lp_lines
    from .._export.model import approximation, named_model
    from .._export.mps import mps_lines

    notes = approximation(case)
    show([problem(note, severity="warning") for note in notes])
    comments = [
        f"The mixed-integer cone relaxation of {case.name}, from cegh-dsl"
        + (", in the paper's form" if relaxed else ""),
        *([f"Variant: {case.variant}"] if case.variant else []),
        *(f"Set: {name} = {value}" for name, value in case.overrides.items()),
        f"Units: MW, Mvar, MWh, bar, pu, degrees and {case.currency or 'no currency'}. Steps count from 1.",
        _CAUTION,
        *(f"Note: {note}" for note in notes),
    ]
    model = Flat(named_model(case, relaxed), comments)
    cones, integers = sum(bool(row.products) for row in model.rows), sum(column.integer for column in model.columns)
    sizes = f"{count(len(model.columns), 'variable')} ({integers:,} integer), {count(len(model.rows) - cones, 'row')}"
    reader = "It needs a solver for cones, such as SCIP." if cones else "It is linear: HiGHS can solve it."
    lines = lp_lines(model) if suffix == ".lp" else mps_lines(model)
    return "\n".join(lines) + "\n", f"{sizes}, {count(cones, 'cone')}\n{reader}\n{_CAUTION}"
