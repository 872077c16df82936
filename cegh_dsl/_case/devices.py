"""Loads, sources, converters and stores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .declaration import Carrier, Domain, Formula, Series, attribute
from .declaration import Dimension as D
from .device import (
    Connection,
    Device,
    Port,
    Purchase,
    Reactive,
    Unit,
    availability,
    energy_price,
    lower_limit,
    upper_limit,
)

_NONNEGATIVE = Domain.NONNEGATIVE
_POWER, _GAS, _HEAT = Carrier.POWER, Carrier.GAS, Carrier.HEAT


def _efficiency(help: str, default: str | None = None, required: bool = True) -> Any:
    return attribute(D.NUMBER, help, default, required=required, series=True, domain=_NONNEGATIVE, conversion=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Electric(Unit):
    p_min: Series = lower_limit("electric power")
    p_max: Series = upper_limit("electric power", required=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class _WithGas(Unit):
    gas_min: Series = lower_limit("gas", _GAS)
    gas_max: Series | None = upper_limit("gas", _GAS)


@dataclass(frozen=True, kw_only=True, eq=False)
class _WithHeat(Unit):
    heat_min: Series = lower_limit("heat", _HEAT)
    heat_max: Series | None = upper_limit("heat", _HEAT)


@dataclass(frozen=True, kw_only=True, eq=False)
class Load(Device):
    """A demand for `demand` times `profile`. Shedding lowers reactive power in proportion."""

    keyword = "load"
    ports = (Port(None, draws="served"),)
    quantities = ("served", "shed")
    colour = "#aab4c0"
    equations = (
        Formula("Demand", r"\mathit{served}_t = @demand \cdot @profile", lambda load: load.shed_cost is None),
        Formula(
            "Demand that may be shed",
            r"\mathit{served}_t + \mathit{shed}_t = @demand \cdot @profile"
            r" \\ 0 \le \mathit{shed}_t \le \max(0, @demand \cdot @profile)",
            lambda load: load.shed_cost is not None,
        ),
    )

    demand: Series = attribute(D.POWER, "Demand", required=True, series=True, uncertain=True)
    reactive: Series = attribute(D.REACTIVE_POWER, "Reactive demand, at a bus", "0", series=True, uncertain=True)
    profile: Series = attribute(D.NUMBER, "Scales `demand` and `reactive`", "1", series=True, uncertain=True)
    shed_cost: Series | None = energy_price("Cost of demand not served; without it all must be served")
    served_min: Series | None = attribute(D.POWER, "Least demand served", series=True, domain=_NONNEGATIVE)
    served_max: Series | None = upper_limit("demand served")
    shed_min: Series = lower_limit("demand shed")
    shed_max: Series | None = upper_limit("demand shed")


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid(Purchase, Reactive):
    """A connection to a wider grid. `p` is the import."""

    keyword = "grid"
    ports = (Port(_POWER, supplies="p"),)
    quantities = ("p", "q")
    colour = "#332288"

    price: Series = energy_price("Paid for imports", required=True)
    export_price: Series | None = energy_price("Earned for exports; `price` if unset")
    p_min: Series = lower_limit("import; a negative value allows export", domain=Domain.ANY)
    p_max: Series | None = upper_limit("import", domain=Domain.ANY)
    demand_charge: float | None = attribute(
        D.PEAK_PRICE, "Paid on each calendar month's highest import", domain=_NONNEGATIVE
    )
    peak_initial: float = attribute(
        D.POWER, "The first month's highest import before step 1, which is paid for already", "0", domain=_NONNEGATIVE
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class GasSource(Purchase, _WithGas):
    """A well or a connection to a wider gas network."""

    keyword = "gas_source"
    ports = (Port(_GAS, supplies="gas"),)
    quantities = ("gas",)
    colour = "#009e73"

    price: Series = energy_price("Paid for gas", required=True)
    gas_min: Series = lower_limit("gas; a negative value allows sales", domain=Domain.ANY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Source(Purchase):
    """Supplies any node: a fuel that is delivered, or waste heat."""

    keyword = "source"
    ports = (Port(None, supplies="flow"),)
    quantities = ("flow",)
    colour = "#8c6d31"

    flow_min: Series = lower_limit("flow into the node; a negative value allows sales", domain=Domain.ANY)
    flow_max: Series | None = upper_limit("flow into the node", domain=Domain.ANY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Generator(_Electric, Reactive):
    """A power plant whose fuel is outside the case."""

    keyword = "generator"
    ports = (Port(_POWER, supplies="p"),)
    quantities = ("p", "q")
    colour = "#999933"

    p_min: Series = lower_limit("electric power", domain=Domain.ANY)
    p_max: Series = upper_limit("electric power", domain=Domain.ANY, required=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasTurbine(_Electric, _WithGas, Reactive):
    """Makes electricity from gas."""

    keyword = "gas_turbine"
    ports = (Port(_POWER, supplies="p"), Port(_GAS, draws="gas"))
    quantities = ("p", "q", "gas")
    colour = "#e69f00"
    equations = (Formula("Electricity from gas", r"p_t = @efficiency \cdot \mathit{gas}_t"),)

    efficiency: Series = _efficiency("Electricity over gas")


@dataclass(frozen=True, kw_only=True, eq=False)
class Chp(_Electric, _WithGas, _WithHeat, Reactive):
    """Makes electricity and heat. `efficiency * gas = p + power_loss * heat`, which `p_max` limits."""

    keyword = "chp"
    ports = (Port(_POWER, supplies="p"), Port(_GAS, draws="gas", optional=True), Port(_HEAT, supplies="heat"))
    quantities = ("p", "q", "gas", "heat")
    colour = "#d55e00"
    equations = (
        Formula("Back pressure", r"\mathit{heat}_t = @heat_ratio p_t", lambda chp: chp.mode == "backpressure"),
        Formula("Extraction", r"0 \le \mathit{heat}_t \le @heat_ratio p_t", lambda chp: chp.mode == "extraction"),
        Formula("Capacity", r"p_t + @power_loss \mathit{heat}_t \le @p_max u_t", lambda chp: chp.power_loss.any()),
        Formula(
            "Fuel", r"@efficiency \cdot \mathit{gas}_t = p_t + @power_loss \mathit{heat}_t", lambda chp: chp.has("gas")
        ),
    )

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
    ports = (Port(_HEAT, supplies="heat"), Port(_GAS, draws="gas"))
    quantities = ("heat", "gas")
    colour = "#ddcc77"
    equations = (Formula("Heat from gas", r"\mathit{heat}_t = @efficiency \cdot \mathit{gas}_t"),)

    heat_max: Series = upper_limit("heat", required=True)
    efficiency: Series = _efficiency("Heat over gas")


@dataclass(frozen=True, kw_only=True, eq=False)
class ElectricBoiler(_Electric, _WithHeat):
    """Makes heat from electricity. `p` is what it draws."""

    keyword = "electric_boiler"
    ports = (Port(_POWER, draws="p"), Port(_HEAT, supplies="heat"))
    quantities = ("p", "heat")
    colour = "#0072b2"
    equations = (Formula("Heat from electricity", r"\mathit{heat}_t = @efficiency \cdot p_t"),)

    efficiency: Series = _efficiency("Heat over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatPump(_Electric, _WithHeat):
    """Lifts ambient heat with electricity. `p` is what it draws."""

    keyword = "heat_pump"
    ports = (Port(_POWER, draws="p"), Port(_HEAT, supplies="heat"))
    quantities = ("p", "heat")
    colour = "#44aa99"
    equations = (Formula("Heat from a heat pump", r"\mathit{heat}_t = @cop \cdot p_t"),)

    cop: Series = _efficiency("Coefficient of performance: heat over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerToGas(_Electric, _WithGas):
    """Makes gas from electricity. `p` is what it draws."""

    keyword = "p2g"
    ports = (Port(_POWER, draws="p"), Port(_GAS, supplies="gas"))
    quantities = ("p", "gas")
    colour = "#882255"
    equations = (Formula("Gas from electricity", r"\mathit{gas}_t = @efficiency \cdot p_t"),)

    efficiency: Series = _efficiency("Gas over electricity")


@dataclass(frozen=True, kw_only=True, eq=False)
class Converter(Unit, Reactive):
    """Any plant, given by its operating points. `output` is the size of the flow at its first node.

    It also has a quantity named after each node: the flow into that node. While it is off, all are 0.
    """

    keyword = "converter"
    ports = ()
    quantities = ("output", "q")
    colour = "#ee7733"
    equations = (
        Formula(
            r"The flow $f_n$ into each node $n$ is a mix of the operating points $k$, with weights $\lambda \ge 0$",
            r"f_{n,t} = \sum_k \lambda_{k,t} (@points)_{k,n}, \quad \sum_k \lambda_{k,t} = u_t, \quad y_t = |f_{1,t}|",
        ),
        Formula(
            "On a curve, only two neighbouring points are mixed",
            r"\lambda_{j,t} \lambda_{k,t} = 0 \quad \text{if} \quad |j - k| \gt 1",
            lambda converter: converter.shape == "curve",
        ),
    )

    points: tuple[tuple[float, ...], ...] = attribute(
        D.POINTS, "For each operating point the flow into each node, in the order of `at`", required=True
    )
    shape: str = attribute(
        D.CHOICE,
        "`curve` is the line through the points in order, and `region` anywhere between them",
        "curve",
        choices=("curve", "region"),
    )
    output_min: Series = lower_limit("output, where that is more than the points give")
    output_max: Series | None = upper_limit("output, where that is less than the points give")

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantities", (*self.quantities, *(each.node for each in self.connections)))

    @classmethod
    def connect(cls, nodes: Sequence[tuple[str, Carrier]]) -> tuple[Connection, ...]:
        return tuple(Connection(Port(carrier, supplies=node), node, carrier) for node, carrier in nodes)

    def can_supply(self, connection: Connection) -> bool:
        return any(point[self.connections.index(connection)] > 0 for point in self.points)

    @property
    def rated(self) -> tuple[Series, Series]:
        outputs, (least, most) = [abs(point[0]) for point in self.points], super().rated
        return np.maximum(least, min(outputs)), np.minimum(most, max(outputs))


@dataclass(frozen=True, kw_only=True, eq=False)
class Renewable(Reactive):
    ports = (Port(_POWER, supplies="p"),)
    quantities = ("p", "q", "curtailed")
    equations = (
        Formula(
            "Available power",
            r"p_t + \mathit{curtailed}_t = @available \cdot @forecast, \quad p_t, \mathit{curtailed}_t \ge 0",
        ),
    )

    capacity: float = attribute(D.POWER, "Installed power", required=True, domain=_NONNEGATIVE)
    forecast: Series = attribute(
        D.POWER_OR_SHARE, "Power available", required=True, series=True, uncertain=True, domain=_NONNEGATIVE
    )
    available: Series = availability("the forecast")
    curtailment_cost: Series = energy_price("Cost of available energy not used", "0")
    p_min: Series = lower_limit("power fed in")
    p_max: Series | None = upper_limit("power fed in")
    curtailed_min: Series = lower_limit("power curtailed")
    curtailed_max: Series | None = upper_limit("power curtailed")


@dataclass(frozen=True, kw_only=True, eq=False)
class Wind(Renewable):
    """A wind farm."""

    keyword = "wind"
    colour = "#56b4e9"


@dataclass(frozen=True, kw_only=True, eq=False)
class Solar(Renewable):
    """A solar plant."""

    keyword = "solar"
    colour = "#f0d442"


def _level(help: str, default: str | None, series: bool = False) -> Any:
    return attribute(D.ENERGY_OR_SHARE, help, default, series=series, domain=_NONNEGATIVE)


def _store_efficiency(help: str) -> Any:
    return attribute(D.NUMBER, help, "1", series=True, domain=Domain.POSITIVE_SHARE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Storage(Reactive):
    """A store of any carrier. `level` is at the end of a step; `charge` and `discharge` are at the node."""

    keyword = "storage"
    ports = (Port(None, supplies="discharge", draws="charge"),)
    quantities = ("charge", "discharge", "level", "q")
    colour = "#cc79a7"
    units = {"level": "MWh"}
    equations = (
        Formula(
            "A store's level $e$, charge $c$ and discharge $d$. The binary $z$ says whether it charges."
            " It is a day-ahead decision, unless `firm_direction` is false",
            r"e_t = (1 - @standing_loss)^{\Delta} e_{t-1}"
            r" + \Delta (@charge_efficiency c_t - d_t / @discharge_efficiency - @drain)"
            r" \\ @charge_min \le c_t \le @available \cdot @charge_max z_t,"
            r" \quad @discharge_min \le d_t \le @available \cdot @discharge_max (1 - z_t)"
            r" \\ @level_min \le e_t \le @level_max",
        ),
        Formula("The starting level", "e_0 = @level_initial", lambda store: not store.cyclic),
        Formula("A cycle, from a level that is chosen the day before", "e_T = e_0", lambda store: store.cyclic),
        Formula(
            "The final level, where an unset one is the initial one",
            r"e_T \ge @level_final",
            lambda store: store.least_final is not None,
        ),
    )

    capacity: float = attribute(D.ENERGY, "Energy when full", required=True, domain=_NONNEGATIVE)
    charge_min: Series = lower_limit("power drawn; above 0 it forces charging in that step")
    charge_max: Series = upper_limit("power drawn", required=True)
    discharge_min: Series = lower_limit("power supplied; above 0 it forces discharging in that step")
    discharge_max: Series = upper_limit("power supplied", required=True)
    charge_efficiency: Series = _store_efficiency("Energy stored over energy drawn")
    discharge_efficiency: Series = _store_efficiency("Energy supplied over energy taken out")
    standing_loss: Series = attribute(
        D.RATE, "Share of the level lost in an hour, compounded", "0", series=True, domain=Domain.SHARE
    )
    level_min: Series = _level("Lowest level", "0", series=True)
    level_max: Series = _level("Highest level", "100 %", series=True)
    level_initial: float = _level("Level before step 1", "50 %")
    level_final: float | None = _level("Lowest level after the last step; `level_initial` if unset", None)
    cyclic: bool = attribute(D.FLAG, "Whether it ends at its starting level, which is chosen the day before", "false")
    value_final: float | None = attribute(
        D.PRICE, "Credit for the final less the initial level; `level_final` then has no default"
    )
    drain: Series = attribute(D.POWER, "Taken from the level; negative for an inflow", "0", series=True, uncertain=True)
    cost: Series = energy_price("Cost of energy discharged", "0")
    available: Series = availability("`charge_max` and `discharge_max`")
    firm_direction: bool = attribute(D.FLAG, "Whether to charge or discharge is decided the day before", "true")

    @property
    def least_final(self) -> float | None:
        """The level that it must end at or above, if there is one."""
        has_default = self.level_final is None and not self.cyclic and self.value_final is None
        return self.level_initial if has_default else self.level_final


@dataclass(frozen=True, kw_only=True, eq=False)
class Injection(Device):
    """A free flow into a node, within limits."""

    keyword = "injection"
    ports = (Port(None, supplies="flow"),)
    quantities = ("flow",)

    flow_min: Series = lower_limit("flow into the node", domain=Domain.ANY)
    flow_max: Series | None = upper_limit("flow into the node", domain=Domain.ANY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Capacitor(Device):
    """A bank of capacitors or reactors. How many of its steps are switched in is chosen the day before."""

    keyword = "capacitor"
    ports = (Port(_POWER),)
    quantities = ("q", "position")
    units = {"q": "Mvar", "position": ""}
    equations = (
        Formula(
            "Reactive power of the steps that are switched in, where $V$ is the squared voltage",
            r"q_t = @q_step \cdot n_t V_t, \quad n_t \in \{0, \dots, @steps\}",
        ),
    )

    q_step: float = attribute(D.REACTIVE_POWER, "Supplied by one step at 1 pu; negative for a reactor", required=True)
    steps: float = attribute(D.COUNT, "How many equal steps it has", "1")
    position_initial: float = attribute(D.COUNT, "How many are switched in before step 1", "0")
    cost_switch: Series = attribute(
        D.MONEY, "Cost of each step switched in or out", "0", series=True, domain=Domain.NONNEGATIVE
    )
