"""`cegh-dsl diff`."""

from __future__ import annotations

import os
from argparse import ArgumentTypeError, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._output.document import FORMAT, diagnostics_document, to_json
from .._output.streams import emit, printable, tell
from .arguments import add_command, add_json_argument, as_number
from .reporting import Exit, show

_DIFFERENT = 1


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "diff",
        execute,
        "show what differs in meaning between two cases, or two results",
        "monday.cegh tuesday.cegh",
        "before/result.json after/result.json",
        '"$LOCAL" "$REMOTE" --path "$MERGED"  # as a git difftool',
    )
    parser.epilog = f"{parser.epilog}\n\nexit status: 0 if nothing differs, 1 if anything does, 2 for bad input"
    parser.add_argument("old", type=Path, metavar="A", help="a .cegh case or a result.json")
    parser.add_argument("new", type=Path, metavar="B", help="another of the same sort")
    path = "A and B are versions of this file: find includes, data and the cases that include it from there"
    parser.add_argument("--path", type=Path, metavar="FILE", help=path)
    parser.add_argument("--no-variants", action="store_true", help="compare only the cases as they stand")
    tolerance = "for results: the difference to overlook, absolute or relative (default 1e-6)"
    parser.add_argument("--tolerance", type=_tolerance, default=1e-6, metavar="NUMBER", help=tolerance)
    add_json_argument(parser)


def execute(arguments: Namespace) -> int:
    from .._diff import compare_files, compare_versions, listed

    old, new = arguments.old, arguments.new
    place = arguments.path or _named_by_git(old, new)
    options = {"variants": not arguments.no_variants, "tolerance": arguments.tolerance}
    outcome = compare_versions(old, new, place, **options) if place else compare_files(old, new, **options)
    if arguments.json:
        errors = diagnostics_document(outcome.errors)["errors"]
        status = "invalid" if errors else "different" if outcome.differences else "same"
        differences = [asdict(each) for each in outcome.differences]
        emit(to_json({"format": FORMAT, "status": status, "differences": differences, "errors": errors}))
    else:
        if place:
            emit(printable(f"--- {place}"))
        for line in listed(outcome.differences):
            emit(printable(line))
    show(outcome.errors)
    if outcome.errors:
        if all("in variant `" in each.message for each in outcome.errors):
            tell("everything else was compared; --no-variants leaves the variants out")
        return Exit.BAD_INPUT
    if not outcome.differences and not arguments.json:
        tell("no difference in meaning")
    return _DIFFERENT if outcome.differences else Exit.OK


def _named_by_git(old: Path, new: Path) -> Path | None:
    """`git difftool --extcmd` passes temporary copies, and the file's own path only in the environment."""
    name = os.environ.get("BASE")
    return Path(name) if name and "GIT_DIFF_PATH_COUNTER" in os.environ and old != new else None


def _tolerance(text: str) -> float:
    if not 0 <= as_number(text) < 1:
        raise ArgumentTypeError(f"`{text}` is not a number from 0 to below 1, like 1e-4")
    return float(text)
