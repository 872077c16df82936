"""How often a plan works, in words that the summary, the report and the notebook share."""

from __future__ import annotations

from .._result import Result
from .._text.wording import count, share_at_least
from .wording import money


def hard_days_warning(result: Result) -> tuple[str, str] | None:
    """What is wrong, and the remedy."""
    hard = result.hard_days
    if hard is None or not hard.short:
        return None
    days = "its hardest day" if hard.tried == 1 else f"{hard.short} of its {hard.tried} hardest days"
    return (
        f"the plan fails on {days}: it cannot be balanced",
        "Add `reliability = 95 %` to `uncertainty`; `evaluate` says how often it fails.",
    )


def describe_reliability(result: Result) -> list[str]:
    """The promise, and then what it rests on."""
    found = result.reliability
    assert found is not None
    asked = f"{100 * found.asked:g} % asked"
    if found.at_least is None:
        return [f"not tested ({asked})"]
    lines = [
        f"{'' if found.met else 'NOT MET: '}serves at least {share_at_least(found.at_least)} of unseen days ({asked})",
        f"fails {found.days_short:,} of {count(found.days, 'day')} tested; {len(found.kept)} kept; 90 % confidence",
    ]
    if found.mean_cost is not None:
        currency = f" {result.currency}" if result.currency else ""
        lines.append(
            f"costs about {money(found.mean_cost)}{currency} on real days, from a sample of {found.days_costed}"
        )
    return lines + [f"{name} is {day}" for name, day in found.dates.items()]
