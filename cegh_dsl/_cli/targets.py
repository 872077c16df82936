"""The one file that `example`, `import` and `export` write, which replaces nothing unasked."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._files import write_atomically
from .._output.streams import emit, printable
from .arguments import Parser
from .reporting import UsageError


def add_force_argument(parser: Parser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite a file that is in the way")


def check_target(target: Path, inputs: Iterable[str | Path], force: bool, *, like: str, an_input: str) -> None:
    """For the messages, `like` is a fitting name and `an_input` says what the `inputs` are."""
    if target.exists() and not target.is_file():
        raise UsageError(f"`{target}` is not an ordinary file", f"name the file to write, like -o {like}")
    if target.exists() and any(os.path.exists(path) and target.samefile(path) for path in inputs):
        raise UsageError(f"`{target}` is {an_input}", "name another file with -o")
    refuse_existing(target, force)


def refuse_existing(target: Path, force: bool) -> None:
    if os.path.lexists(target) and not force:
        raise UsageError(f"`{target}` already exists", "name another file with -o, or overwrite it with --force")


def write_target(target: Path, content: bytes) -> None:
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically({target: content})


@contextmanager
def writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(f"cannot write `{target}`: {error.strerror}", "name another place with -o") from error


def announce_case(target: Path) -> None:
    emit(printable(f"{target} is ready. Run it with: cegh-dsl run {shlex.quote(str(target))}"))
