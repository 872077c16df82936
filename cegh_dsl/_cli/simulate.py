"""`cegh-dsl simulate`."""

from __future__ import annotations

import argparse
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from .._output.document import to_json
from .._output.streams import emit, tell
from .arguments import add_after_argument, add_case_arguments, add_command, add_relaxed_argument, add_solver_arguments
from .reporting import Exit, UsageError, has_schedule, show
from .saving import claim_folder, save
from .studies import (
    add_imbalance_argument,
    add_policy_arguments,
    add_study_arguments,
    as_usage_errors,
    calendar_date,
    design_of,
    require_currency,
    working,
)

if TYPE_CHECKING:
    from .._studies.simulation import BackTest


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "simulate",
        execute,
        "plan and operate day after day, as a back-test",
        "system.cegh --from 2023-01-01 --until 2023-12-31 --out year",
        'system.cegh --from 2023-01-01 --until 2023-01-31 --sweep "horizon.steps=24;48"',
    )
    add_case_arguments(parser)
    add_after_argument(parser)
    days = parser.add_argument_group("days")
    dates: dict[str, Any] = {"type": calendar_date, "required": True, "metavar": "DATE"}
    days.add_argument("--from", dest="first", **dates, help="the first day")
    days.add_argument("--until", dest="last", **dates, help="the last, included")
    purpose = "operate this much of each plan, like 6h or 7d (default: a day, or the horizon if that is shorter)"
    days.add_argument("--every", type=_length, metavar="LENGTH", help=purpose)
    add_imbalance_argument(days)
    add_policy_arguments(parser.add_argument_group("runs (one for each combination)"))
    add_solver_arguments(parser)
    add_relaxed_argument(parser)
    add_study_arguments(parser)


def execute(arguments: Namespace) -> int:
    from .._output.screen import Screen
    from .._output.simulation import policies_summary, simulation_summary
    from .._output.simulation_tables import simulation_tables
    from .._studies.simulation import comparison_of, joined

    back_test = _carried_out(arguments)
    runs = {course.track.run.label: joined(course, back_test.interrupted) for course in back_test.courses}
    simulations = [each.simulation for each in runs.values()]
    compared = bool(arguments.variants or arguments.sweep)
    document = comparison_of(back_test.courses, simulations) if compared else simulations[0].to_dict()

    def report() -> str:
        from .._report.simulation import policies_report, simulation_report

        return policies_report(document) if compared else simulation_report(*next(iter(runs.values())))

    saved = arguments.out is None or save(
        arguments.out, document, simulation_tables(runs, compared), report, arguments.quiet
    )
    if arguments.json:
        emit(to_json(document))
    else:
        screen = Screen.of_standard_output()
        emit(policies_summary(document) if compared else simulation_summary(*next(iter(runs.values())), screen))
    if any(each.interrupted for each in simulations):
        tell(f"interrupted; {'the same command resumes' if arguments.out else 'with --out it can be resumed'}")
        return Exit.INTERRUPTED
    if not saved:
        return Exit.BAD_INPUT
    return Exit.OK if all(has_schedule(each.status, arguments.relaxed) for each in simulations) else Exit.NO_SCHEDULE


def _carried_out(arguments: Namespace) -> BackTest:
    from .._output.simulation_tables import table_names
    from .._studies.simulation import BackTest, Timetable, tracks_of

    if arguments.variant is not None and arguments.variants:
        raise UsageError("--variant and --variants cannot be given together", "list them all in --variants")
    variants = list(dict.fromkeys(arguments.variants))
    design = design_of(arguments, relaxed=arguments.relaxed, variants=variants, sweeps=arguments.sweep)
    price, currency = arguments.imbalance_cost or (None, None)
    with as_usage_errors():
        tracks = tracks_of(design, Timetable(arguments.first, arguments.last, arguments.every), price)
        cases = [track.periods[0].case for track in tracks]
        require_currency(currency, cases)
        show(list(dict.fromkeys(each for track in tracks for each in track.warnings)))
        claim_folder(arguments, [path for case in cases for path in case.inputs], table_names(len(tracks)))
        back_test = BackTest(tracks)
        # One run's periods cannot go side by side, so it needs no worker unless one is asked for.
        alone = len(tracks) == 1 and not (arguments.workers or arguments.scheduler)
        with working(arguments) as (pool, journal, progress):
            back_test.carry_out(None if alone else pool, journal, progress)
    return back_test


def _length(text: str) -> float:
    from .._studies.simulation import hours_of

    try:
        return hours_of(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
