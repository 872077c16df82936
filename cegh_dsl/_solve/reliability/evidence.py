"""What a count of failed days proves about the days to come, at 90 % confidence."""

from __future__ import annotations

import math

from scipy.special import bdtr, bdtri

RISK = 0.1
"""The chance that a stated share is above the true one."""
TEST_RISKS = (0.07, 0.02, 0.007, 0.003)
"""A plan that fails its test is improved and tested on new days. The tests share the risk, so all hold together."""


def share_at_least(short: int, days: int, risk: float) -> float:
    """Clopper and Pearson's bound, for days that had no part in the plan."""
    return 0.0 if short >= days else 1 - float(bdtri(short, days, risk))


def fitted_share_at_least(short: int, days: int, kept: int) -> float:
    """For the very days from which `kept` were chosen, by whatever rule.

    The other days are a fair test of any one choice, so the risk is shared among all the choices that there are. With
    no day short, this is theorem 1 of Campi, Garatti and Ramponi (2018), with more of the risk for small choices.
    """
    days_left, log_risk = days - kept, _log_risk(days, kept)
    if short >= days_left:
        return 0.0
    if log_risk > -600:
        return share_at_least(short, days_left, math.exp(log_risk))
    # Too small a number to compute with. Hoeffding's inequality gives a weaker bound that needs only its logarithm.
    return max(0.0, 1 - short / days_left - math.sqrt(-log_risk / (2 * days_left)))


def most_short(asked: float, days: int, risk: float) -> int:
    """How many of the days may fail in a test that still shows the share `asked`. -1 if even none is too many."""
    return sum(bdtr(range(int((1 - asked) * days) + 1), days, 1 - asked) <= risk) - 1


def fitted_most_short(asked: float, days: int, kept: int) -> int:
    return most_short(asked, days - kept, math.exp(max(_log_risk(days, kept), -700))) if kept < days else -1


def days_needed(asked: float, kept: int) -> int:
    """The shortest history that shows the share `asked` with that many days kept, if none fails."""
    days = kept + 1
    while (enough := kept + math.ceil(_log_risk(days, kept) / math.log(asked))) > days:
        days = enough
    return days


def _log_risk(days: int, kept: int) -> float:
    """The weights 1 / ((kept + 1) (kept + 2)) add up to 1."""
    return math.log(RISK / ((kept + 1) * (kept + 2))) - math.log(math.comb(days, kept))
