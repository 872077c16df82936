"""The `uncertainty` block, with its distributions or the listed scenarios."""

from __future__ import annotations

from collections.abc import Mapping

from ..._case import Attribute, Dimension, Domain, NormalError, Scenario, Target, Uncertainty
from ..._text.wording import count, did_you_mean
from .. import limits, syntax
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..data import Data
from ..diagnostics import AlreadyReported, Mistake
from ..structure.outline import Outline, Setting
from ..values.arguments import named_arguments
from ..values.quantities import Quantity
from .ambiguity import read_ambiguity
from .scenarios import read_scenarios, uncertain_target
from .varying_params import read_formulas, stated_param, warn_of_separate_draws

NORMAL_ARGUMENTS = ("sigma", "correlation")
_SIGMA = Attribute(Dimension.NUMBER, "Relative to the stated value", series=True, domain=Domain.NONNEGATIVE)
_COUNTS = {
    "samples": (1, limits.SAMPLES),
    "seed": (0, 2**53),
    "scenarios": (1, limits.SCENARIOS),
    "extremes": (0, limits.SCENARIOS),
}
_USUAL_SAMPLES, _USUAL_SCENARIOS, _USUAL_SEED = 1000, 5, 1
_MOST_RELIABLE = 0.9999


def read_uncertainty(
    outline: Outline, drafts: Mapping[str, Draft], reader: AttributeReader, data: Data
) -> Uncertainty | None:
    report, settings = reader.report, outline.blocks.get("uncertainty", {})
    errors, histories, counts, accounting = [], [], {}, "expected"
    distributions = {target: each for target, each in outline.distributions.items() if target[0] not in outline.removed}
    varying: dict[str, Setting] = {}
    for target, setting in distributions.items():
        owner: Draft | Quantity | None = None
        with report:
            if target[0]:
                owner = uncertain_target(target, setting.key, outline, drafts)
            else:
                owner = stated_param(target[1], setting, outline, reader)
                varying[target[1]] = setting
        with report:
            if not (isinstance(setting.value, syntax.Call) and setting.value.function.text == "history"):
                errors.append(_normal(target, setting, reader))
                if isinstance(owner, Quantity) and owner.zero:
                    message = "`sigma` is relative, which means nothing for a value in degC or barg"
                    raise Mistake(message, "use `history(...)`, or let a difference in K or bar vary", setting.key)
            elif owner:
                histories.append(data.history(target, setting, owner, reader))
    listed: tuple[Scenario, ...] = ()
    with report:
        listed = read_scenarios(outline, drafts, reader) if outline.scenarios else ()
    for name in _COUNTS.keys() & settings.keys():
        with report:
            counts[name] = reader.whole_number(settings[name], name, *_COUNTS[name])
    with report:
        if "accounting" in settings:
            accounting = reader.word(settings["accounting"], "accounting", ("expected", "additive"))
    reliability = None
    with report:
        reliability = (
            _reliability(settings["reliability"], bool(distributions), reader) if "reliability" in settings else None
        )
    if distributions and outline.scenarios:
        first = next(iter(outline.scenarios.values())).name.span
        message = "a case has either distributions (`~`) or listed scenarios, not both"
        report.error(next(iter(distributions.values())).key, message, f"a scenario is listed at {first.place}")
    unknown = outline.scenarios and not distributions and not outline.is_doubtful("uncertainty")
    ambiguity = read_ambiguity(settings.get("ambiguity"), "samples" in settings or not unknown, reader)
    if report.errors:
        raise AlreadyReported
    formulas = read_formulas(varying, outline, drafts, reader) if varying else {}
    if not listed and not any(name for name, _ in (*distributions, *formulas)):
        _warn_of_idle_block(outline, reader)
        return None
    warn_of_separate_draws({each.target: distributions[each.target] for each in errors}, outline, drafts, reader)
    samples = counts.get("samples", _USUAL_SAMPLES if errors and not histories else None)
    days = data.training_days(histories, distributions[histories[-1].target]) if histories else samples
    extremes = counts.get("extremes", 0)
    scenarios = len(listed) or counts.get("scenarios", min(_USUAL_SCENARIOS, max(1, (days or 0) - extremes)))
    if listed and counts.get("scenarios", scenarios) != scenarios:
        report.warn(settings["scenarios"].key, f"`scenarios` has no effect, since {scenarios} are listed")
    if listed and extremes:
        report.warn(settings["extremes"].key, "`extremes` has no effect, since the scenarios are listed")
    if days and not listed:
        if scenarios + extremes > days:
            made = count(scenarios, "scenario") + (f" and {count(extremes, 'extreme day')}" if extremes else "")
            message = f"{count(days, 'training day' if histories else 'sample')} cannot make {made}"
            raise Mistake(message, span=(settings.get("scenarios") or settings["extremes"]).key)
        if days * (len(errors) + len(formulas)) * (reader.steps or 1) > limits.COMPUTED_VALUES:
            message = f"samples times steps times distributions is above the limit of {limits.COMPUTED_VALUES:,}"
            raise Mistake(message, "draw fewer `samples`", (settings.get("samples") or setting).key)
    seed = counts.get("seed", _USUAL_SEED)
    return Uncertainty(
        tuple(errors),
        listed,
        samples,
        seed,
        scenarios,
        ambiguity,
        accounting,
        tuple(histories),
        0 if listed else extremes,
        formulas,
        reliability,
    )


def _reliability(setting: Setting, has_distribution: bool, reader: AttributeReader) -> float:
    share = reader.scalar(setting, "reliability", domain=Domain.SHARE)
    if not 0 < share <= _MOST_RELIABLE:
        message = f"`reliability` must be above 0 and at most {100 * _MOST_RELIABLE:g} %"
        raise Mistake(message, "no number of days can show that a plan never fails", setting.value.span)
    if not has_distribution:
        hint = "add `farm.forecast ~ normal(sigma = 20 %)` or `~ history(...)`; a listed scenario is always served"
        raise Mistake("`reliability` needs a distribution, from which the unseen days come", hint, setting.key)
    return share


def _warn_of_idle_block(outline: Outline, reader: AttributeReader) -> None:
    settings = outline.blocks.get("uncertainty")
    if settings is not None and not outline.distributions:
        span = outline.block_spans.get("uncertainty") or next(iter(settings.values())).key
        hint = "add `farm.forecast ~ normal(sigma = 20 %)` to it, or list scenarios"
        reader.report.warn(span, "`uncertainty` has no effect, since nothing in this case varies", hint)


def _normal(target: Target, setting: Setting, reader: AttributeReader) -> NormalError:
    call = setting.value
    function = call.function if isinstance(call, syntax.Call) else call
    if not isinstance(call, syntax.Call) or function.span.text != "normal":
        hint = did_you_mean(function.span.text, ["normal", "history"]) if isinstance(call, syntax.Call) else None
        raise Mistake(
            "expected a distribution after `~`", hint or "write `normal(sigma = 20 %)` or `history(...)`", function.span
        )
    arguments = named_arguments(call, NORMAL_ARGUMENTS, reader.report, "sigma")
    correlation = 0.0
    with reader.report:
        if given := arguments.get("correlation"):
            correlation = reader.scalar(given, "correlation")
            if abs(correlation) > 1:
                raise Mistake("`correlation` must be from -1 to 1", span=given.value.span)
    if "sigma" not in arguments:
        raise Mistake("`normal` needs `sigma`", "write `normal(sigma = 20 %)`", call.span)
    written = arguments["sigma"].value
    sigma = reader.unowned(arguments["sigma"], "sigma", _SIGMA)
    if sigma.max() > 1 and reader.evaluator.quantity(written).plain:
        message = f"`sigma` is relative to the stated value, so {sigma.max():g} is {100 * sigma.max():g} %"
        raise Mistake(message, f"write it with `%`, such as `{sigma.max():g} %`", written.span)
    return NormalError(target, sigma, correlation, setting.key.location)
