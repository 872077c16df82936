"""What `evaluate` says on the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from .._text.wording import count, share_at_least
from .screen import Screen, Section
from .study_tables import days_not_run, first_note
from .summary import VERDICTS
from .wording import days_left_out, energy, figure, money, unreliable


def evaluation_summary(document: Mapping[str, Any], screen: Screen) -> str:
    return _Evaluation(document, screen).render()


class _Evaluation:
    def __init__(self, document: Mapping[str, Any], screen: Screen) -> None:
        self._found, self._screen = document, screen
        self._currency = f" {document['currency']}" if document["currency"] else ""

    def render(self) -> str:
        found = self._found
        title = self._screen.text(found["case"] + (f" ({found['variant']})" if found["variant"] else ""), "bold")
        sections = [self._plan()]
        if found["days"]:
            sections += [self._days(), self._costs(), self._balance(), *self._energy_lost(), self._dearest()]
        return self._screen.render(title, [each for each in sections if each.head or each.items])

    def _plan(self) -> Section:
        plan = self._found["plan"]
        colour, meaning = VERDICTS[plan["status"]]
        meaning = unreliable(plan["status"], (plan.get("reliability") or {}).get("met")) or meaning
        head = [Text.assemble((plan["status"], f"bold {colour}"), f": {meaning}")]
        if not self._found["days"]:
            head += map(self._screen.text, filter(None, [first_note(plan), "There is no plan to evaluate."]))
        elif (promise := plan.get("reliability")) and promise["at_least"] is not None:
            words = f"shown to serve at least {share_at_least(promise['at_least'])} of days"
            head.append(Text(f"{words} ({100 * promise['asked']:g} % asked)", "" if promise["met"] else "red"))
        return Section("Plan", head, joined=True)

    def _days(self) -> Section:
        days, seen, source = self._found["days"], self._found["days_seen"], self._found["source"]
        if source["kind"] == "samples":
            words = f"{count(days, 'fresh draw')}, seed {source['seed']}"
        else:
            words = f"{days:,} {'' if seen else 'unseen, '}from {source['from']} to {source['until']}"
            words += days_left_out(source)
        head = [self._screen.text(words)]
        if seen:
            head.append(Text(f"{seen:,} of them trained the plan, which flatters it", "yellow"))
        return Section("Days", head, joined=True)

    def _costs(self) -> Section:
        found, planned = self._found, self._found["planned_cost"]
        costs = {"planned": planned}
        if found["mean_cost"] is not None:
            costs |= {"mean": found["mean_cost"], "95th percentile": found["p95_cost"], "worst": found["worst_cost"]}
        elif found["mean_known_cost"] is not None:
            costs["mean, where known"] = found["mean_known_cost"]
        amounts = {name: money(cost, planned) for name, cost in costs.items()}
        names, digits = max(map(len, amounts)), max(map(len, amounts.values()))
        lines = []
        for name, amount in amounts.items():
            line = self._screen.text(f"{name:{names}}  {amount:>{digits}}{self._currency}", "bold" * (name == "mean"))
            if name != "planned" and planned:
                line.append(f"  {100 * (costs[name] - planned) / abs(planned):+z7.1f} %")
            if name == "mean" and found["mean_cost_error"] is not None:
                line.append(f"  standard error {money(found['mean_cost_error'], planned)}", "dim")
            lines.append(line)
        return Section("Cost", lines)

    def _balance(self) -> Section:
        found = self._found
        short, replayed = found["days_short"], found["days"] - found["days_not_run"]
        words = f"{short:,} of {count(replayed, 'day')} could not be balanced"
        amounts = ", ".join(f"{figure(found[each])} MWh {each}" for each in ("shortfall", "surplus") if found[each])
        lines = [Text(words + (f": {amounts}" if amounts else ""), "yellow" if short else "green")]
        price = f"imbalance is priced at {figure(found['imbalance_cost'])}{self._currency}/MWh (--imbalance-cost)"
        lines.append(self._screen.text(price, "dim"))
        if found["days_failed"]:
            lines.append(
                Text(f"no checked dispatch on {found['days_failed']:,} of them, so their cost is unknown", "red")
            )
        if missing := days_not_run(found):
            lines.append(self._screen.text(missing, "red"))
        return Section("Balance", lines)

    def _energy_lost(self) -> list[Section]:
        means = {"Curtailed": self._found["mean_curtailed"], "Shed": self._found["mean_shed"]}
        return [
            Section(label, [Text(f"{energy(mean)} MWh a day")], joined=True)
            for label, mean in means.items()
            if mean is not None and (energy(mean) != "0" or label == "Curtailed")
        ]

    def _dearest(self) -> Section:
        days = [day for day in self._found["outcomes"] if day["status"] != "not_run"]
        days.sort(key=lambda day: (day["cost"] is not None, -(day["cost"] or 0.0)))
        costs = [money(day["cost"], self._found["planned_cost"]) for day in days]
        names, digits = max((len(day["day"]) for day in days), default=0), max(map(len, costs), default=0)
        items = []
        for day, cost in zip(days, costs, strict=True):
            amounts = ", ".join(f"{figure(day[each])} MWh {each}" for each in ("shortfall", "surplus") if day[each])
            items.append(self._screen.text(f"{day['day']:{names}}  {cost:>{digits}}  {day['note'] or amounts}"))
        return Section("Dearest", items=items)
