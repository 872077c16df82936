"""Listed scenarios: their probabilities, and what each changes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..._case import Domain, Scenario, Series, Target
from ..._text.wording import closest, listing
from .. import syntax
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..rules import components as rules
from ..source import Span
from ..structure.outline import Outline, ScenarioOutline, Setting, unknown_attribute
from ..values.evaluation import needed_versions
from ..vocabulary import NETWORK_BLOCKS

_PROBABILITY_TOLERANCE = 1e-6


def uncertain_target(target: Target, key: Span, outline: Outline, drafts: Mapping[str, Draft]) -> Draft:
    """The component of `component.attribute`, written at `key`, if that attribute may vary."""
    name, attribute = target
    if name not in drafts:
        if name in NETWORK_BLOCKS:
            raise Mistake(f"`{name}.{attribute}` cannot vary", "forecasts, demands and prices of devices can", key)
        raise outline.unknown(syntax.Name(key._replace(end=key.start + len(name)), name), "component", drafts)
    draft = drafts[name]
    if attribute not in draft.attributes:
        written = syntax.Name(key._replace(start=key.end - len(attribute)), attribute)
        raise unknown_attribute(draft.kind.keyword, written, draft.attributes)
    if not draft.attributes[attribute].uncertain:
        able = [each for each, declared in draft.attributes.items() if declared.uncertain]
        hint = f"only {listing(able)} can" if able else "forecasts, demands and prices of devices can"
        raise Mistake(f"`{name}.{attribute}` cannot vary", hint, key, once=("certain", target))
    if draft[attribute] is None and attribute != "export_price":
        raise Mistake(f"`{name}` has no `{attribute}` that could vary", f"set it on `{name}` too", key)
    return draft


def read_scenarios(outline: Outline, drafts: Mapping[str, Draft], reader: AttributeReader) -> tuple[Scenario, ...]:
    uses = Uses(outline, drafts) if any(scenario.params for scenario in outline.scenarios.values()) else None
    probabilities, changes = {}, {}
    for name, scenario in outline.scenarios.items():
        changes[name] = _changes(scenario, outline, drafts, uses, reader)
        with reader.report:
            if scenario.probability:
                probabilities[name] = reader.scalar(scenario.probability, "probability", domain=Domain.SHARE)
            elif not closest("probability", scenario.params.keys() - outline.params.keys()):
                raise Mistake("this scenario needs a `probability`", span=scenario.name.span)
    total = math.fsum(probabilities.values())
    if len(probabilities) < len(changes) or outline.is_doubtful("scenario"):
        raise AlreadyReported
    if abs(total - 1) > _PROBABILITY_TOLERANCE:
        stated = [scenario.probability for scenario in outline.scenarios.values() if scenario.probability]
        last = max(reversed(stated), key=lambda setting: setting.rank)
        hint = "a probability can be a fraction, such as `1/3`" if abs(total - 1) < 0.011 else None
        raise Mistake(f"the scenarios' probabilities add up to {total:.10g}, not 1", hint, last.value.span)
    return tuple(Scenario(name, probabilities[name] / total, changes[name]) for name in changes)


def _changes(
    scenario: ScenarioOutline,
    outline: Outline,
    drafts: Mapping[str, Draft],
    uses: Uses | None,
    reader: AttributeReader,
) -> dict[Target, Series]:
    report = reader.report
    settings: dict[Target, Setting] = {}
    if uses and scenario.params:
        definitions, settings = uses.affected(scenario, reader)
        reader = reader.using(reader.evaluator.redefined(definitions))
    for target, setting in scenario.attributes.items():
        with report:
            if target[0] not in outline.removed:
                uncertain_target(target, setting.key, outline, drafts)
                settings[target] = setting
    values: dict[Target, Series] = {}
    changed: dict[str, Draft] = {}
    for (name, attribute), setting in settings.items():
        draft = drafts[name]
        with report:
            values[name, attribute] = reader.read(setting, attribute, draft.attributes[attribute], draft)
            if name not in changed:
                changed[name] = replace(draft, settings=dict(draft.settings), values=dict(draft.values))
            changed[name].settings[attribute], changed[name].values[attribute] = setting, values[name, attribute]
    for draft in changed.values():
        rules.check(draft, report)
    return values


class Uses:
    """What each param feeds."""

    def __init__(self, outline: Outline, drafts: Mapping[str, Draft]) -> None:
        self._outline, self._drafts = outline, drafts
        self._params: dict[str, list[str]] = {}
        self._attributes: dict[str, list[tuple[Target, Setting]]] = {}
        for name, versions in outline.params.items():
            for used in _names(needed_versions(name, versions)):
                self._params.setdefault(used, []).append(name)
        owners = [(draft.name, draft.settings) for draft in drafts.values()] + list(outline.blocks.items())
        for owner, settings in owners:
            for attribute, setting in settings.items():
                self._note((owner, attribute), setting)
        for name, scenario in outline.scenarios.items():
            if scenario.probability:
                self._note((name, "probability"), scenario.probability)
        bodies: list[tuple[syntax.Algebraic, list[syntax.Expression]]] = [
            *(
                (written, [each.value for each in settings.values()])
                for written, settings in outline.variables.values()
            ),
            *((written, syntax.body_of(written)) for written in outline.algebra.values()),
        ]
        self._algebra = {
            used: written.name.text for written, body in bodies for used in syntax.free_names(written.clauses, body)
        }

    def _note(self, target: Target, setting: Setting) -> None:
        for used in _names([setting.value]):
            self._attributes.setdefault(used, []).append((target, setting))

    def affected(
        self, scenario: ScenarioOutline, reader: AttributeReader
    ) -> tuple[dict[str, list[syntax.Expression]], dict[Target, Setting]]:
        """The params to work out again under the scenario, and the attributes to read again."""
        params = self._outline.params
        definitions: dict[str, list[syntax.Expression]] = {}
        settings: dict[Target, Setting] = {}
        for name, setting in scenario.params.items():
            with reader.report:
                if name not in params:
                    advice = "an attribute is written `component.attribute`"
                    raise self._outline.unknown(
                        syntax.Name(setting.key, name), "param", [*params, "probability"], advice
                    )
                fed, attributes = self.fed_by(name, setting.key)
                settings |= {at: use._replace(key=setting.key, rank=setting.rank) for at, use in attributes.items()}
                definitions |= {param: params[param] for param in fed}
        for name in definitions.keys() & scenario.params.keys():
            definitions[name] = [*params[name], scenario.params[name].value]
        return definitions, settings

    def fed_by(self, name: str, key: Span) -> tuple[list[str], dict[Target, Setting]]:
        """A param with those that follow from it, and their attributes. All must be able to vary."""
        waiting, fed = [name], dict[str, None]()
        while waiting:
            if (param := waiting.pop()) not in fed:
                fed[param] = None
                waiting += self._params.get(param, ())
        if user := next((self._algebra[param] for param in fed if param in self._algebra), None):
            message = f"`{name}` cannot vary between scenarios, because `{user}` uses it"
            hint = f"in `{user}`, use the attribute that it feeds, such as `homes.demand[t]`"
            raise Mistake(message, hint, key, once=("certain", name))
        attributes = dict(each for param in fed for each in self._attributes.get(param, ()))
        for target in attributes:
            self._check_varies(name, target, key)
        return list(fed), attributes

    def _check_varies(self, param: str, target: Target, key: Span) -> None:
        draft = self._drafts.get(target[0])
        attribute = draft and draft.attributes.get(target[1])
        if not (attribute and attribute.uncertain):
            message = f"`{param}` cannot vary between scenarios, because `{'.'.join(target)}` uses it"
            raise Mistake(message, "only forecasts, demands and prices can vary", key, once=("certain", param))


def _names(expressions: Iterable[syntax.Expression]) -> set[str]:
    return {name.text for expression in expressions for name in syntax.names_in(expression)}
