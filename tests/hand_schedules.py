"""Helpers for tests that hand the physics check a schedule worked out elsewhere."""

import numpy as np

from cegh_dsl._language import loads
from cegh_dsl._physics import Outcome, check


def outcome(case, schedule, name=None):
    """Scalars stand for constant series."""
    arrays = {
        component: {key: np.broadcast_to(value, case.horizon.steps).astype(float) for key, value in values.items()}
        for component, values in schedule.items()
    }
    return Outcome(name, case, arrays)


def verdict(text, schedule):
    case = loads(text) if isinstance(text, str) else text
    return check(case, [outcome(case, schedule)])


def broken(text, schedule):
    """The (component, kind) of everything that the check finds."""
    physics = verdict(text, schedule)
    assert physics.verified == (not physics.violations)
    return {(finding.component, finding.kind) for finding in physics.violations}


def unnoticed_changes(text, schedule, share=1e-3):
    """Nudge every number of a true schedule in turn, and return those whose change passes the check."""
    case = loads(text)
    true = outcome(case, schedule).schedule
    assert verdict(case, true).violations == ()
    unnoticed = set()
    for component, values in true.items():
        for quantity, series in values.items():
            for step, sign in np.ndindex(len(series), 2):
                nudged = series.copy()
                nudged[step] += (-1) ** sign * share * max(abs(series[step]), 1.0)
                if verdict(case, {**true, component: {**values, quantity: nudged}}).verified:
                    unnoticed.add((component, quantity))
    return unnoticed
