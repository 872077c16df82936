"""`cegh-dsl fmt`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._files import rewrite
from .._output.streams import emit, printable, reader_may_leave, tell
from .._text.wording import count
from .arguments import add_command
from .reporting import Exit, UsageError, problem, show

_NOT_FORMATTED = 1


def register(commands: Any) -> None:
    purpose = "rewrite files in the one canonical layout, keeping comments"
    parser = add_command(commands, "fmt", execute, purpose, "system.cegh feeder.cegh", "--check cases/")
    files = "a .cegh file, a folder to search for them, or - to go from standard input to standard output"
    parser.add_argument("files", nargs="+", metavar="FILE", help=files)
    parser.add_argument("--check", action="store_true", help="change nothing, and exit with 1 if a file would change")


def execute(arguments: Namespace) -> int:
    from .._language import CaseError

    if "-" in arguments.files:
        if len(arguments.files) > 1:
            raise UsageError("`-` cannot be given together with files")
        return _filter(arguments.check)
    changed = "would be reformatted" if arguments.check else "reformatted"
    tally: Counter[str] = Counter()
    for path in dict.fromkeys(_paths(arguments.files)):
        fate = "refused"
        try:
            fate = changed if _format(path, arguments.check) else "already formatted"
        except CaseError as error:
            show(error.diagnostics)
        except OSError as error:
            show([problem(f"cannot format `{path}`: {(error.strerror or str(error)).lower()}")])
        if fate == changed:
            emit(printable(f"{path}: {changed}"))
        tally[fate] += 1
    tell(", ".join(f"{count(number, 'file')} {fate}" for fate, number in tally.items()))
    if tally["refused"]:
        return Exit.BAD_INPUT
    return _NOT_FORMATTED if arguments.check and tally[changed] else Exit.OK


def _paths(names: Sequence[str]) -> Iterator[Path]:
    for name in names:
        path = Path(name)
        if not name:  # As from an unset shell variable; `Path` takes it for the working directory.
            raise UsageError("a file's name is empty")
        if not path.is_dir():
            yield path
        elif found := [each for each in sorted(path.rglob("*.cegh")) if _is_visible(each, path)]:
            yield from found
        else:
            raise UsageError(f"there is no .cegh file in `{name}`")


def _is_visible(path: Path, folder: Path) -> bool:
    return path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts)


def _format(path: Path, check: bool) -> bool:
    """Whether the file was not in the layout."""
    from .._language import limits
    from .._layout.files import formatted_bytes

    if path.exists() and not path.is_file():
        raise OSError("it is not an ordinary file")
    if path.suffix.lower() in (".csv", ".json", ".m", ".md", ".xls", ".xlsx"):
        raise OSError("it is not a .cegh file")
    with path.open("rb") as file:
        data = file.read(limits.BYTES + 1)
    tidy = formatted_bytes(data, str(path))
    if tidy != data and not check:
        rewrite(path, tidy)
    return tidy != data


def _filter(check: bool) -> int:
    from .._language import limits
    from .._layout.files import formatted_bytes

    data = sys.stdin.buffer.read(limits.BYTES + 1)
    tidy = formatted_bytes(data, "<stdin>")
    if check:
        return Exit.OK if tidy == data else _NOT_FORMATTED
    with reader_may_leave():
        sys.stdout.buffer.write(tidy)
        sys.stdout.buffer.flush()
    return Exit.OK
