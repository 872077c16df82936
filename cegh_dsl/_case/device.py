"""What kinds of device are declared with: their ports, and the attributes that many of them share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .declaration import Carrier, Component, Domain, Formula, Series, attribute, attributes_of
from .declaration import Dimension as D

_NONNEGATIVE = Domain.NONNEGATIVE


def lower_limit(what: str, carrier: Carrier | None = None, domain: Domain = _NONNEGATIVE) -> Any:
    return attribute(D.POWER, f"Least {what}", "0", series=True, domain=domain, carrier=carrier)


def upper_limit(
    what: str, carrier: Carrier | None = None, domain: Domain = _NONNEGATIVE, required: bool = False
) -> Any:
    return attribute(D.POWER, f"Most {what}", series=True, domain=domain, carrier=carrier, required=required)


def energy_price(help: str, default: str | None = None, **options: Any) -> Any:
    return attribute(D.PRICE, help, default, series=True, uncertain=True, **options)


def time_span(help: str) -> Any:
    return attribute(D.DURATION, help, domain=_NONNEGATIVE)


@dataclass(frozen=True)
class Port:
    """Where a kind of device meets a network. It feeds the node the quantity `supplies` less the quantity `draws`."""

    carrier: Carrier | None
    """None for a node of any carrier."""
    supplies: str | None = None
    draws: str | None = None
    optional: bool = False

    def accepts(self, carrier: Carrier) -> bool:
        """A hub can take the place of a gas node."""
        return self.carrier in (None, carrier) or (self.carrier, carrier) == (Carrier.GAS, Carrier.HUB)

    @property
    def flows(self) -> dict[str, float]:
        """Its quantities, each with the sign that makes it a flow into the node."""
        return {name: sign for name, sign in ((self.supplies, 1.0), (self.draws, -1.0)) if name}


@dataclass(frozen=True)
class Connection:
    """A port of one device, at its node."""

    port: Port
    node: str
    carrier: Carrier


@dataclass(frozen=True, kw_only=True, eq=False)
class Device(Component):
    ports: ClassVar[tuple[Port, ...]]
    """That of its main quantity first. A kind without any makes its own in `connect`."""
    colour: ClassVar[str] = "#5b6878"
    """In the report. Those in use are from the palettes of Okabe and Ito and of Paul Tol."""
    equations: ClassVar[tuple[Formula, ...]] = ()
    """Only for display. A kind adds to those of its bases."""

    connections: tuple[Connection, ...]

    @classmethod
    def connect(cls, nodes: Sequence[tuple[str, Carrier]]) -> tuple[Connection, ...]:
        """Put each node at the port that accepts it, in the order of the ports."""
        return tuple(Connection(port, *node) for port in cls.ports for node in nodes if port.accepts(node[1]))

    @property
    def carrier(self) -> Carrier:
        """The carrier of its main quantity."""
        return self.connections[0].carrier

    @cached_property
    def nodes(self) -> Mapping[Carrier, str]:
        """Its first node of each carrier."""
        nodes: dict[Carrier, str] = {}
        for connection in self.connections:
            nodes.setdefault(connection.carrier, connection.node)
        return nodes

    def can_supply(self, connection: Connection) -> bool:
        return connection.port.supplies is not None

    @property
    def at_bus(self) -> Connection | None:
        """The first, where reactive power goes."""
        return next((each for each in self.connections if each.carrier is Carrier.POWER), None)

    def has(self, quantity: str) -> bool:
        """A quantity is absent if its port is not connected."""
        return carrier_of(type(self), self.connections, quantity) is not None

    def carrier_of(self, quantity: str) -> Carrier:
        return carrier_of(type(self), self.connections, quantity) or self.carrier


def carrier_of(kind: type[Device], connections: Sequence[Connection], quantity: str) -> Carrier | None:
    """That of the node which a quantity flows through, or else the main one. None if the device lacks that node."""
    for connection in connections:
        if quantity in connection.port.flows:
            return connection.carrier
    if quantity == "q":
        return Carrier.POWER if any(each.carrier is Carrier.POWER for each in connections) else None
    return None if any(quantity in port.flows for port in kind.ports) else connections[0].carrier


@dataclass(frozen=True, kw_only=True, eq=False)
class Reactive(Device):
    """Supplies reactive power `q`: none unless one of these is set.

    An unset `q_max` is then no limit. An unset `q_min` is 0, or no limit under a `power_factor`.
    A grid's `q` has no limits but those that are set.
    """

    units = {"q": "Mvar"}

    q_min: Series | None = attribute(D.REACTIVE_POWER, "Least reactive power supplied", series=True)
    q_max: Series | None = attribute(D.REACTIVE_POWER, "Most reactive power supplied", series=True)
    power_factor: Series | None = attribute(
        D.NUMBER, "Lowest power factor, leading or lagging", series=True, domain=Domain.POSITIVE_SHARE
    )


def availability(what: str) -> Any:
    return attribute(D.NUMBER, f"Scales {what}; 0 is an outage", "1", series=True, domain=Domain.SHARE)


def _ramp(help: str) -> Any:
    return attribute(D.RAMP, help, series=True, domain=_NONNEGATIVE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Unit(Device):
    """A device with costs, ramps and commitment on its main quantity. Limits hold while it is on."""

    units = {"on": "", "start": "", "stop": ""}

    cost: Series = energy_price("Cost of output", "0")
    cost_quadratic: Series = attribute(
        D.QUADRATIC_PRICE, "Cost of output squared", "0", series=True, domain=_NONNEGATIVE
    )
    cost_no_load: Series = attribute(D.MONEY_RATE, "Cost of being on", "0", series=True)
    cost_curve: tuple[tuple[float, float], ...] | None = attribute(
        D.COST_CURVE, "Convex cost of output while on; the end segments extend beyond the points"
    )
    ramp: Series | None = _ramp("Fastest change between two steps on")
    ramp_up: Series | None = _ramp("Fastest rise, in place of `ramp`")
    ramp_down: Series | None = _ramp("Fastest fall, in place of `ramp`")
    available: Series = availability("the maximum, and a negative minimum")
    initial: float | None = attribute(D.POWER, "Output before step 1")
    commit: bool = attribute(D.FLAG, "Whether it can be switched off", "false")
    cost_start: Series = attribute(D.MONEY, "Cost of a start", "0", series=True)
    cost_stop: Series = attribute(D.MONEY, "Cost of a stop", "0", series=True)
    min_up: float | None = time_span("Shortest time on")
    min_down: float | None = time_span("Shortest time off")
    on_for: float | None = time_span("How long it has been on before step 1")
    off_for: float | None = time_span("How long it has been off before step 1; for ever if neither is set")
    start_max: Series | None = upper_limit(
        "output, either way, in the first step on; with a `ramp`, the minimum or one step's ramp"
    )
    stop_max: Series | None = upper_limit(
        "output, either way, in the last step on; with a `ramp`, the minimum or one step's ramp"
    )
    cost_cold_start: Series | None = attribute(D.MONEY, "Replaces `cost_start` for a cold start", series=True)
    cold_after: float | None = time_span("A start after longer than this off is cold")
    cost_start_after: tuple[tuple[float, float], ...] | None = attribute(
        D.START_COSTS, "From that long off, each cost replaces `cost_start`"
    )
    must_run: Series = attribute(D.FLAG, "Where it must be on, unless it is unavailable", "false", series=True)
    starts_per_day: float | None = attribute(D.COUNT, "Most starts in a calendar day", domain=_NONNEGATIVE)
    starts_today: float = attribute(D.COUNT, "Starts on the first day before step 1", "0", domain=_NONNEGATIVE)
    emissions: Series | None = attribute(D.EMISSION_FACTOR, "Emitted for each MWh of output", series=True)
    firm: bool = attribute(D.FLAG, "Whether output is the same in every scenario", "false")
    cost_adjust: Series | None = attribute(
        D.PRICE, "Cost of departing from the forecast schedule", series=True, domain=_NONNEGATIVE
    )
    stop_excess: float | None = None
    """How far `initial`, with its reserves called, was beyond its own step's stop limit. Else step 1's limit holds."""

    @property
    def rated(self) -> tuple[Series, Series]:
        """The least and the most of its main quantity, when it is fully available. The most may be infinite."""
        least, most = (getattr(self, f"{self.quantities[0]}_{end}") for end in ("min", "max"))
        return least, np.full(least.shape, np.inf) if most is None else most

    @property
    def availability(self) -> Series:
        """`available`, or 0 where an efficiency or a COP is 0."""
        kind: type = type(self)
        factors = (getattr(self, name) for name, declared in attributes_of(kind).items() if declared.conversion)
        return self.available * np.all([factor > 0 for factor in factors if factor is not None], axis=0)

    @property
    def ramps(self) -> tuple[Series | None, Series | None]:
        """Up and down."""
        up, down = (self.ramp if each is None else each for each in (self.ramp_up, self.ramp_down))
        return up, down


@dataclass(frozen=True, kw_only=True, eq=False)
class Purchase(Unit):
    """A unit whose main quantity is bought from outside the case."""

    price: Series = energy_price("Paid for what it supplies", "0")
