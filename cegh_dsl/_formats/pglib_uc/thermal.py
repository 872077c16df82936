"""A thermal generator. The library limits the ramp of its output above the minimum, also when it starts and stops."""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import groupby, pairwise

from ..costs import Cost, piecewise
from ..draft import Draft, Expression, Measure, Value, unless
from ..names import Names
from ..records import NamedRecord
from ..writer import format_number
from .reading import parts, whole

BUS = "system"


class Thermal:
    def __init__(self, row: NamedRecord, names: Names, draft: Draft, periods: int) -> None:
        self.row, self.names, self.draft, self.periods = row, names, draft, periods
        self.name = names.take(row.key, "gen")
        self.least, self.most = row.nonnegative("power_output_minimum"), row.nonnegative("power_output_maximum")
        self.min_up, self.min_down = whole(row, "time_up_minimum"), whole(row, "time_down_minimum")
        if not row.has("unit_on_t0"):
            raise row.error("`unit_on_t0` is missing", "give it 1 or 0")
        self.was_on = row.flag("unit_on_t0", False)
        self.held_for = whole(row, "time_up_t0" if self.was_on else "time_down_t0")
        self.initial = row.nonnegative("power_output_t0") if self.was_on else 0.0
        tiers = parts(row, "startup")
        self.lags, self.start_costs = [whole(tier, "lag") for tier in tiers], [tier.number("cost") for tier in tiers]
        if any(a >= b for a, b in pairwise(self.lags)) or any(a > b for a, b in pairwise(self.start_costs)):
            raise row.error("the `startup` categories do not rise in lag and cost", "list them from hot to cold")

    def add(self, holds_reserve: bool) -> None:
        row = self.row
        tiers = zip(self.lags[1:], self.start_costs[1:], strict=True)
        later = ", ".join(f"[{lag} h, {format_number(cost)} USD]" for lag, cost in tiers)
        self.draft.add(
            "generator",
            self.name,
            (BUS,),
            row.origin,
            p_min=Measure(self.least, "MW"),
            p_max=Measure(self.most, "MW"),
            commit="true",
            must_run="true" if row.flag("must_run", False) else None,
            min_up=Measure(self.min_up, "h"),
            min_down=Measure(self.min_down, "h"),
            **{"on_for" if self.was_on else "off_for": Measure(self.held_for, "h")},
            initial=Measure(self.initial, "MW") if self.was_on else None,
            **self._ramps(holds_reserve),
            cost_start=unless(0, self.start_costs[0], "USD"),
            cost_start_after=Expression(f"[{later}]") if later else None,
            **self._running_cost().attributes("USD"),
        )
        self._charge_early_restarts()
        if len(self.lags) > 1 and self.lags[0] > max(self.min_down, 1):
            self.draft.notes.approximated("a start before the first `lag` is a hot one, not a cold one", row.label)

    def _running_cost(self) -> Cost:
        row = self.row
        points = tuple((point.number("mw"), point.number("cost")) for point in parts(row, "piecewise_production"))
        for (power, _), limit in ((points[0], self.least), (points[-1], self.most)):
            if not math.isclose(power, limit, rel_tol=1e-6, abs_tol=1e-6):
                message = f"`piecewise_production` ends at {power:g} MW, and the output at {limit:g} MW"
                raise row.error(message, "let the points run from the minimum to the maximum")
        return piecewise(points, row.error, self.draft.notes, row.label, take_hull=True)

    def _ramps(self, holds_reserve: bool) -> dict[str, Value]:
        up, down, at_start, at_stop = (
            self.row.nonnegative(f"ramp_{kind}_limit") for kind in ("up", "down", "startup", "shutdown")
        )
        start_max, stop_max = min(at_start, self.least + up, self.most), min(at_stop, self.most)
        if (before_stop := self.least + down) < stop_max:
            if holds_reserve:
                self._limit_output_before_stop(before_stop)
            else:
                stop_max = before_stop
        span = self.most - (min(self.least, self.initial) if self.was_on else self.least)
        ramps = {f"ramp_{way}": Measure(rate, "MW/h") for way, rate in (("up", up), ("down", down)) if rate < span}
        limits = {"start_max": start_max, "stop_max": stop_max}
        stated = {name: Measure(most, "MW") for name, most in limits.items() if ramps or most < self.most}
        return {**ramps, **stated}

    def _limit_output_before_stop(self, limit: float) -> None:
        """`stop_max` would also limit the reserve, which the library's ramp down does not."""
        unit, origin = f"@{self.name}", self.row.origin
        if self.periods > 1:
            most, cut = format_number(self.most), format_number(self.most - limit)
            rule = f"{unit}.p[t - 1] <= {most} MW * {unit}.on[t - 1] - {cut} MW * {unit}.stop[t]"
            name = self.names.take(f"{self.name}_ramp_to_stop")
            self.draft.state("constraint", name, f" for t in 2..{self.periods}: {rule}", origin)
        if self.initial > limit:
            self.draft.state("constraint", self.names.take(f"{self.name}_stays_on"), f": {unit}.on[1] == 1", origin)

    def _charge_early_restarts(self) -> None:
        """In period t before a lag, the library bans the category below that lag if the unit, had it stayed off since
        before period 1, would be past it. A unit that has run and stopped again by then pays as if it had not.
        """
        if self.was_on:
            return
        unit, earliest_stop = f"@{self.name}", 1 + max(self.min_up, 1)

        def category_if_never_on(period: int) -> int:
            return max(bisect_right(self.lags, self.held_for + period - 1) - 1, 0)

        for category, (lag, next_lag) in enumerate(pairwise(self.lags)):
            shortest = max(lag if category else 0, self.min_down, 1)
            periods = range(earliest_stop + shortest, min(next_lag, self.periods + 1))
            for charged, group in groupby(periods, category_if_never_on):
                first, *others = group
                if (extra := self.start_costs[charged] - self.start_costs[category]) <= 0:
                    continue
                restart = f"{unit}.start[t] + {unit}.stop[u] - 1"
                if category and lag > 1:
                    restart += f" - sum({unit}.stop[v] for v in t - {lag - 1}..t - 1)"
                amount = f"{format_number(extra)} USD * max(max({restart}, 0) for u in {earliest_stop}..t - {shortest})"
                rest = f" for t in {first}..{first + len(others)}:\n  {amount}"
                self.draft.state("cost", self.names.take(f"{self.name}_early_restart"), rest, self.row.origin)
                self.draft.notes.remark(
                    "as in the library's model, a unit that begins off and restarts within a `lag` of period 1 pays as "
                    "if it had stayed off; the costs `..._early_restart` add that",
                    self.name,
                )
