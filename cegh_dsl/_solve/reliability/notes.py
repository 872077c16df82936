"""Why a plan is not shown to be as reliable as was asked."""

from __future__ import annotations

from ..._result import ReliabilityResult
from ..._text.wording import count, share_at_least


def why_not_met(result: ReliabilityResult, stopped_by: str | None, hopeless: bool, days_needed: int | None) -> str:
    """`days_needed` is the length of a history that would do, if the days are past ones."""
    asked = f"a reliability of {100 * result.asked:g} %"
    if result.at_least is None:
        return f"Stopped by {stopped_by} before the plan was tested, so {asked} is not shown. Allow more time."
    shown = share_at_least(result.at_least)
    if stopped_by:
        return f"Stopped by {stopped_by} before {asked} was reached: this plan supports {shown}. Allow more time."
    if days_needed is not None and days_needed > result.days:
        days = count(result.days, "day")
        served = f"all but {result.days_short:,}" if result.days_short else "all"
        return (
            f"The history is too short to support {asked}: the plan serves {served} of its {days}, "
            f"which supports {shown}. With {count(len(result.kept), 'day')} kept it takes {days_needed:,} days or more."
        )
    if hopeless:
        return (
            f"No plan was found that reaches {asked}: this one supports {shown}. Some days cannot be served at all; "
            "more capacity would help, and a `shed_cost` on the loads turns a failure into a price."
        )
    return f"The search for {asked} gave up: this plan supports {shown}. Ask for less, or add `extremes`."
