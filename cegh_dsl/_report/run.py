"""The report of one run."""

from __future__ import annotations

from collections.abc import Iterator

from .._case import Case
from .._output.wording import step_length
from .._result import Result
from .._text.wording import count
from .page import Page, Row, Section, Table, render
from .verdict import record_of, verdict_tiles


def run_report(case: Case, result: Result) -> str:
    return render(run_page(case, result))


def run_page(case: Case, result: Result) -> Page:
    # These need SciPy, which a command that writes no report should not wait for.
    from .balances import balance_charts
    from .controls import control_charts, control_tables
    from .costs import bounds_charts, breakdown_charts, scenario_charts, scenario_tables
    from .day import Day
    from .diagram import diagram_of, states_of
    from .markets import market_charts
    from .memory import memory_charts
    from .networks import price_charts, state_charts
    from .operation import operation_charts, variable_tables
    from .reliability import kept_day_charts, reliability_notes, reliability_tiles

    day = Day(case, result)
    return Page(
        kind="Schedule",
        title=case.name + (f" ({case.variant})" if case.variant else ""),
        subtitle=_subtitle(case, result, day.times),
        tiles=[*verdict_tiles(result), *reliability_tiles(result)],
        notes=[
            *result.notes,
            *reliability_notes(result),
            *(f"Warning: {warning.message}" for warning in case.warnings),
        ],
        leading=list(_findings(result)),
        diagram=diagram_of(day),
        outcomes=["Forecast" if each.name is None else f"Scenario {each.name}" for each in day.outcomes],
        states=states_of(day),
        sections=[
            Section("Supply and demand", list(balance_charts(day))),
            Section("Devices", list(operation_charts(day)), list(variable_tables(day))),
            Section("Reserves and emissions", list(market_charts(day))),
            Section("Network state", list(state_charts(day))),
            Section("Grid controls", list(control_charts(day)), list(control_tables(day))),
            Section("Gas and heat in the pipes", list(memory_charts(day))),
            Section("Prices", list(price_charts(day))),
            Section("Reliability", list(kept_day_charts(day))),
            Section("Scenarios", list(scenario_charts(result)), list(scenario_tables(result))),
            Section("Cost and bounds", [*breakdown_charts(result), *bounds_charts(result)]),
        ],
        record=record_of(result.provenance),
    )


def _subtitle(case: Case, result: Result, times: list[str]) -> str:
    facts = [
        f"{count(result.steps, 'step')} of {step_length(case.horizon.step)}" + "".join(f" from {t}" for t in times[:1])
    ]
    facts.append(count(len(case.components), "component"))
    if result.scenarios:
        facts.append(count(len(result.scenarios), "scenario"))
    if "total" in result.seconds:
        facts.append(f"took {result.seconds['total']:.1f} s")
    return " · ".join([*facts, *(f"{name} = {value}" for name, value in case.overrides.items())])


def _findings(result: Result) -> Iterator[Table]:
    """Numbered as on the diagram: the diagnosis, then the violations."""
    for title, findings, first in (
        ("Diagnosis", result.diagnosis, 0),
        ("Violations of the exact physics", result.physics.violations, len(result.diagnosis)),
    ):
        rows = [
            Row([each.component, str(each.step or ""), each.message], finding=i)
            for i, each in enumerate(findings, first)
        ]
        if rows:
            yield Table(title, ["Component", "Step", "Finding"], rows, "Choose a row to see it on the diagram.")
