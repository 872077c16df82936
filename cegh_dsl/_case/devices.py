"""Loads, sources, converters and stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .declaration import Carrier, Component, Domain, Series, attribute
from .declaration import Dimension as D

_POSITIVE, _NONNEGATIVE = Domain.POSITIVE, Domain.NONNEGATIVE
_POWER, _GAS, _HEAT = Carrier.POWER, Carrier.GAS, Carrier.HEAT


def _least(what: str, carrier: Carrier | None = None, domain: Domain = _NONNEGATIVE) -> Any:
    return attribute(D.POWER, f"Least {what}", "0", series=True, domain=domain, carrier=carrier)


def _most(what: str, carrier: Carrier | None = None, domain: Domain = _NONNEGATIVE, required: bool = False) -> Any:
    return attribute(D.POWER, f"Most {what}", series=True, domain=domain, carrier=carrier, required=required)


def _efficiency(help: str, default: str | None = None, required: bool = True) -> Any:
    return attribute(D.NUMBER, help, default, required=required, series=True, domain=_POSITIVE)


def _price(help: str, default: str | None = None, **options: Any) -> Any:
    return attribute(D.PRICE, help, default, series=True, uncertain=True, **options)


def _duration(help: str) -> Any:
    return attribute(D.DURATION, help, domain=_NONNEGATIVE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Device(Component):
    ports: ClassVar[tuple[Carrier, ...]]
    """The carriers it connects to, that of its main quantity first. Empty means one node of any carrier."""
    optional_ports: ClassVar[tuple[Carrier, ...]] = ()

    nodes: Mapping[Carrier, str]

    @property
    def carrier(self) -> Carrier:
        """The carrier of its main quantity."""
        return self.ports[0] if self.ports else next(iter(self.nodes))


@dataclass(frozen=True, kw_only=True, eq=False)
class Reactive(Device):
    """Supplies reactive power `q`: none unless one of these is set.

    An unset `q_max` is then no limit. An unset `q_min` is 0, or no limit under a `power_factor`.
    A grid's `q` has no limits but those that are set.
    """

    q_min: Series | None = attribute(D.REACTIVE_POWER, "Least reactive power supplied", series=True)
    q_max: Series | None = attribute(D.REACTIVE_POWER, "Most reactive power supplied", series=True)
    power_factor: Series | None = attribute(
        D.NUMBER, "Lowest power factor, leading or lagging", series=True, domain=Domain.POSITIVE_SHARE
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Unit(Device):
    """A device with costs, ramps and commitment on its main quantity. Limits hold while it is on."""

    cost: Series = _price("Cost of output", "0")
    cost_quadratic: Series = attribute(
        D.QUADRATIC_PRICE, "Cost of output squared", "0", series=True, domain=_NONNEGATIVE
    )
    cost_no_load: Series = attribute(D.MONEY_RATE, "Cost of being on", "0", series=True)
    cost_curve: tuple[tuple[float, float], ...] | None = attribute(
        D.COST_CURVE, "Convex cost of output while on; the end segments extend beyond the points"
    )
    ramp: Series | None = attribute(D.RAMP, "Fastest change between two steps on", series=True, domain=_NONNEGATIVE)
    initial: float | None = attribute(D.POWER, "Output before step 1")
    commit: bool = attribute(D.FLAG, "Whether it can be switched off", "false")
    cost_start: Series = attribute(D.MONEY, "Cost of a start", "0", series=True)
    cost_stop: Series = attribute(D.MONEY, "Cost of a stop", "0", series=True)
    min_up: float | None = _duration("Shortest time on")
    min_down: float | None = _duration("Shortest time off")
    on_for: float | None = _duration("How long it has been on before step 1")
    off_for: float | None = _duration("How long it has been off before step 1; for ever if neither is set")
    start_max: Series | None = _most("output in the first step on; with a `ramp`, the minimum or one step's ramp")
    stop_max: Series | None = _most("output in the last step on; with a `ramp`, the minimum or one step's ramp")
    cost_cold_start: Series | None = attribute(D.MONEY, "Replaces `cost_start` for a cold start", series=True)
    cold_after: float | None = _duration("A start after longer than this off is cold")
    firm: bool = attribute(D.FLAG, "Whether output is the same in every scenario", "false")
    cost_adjust: Series | None = attribute(
        D.PRICE, "Cost of departing from the forecast schedule", series=True, domain=_NONNEGATIVE
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class _Electric(Unit):
    p_min: Series = _least("electric power")
    p_max: Series = _most("electric power", required=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class _WithGas(Unit):
    gas_min: Series = _least("gas", _GAS)
    gas_max: Series | None = _most("gas", _GAS)


@dataclass(frozen=True, kw_only=True, eq=False)
class _WithHeat(Unit):
    heat_min: Series = _least("heat", _HEAT)
    heat_max: Series | None = _most("heat", _HEAT)


@dataclass(frozen=True, kw_only=True, eq=False)
class Load(Device):
    """A demand for `demand` times `profile`. Shedding lowers reactive power in proportion."""

    keyword = "load"
    ports = ()
    quantities = ("served", "shed")

    demand: Series = attribute(D.POWER, "Demand", required=True, series=True, uncertain=True)
    reactive: Series = attribute(D.REACTIVE_POWER, "Reactive demand, at a bus", "0", series=True, uncertain=True)
    profile: Series = attribute(D.NUMBER, "Scales `demand` and `reactive`", "1", series=True, uncertain=True)
    shed_cost: Series | None = _price("Cost of demand not served; without it all must be served")
    served_min: Series | None = attribute(D.POWER, "Least demand served", series=True, domain=_NONNEGATIVE)
    served_max: Series | None = _most("demand served")
    shed_min: Series = _least("demand shed")
    shed_max: Series | None = _most("demand shed")


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid(Unit, Reactive):
    """A connection to a wider grid. `p` is the import."""

    keyword = "grid"
    ports = (_POWER,)
    quantities = ("p", "q")

    price: Series = _price("Paid for imports", required=True)
    export_price: Series | None = _price("Earned for exports; `price` if unset")
    p_min: Series = _least("import; a negative value allows export", domain=Domain.ANY)
    p_max: Series | None = _most("import", domain=Domain.ANY)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasSource(_WithGas):
    """A well or a connection to a wider gas network."""

    keyword = "gas_source"
    ports = (_GAS,)
    quantities = ("gas",)

    price: Series = _price("Paid for gas", required=True)
    gas_min: Series = _least("gas; a negative value allows sales", domain=Domain.ANY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Generator(_Electric, Reactive):
    """A power plant whose fuel is outside the case."""

    keyword = "generator"
    ports = (_POWER,)
    quantities = ("p", "q")

    p_min: Series = _least("electric power", domain=Domain.ANY)
    p_max: Series = _most("electric power", domain=Domain.ANY, required=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasTurbine(_Electric, _WithGas, Reactive):
    """Makes electricity from gas."""

    keyword = "gas_turbine"
    ports = (_POWER, _GAS)
    quantities = ("p", "q", "gas")

    efficiency: Series = _efficiency("Electricity over gas")


@dataclass(frozen=True, kw_only=True, eq=False)
class Chp(_Electric, _WithGas, _WithHeat, Reactive):
    """Makes electricity and heat. `efficiency * gas = p + power_loss * heat`, which `p_max` limits."""

    keyword = "chp"
    ports = (_POWER, _GAS, _HEAT)
    optional_ports = (_GAS,)
    quantities = ("p", "q", "gas", "heat")

    efficiency: Series | None = _efficiency("Electricity over gas; needed with a gas node", required=False)
    heat_ratio: Series = attribute(D.NUMBER, "Heat over electricity", required=True, series=True, domain=_NONNEGATIVE)
    mode: str = attribute(
        D.CHOICE, "`extraction` makes `heat_ratio` a limit", "backpressure", choices=("backpressure", "extraction")
    )
    power_loss: Series = attribute(D.NUMBER, "Electricity given up for heat", "0", series=True, domain=_NONNEGATIVE)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasBoiler(_WithHeat, _WithGas):
    """Makes heat from gas."""

    keyword = "gas_boiler"
    ports = (_HEAT, _GAS)
    quantities = ("heat", "gas")

    heat_max: Series = _most("heat", required=True)
    efficiency: Series = _efficiency("Heat over gas")


@dataclass(frozen=True, kw_only=True, eq=False)
class ElectricBoiler(_Electric, _WithHeat):
    """Makes heat from electricity. `p` is what it draws."""

    keyword = "electric_boiler"
    ports = (_POWER, _HEAT)
    quantities = ("p", "heat")

    efficiency: Series = _efficiency("Heat over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatPump(_Electric, _WithHeat):
    """Lifts ambient heat with electricity. `p` is what it draws."""

    keyword = "heat_pump"
    ports = (_POWER, _HEAT)
    quantities = ("p", "heat")

    cop: Series = _efficiency("Coefficient of performance: heat over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerToGas(_Electric, _WithGas):
    """Makes gas from electricity. `p` is what it draws."""

    keyword = "p2g"
    ports = (_POWER, _GAS)
    quantities = ("p", "gas")

    efficiency: Series = _efficiency("Gas over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class Renewable(Reactive):
    ports = (_POWER,)
    quantities = ("p", "q", "curtailed")

    capacity: float = attribute(D.POWER, "Installed power", required=True, domain=_NONNEGATIVE)
    forecast: Series = attribute(
        D.POWER_OR_SHARE, "Power available", required=True, series=True, uncertain=True, domain=_NONNEGATIVE
    )
    curtailment_cost: Series = _price("Cost of available energy not used", "0")
    p_min: Series = _least("power fed in")
    p_max: Series | None = _most("power fed in")
    curtailed_min: Series = _least("power curtailed")
    curtailed_max: Series | None = _most("power curtailed")


@dataclass(frozen=True, kw_only=True, eq=False)
class Wind(Renewable):
    """A wind farm."""

    keyword = "wind"


@dataclass(frozen=True, kw_only=True, eq=False)
class Solar(Renewable):
    """A solar plant."""

    keyword = "solar"


def _level(help: str, default: str | None, series: bool = False) -> Any:
    return attribute(D.ENERGY_OR_SHARE, help, default, series=series, domain=_NONNEGATIVE)


def _store_efficiency(help: str) -> Any:
    return attribute(D.NUMBER, help, "1", series=True, domain=Domain.POSITIVE_SHARE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Storage(Reactive):
    """A store of any carrier. `level` is at the end of a step; `charge` and `discharge` are at the node."""

    keyword = "storage"
    ports = ()
    quantities = ("charge", "discharge", "level", "q")

    capacity: float = attribute(D.ENERGY, "Energy when full", required=True, domain=_NONNEGATIVE)
    charge_min: Series = _least("power drawn; above 0 it forces charging in that step")
    charge_max: Series = _most("power drawn", required=True)
    discharge_min: Series = _least("power supplied; above 0 it forces discharging in that step")
    discharge_max: Series = _most("power supplied", required=True)
    charge_efficiency: Series = _store_efficiency("Energy stored over energy drawn")
    discharge_efficiency: Series = _store_efficiency("Energy supplied over energy taken out")
    standing_loss: Series = attribute(
        D.RATE, "Share of the level lost in an hour, compounded", "0", series=True, domain=Domain.SHARE
    )
    level_min: Series = _level("Lowest level", "0", series=True)
    level_max: Series = _level("Highest level", "100 %", series=True)
    level_initial: float = _level("Level before step 1", "50 %")
    level_final: float | None = _level("Lowest level after the last step; `level_initial` if unset", None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Injection(Device):
    """A free flow into a node, within limits."""

    keyword = "injection"
    ports = ()
    quantities = ("flow",)

    flow_min: Series = _least("flow into the node", domain=Domain.ANY)
    flow_max: Series | None = _most("flow into the node", domain=Domain.ANY)
