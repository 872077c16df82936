"""What a schedule emits."""

from __future__ import annotations

import numpy as np

from .._case import Unit
from .._result import Finding
from .audit import Audit
from .outcome import Outcome


def emissions(outcome: Outcome) -> float | None:
    """In tonnes. None for a case that says nothing of emissions."""
    if not outcome.case.counts_emissions:
        return None
    hourly = (float((units.data("emissions", 0.0) * units.main).sum()) for units in outcome.groups(Unit))
    return outcome.case.horizon.step * sum(hourly)


def check_emissions(outcome: Outcome, audit: Audit) -> None:
    cap, total = outcome.case.carbon.cap, emissions(outcome)
    if cap is None or total is None:
        return
    # What the tolerance on the flows can add up to.
    tolerance = outcome.case.horizon.step * sum(
        float(np.abs(units.data("emissions", 0.0)).sum()) * audit.tolerances.flow[units.first.carrier]
        for units in outcome.groups(Unit)
    )
    if not total - cap <= tolerance:
        where = "" if audit.scenario is None else f" in scenario {audit.scenario}"
        message = f"emissions{where} are {total:.7g} t, above the {cap:.7g} t that `carbon.cap` allows"
        finding = Finding(
            component="carbon",
            kind="cap",
            step=None,
            scenario=audit.scenario,
            amount=total - cap,
            unit="t",
            message=message,
        )
        audit.findings.append(((total - cap) / tolerance if tolerance else np.inf, finding))
