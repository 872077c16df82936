"""What `simulate` says on the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rich.console import Console
from rich.text import Text

from .._case import Case, Unit
from .._result.simulation import Simulation
from .._text.wording import count
from .columns import Column, lines_of
from .screen import Screen, Section, printed, shown_text
from .wording import energy, figure, money, step_length


def when(start: str) -> str:
    """Of a period."""
    return start[:16].replace("T", " ").removesuffix(" 00:00")


def span_of(simulation: Simulation, case: Case) -> str:
    if not simulation.periods:
        return "no day was finished"
    first, step = simulation.periods[0], case.horizon.step
    plans = f"{count(len(simulation.periods), 'plan')} of {step_length(first.steps_planned * step)}"
    return f"{count(simulation.days, 'day')} from {when(first.start)}, {plans}"


def running(simulation: Simulation, case: Case) -> list[tuple[str, float, int]]:
    """The hours on and the starts of each unit that commits."""
    states = ((unit.name, simulation.schedule.get(unit.name, {})) for unit in case.of(Unit) if unit.commit)
    return [
        (name, case.horizon.step * sum(filter(None, each["on"])), sum(filter(None, each["start"])))
        for name, each in states
        if each
    ]


def simulation_summary(simulation: Simulation, case: Case, screen: Screen) -> str:
    title = screen.text(case.name + (f" ({case.variant})" if case.variant else ""), "bold")
    title.append(f"  {span_of(simulation, case)}, took {simulation.seconds['total']:.1f} s", "not bold dim")
    notes = Section("Notes", items=[screen.text(note) for note in simulation.notes], weight=3)
    sections = [*_verdict(simulation, screen), notes, _troubled(simulation, screen), _parts(simulation, screen)]
    units = running(simulation, case)
    width = min(max((len(name) for name, _, _ in units), default=0), 24)
    rows = [
        screen.cell(name, width) + f"  {hours:7,.0f} h on, {count(starts, 'start')}" for name, hours, starts in units
    ]
    sections.append(Section("Running", items=rows))
    return screen.render(title, [each for each in sections if each.head or each.items])


def _verdict(found: Simulation, screen: Screen) -> list[Section]:
    if not found.periods:
        return []
    currency = f" {found.currency}" if found.currency else ""
    if found.cost is None:
        cost = screen.text(f"unknown; the days with a schedule cost {money(found.known_cost)}{currency}", "red")
    else:
        cost = screen.text(f"{money(found.cost)}{currency}", "bold")
        cost.append(f"  (planned {money(found.planned_cost, found.cost)})", "not bold")
    physics = Text("verified, seams included", "green")
    if not found.physics.verified:
        words = found.physics.violations[0].message if found.physics.violations else "some days have no schedule"
        physics = screen.text(f"not verified: {words}", "red")
    amounts = ", ".join(
        f"{figure(mwh)} MWh {each}" for each in ("shortfall", "surplus") if (mwh := getattr(found, each))
    )
    words = f"{found.days_short:,} of {count(found.days, 'day')} short" + (f": {amounts}" if amounts else "")
    words += f"; {count(found.days_without_plan, 'day')} without a plan" if found.days_without_plan else ""
    balance = Text(words, "yellow" if found.days_short or found.days_without_plan else "green")
    heads = {"Cost": cost, "Physics": physics, "Balance": balance}
    heads |= {
        name: Text(f"{mwh} MWh")
        for name in ("Curtailed", "Shed")
        if (mwh := energy(getattr(found, name.lower()))) not in "-0"
    }
    heads |= {} if found.emissions is None else {"Emissions": Text(f"{figure(found.emissions)} t")}
    return [Section(label, [head], joined=True) for label, head in heads.items()]


def _troubled(found: Simulation, screen: Screen) -> Section:
    periods = [each for each in found.periods if each.is_troubled]
    items = [screen.text(f"{when(each.start)}  {' '.join(each.notes)}") for each in periods if each.notes]
    return Section("Trouble", items=items, weight=2)


def _parts(found: Simulation, screen: Screen) -> Section:
    size = max(map(abs, found.costs.values()), default=0.0)
    parts = sorted(
        ((name, cost) for name, cost in found.costs.items() if abs(cost) > 1e-7 * size), key=lambda p: -abs(p[1])
    )
    amounts = [money(cost, size) for _, cost in parts]
    names, digits = min(max((len(name) for name, _ in parts), default=0), 24), max(map(len, amounts), default=0)
    items = [
        screen.cell(name, names) + f"  {amount:>{digits}}" for (name, _), amount in zip(parts, amounts, strict=True)
    ]
    return Section("Made up of", items=items)


def policies_summary(document: Mapping[str, Any]) -> str:
    console, runs, currency = Console(), document["runs"], document["currency"] or ""

    def column(heading: str, unit: str, cells: list[str], left: bool = False) -> Column:
        return Column(
            heading,
            shown_text(unit, console.encoding).plain,
            [shown_text(each, console.encoding) for each in cells],
            left,
        )

    size = max(abs(run["known_cost"]) for run in runs)
    columns = [
        column("Run", "", [run["label"] for run in runs], left=True),
        *(
            column(name, currency, [money(run[key], size) for run in runs])
            for name, key in (("Cost", "cost"), ("Saving", "saving"), ("Planned", "planned_cost"))
        ),
        column("Short", "days", [f"{run['days_short']:,} of {run['days']:,}" for run in runs]),
        column(
            "Physics", "", ["verified" if run["physics"]["verified"] else "not verified" for run in runs], left=True
        ),
    ]
    if any("emissions" in run for run in runs):
        columns.insert(
            -1, column("Emissions", "t", [figure(run["emissions"]) if "emissions" in run else "-" for run in runs])
        )
    title = Text.assemble(
        shown_text(document["case"], console.encoding, "bold"), (f"  {count(len(runs), 'back-test')}", "dim")
    )
    notes = [shown_text(f"{run['label']}: {note}", console.encoding) for run in runs for note in run["notes"]]
    saving = Text("A saving is against the first run.", "dim")
    return printed(console, [title, Text(), *lines_of(columns), Text(), saving, *notes])
