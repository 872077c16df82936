"""From what a case says about uncertainty to its ambiguity set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._case import Ambiguity, Case, Scenario
from .ambiguity import AmbiguitySet, Ball
from .days import Array, coordinates, days_of
from .divergence import KullbackLeiblerBall
from .hausdorff import UnlabelledHausdorffBall
from .norms import NormSet
from .radius import calibrated_radii, hausdorff_radius, kl_radius, linf_radius
from .training import sample_size
from .transport import WassersteinBall


def ambiguity_set(case: Case, scenarios: Sequence[Scenario]) -> AmbiguitySet:
    """The case's ambiguity set around the probabilities of `scenarios`."""
    uncertainty = case.uncertainty
    if uncertainty is None or not scenarios:
        raise ValueError("a case without scenarios has no ambiguity set")
    stated = uncertainty.ambiguity
    nominal = np.array([scenario.probability for scenario in scenarios], dtype=float)
    nominal /= nominal.sum()
    nominal.flags.writeable = False
    common: dict[str, Any] = {
        "kind": stated.kind,
        "nominal": nominal,
        "samples": sample_size(uncertainty),
        "seed": uncertainty.seed,
    }
    match stated.kind:
        case "empirical":
            return NormSet(**common, each=0.0)
        case "worst_case":
            return NormSet(**common)
        case "cvar":
            assert stated.level is not None
            return NormSet(**common, ceiling=np.minimum(nominal / (1 - stated.level), 1.0))
        case "kl":
            return _sized_ball(KullbackLeiblerBall(**common), stated)
        case "wasserstein":
            return _sized_ball(WassersteinBall(**common, apart=_distances(case, scenarios)), stated)
        case "hausdorff" if stated.points == "values":
            return _sized_ball(UnlabelledHausdorffBall(**common, average=stated.average), stated)
        case "hausdorff" | "l1" | "linf" | "l1_linf":
            return _sized_norms(NormSet(**common), stated)
    raise ValueError(f"unknown ambiguity set {stated.kind!r}")


def _sized_ball(ball: Ball, stated: Ambiguity) -> Ball:
    if stated.confidence is None:
        assert stated.radius is not None
        return replace(ball, radius=stated.radius)
    if stated.calibrate or stated.kind == "wasserstein":
        return replace(ball, radius=calibrated_radii(stated.confidence, ball.distance(ball.calibration_draws()))[0])
    return replace(ball, radius=_formula_radii(ball, stated)[0])


def _sized_norms(unsized: NormSet, stated: Ambiguity) -> NormSet:
    # Each radius limits one norm, times a factor. Labelled points are nearest to their namesakes, so their
    # Hausdorff distance is the mean or the greatest change.
    norms = {
        "l1": [("total", 1)],
        "linf": [("each", 1)],
        "l1_linf": [("total", 1), ("each", 1)],
        "hausdorff": [("total", len(unsized.nominal)) if stated.average else ("each", 1)],
    }[stated.kind]
    if stated.confidence is None:
        radii = [radius for radius in (stated.radius, stated.radius_linf) if radius is not None]
    elif stated.calibrate:
        changes = np.abs(unsized.calibration_draws() - unsized.nominal)
        sizes = {"total": changes.sum(axis=1), "each": changes.max(axis=1)}
        radii = calibrated_radii(stated.confidence, *(sizes[norm] / factor for norm, factor in norms))
    else:
        radii = _formula_radii(unsized, stated)
    limits: dict[str, Any] = {norm: factor * radius for (norm, factor), radius in zip(norms, radii, strict=True)}
    return replace(unsized, radius=radii[0], **limits)


def _formula_radii(unsized: AmbiguitySet, stated: Ambiguity) -> list[float]:
    confidence, samples, count = stated.confidence, unsized.samples, len(unsized.nominal)
    assert confidence is not None
    assert samples is not None
    if stated.kind == "hausdorff":
        return [hausdorff_radius(confidence, samples, stated.sets)]
    if stated.kind == "kl":
        return [kl_radius(confidence, samples, count)]
    each = linf_radius(confidence, samples, count)
    return {"l1": [count * each], "linf": [each], "l1_linf": [count * each, each]}[stated.kind]


def _distances(case: Case, scenarios: Sequence[Scenario]) -> Array:
    """The 1-norms between scenarios, the largest being 1."""
    days = days_of(case, scenarios)
    points = coordinates(case, days) if days else np.zeros((len(scenarios), 1))
    apart = np.array([np.abs(points - point).sum(axis=1) for point in points])
    return apart / (apart.max() or 1.0)
