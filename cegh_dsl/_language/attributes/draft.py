"""A component or block while its attributes are worked out and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._case import Attribute, Carrier, Connection, Dimension
from ..._case.algebra import SWITCHES
from ..._case.device import carrier_of
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..structure.outline import Rank, Settings


@dataclass(slots=True, eq=False)
class Draft:
    kind: Any
    name: str
    span: Span | None
    attributes: Mapping[str, Attribute]
    settings: Settings
    table: syntax.Table | None = None
    nodes: tuple[Draft, ...] | None = ()
    """None if they are in error."""
    carrier: Carrier | None = None
    connections: tuple[Connection, ...] = ()
    """A device's, in the order of `nodes`."""
    values: dict[str, Any] = field(default_factory=dict)
    """In fixed units. An attribute that is in error has no entry."""
    by_step: set[str] = field(default_factory=set)
    """The attributes that were given a series, and not one value."""
    varying: set[str] = field(default_factory=set)
    """Those, and the ones that are worked out for each step, as from the clock."""

    def __getitem__(self, name: str) -> Any:
        try:
            return self.values[name]
        except KeyError:
            raise AlreadyReported from None

    def states(self, name: str) -> bool:
        """Whether the case gives the attribute a value, as opposed to its declared default."""
        if name in self.settings and name not in self.values:
            raise AlreadyReported
        return name in self.settings

    def has_port(self, carrier: Carrier) -> bool:
        if self.nodes is None:
            raise AlreadyReported
        return self.node_at(carrier) is not None

    def node_at(self, carrier: Carrier | None) -> Draft | None:
        """The node at the port for that carrier, which for gas may be a hub. Without a carrier, the first node."""
        nodes = self.nodes or ()
        ports = [each.port.carrier or each.carrier for each in self.connections] or [
            node.kind.carrier for node in nodes
        ]
        return next((node for node, port in zip(nodes, ports, strict=True) if carrier in (None, port)), None)

    def carrier_in(self, attribute: Attribute) -> Carrier | None:
        """What an attribute is an amount of."""
        node = self.node_at(attribute.carrier)
        return node.carrier if node else attribute.carrier or self.carrier

    @property
    def quantities(self) -> tuple[str, ...]:
        declared = getattr(self.kind, "quantities", ())
        flows = (name for connection in self.connections for name in connection.port.flows)
        providers = self["providers"] if "providers" in self.attributes else ()
        return tuple(dict.fromkeys((*declared, *flows, *providers, *(SWITCHES if "commit" in self.attributes else ()))))

    def carrier_of(self, quantity: str) -> Carrier | None:
        """None if the quantity's port is not connected."""
        if self.nodes is None:
            raise AlreadyReported
        return carrier_of(self.kind, self.connections, quantity) if self.connections else self.carrier

    def rank(self, *names: str) -> int:
        return max((self.settings[name].rank for name in names if name in self.settings), default=-1)

    def place(self, *names: str) -> Span | None:
        """Where the one with the highest rank is stated, such as in a variant rather than a default."""
        name = max(names, key=self.rank)
        return self.settings[name].key if name in self.settings else self.span

    def mistake(self, names: str, message: str, hint: str | None = None) -> Mistake:
        """About the attributes in `names`. A default or a table's column that is wrong for many is reported once."""
        blamed = max(names.split(), key=self.rank)
        setting = self.settings.get(blamed)
        if setting and setting.rank is Rank.DEFAULT:
            return Mistake(f"for `{self.name}`, {message}", hint, setting.key, once=(setting.key, names))
        once = (self.table, message) if self.table and not setting else None
        return Mistake(message, hint, self.place(blamed), once=once)

    def show(self, name: str, value: float) -> str:
        unit = _SHOWN_UNITS.get(self.attributes[name].dimension, "")
        return f"`{name}` ({value:.10g}{unit}{'' if name in self.settings else ', by default'})"


_SHOWN_UNITS = {
    Dimension.POWER: " MW",
    Dimension.POWER_OR_SHARE: " MW",
    Dimension.REACTIVE_POWER: " Mvar",
    Dimension.ENERGY: " MWh",
    Dimension.ENERGY_OR_SHARE: " MWh",
    Dimension.VOLTAGE_PU: " pu",
    Dimension.ANGLE: " deg",
    Dimension.PRESSURE: " bar",
    Dimension.TEMPERATURE: " K",
    Dimension.LENGTH: " m",
}
