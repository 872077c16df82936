"""What `name.attribute`, `name.quantity[t]` and `variable[...]` stand for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..._case import (
    Attribute,
    Bus,
    Capacitor,
    Carrier,
    Chp,
    Compressor,
    Converter,
    Device,
    Dimension,
    EnergyContent,
    GasNode,
    Line,
    Load,
    Node,
    Reserve,
    Target,
    Unit,
    Variable,
)
from ..._case.algebra import ROOTS, SWITCHES, Datum, Decision, Positions, indexed_name
from ..._text.wording import suggest
from .. import syntax, units
from ..attributes.draft import Draft
from ..attributes.measures import fixed_unit
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Span
from .dimensions import PLAIN, Fuel, common_fuel, size_of, without_per_unit
from .frames import Budget, Frame, Index, Members, combinations
from .terms import Bend, Term, aligned, gathered, numbers, scaled

# Looking at one component takes about as long as computing this many values.
_LOOKUP = 20


@dataclass(frozen=True)
class Declared:
    """A `variable` statement, expanded."""

    name: str
    indices: tuple[str, ...]
    time: int | None
    """Which of the indices is the step."""
    elements: Mapping[str, Variable]
    dimensions: units.Dimensions
    unit: units.Unit | None
    size: float
    """Of the unit that its elements are in."""

    def at(self, indices: Sequence[Index], frame: Frame, budget: Budget, span: Span) -> Term:
        """A step among the indices counts from 0 and is inside the horizon."""
        steps = np.zeros(frame.size, dtype=np.int64) if self.time is None else indices[self.time]
        assert not isinstance(steps, Members)
        labels, which = combinations([index for i, index in enumerate(indices) if i != self.time], frame.size)
        names = tuple(indexed_name(self.name, each) for each in labels)
        budget.compute(len(names) * (_LOOKUP + steps.max() / _LOOKUP), span)
        budget.state(frame.size, span)
        known = np.array([name in self.elements for name in names])[which]
        if known.all():
            known = np.array([self.elements[name].exists for name in names])[which, steps]
        if not known.all():
            row = int(known.argmin())
            hint = "it exists only where its own `for` and `if` say; leave the rest out with `if`"
            raise Mistake(f"`{span.text}` is out of range{frame.where(row)}", hint)
        elements = [self.elements[name] for name in names]
        decision = Decision(names, "value", which, steps, np.array([each.day_ahead for each in elements]))
        nonnegative = all(each.least.min() >= 0 for each in elements)
        return scaled(Term(decision, self.dimensions, self.unit, nonnegative=nonnegative), self.size)


@dataclass
class References:
    drafts: Mapping[str, Draft]
    blocks: Mapping[str, Draft]
    uncertain: Collection[Target]
    steps: int
    budget: Budget
    report: Report

    def term(self, owners: Members, written: syntax.Member, steps: Positions | None, span: Span, whole: Span) -> Term:
        """`whole` is the statement. Where a quantity and an attribute share a name, an index asks for the quantity."""
        member = written.attribute.text
        self.budget.compute(len(owners.names) * (_LOOKUP + self.steps / _LOOKUP), span)
        drafts = [self._owner(name, member) for name in owners.names]
        decided = [self._is_quantity(draft, written, steps is not None) for draft in drafts]
        if not any(decided):
            if member == "demand" and not _mentions_profile(whole):
                self._warn_of_profile(drafts, span)
            return self._attribute(drafts, member, owners.which, steps, span)
        if not all(decided):
            names = drafts[decided.index(True)].name, drafts[decided.index(False)].name
            raise Mistake(f"`{member}` is a decision for `{names[0]}` but data for `{names[1]}`")
        if steps is None:
            raise Mistake(f"`{span.text}` is a decision in each step, so it needs one", f"write `{span.text}[t]`")
        self.budget.state(len(steps), span)
        return self._quantity(drafts, member, owners.which, steps, span)

    def words(self, owners: Members, member: str) -> list[set[str]] | None:
        """For each owner the nodes, the kind or the choice that `member` names; None if it names none of these."""
        found = []
        for draft in (self._owner(name, member) for name in owners.names):
            if member == "kind":
                found.append({draft.kind.keyword})
            elif member in ("at", "from", "to"):
                if draft.nodes is None:
                    raise AlreadyReported
                if not draft.nodes or issubclass(draft.kind, Device) != (member == "at"):
                    hint = "a device is `at` its nodes, and a branch goes `from` one `to` another"
                    raise Mistake(f"`{draft.name}` has no `{member}`", hint)
                nodes = draft.nodes if member == "at" else [draft.nodes[member == "to"]]
                found.append({node.name for node in nodes})
            elif (declared := draft.attributes.get(member)) and _is_word(declared):
                value = draft[member]
                found.append({value if isinstance(value, str) else str(value).lower()})
            else:
                return None
        return found

    def _owner(self, name: str, member: str) -> Draft:
        """A component may share a block's name, and an attribute that both have is then the component's."""
        own, block = self.drafts.get(name), self.blocks.get(name)
        if block and (own is None or (member in block.attributes and member not in own.attributes)):
            return block
        return self.drafts[name]

    def _is_controlled(self, line: Draft, setting: str) -> bool:
        """Else the setting is data. Once any line is switched, every line has the quantity `closed`."""
        if setting != "closed":
            return line[f"{setting}_min"] is not None
        return self._has_switches

    @cached_property
    def _has_switches(self) -> bool:
        states = (each["closed"] for each in self.drafts.values() if each.kind is Line)
        return any(isinstance(closed, str) or not closed.all() for closed in states)

    def _is_quantity(self, draft: Draft, written: syntax.Member, indexed: bool) -> bool:
        member = written.attribute.text
        quantities = draft.quantities
        if member not in quantities and member not in draft.attributes:
            if draft.nodes is None and draft.kind is Converter:
                raise AlreadyReported
            whose = f"the {draft.kind.keyword} `{draft.name}`" if draft.span else f"`{draft.name}`"
            hint = suggest(member, [*quantities, *draft.attributes])
            raise Mistake(f"{whose} has no quantity or attribute `{member}`", hint, written.attribute.span)
        if member in getattr(draft.kind, "settings", ()):
            return self._is_controlled(draft, member)
        return member in quantities and (indexed or member not in draft.attributes)

    def _warn_of_profile(self, drafts: Sequence[Draft], span: Span) -> None:
        for draft in drafts:
            if draft.kind is Load and ((draft["profile"] != 1).any() or (draft.name, "profile") in self.uncertain):
                hint = "multiply it by the load's `profile[t]`, or use its `served[t]`"
                self.report.warn(span, f"this leaves out the `profile` that scales the demand of `{draft.name}`", hint)
                return

    def _attribute(
        self, drafts: Sequence[Draft], member: str, which: Positions, steps: Positions | None, span: Span
    ) -> Term:
        declared = {_unit_of(draft, member) for draft in drafts}
        if len(declared) > 1:
            raise Mistake(f"`{member}` does not measure the same thing for all of these components")
        if (unit := declared.pop()) is None:
            raise Mistake(f"`{span.text}` is not a number", "a flag or a choice can follow `if`")
        values, uncertain = [], False
        for draft in drafts:
            stated = "price" if member == "export_price" and draft[member] is None else member
            if draft[stated] is None:
                raise Mistake(f"`{draft.name}` has no `{member}`", "set it, or leave this component out of the set")
            value = draft[stated].kwh if isinstance(draft[stated], EnergyContent) else draft[stated]
            varies = (draft.name, member) in self.uncertain or (draft.name, stated) in self.uncertain
            if steps is None and self.steps > 1 and (varies or np.ptp(value)):
                raise Mistake(f"`{draft.name}.{member}` can differ by step, so it needs one", f"write `{span.text}[t]`")
            values.append(np.ravel(value)[:1] if steps is None else np.broadcast_to(value, self.steps))
            uncertain |= varies
        steps = np.zeros_like(which) if steps is None else steps
        fuel = common_fuel(_fuel_in(draft, member) for draft in drafts if "[power]" in unit.dimensions)
        term = numbers(np.array(values)[which, steps] * size_of(unit), without_per_unit(unit.dimensions), fuel=fuel)
        if not uncertain:
            return term
        self.budget.state(len(which), span)
        datum = Datum(tuple(draft.name for draft in drafts), member, which, steps)
        return replace(term, expression=datum, nonnegative=False)

    def _quantity(self, drafts: Sequence[Draft], member: str, which: Positions, steps: Positions, span: Span) -> Term:
        for draft in drafts:
            self._refuse_unavailable(draft, member)
        if member in SWITCHES:
            return _switch(drafts, member, which, steps, span)
        unit = units.unit(drafts[0].kind.unit_of(member))
        is_root = member in ROOTS and issubclass(drafts[0].kind, Node)
        if len({draft.kind.unit_of(member) for draft in drafts}) > 1:
            raise Mistake(f"`{member}` does not measure the same thing for all of these components")
        if is_root and member == "v" and self.blocks["power"]["flow"] == "dc":
            return numbers(np.ones(len(which)), unit=unit)
        day_ahead = np.array([_is_firm(draft, member) for draft in drafts])
        term = Term(
            Decision(tuple(draft.name for draft in drafts), member, which, steps, day_ahead),
            without_per_unit(unit.dimensions),
            unit,
            fuel=None if is_root else common_fuel(_fuel_of(draft, member) for draft in drafts),
            concave=Bend(span, is_root=True) if is_root else None,
        )
        if unit.zero:  # A schedule has temperatures in degC, and the algebra in K.
            zero = numbers(np.full(len(which), unit.zero), term.dimensions)
            term = replace(gathered("sum", len(which), aligned([term, zero]), span), offset=True)
        return term

    def _refuse_unavailable(self, draft: Draft, member: str) -> None:
        kind, name = draft.kind, draft.name
        if issubclass(kind, Node) and member == "price":
            raise Mistake("a node's `price` is known only after solving", "use a source's `price`, which is data")
        if member in getattr(kind, "dynamic_quantities", ()):
            block, switch = ("gas", "linepack") if kind.carrier is Carrier.GAS else ("heat", "dynamic")
            if not self.blocks[block][switch]:
                raise Mistake(f"`{name}` has a `{member}` only with `{block} {{ {switch} = true }}`")
            branches = (each for each in self.drafts.values() if not issubclass(each.kind, Device))
            if issubclass(kind, Node) and not any(draft in (each.nodes or ()) for each in branches):
                raise Mistake(f"`{name}` has no `{member}`, because no pipe touches it")
        if kind is Bus and member == "angle" and self.blocks["power"]["flow"] == "ac":
            hint = "limit a line with `angle_min` and `angle_max`, or write `power { flow = dc }`"
            raise Mistake("under AC power flow, an `angle` is not convex", hint)
        if kind is Compressor and member == "ratio":
            hint = "compare the pressures instead: `outlet.pressure[t] <= 1.3 * inlet.pressure[t]`"
            raise Mistake("a compressor's `ratio` divides one decision by another, which is not convex", hint)
        if kind is GasNode and draft["pressure_max"] is None:
            raise Mistake(f"the pressure at `{name}` has no limit", "give the node a `pressure_max`")
        if issubclass(kind, Device) and draft.carrier_of(member) is None:
            carrier = next((port.carrier for port in kind.ports if member in port.flows), Carrier.POWER)
            raise Mistake(f"`{name}` has no `{member}`, because it is at no {carrier} node")


def _unit_of(draft: Draft, member: str) -> units.Unit | None:
    attribute = draft.attributes[member]
    if isinstance(content := draft[member], EnergyContent):
        return units.unit(f"kWh/{content.per}")
    is_flags = attribute.dimension is Dimension.FLAG and attribute.series
    return fixed_unit(Dimension.NUMBER if is_flags else attribute.dimension)


def _is_word(attribute: Attribute) -> bool:
    """A series of flags is numbers: 1 and 0."""
    return attribute.dimension in (Dimension.FLAG, Dimension.CHOICE, Dimension.LABEL) and not attribute.series


@lru_cache(maxsize=1)
def _mentions_profile(statement: Span) -> bool:
    return ".profile" in statement.text


def _is_firm(draft: Draft, member: str) -> bool:
    if draft.kind is Reserve or member in draft.kind.settings or (draft.kind is Capacitor and member == "position"):
        return True
    if not issubclass(draft.kind, Unit) or not draft["firm"] or member == "q":
        return False
    if draft.kind is Converter:
        return member in ("output", draft.connections[0].node)
    return member == "p" or not (draft.kind is Chp and draft["mode"] == "extraction")


def _switch(drafts: Sequence[Draft], member: str, which: Positions, steps: Positions, span: Span) -> Term:
    """A unit that does not commit is always on."""
    commits = np.array([draft["commit"] for draft in drafts])
    free, rows = commits[which], np.arange(len(which))
    always = numbers(~free * float(member == "on"), PLAIN)
    if not free.any():
        return always
    names = tuple(draft.name for draft in drafts if draft["commit"])
    decision = Decision(names, member, (np.cumsum(commits) - 1)[which[free]], steps[free], commits[commits])
    term = Term(decision, nonnegative=True)
    return term if free.all() else gathered("sum", len(which), [(rows[free], term), (rows, always)], span)


def _fuel_in(draft: Draft, attribute: str) -> Fuel:
    declared = draft.attributes[attribute]
    return _fuel(draft.carrier_in(declared), draft.node_at(declared.carrier))


def _fuel_of(draft: Draft, quantity: str) -> Fuel:
    connected = zip(draft.nodes or (), draft.connections, strict=False)
    node = next((node for node, each in connected if quantity in each.port.flows), draft.node_at(None))
    return _fuel(draft.carrier_of(quantity), node)


def _fuel(carrier: Carrier | None, node: Draft | None) -> Fuel:
    if carrier is Carrier.GAS:
        return Carrier.GAS
    return node["heating_value"] if node and carrier is Carrier.HUB else None
