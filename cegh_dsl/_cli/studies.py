"""What `compare`, `evaluate` and `simulate` share: their options, and carrying a study out."""

from __future__ import annotations

import argparse
import re
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from .._output.streams import printable, standard_output_kept_clean, tell
from .arguments import Parser, add_output_arguments, as_number, whole_number
from .reporting import UsageError, problem, show
from .saving import claim_folder

if TYPE_CHECKING:
    from .._case import Case, Diagnostic
    from .._output.study_progress import StudyProgress
    from .._studies import Design, Journal, Pool, Record, Run, Study

DAY_OPTIONS = ("first", "last", "samples", "seed", "allow_overlap", "imbalance_cost")


def add_day_arguments(parser: Parser) -> None:
    days = parser.add_argument_group("unseen days (default: all of a history outside its training days, or 100 draws)")
    days.add_argument(
        "--from", dest="first", type=calendar_date, metavar="DATE", help="the first day of the history to replay"
    )
    days.add_argument("--until", dest="last", type=calendar_date, metavar="DATE", help="the last, included")
    days.add_argument("--allow-overlap", action="store_true", default=None, help="replay training days too")
    days.add_argument("--samples", type=whole_number(1, 100_000), metavar="N", help="draw this many fresh days")
    days.add_argument("--seed", type=whole_number(0, 2**53), metavar="N", help="of the fresh days (default 1)")
    add_imbalance_argument(days)


def names_option() -> dict[str, Any]:
    return {"type": _names, "action": "extend", "default": [], "metavar": "A,B"}


def add_policy_arguments(runs: Any) -> None:
    runs.add_argument("--variants", **names_option(), help="these variants, or `all`; `base` is the case as it stands")
    runs.add_argument(
        "--sweep",
        action="append",
        default=[],
        type=_sweep,
        metavar="NAME=V1;V2",
        help="each of these values, as for --set; repeatable",
    )


def add_imbalance_argument(days: Any) -> None:
    days.add_argument(
        "--imbalance-cost",
        type=_price,
        metavar="PRICE",
        help="of a MWh that cannot be balanced (default 1000, or the power of ten above the case's prices)",
    )


def add_study_arguments(parser: Parser) -> None:
    add_output_arguments(parser, "; a study that was interrupted resumes from it")
    parser.add_argument("--restart", action="store_true", help="ignore the work already done in the folder of --out")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole_number(1, 1024), metavar="N", help="local processes (default: by cores)")
    where.add_argument("--scheduler", type=_address, metavar="ADDRESS", help="use this Dask cluster instead")


def design_of(arguments: Namespace, **dimensions: Any) -> Design:
    from .._export.saved import load_result
    from .._studies import Design

    given = {name: getattr(arguments, name) for name in ("backend", "solver", "gap", "time_limit")}
    settings = {
        name: value.lower() if name == "solver" else value for name, value in given.items() if value is not None
    }
    return Design(
        file=arguments.file,
        variant=arguments.variant,
        set=dict(arguments.set),
        after=arguments.after and load_result(arguments.after),
        settings=settings,
        **dimensions,
    )


def carry_out(
    design: Design, arguments: Namespace, table_names: Iterable[str], *, evaluate: bool
) -> tuple[Study, list[Diagnostic]]:
    """Also gives the warnings about the price of imbalance. Whatever is wrong with the input shows before any solve."""
    from .._studies import runs_of

    with as_usage_errors():
        runs = runs_of(design)
        show(_distinct(run.case.warnings if run.case else run.errors for run in runs))
        study, warnings = _study(runs, arguments, evaluate)
        claim_folder(arguments, [path for run in runs if run.case for path in run.case.inputs], table_names)
        with working(arguments) as (pool, journal, progress):
            study.carry_out(pool, journal, progress)
    for record in study.records:
        show(_confidence_warnings(record, named=len(runs) > 1))
    if study.interrupted:
        tell(f"interrupted; {'the same command resumes' if arguments.out else 'with --out a study can be resumed'}")
    return study, warnings


@contextmanager
def working(arguments: Namespace) -> Iterator[tuple[Pool, Journal, StudyProgress]]:
    from .._output.study_progress import StudyProgress
    from .._studies import ClusterPool, Journal, LocalPool

    progress = StudyProgress(arguments.quiet)
    with (
        standard_output_kept_clean(),
        closing(
            ClusterPool(arguments.scheduler, _say) if arguments.scheduler else LocalPool(arguments.workers)
        ) as pool,
        closing(Journal(arguments.out, _warn, restart=arguments.restart)) as journal,
        progress.shown(),
    ):
        yield pool, journal, progress


def require_currency(currency: str | None, cases: Iterable[Case]) -> None:
    """That of `--imbalance-cost`."""
    if currency and (others := {case.currency for case in cases} - {currency, None}):
        raise UsageError(f"--imbalance-cost is in {currency}, and the case is in {others.pop()}", "convert it")


def _study(runs: Sequence[Run], arguments: Namespace, evaluate: bool) -> tuple[Study, list[Diagnostic]]:
    from .._studies import DayChoice, Study, StudyError, imbalance_cost_for, unseen_days

    if not evaluate:
        return Study(runs, {}, 0.0), []
    given = {name: value for name in DAY_OPTIONS if (value := getattr(arguments, name)) is not None}
    price, currency = given.pop("imbalance_cost", (None, None))
    choice = DayChoice(**given)
    if choice.first and choice.last and choice.first > choice.last:
        raise UsageError(f"--from {choice.first} is after --until {choice.last}", "swap them")
    cases = {run.case: run.label for run in runs if run.case}
    require_currency(currency, cases)
    unseen = {}
    for case, label in cases.items():
        try:
            unseen[case] = unseen_days(case, choice)
        except StudyError as error:
            raise UsageError(f"in run `{label}`: {error}" if len(cases) > 1 else str(error), error.hint) from error
    price, warnings = imbalance_cost_for(cases, price)
    show(_distinct([warnings, *(days.warnings for days in unseen.values())]))
    return Study(runs, {run: unseen[run.case] for run in runs if run.case}, price), warnings


def _confidence_warnings(record: Record, *, named: bool) -> list[Diagnostic]:
    from .._uncertainty import confidence_warnings

    case, ambiguity = record.run.case, record.result["ambiguity"]
    warnings = confidence_warnings(case, ambiguity["coverage"]) if case and ambiguity else []
    prefix = f"in run `{record.run.label}`: " if named else ""
    return [replace(warning, message=prefix + warning.message) for warning in warnings]


def _distinct(groups: Iterable[Iterable[Diagnostic]]) -> list[Diagnostic]:
    return list(dict.fromkeys(diagnostic for group in groups for diagnostic in group))


@contextmanager
def as_usage_errors() -> Iterator[None]:
    from .._studies import StudyError

    try:
        yield
    except StudyError as error:
        raise UsageError(str(error), error.hint) from error


def _say(line: str) -> None:
    tell(printable(line))


def _warn(message: str) -> None:
    show([problem(message, severity="warning")])


def calendar_date(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise argparse.ArgumentTypeError(f"`{text}` is not a date, like 2023-10-01") from None


def _price(text: str) -> tuple[float, str | None]:
    """And its currency, if that is given."""
    number, _, unit = text.strip().partition(" ")
    currency, _, energy = unit.strip().partition("/")
    if not 0 < as_number(number) < 1e12 or (unit and energy != "MWh"):
        raise argparse.ArgumentTypeError(f'`{text}` is not a positive price of a MWh, like 3000 or "3000 EUR/MWh"')
    return float(number), currency or None


def _address(text: str) -> str:
    if not text.strip():  # As from an unset shell variable.
        raise argparse.ArgumentTypeError("the address is empty")
    return text.strip()


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise argparse.ArgumentTypeError(f"`{text}` is not a list of names, like a,b")
    return names


def _sweep(text: str) -> tuple[str, list[str]]:
    name, _, listed = (part.strip() for part in text.partition("="))
    # A semicolon inside a string belongs to the value.
    values = [value.strip() for value in re.findall(r'(?:"[^"]*"|[^;])+', listed) if value.strip()]
    if not name or not values:
        raise argparse.ArgumentTypeError(f'`{text}` is not NAME=V1;V2, like "gas_price=30 USD/MWh;45 USD/MWh"')
    # No single value has a comma outside brackets and strings.
    if any("," in re.sub(r'".*"|[(\[].*[)\]]', "", value) for value in values):
        raise argparse.ArgumentTypeError(f"`{text}` has a comma; separate values with `;`, and write decimals with `.`")
    return name, list(dict.fromkeys(values))
