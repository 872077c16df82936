"""What `compare` says on the terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from .._text.wording import count, share_at_least
from .columns import Column, lines_of, width_of
from .screen import printed, shown_text
from .study_tables import days_not_run, first_note
from .summary import VERDICTS
from .wording import energy, figure, money, percent

_Run = Mapping[str, Any]


def comparison_summary(document: Mapping[str, Any], console: Console, width: int | None) -> str:
    """Columns that do not fit in `width` continue in a second table. Without a width, a run is one line."""
    return _Comparison(document, console, width or sys.maxsize).render()


class _Comparison:
    def __init__(self, document: Mapping[str, Any], console: Console, width: int) -> None:
        self._document, self._console, self._width = document, console, width
        self._runs: Sequence[_Run] = document["runs"]
        self._currency = document["currency"] or ""

    def render(self) -> str:
        title = self._text(self._document["case"], "bold")
        lines = [Text.assemble(title, (f"  {count(len(self._runs), 'run')}", "dim"))]
        for columns in self._tables():
            lines += [Text(), *lines_of(columns)]
        if notes := list(self._notes()):
            lines += [Text(), *(line for note in notes for line in note.wrap(self._console, min(self._width, 10_000)))]
        return printed(self._console, lines)

    def _text(self, words: str, style: str = "") -> Text:
        return shown_text(words, self._console.encoding, style)

    def _column(self, heading: str, unit: str, cell: Callable[[_Run], str]) -> Column:
        return Column(heading, self._text(unit).plain, [self._text(cell(run)) for run in self._runs])

    def _labels(self) -> Column:
        """The name of a single sweep is said once, above its values."""
        sweeps = self._document["sweeps"]
        prefix = f"{sweeps[0]}=" if len(sweeps) == 1 else ""
        if not prefix or not all(run["label"].startswith(prefix) for run in self._runs):
            prefix = ""
        cells = [self._text(run["label"].removeprefix(prefix)) for run in self._runs]
        return Column("Run", self._text(prefix[:-1]).plain, cells, left=True)

    def _plan_columns(self) -> list[Column]:
        statuses = [
            Text.assemble(
                (run["status"], VERDICTS.get(run["status"], ("red",))[0]), (" !" * run["disagrees"], "bold red")
            )
            for run in self._runs
        ]
        return [
            Column("Status", "", statuses, left=True),
            self._column("Cost", self._currency, lambda run: money(run["cost"])),
            self._column("Bound", self._currency, lambda run: money(run["bound"], run["cost"])),
            self._column("Curtailed", "MWh", lambda run: energy(run["curtailed"])),
            self._column("Voltage", "pu", _voltage_range),
            self._column("Iter.", "", lambda run: str(len(run["iterations"]) or "-")),
            self._column("Time", "s", lambda run: f"{run['seconds']['total']:.1f}" if run["seconds"] else "-"),
        ]

    def _set_columns(self) -> list[Column]:
        sets = [run["ambiguity"] for run in self._runs if run["ambiguity"]]
        if len({(each["radius"], each["coverage"]) for each in sets}) < 2:
            return []
        return [
            self._column("Radius", "", _of("ambiguity", "radius", "{:.3g}".format)),
            self._column("Coverage", "", _of("ambiguity", "coverage", percent)),
        ]

    def _reliability_columns(self) -> list[Column]:
        if not any(run.get("reliability") for run in self._runs):
            return []
        return [
            self._column("Serves", "at least", _of("reliability", "at_least", share_at_least)),
            self._column("Kept", "days", _of("reliability", "kept", lambda kept: str(len(kept)))),
        ]

    def _unseen_columns(self) -> list[Column]:
        if not any(run["evaluation"] for run in self._runs):
            return []
        return [
            self._column("Mean", self._currency, _of("evaluation", "mean_cost", money)),
            self._column("95th pct", self._currency, _of("evaluation", "p95_cost", money)),
            self._column("Worst", self._currency, _of("evaluation", "worst_cost", money)),
            self._column("Short", "days", _days_short),
            self._column("Imbalance", "MWh", _imbalance),
            self._column("Curtailed", "MWh a day", _of("evaluation", "mean_curtailed", energy)),
        ]

    def _tables(self) -> Iterator[list[Column]]:
        """One if it fits; else one for the plans and one for their days; else numbers stand for the labels."""
        labels, plans, sets, days = self._labels(), self._plan_columns(), self._set_columns(), self._unseen_columns()
        sets += self._reliability_columns()
        for groups in ([plans + sets + days], [plans + sets, days]):
            if all(width_of([labels, *group]) <= self._width for group in groups):
                yield from ([labels, *group] for group in groups if group)
                return
        numbers = Column("#", "", [Text(str(number), "bold") for number in range(1, len(self._runs) + 1)])
        for group in ([labels, *sets], plans, days):
            while group:
                fitting = max(
                    1, sum(width_of([numbers, *group[: end + 1]]) <= self._width for end in range(len(group)))
                )
                yield [numbers, *group[:fitting]]
                group = group[fitting:]

    def _notes(self) -> Iterator[Text]:
        for each in self._document["disagreements"]:
            yield self._text(f"! Runs disagree by more than their gaps: {each['message']}.", "bold red")
        evaluations = [run["evaluation"] for run in self._runs if run["evaluation"]]
        if evaluations:
            price = f"{figure(evaluations[0]['imbalance_cost'])} {self._currency}".strip()
            yield self._text(
                f"Mean, 95th percentile and worst are of unseen days, with imbalance at {price}/MWh.", "dim"
            )
        for run in self._runs:
            failed = run["evaluation"] and run["evaluation"]["days_failed"]
            lost = failed and f"No checked dispatch on {count(failed, 'day')}, so the realised costs are unknown."
            for note in filter(None, (first_note(run), lost, run["evaluation"] and days_not_run(run["evaluation"]))):
                yield Text.assemble(self._text(run["label"], "bold"), self._text(f": {note}"))


def _of(part: str, key: str, wording: Callable[[Any], str]) -> Callable[[_Run], str]:
    return lambda run: "-" if not run.get(part) or run[part][key] is None else wording(run[part][key])


def _voltage_range(run: _Run) -> str:
    return "-" if run["voltage_min"] is None else f"{run['voltage_min']:.3f}-{run['voltage_max']:.3f}"


def _days_short(run: _Run) -> str:
    found = run["evaluation"]
    return f"{found['days_short']:,} of {found['days'] - found['days_not_run']:,}" if found and found["days"] else "-"


def _imbalance(run: _Run) -> str:
    found = run["evaluation"]
    return "-" if not found or found["shortfall"] is None else figure(found["shortfall"] + found["surplus"])
