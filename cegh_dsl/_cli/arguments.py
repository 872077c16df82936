"""The parser, and the arguments that commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from .._output.streams import emit
from .._text.wording import close_match
from .reporting import UsageError

if TYPE_CHECKING:
    from .._case import Case


class Parser(argparse.ArgumentParser):
    """Raises `UsageError`, so that `--json` can report it, and suggests what a misspelt word meant."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message, f"see `{self.prog} --help`")

    def print_help(self, file: Any = None) -> None:
        emit(self.format_help().rstrip())

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, left = super().parse_known_args(args, namespace)
        if left:
            options = [option for action in self._actions for option in action.option_strings]
            hint = suggestion(left[0].partition("=")[0], options) or f"see `{self.prog} --help`"
            if getattr(parsed, "set", None) and not left[0].startswith("-"):
                hint = 'quote a value that has spaces, as in --set "gas_price=45 USD/MWh"'
            elif left[0] == "-o" and "--out" in options:
                hint = "did you mean `--out`?"
            elif left[0].endswith(".cegh") and hasattr(parsed, "file"):
                hint = "give one case; it can `include` others or hold variants, and `cegh-dsl diff` takes two"
            raise UsageError(f"unexpected argument `{left[0]}`", hint)
        return parsed, left


class VersionAction(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        emit(f"cegh-dsl {version('cegh-dsl')}")
        parser.exit()


def add_command(
    commands: Any, name: str, execute: Callable[[argparse.Namespace], int], purpose: str, *examples: str
) -> Parser:
    """`purpose` is a short phrase; each example is what follows `cegh-dsl NAME`."""
    epilog = "\n".join(["example:", *(f"  cegh-dsl {name} {example}" for example in examples)])
    parser: Parser = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", epilog=epilog)
    parser.set_defaults(execute=execute)
    return parser


def add_case_arguments(parser: Parser) -> None:
    """`file`, `variant` and `set`, a list of pairs."""
    parser.add_argument("file", metavar="FILE", help="a .cegh case")
    parser.add_argument("--variant", metavar="NAME", help="apply this variant of the case")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="replace a param, component.attribute or block.attribute; repeatable",
    )


def add_after_argument(parser: Parser) -> None:
    purpose = "start from the state that this result.json, or its folder, has reached"
    parser.add_argument("--after", type=_saved_result, metavar="RESULT", help=purpose)


def load_case(arguments: argparse.Namespace) -> Case:
    """The case that the arguments of `add_case_arguments` and `add_after_argument` name."""
    from .._api import load

    return load(arguments.file, variant=arguments.variant, set=dict(arguments.set), after=arguments.after)


def add_json_argument(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")


def add_solver_arguments(parser: Parser) -> None:
    """`backend`, `solver`, `gap` and `time_limit`, which replace those of the case's `solve` block."""
    parser.add_argument("--backend", metavar="NAME", help="cvxpy (default), pyomo, or direct, the quickest")
    parser.add_argument("--solver", metavar="NAME", help="a solver that `backends` lists, or two, as in glpk+scs")
    parser.add_argument("--gap", type=gap, help="stop at this gap: a fraction, or like 1%% (default 0.1%%)")
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="then return the best checked schedule")


def add_relaxed_argument(parser: Parser) -> None:
    parser.add_argument("--relaxed", action="store_true", help="give the cone model's answer, even if unphysical")


def add_output_arguments(parser: Parser, more_on_out: str = "") -> None:
    """`json`, `out` and `quiet`."""
    add_json_argument(parser)
    purpose = f"write result.json, CSV tables and report.html to this folder{more_on_out}"
    parser.add_argument("--out", type=folder, metavar="DIR", help=purpose)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def suggestion(given: str, known: Iterable[str]) -> str | None:
    return close_match(given, known, 0.7)


def gap(text: str) -> float:
    number = text.strip().removesuffix("%")
    fraction = as_number(number) / (1 if number == text.strip() else 100)
    if not 0 <= fraction < 1:
        raise argparse.ArgumentTypeError(f"`{text}` is not a gap; give a fraction below 1, like 0.01, or write 1%")
    return fraction


def seconds(text: str) -> float:
    if not 0 < as_number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"`{text}` is not a positive number of seconds, like 60")
    return float(text)


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        with suppress(ValueError):
            if least <= int(text) <= most:
                return int(text)
        raise argparse.ArgumentTypeError(f"`{text}` is not a whole number from {least:,} to {most:,}")

    return convert


def folder(text: str) -> Path:
    if not text:  # As from an unset shell variable; `Path` would take it for the working directory.
        raise argparse.ArgumentTypeError("the folder's name is empty")
    if Path(text).suffix.lower() in (".json", ".csv", ".html") and not Path(text).exists():
        raise argparse.ArgumentTypeError(f"`{text}` looks like a file; name a folder, like results")
    return Path(text)


def _saved_result(text: str) -> Path:
    if not text:  # As from an unset shell variable.
        raise argparse.ArgumentTypeError("the result's name is empty")
    return Path(text)


def as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f'`{text}` is not NAME=VALUE, like "gas_price=45 USD/MWh"')
    return name, value
