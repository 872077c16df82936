"""`cegh-dsl example`."""

from __future__ import annotations

import os
import textwrap
from argparse import Namespace
from itertools import takewhile
from pathlib import Path
from typing import Any

from .._output.streams import emit
from .arguments import add_command, suggestion
from .reporting import Exit, UsageError
from .targets import add_force_argument, announce_case, refuse_existing, write_target, writing

_MAIN = "ieee33_ceghs"


def register(commands: Any) -> None:
    parser = add_command(commands, "example", execute, "copy out a bundled example", "--list", "first -o town.cegh")
    parser.add_argument("name", nargs="?", default=_MAIN, metavar="NAME", help=f"which one (default {_MAIN})")
    parser.add_argument("--list", action="store_true", help="list the examples instead")
    parser.add_argument("-o", "--output", metavar="PATH", help="a file or a folder (default NAME.cegh, here)")
    add_force_argument(parser)


def execute(arguments: Namespace) -> int:
    examples = _examples()
    if arguments.list:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            emit(textwrap.fill(f"{name:{width}}  {_description(path)}", 80, subsequent_indent=" " * (width + 2)))
        return Exit.OK

    name = arguments.name.removesuffix(".cegh")
    if name not in examples:
        raise UsageError(
            f"unknown example `{name}`", suggestion(name, examples) or f"choose from {', '.join(examples)}"
        )
    target = Path(arguments.output or ".")
    if target.is_dir() or arguments.output.endswith(("/", os.sep)):
        target /= examples[name].name
    _copy(examples[name], target, arguments.force)
    announce_case(target)
    if others := [other for other in examples if other != name]:
        emit(f"Other examples: {', '.join(others)}")
    return Exit.OK


def _examples() -> dict[str, Path]:
    """A wheel has them inside the package, and an editable install beside it."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "_examples" if (package / "_examples").is_dir() else package.parent / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.cegh"))}


def _description(path: Path) -> str:
    """The first sentence of the opening comment."""
    comment = takewhile(lambda line: line.startswith("# "), path.read_text("utf-8").splitlines())
    return " ".join(line[2:] for line in comment).partition(". ")[0].removesuffix(".")


def _copy(source: Path, target: Path, force: bool) -> None:
    content = source.read_bytes()
    with writing(target):
        if target.is_file() and target.read_bytes() == content:
            return
    refuse_existing(target, force)
    write_target(target, content)
