"""From the statements of a case to a checked `Case`."""

from __future__ import annotations

import re
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np

from ..._case import Case, Dimension, Domain, Horizon, SolveSettings, attributes_of
from ..._case.horizon import Window
from .. import limits
from ..algebra import Algebra, named_sets, read_algebra
from ..attributes.draft import Draft
from ..attributes.measures import Measures
from ..attributes.reading import AttributeReader
from ..data import Data
from ..data.order import refuse_data_in_horizon, split_params
from ..diagnostics import CaseError, Mistake, Report
from ..rules import components as rules
from ..rules.advice import advise
from ..rules.grids import check_outages, check_topology
from ..rules.markets import check_markets
from ..rules.networks import check_networks
from ..structure.files import Files
from ..structure.outline import Outline, Settings
from ..structure.overrides import apply_overrides
from ..structure.statements import outline_of
from ..values.calendar import Calendar
from ..values.evaluation import Evaluator
from ..vocabulary import NETWORK_BLOCKS
from .components import draft_components, finished
from .dynamics import with_dynamics
from .horizon import read_horizon, read_zone
from .uncertainty import read_uncertainty


class Unchanged(NamedTuple):
    """A valid case, and the drafts of those of its components that a variant leaves as they are."""

    case: Case
    drafts: Mapping[str, Draft]


def elaborate(
    name: str, files: Files, variant: str | None, overrides: Mapping[str, str], report: Report, began: float
) -> Case:
    def build() -> Case:
        outline = outline_of(files.statements, report)
        outline.complete &= files.complete
        apply_overrides(outline, variant, overrides, report)
        return build_case(name, outline, files.data, report)[0]

    case = files.data.with_units_that_fit(build)
    seconds = time.perf_counter() - began
    return replace(case, variant=variant, overrides=overrides, inputs=files.hashes, read_seconds=seconds)


@np.errstate(all="ignore")  # Every result is tested for overflow where it is made.
def build_case(
    name: str,
    outline: Outline,
    data: Data,
    report: Report,
    unchanged: Unchanged | None = None,
    window: Window | None = None,
) -> tuple[Case, dict[str, Draft]]:
    """Every stage runs even after errors, on what is sound, so that one reading finds them all."""
    kept, built = (unchanged.drafts, unchanged.case.components) if unchanged else ({}, {})
    reader, blocks, data_params = _reader(outline, data, report, window)
    evaluator = reader.evaluator
    horizon = uncertainty = None
    errors = report.errors
    with report:
        stated = outline.blocks.get("horizon", {})
        refuse_data_in_horizon(stated, data_params)
        horizon = window.horizon if window else read_horizon(stated, reader)
        reader.steps_stated = "steps" in stated or "end" in stated
        reader.steps = horizon.steps if reader.steps_stated or not outline.is_doubtful("horizon") else None
    _check_size(outline, reader.steps or 1, len(outline.scenarios) or 1, report)
    data.horizon = None if report.errors > errors or reader.steps is None else horizon
    evaluator.calendar = Calendar(data.horizon) if data.horizon else None
    evaluator.define(data_params)
    for block in blocks.values():
        reader.fill(block)
    drafts = draft_components(outline, reader, kept)
    for draft in (*blocks.values(), *(draft for each, draft in drafts.items() if each not in kept)):
        rules.check(draft, report)
    check_networks(drafts.values(), blocks, report)
    check_markets(drafts, blocks["carbon"], horizon.step if horizon else None, report)
    with report:
        check_outages(drafts, blocks["power"])
    settings = _solve_settings(outline.blocks.get("solve", {}), reader)
    with report:
        uncertainty = read_uncertainty(outline, drafts, reader, data)
    if uncertainty:
        _check_size(outline, reader.steps or 1, uncertainty.scenarios + uncertainty.extremes, report)
        if settings.method == "extensive" and uncertainty.ambiguity.points == "values":
            message = "`method = extensive` needs a convex set, and `points = values` is not one"
            report.error(outline.blocks["solve"]["method"].key, message, "use `method = ccg` or `points = labelled`")
    algebra = Algebra()
    if data.horizon and (outline.variables or outline.algebra):
        algebra = read_algebra(outline, drafts, blocks, data.horizon, uncertainty, reader)
    currency = evaluator.currency() or (unchanged.case.currency if unchanged else None)
    if not drafts and not report.errors:
        report.error(None, f"`{name}` has no components", "begin with a node and a device, such as `bus b1`")
    if report.errors or horizon is None:
        raise CaseError(report.diagnostics())
    networks: dict[str, Any] = {keyword: block.kind(**block.values) for keyword, block in blocks.items()}
    components = {each: built[each] if each in kept else finished(draft) for each, draft in drafts.items()}
    case = Case(
        name=name,
        horizon=horizon,
        currency=currency,
        components=components | {variable.name: variable for variable in algebra.variables},
        constraints=algebra.constraints,
        costs=algebra.costs,
        uncertainty=uncertainty,
        settings=settings,
        warnings=(),
        variants=tuple(outline.variants),
        variant=None,
        overrides={},
        inputs={},
        read_seconds=0.0,
        varying=frozenset((each, attribute) for each, draft in drafts.items() for attribute in draft.varying),
        **networks,
    )
    case = with_dynamics(case, drafts, blocks, report)
    check_topology(case, drafts, blocks["power"], report)
    if report.errors:
        raise CaseError(report.diagnostics())
    advise(case, outline, drafts, report)
    return replace(case, warnings=report.diagnostics()), drafts


def horizon_alone(outline: Outline, report: Report) -> tuple[Horizon, tzinfo]:
    """With its time zone. It reads no data, and raises `CaseError` for the errors so far."""
    reader, _, data_params = _reader(outline, Data({}, report), report, None)
    with report:
        stated = outline.blocks.get("horizon", {})
        refuse_data_in_horizon(stated, data_params)
        found = read_horizon(stated, reader), read_zone(stated["timezone"], reader) if "timezone" in stated else UTC
    if report.errors:
        raise CaseError(report.diagnostics())
    return found


def _reader(
    outline: Outline, data: Data, report: Report, window: Window | None
) -> tuple[AttributeReader, dict[str, Draft], Any]:
    """With the blocks' drafts, and the params that must wait for the horizon. The others are defined."""
    evaluator, sets = Evaluator(outline, report, data.series, window), named_sets(outline)
    plain_params, data_params = split_params({key: each for key, each in outline.params.items() if key not in sets})
    evaluator.define(plain_params)
    blocks = {
        keyword: Draft(kind, keyword, None, attributes_of(kind), outline.blocks.get(keyword, {}))
        for keyword, kind in NETWORK_BLOCKS.items()
    }
    return AttributeReader(evaluator, Measures(blocks["power"], blocks["gas"]), report), blocks, data_params


def _check_size(outline: Outline, steps: int, scenarios: int, report: Report) -> None:
    if scenarios > limits.SCENARIOS:
        raise report.fatal(None, f"a case can have at most {limits.SCENARIOS:,} scenarios")
    if len(outline.components) * steps * scenarios > limits.MODEL_SIZE:
        size = f"components ({len(outline.components):,}) times steps ({steps:,}) times scenarios ({scenarios:,})"
        message = f"the model is too large: {size} is above the limit of {limits.MODEL_SIZE:,}"
        raise report.fatal(outline.block_spans.get("horizon"), message, "use fewer or longer steps")


def _solve_settings(settings: Settings, reader: AttributeReader) -> SolveSettings:
    values: dict[str, Any] = {}
    for name, setting in settings.items():
        with reader.report:
            if name == "gap":
                values[name] = reader.scalar(setting, name, domain=Domain.SHARE)
                if values[name] >= 1:
                    raise Mistake("`gap` must be below 100 %", "did you mean `1 %`?", setting.value.span)
            elif name == "time_limit":
                values[name] = round(3600 * reader.scalar(setting, name, Dimension.DURATION, Domain.POSITIVE), 9)
            elif name == "solver":
                # Unquoted, `glpk+scs` has been parsed as a sum.
                pair = re.fullmatch(r"[A-Za-z]\w*\s*\+\s*[A-Za-z]\w*", setting.value.span.text)
                values[name] = "".join((pair[0] if pair else reader.word(setting, name, None)).lower().split())
            else:
                values[name] = reader.word(setting, name, ("ccg", "extensive") if name == "method" else None)
    return SolveSettings(**values)
