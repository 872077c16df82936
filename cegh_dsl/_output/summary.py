"""What a run says on the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rich.text import Text

from .._case import Capacitor, Case, Device, Load, Node, Renewable, Reserve, Storage
from .._result import Finding, Result, Schedule
from .._text.wording import count
from .charts import Timeline
from .controls import describe_outages, open_lines, settings, when
from .document import history_document
from .reliability import describe_reliability, hard_days_warning
from .screen import Screen, Section
from .wording import days_left_out, describe_ambiguity, figure, money, percent, step_length, unreliable

VERDICTS = {
    "optimal": ("green", "a checked schedule, within the gap"),
    "feasible": ("yellow", "a checked schedule, with a wider gap than asked for"),
    "relaxed": ("yellow", "the cone model's answer, not a schedule to run"),
    "infeasible": ("red", "no schedule can meet every limit"),
    "unbounded": ("red", "the cost can fall without end"),
    "no_solution": ("red", "stopped without a schedule or a proof"),
}
_LONGEST_NAME = 20
_TOTAL_WIDTH = 16
_NOISE = 1e-6
"""Below this share of the whole, an amount is the solver's rounding."""


def summary(case: Case, result: Result, screen: Screen) -> str:
    return _Summary(case, result, screen).render()


class _Summary:
    def __init__(self, case: Case, result: Result, screen: Screen) -> None:
        self._case, self._result, self._screen = case, result, screen
        self._currency = f" {result.currency}" if result.currency else ""
        self._devices = [
            each for each in case.of(Device) if each.name in result.schedule and not isinstance(each, Load | Capacitor)
        ]
        self._held = [each for each in case.of(Reserve) if each.name in result.schedule]
        self._settings = list(settings(case, result))
        charted = [each.name for each in (*self._devices, *self._held)] + [each.name for each in self._settings]
        self._name_width = self._width_of(charted)
        self._timeline = Timeline(result.steps, screen.room - self._name_width - _TOTAL_WIDTH - 2, screen.glyphs)

    def render(self) -> str:
        result, text = self._result, self._screen.text
        colour, meaning = VERDICTS[result.status]
        meaning = unreliable(result.status, result.reliability.met if result.reliability else None) or meaning
        sections = [
            Section("Status", [Text.assemble((result.status, f"bold {colour}"), f": {meaning}")], joined=True),
            self._cost(),
            self._physics(),
            self._reliability(),
            Section("Diagnosis", items=[text(message) for message in _merged(result.diagnosis)], weight=3),
            Section("Notes", items=[text(note) for note in result.notes], weight=10),
            self._breakdown(),
            self._dispatch(),
            self._commitment(),
            self._reserves(),
            self._controls(),
            self._open_lines(),
            self._outages(),
            *self._energy_lost(),
            self._emissions(),
            self._scenarios(),
            self._ambiguity(),
            self._history(),
        ]
        return self._screen.render(self._title(), [each for each in sections if each and (each.head or each.items)])

    def _title(self) -> Text:
        case, screen = self._case, self._screen
        facts = f"  {count(self._result.steps, 'step')} of {step_length(case.horizon.step)}"
        if "total" in self._result.seconds:
            facts += f", took {self._result.seconds['total']:.1f} s"
        name = screen.cell(
            case.name + (f" ({case.variant})" if case.variant else ""), screen.width - len(facts), "bold"
        )
        name.rstrip()
        return Text.assemble(name, (facts, "dim"))

    def _cost(self) -> Section | None:
        result = self._result
        if result.cost is None:
            known = (
                [] if result.bound is None else [self._screen.text(f"at least {money(result.bound)}{self._currency}")]
            )
            return Section("Cost", known, joined=True)
        proof = "no bound" if result.bound is None else f"bound {money(result.bound, result.cost)}"
        proof += "" if result.gap is None else f", gap {percent(result.gap)}"
        cost = self._screen.text(money(result.cost) + self._currency, "bold")
        return Section("Cost", [Text.assemble(cost, f"  ({proof})")], joined=True)

    def _physics(self) -> Section | None:
        physics = self._result.physics
        if not self._result.schedule:
            return None
        mismatches = {"power": physics.power, "gas": physics.gas, "heat": physics.heat, "hubs": physics.hubs}
        if physics.hubs is not None:  # Four would not fit in a line.
            used = {"hubs", *(node.carrier.value for node in self._case.of(Node))}
            mismatches = {name: value for name, value in mismatches.items() if name in used}
        sizes = ", ".join(f"{name} {_mismatch(value)}" for name, value in mismatches.items() if value is not None)
        if physics.verified:
            verdict = ("verified", "green")
        else:
            verdict = ("FAILED", "bold red") if sizes or physics.violations else ("not checked", "yellow")
        head = Text.assemble(verdict, f"  (mismatch in MW: {sizes})" if sizes else "")
        violations = [self._screen.text(finding.message) for finding in physics.violations]
        return Section("Physics", [head], violations, weight=1.5, joined=True)

    def _reliability(self) -> Section | None:
        text, result = self._screen.text, self._result
        if (warning := hard_days_warning(result)) is not None:
            return Section("Reliability", [text(warning[0], "yellow")], [text(warning[1])], weight=10, joined=True)
        if result.reliability is None:
            return None
        promise, *details = describe_reliability(result)
        head = text(promise, "green" if result.reliability.met else "bold red")
        return Section("Reliability", [head], list(map(text, details)), weight=5, joined=True)

    def _breakdown(self) -> Section:
        largest = max(map(abs, self._result.costs.values()), default=0.0)
        costs = {name: cost for name, cost in self._result.costs.items() if abs(cost) > _NOISE * largest}
        amounts = {name: money(cost, largest) for name, cost in costs.items() if money(cost, largest).strip("0.")}
        names, digits = self._width_of(list(amounts)), max(map(len, amounts.values()), default=0)
        room = min(self._screen.room - names - digits - 4, 30)
        items = [
            Text.assemble(
                self._screen.cell(name, names),
                f"  {amounts[name]:>{digits}}  ",
                (
                    self._screen.glyphs.bar * round(room * abs(costs[name]) / largest),
                    "blue" if costs[name] > 0 else "green",
                ),
            )
            for name in sorted(amounts, key=lambda name: -abs(costs[name]))
        ]
        return Section("Breakdown", items=items, weight=1.5)

    def _dispatch(self) -> Section:
        """Each device's main quantity, and each store's level. Shown only if there is room."""
        rows = []
        for device in self._devices:
            quantity = "level" if isinstance(device, Storage) else device.quantities[0]
            values = _known(self._result.schedule[device.name][quantity])
            if isinstance(device, Storage):
                size = max(values)
                total = f"{figure(size)} MWh peak"
            else:
                size = sum(map(abs, values)) * self._case.horizon.step
                total = f"{figure(sum(values) * self._case.horizon.step)} MWh"
            rows.append((size, device.name, values, total))
        largest = max((row[0] for row in rows), default=0.0)
        items = [
            self._chart_row(name, Text(self._timeline.sparkline(values), "cyan"), total)
            for size, name, values, total in sorted(rows, key=lambda row: -row[0])
            if size > _NOISE * largest
        ]
        return Section("Dispatch", self._ruler() if items else [], items, weight=0)

    def _commitment(self) -> Section:
        states = {name: _known(series["on"]) for name, series in self._result.schedule.items() if "on" in series}
        items = []
        for name, on in sorted(states.items(), key=lambda state: (len(set(state[1])) == 1, not any(state[1]))):
            hours = sum(on) * self._case.horizon.step
            chart = Text(self._timeline.switches(on), "green")
            items.append(self._chart_row(name, chart, f"{hours:g} h on" if hours else "off"))
        return Section("Commitment", self._ruler() if items else [], items)

    def _reserves(self) -> Section:
        held = {each.name: _known(self._result.schedule[each.name]["held"]) for each in self._held}
        items = [
            self._chart_row(name, Text(self._timeline.sparkline(values), "magenta"), f"{figure(max(values))} MW peak")
            for name, values in held.items()
        ]
        return Section("Reserves", self._ruler() if items else [], items, weight=0.5)

    def _emissions(self) -> Section | None:
        result, cap = self._result, self._case.carbon.cap
        if result.emissions is None:
            return None
        words = f"{figure(result.emissions)} t"
        if result.scenarios:
            most, name = max((scenario.emissions or 0.0, scenario.name) for scenario in result.scenarios)
            words += f" in the forecast; up to {figure(most)} t in {name}"
        words += "" if cap is None else f" (cap {figure(cap)} t)"
        follows = self._case.of(Renewable) or any(load.shed_cost is not None for load in self._case.of(Load))
        return Section("Emissions", [self._screen.text(words)], joined=bool(follows))

    def _controls(self) -> Section:
        """Heights are above each one's lowest setting."""
        items = []
        for each in sorted(self._settings, key=lambda each: -each.changes):
            heights = [round(value - min(each.values), 6) for value in each.values]
            items.append(self._chart_row(each.name, Text(self._timeline.sparkline(heights), "magenta"), each.extent))
        return Section("Controls", self._ruler() if items else [], items)

    def _open_lines(self) -> Section:
        alike: dict[str, list[str]] = {}
        for name, steps in open_lines(self._case, self._result).items():
            alike.setdefault(when(steps, self._result), []).append(name)
        items = [self._screen.text(f"{', '.join(names)} {spell}") for spell, names in alike.items()]
        return Section("Open lines", items=items, weight=2)

    def _outages(self) -> Section | None:
        if (outages := self._result.outages) is None:
            return None
        limits = (
            f"without {each.lost}, {each.line} is at its limit {when(each.steps, self._result)}"
            for each in outages.binding
        )
        return Section(
            "Outages", [self._screen.text(describe_outages(self._result))], list(map(self._screen.text, limits))
        )

    def _ruler(self) -> list[Text]:
        return [Text("step".ljust(self._name_width + 2) + self._timeline.ruler(), "dim")]

    def _chart_row(self, name: str, chart: Text, total: str) -> Text:
        return Text.assemble(self._screen.cell(name, self._name_width), "  ", chart, f"  {total}")

    def _energy_lost(self) -> list[Section]:
        renewables = [each.name for each in self._case.of(Renewable)]
        sheddable = [each.name for each in self._case.of(Load) if each.shed_cost is not None]
        sections: list[Section] = []
        for label, names, lost, kept, whole in (
            ("Curtailed", renewables, "curtailed", "p", "available"),
            ("Shed", sheddable, "shed", "served", "sheddable load"),
        ):
            if names and self._result.schedule:
                words = self._loss(names, lost, kept, whole)
                sections.append(Section(label, [self._screen.text(words)], joined=bool(sections)))
        return sections

    def _loss(self, names: list[str], lost: str, kept: str, whole: str) -> str:
        def energy(schedule: Schedule) -> tuple[float, float]:
            gone, used = (sum(sum(_known(schedule[name][each])) for name in names) for each in (lost, kept))
            if gone <= _NOISE * (gone + abs(used)):
                return 0.0, 0.0
            return gone * self._case.horizon.step, gone / (gone + abs(used))

        amount, share = energy(self._result.schedule)
        words = f"{figure(amount)} MWh" if amount else "none"
        if not self._result.scenarios:
            return words + (f", {percent(share)} of {whole}" if amount else "")
        most, name = max((energy(scenario.schedule)[0], scenario.name) for scenario in self._result.scenarios)
        if not amount and not most:
            return "none, in the forecast or any scenario"
        words += f" ({percent(share)})" if amount else ""
        return f"{words} in the forecast; " + (
            f"up to {figure(most)} MWh in {name}" if most else "none in the scenarios"
        )

    def _scenarios(self) -> Section | None:
        scenarios = sorted(self._result.scenarios, key=lambda each: -each.cost)
        if not scenarios:
            return None
        names, heading = self._width_of([each.name for each in scenarios]), f"cost{self._currency}"
        costs = [money(each.cost, self._result.cost) for each in scenarios]
        digits = max(map(len, [heading, *costs]))
        head = self._screen.text(f"{'':{names}}  probability  worst case  {heading:>{digits}}", "dim")
        items = [
            Text.assemble(
                self._screen.cell(each.name, names),
                f"  {each.probability:11.4f}  {each.worst_probability:z10.4f}  {cost:>{digits}}",
            )
            for each, cost in zip(scenarios, costs, strict=True)
        ]
        return Section("Scenarios", [head], items)

    def _ambiguity(self) -> Section | None:
        ambiguity = self._result.ambiguity
        if ambiguity is None or not self._result.scenarios:
            return None
        return Section("Ambiguity", [self._screen.text(describe_ambiguity(ambiguity))], joined=True)

    def _history(self) -> Section | None:
        history = history_document(self._case)
        if history is None:
            return None
        words = f"{count(history['days'], 'day')} from {history['from']} to {history['until']}{days_left_out(history)}"
        extremes = [self._screen.text(f"{name} is {day}") for name, day in history["extremes"].items()]
        return Section("History", [self._screen.text(words)], extremes, weight=0.5, joined=True)

    def _width_of(self, names: Sequence[str]) -> int:
        longest = max((self._screen.text(name).cell_len for name in names), default=0)
        return max(4, min(longest, _LONGEST_NAME, self._screen.room // 4))


def _merged(findings: Sequence[Finding]) -> list[str]:
    """The messages, with those that differ only in their scenario as one."""
    alike: dict[str, list[str]] = {}
    for each in findings:
        rest = each.message.replace(f" of scenario {each.scenario}", "").replace(f" in scenario {each.scenario}", "")
        alike.setdefault(rest, []).append(each.message)
    return [first + (f" (also in {count(len(more), 'scenario')})" if more else "") for first, *more in alike.values()]


def _known(values: Sequence[Any]) -> list[float]:
    return [value or 0.0 for value in values]


def _mismatch(megawatts: float) -> str:
    return f"{megawatts:.0e}" if 0 < megawatts < 1e-3 else figure(megawatts)
