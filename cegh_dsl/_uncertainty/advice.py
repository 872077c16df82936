"""Warnings that an ambiguity set promises more than it gives."""

from __future__ import annotations

from .._case import Case, Diagnostic
from .history import training_period

_WELL_SHORT = 0.05
"""Several times the sampling error of a coverage, so that a calibrated radius is not accused."""


def confidence_warnings(case: Case, coverage: float | None) -> list[Diagnostic]:
    uncertainty = case.uncertainty
    if uncertainty is None or uncertainty.ambiguity.confidence is None:
        return []
    stated, warnings = uncertainty.ambiguity, []
    confidence = uncertainty.ambiguity.confidence
    if coverage is not None and coverage < confidence - _WELL_SHORT:
        message = (
            f"the `{stated.kind}` radius covers {100 * coverage:.0f} % of resampled probabilities, "
            f"well short of the stated confidence of {100 * confidence:g} %"
        )
        hint = f"add `calibrate = true` to `{stated.kind}(...)`, which takes the radius from resampling"
        warnings.append(Diagnostic("warning", message, hint=None if stated.calibrate else hint))
    if uncertainty.histories and uncertainty.samples is not None:
        days = len(training_period(uncertainty.histories).dates)
        if uncertainty.samples > days:
            message = (
                f"`samples` is {uncertainty.samples:,} but the history has {days:,} training days, "
                "so the radius is too small and its coverage is overstated"
            )
            hint = f"leave `samples` out, or set it to {days}"
            warnings.append(Diagnostic("warning", message, uncertainty.histories[0].location, hint))
    return warnings
