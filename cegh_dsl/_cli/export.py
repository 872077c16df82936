"""`cegh-dsl export`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output.streams import emit, printable
from .._text.wording import count
from .arguments import add_after_argument, add_case_arguments, add_command, load_case
from .reporting import Exit, UsageError, problem, show
from .targets import add_force_argument, check_target, write_target

if TYPE_CHECKING:
    from .._case import Case

_FORMATS = (".lp", ".mps", ".md")
_CAUTION = "The optimum is a lower bound on the cost, and its solution is not checked against the exact physics."


def register(commands: Any) -> None:
    examples = ("system.cegh -o system.lp", "system.cegh --variant winter -o winter.mps", "system.cegh -o equations.md")
    parser = add_command(commands, "export", execute, "write the model for another solver, or its equations", *examples)
    add_case_arguments(parser)
    add_after_argument(parser)
    formats = "the file to write: .lp or .mps for the mixed-integer cone model, .md for the equations and data"
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="OUT", help=formats)
    parser.add_argument("--relaxed", action="store_true", help="the paper's cone model, without our added inequalities")
    add_force_argument(parser)


def execute(arguments: Namespace) -> int:
    target: Path = arguments.output
    suffix = target.suffix.lower()
    if suffix not in _FORMATS:
        raise UsageError(f"cannot tell the format from `{target}`", "end the name with .lp, .mps or .md")
    case = load_case(arguments)
    check_target(target, case.inputs, arguments.force, like="model.lp", an_input="one of the case's own files")
    show(case.warnings)
    text, summary = _equations(case, arguments) if suffix == ".md" else _model(case, suffix, arguments.relaxed)
    write_target(target, text.encode(errors="replace"))
    emit(f"{printable(f'Wrote {target}')}: {summary}")
    return Exit.OK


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
