"""What a case declares, by name, before anything is evaluated."""

from __future__ import annotations

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from ..._case import Component, Target
from ..._text.wording import closest, did_you_mean, suggest
from .. import limits, syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Span
from .ranges import names_between

_ATTRIBUTE_SYNONYMS = {
    **dict.fromkeys(("max", "p_max", "capacity"), ("p_max", "heat_max", "gas_max", "flow_max", "discharge_max")),
    **dict.fromkeys(("min", "p_min"), ("p_min", "heat_min", "gas_min", "flow_min")),
    **dict.fromkeys(("start_cost", "startup_cost"), ("cost_start",)),
    "loss": ("standing_loss",),
    "price": ("cost",),
    "cost": ("price",),
    "efficiency": ("cop",),
}


class Rank(IntEnum):
    """Where a value was stated. A higher rank replaces a lower one."""

    DEFAULT = 0
    OWN = 1
    VARIANT = 2
    SET = 3
    SCENARIO = 4


class Setting(NamedTuple):
    key: Span
    """The attribute's name, or in a table the cell."""
    value: syntax.Expression
    rank: Rank
    column: syntax.Column | None = None


Settings = dict[str, Setting]


@dataclass(frozen=True, slots=True)
class Declaration:
    kind: type[Component]
    name: str
    span: Span
    nodes: tuple[syntax.Name, ...] | None
    """None if the way they are written is in error."""
    settings: Settings
    table: syntax.Table | None = None


@dataclass
class ScenarioOutline:
    name: syntax.Name
    probability: Setting | None = None
    params: dict[str, Setting] = field(default_factory=dict)
    attributes: dict[Target, Setting] = field(default_factory=dict)


@dataclass
class Outline:
    names: dict[str, tuple[str, Span]] = field(default_factory=dict)
    """The keyword that declares each name, and where."""
    params: dict[str, list[syntax.Expression]] = field(default_factory=dict)
    """Each one's definition, then those that replace it."""
    components: dict[str, Declaration] = field(default_factory=dict)
    variables: dict[str, tuple[syntax.Variable, Settings]] = field(default_factory=dict)
    algebra: dict[str, syntax.Constraint | syntax.Cost] = field(default_factory=dict)
    defaults: dict[str, Settings] = field(default_factory=dict)
    blocks: dict[str, Settings] = field(default_factory=dict)
    block_spans: dict[str, Span] = field(default_factory=dict)
    variants: dict[str, syntax.Section] = field(default_factory=dict)
    scenarios: dict[str, ScenarioOutline] = field(default_factory=dict)
    distributions: dict[Target, Setting] = field(default_factory=dict)
    removed: dict[str, Span] = field(default_factory=dict)
    vacated: set[str] = field(default_factory=set)
    """The nodes that removed components were at, which get no warning for being unconnected."""
    used: set[str] = field(default_factory=set)
    """Every name that a value mentions."""
    doubtful: set[str] = field(default_factory=set)
    """Names that a statement with an error may have been meant to declare. Using one is not reported as well."""
    complete: bool = True
    """False if a file or a range could not be read, so that anything may have been declared."""
    _missed: set[tuple[str, str]] = field(default_factory=set)
    _expanded: int = 0

    def copy(self) -> Outline:
        """One to which overrides can be applied without changing this."""
        other = Outline(**{name: copy(value) for name, value in vars(self).items()})
        other.params = {name: list(versions) for name, versions in self.params.items()}
        other.blocks = {name: dict(settings) for name, settings in self.blocks.items()}
        other.variables = {name: (written, dict(settings)) for name, (written, settings) in self.variables.items()}
        other.scenarios = {name: copy(scenario) for name, scenario in self.scenarios.items()}
        return other

    def is_repeated(self, wanted: str, name: str) -> bool:
        """Whether this name has been reported as unknown already, so that it is reported only at its first use."""
        repeated = (wanted, name) in self._missed
        self._missed.add((wanted, name))
        return repeated

    def expand(self, written: syntax.Name | syntax.Range, report: Report) -> list[str]:
        if isinstance(written, syntax.Name):
            return [written.text]
        try:
            names = names_between(written.first.text, written.last.text)
        except Mistake as mistake:
            self.complete = False
            raise mistake.at(written.span) from None
        self._expanded += len(names)
        if self._expanded > limits.NAMES_IN_RANGES:
            raise report.fatal(
                written.span, f"the case's ranges have more than {limits.NAMES_IN_RANGES:,} names in all"
            )
        return names

    def is_doubtful(self, name: str) -> bool:
        return name in self.doubtful or (not self.complete and name not in self.names)

    def what_is(self, name: str) -> str | None:
        keyword = self.names[name][0] if name in self.names else None
        return keyword and f"{'an' if keyword[0] in 'aeiou' else 'a'} {keyword}"

    def unknown(
        self, name: syntax.Name, wanted: str, candidates: Collection[str], advice: str | None = None
    ) -> Exception:
        """What to raise for a name that is not the `wanted` thing."""
        if self.is_doubtful(name.text) or self.is_repeated(wanted, name.text):
            return AlreadyReported()
        what = self.what_is(name.text)
        message = f"`{name.text}` is {what}, not a {wanted}" if what else f"unknown {wanted} `{name.text}`"
        hint = did_you_mean(name.text, candidates) or (None if what else advice)
        return Mistake(message, hint, name.span)


def likely_attribute(name: str, known: Collection[str]) -> str | None:
    synonyms = (each for each in (name, *_ATTRIBUTE_SYNONYMS.get(name, ())) if each in known)
    return next(synonyms, None) or closest(name, known)


def unknown_attribute(owner: str, name: syntax.Name, known: Collection[str]) -> Mistake:
    hint = suggest(likely_attribute(name.text, known) or name.text, known)
    if (owner, name.text) == ("line", "length"):
        hint = "multiply by the length: `r = 0.2 ohm/km * 1.5 km`"
    return Mistake(f"{owner} has no attribute `{name.text}`", hint, name.span)


def in_error(span: Span, rank: Rank = Rank.OWN) -> Setting:
    """Stands for an attribute that was probably meant to be set, so that it is not reported missing as well."""
    return Setting(span, syntax.Broken(span), rank)
