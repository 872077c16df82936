"""Nodes, branches and the settings of the three networks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .declaration import Carrier, Component, Domain, Series, attribute
from .declaration import Dimension as D

_POSITIVE, _NONNEGATIVE = Domain.POSITIVE, Domain.NONNEGATIVE


def _temperature(help: str, series: bool = False) -> Any:
    return attribute(D.TEMPERATURE, help, series=series, domain=_POSITIVE)


def _ending(what: str) -> Any:
    help = (
        f"How a scenario ends a cyclic horizon: each pipe the `same` as it began, or with at least the `total` {what}. "
        "Unset, it is `total` for several pipes whose demand is uncertain, and for more than ten gas pipes"
    )
    return attribute(D.CHOICE, help, choices=("same", "total"))


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerSettings:
    """Settings of the electricity network."""

    keyword: ClassVar[str] = "power"

    flow: str = attribute(D.CHOICE, "Full AC power flow, or the lossless DC model", "ac", choices=("ac", "dc"))
    base_power: float = attribute(D.APPARENT_POWER, "The base of values in pu", "100 MVA", domain=_POSITIVE)
    loss_cost: Series = attribute(D.PRICE, "Charge on line losses", "0", series=True, domain=_NONNEGATIVE)
    radial: bool = attribute(D.FLAG, "Whether the closed lines must form trees that feed every bus", "false")
    switch_every: float | None = attribute(
        D.DURATION, "How often a free switch may change; once for the horizon if unset", domain=_POSITIVE
    )
    outages: tuple[str, ...] | str | None = attribute(
        D.NAMES, "Lines of which any one may be lost, under `flow = dc`", choices=("all",)
    )

    def may_lose(self, line: str) -> bool:
        return self.outages == "all" or line in (self.outages or ())

    def switching_periods(self, steps: int, hours: float, lines: Iterable["Line"]) -> NDArray[np.int64]:
        """Numbers the period of each step from 0. A free switch keeps its state within one."""
        first = next((line.may_switch_in for line in lines if line.may_switch_in is not None), 0.0)
        begun = np.floor((np.arange(steps) * hours - first) / (self.switch_every or np.inf) + 1e-9)
        return np.unique(begun, return_inverse=True)[1].astype(np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasSettings:
    """Properties of the gas."""

    keyword: ClassVar[str] = "gas"

    heating_value: float = attribute(D.HEATING_VALUE, "Energy in a normal volume", "11 kWh/m3", domain=_POSITIVE)
    relative_density: float = attribute(D.NUMBER, "Density relative to air", "0.6", domain=_POSITIVE)
    temperature: float = attribute(D.TEMPERATURE, "Temperature in the pipes", "10 degC", domain=_POSITIVE)
    compressibility: float = attribute(D.NUMBER, "Compressibility factor Z", "0.9", domain=_POSITIVE)
    linepack: bool = attribute(D.FLAG, "Whether pipes store gas", "false")
    ending: str | None = _ending("gas")


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatSettings:
    """Temperatures and properties of the heating water."""

    keyword: ClassVar[str] = "heat"

    supply_temperature: float = attribute(D.TEMPERATURE, "In the supply pipes", "85 degC", domain=_POSITIVE)
    return_temperature: float = attribute(D.TEMPERATURE, "In the return pipes", "50 degC", domain=_POSITIVE)
    ambient: Series = attribute(D.TEMPERATURE, "Around the pipes", "10 degC", series=True, domain=_POSITIVE)
    density: float = attribute(D.DENSITY, "Density of the water", "1000 kg/m3", domain=_POSITIVE)
    specific_heat: float = attribute(D.SPECIFIC_HEAT, "Specific heat of the water", "4.18 kJ/kg/K", domain=_POSITIVE)
    dynamic: bool = attribute(D.FLAG, "Whether temperatures are decisions, and travel with fixed water flows", "false")
    ending: str | None = _ending("heat")


@dataclass(frozen=True, kw_only=True, eq=False)
class Node(Component):
    carrier: ClassVar[Carrier]
    dynamic_quantities: ClassVar[tuple[str, ...]] = ()
    """Those of its quantities that it has only in a network with memory."""
    units = {"price": "currency/MWh"}

    x: float | None = attribute(D.NUMBER, "Horizontal position in a diagram")
    y: float | None = attribute(D.NUMBER, "Vertical position in a diagram")


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch(Component):
    carrier: ClassVar[Carrier]
    dynamic_quantities: ClassVar[tuple[str, ...]] = ()
    """Those of its quantities that it has only in a network with memory."""

    from_node: str
    to_node: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Bus(Node):
    """A node of the electricity network."""

    keyword = "bus"
    carrier = Carrier.POWER
    quantities = ("v", "angle", "price")
    units = {"v": "pu", "angle": "deg"}

    voltage: float | None = attribute(D.VOLTAGE, "Nominal voltage, line to line", domain=_POSITIVE)
    v_min: Series = attribute(D.VOLTAGE_PU, "Lowest voltage", "0.95", series=True, domain=_NONNEGATIVE)
    v_max: Series = attribute(D.VOLTAGE_PU, "Highest voltage", "1.05", series=True, domain=_POSITIVE)
    v_set: Series | None = attribute(D.VOLTAGE_PU, "Voltage held, in place of limits", series=True, domain=_POSITIVE)
    angle_set: float | None = attribute(D.ANGLE, "Angle held. Two in one island fix the flow between them")
    shunt_p: float = attribute(D.POWER, "Active power drawn at 1 pu", "0")
    shunt_q: float = attribute(D.REACTIVE_POWER, "Reactive power supplied at 1 pu", "0")


@dataclass(frozen=True, kw_only=True, eq=False)
class Line(Branch):
    """A line, cable or transformer: an ideal transformer at `from`, then a pi section.

    `closed`, `ratio` and `shift` are quantities where they are chosen, the day before, or change with time.
    """

    keyword = "line"
    carrier = Carrier.POWER
    settings = ("closed", "ratio", "shift")
    quantities = ("p", "q", "loss", *settings)
    units = {"q": "Mvar", "closed": "", "ratio": "", "shift": "deg"}

    x: float = attribute(D.IMPEDANCE, "Series reactance; in ohm, as seen from `to`", required=True)
    r: float = attribute(D.IMPEDANCE, "Series resistance; in ohm, as seen from `to`", "0")
    b: float = attribute(D.ADMITTANCE, "Total charging susceptance; in S, as seen from `to`", "0")
    ratio: Series = attribute(
        D.NUMBER, "Off-nominal tap ratio at `from`; a tap changer starts there", "1", series=True, domain=_POSITIVE
    )
    shift: float = attribute(D.ANGLE, "Phase shift; positive delays `to`", "0")
    rating: Series | None = attribute(D.APPARENT_POWER, "Limit at both ends", series=True, domain=_NONNEGATIVE)
    i_max: Series | None = attribute(
        D.CURRENT, "Current limit at both ends; in A, as seen from `from`", series=True, domain=_NONNEGATIVE
    )
    p_max: Series | None = attribute(D.POWER, "Limit at both ends, either way", series=True, domain=_NONNEGATIVE)
    q_max: Series | None = attribute(
        D.REACTIVE_POWER, "Limit at both ends, either way", series=True, domain=_NONNEGATIVE
    )
    angle_min: Series | None = attribute(D.ANGLE, "Least angle at `from` minus that at `to`", series=True)
    angle_max: Series | None = attribute(D.ANGLE, "Greatest angle at `from` minus that at `to`", series=True)
    rating_emergency: Series | None = attribute(
        D.APPARENT_POWER, "In place of its usual limits, after an outage", series=True, domain=_NONNEGATIVE
    )
    closed: Series | str = attribute(
        D.FLAG, "Whether it is in service; `free` leaves that to the run", "true", series=True, choices=("free",)
    )
    closed_initial: bool | None = attribute(
        D.FLAG, "A free switch before step 1; if unset, its first state costs nothing"
    )
    cost_switch: Series = attribute(D.MONEY, "Cost of opening or closing it", "0", series=True, domain=_NONNEGATIVE)
    ratio_min: float | None = attribute(D.NUMBER, "Lowest ratio of its tap changer", domain=_POSITIVE)
    ratio_max: float | None = attribute(D.NUMBER, "Highest ratio of its tap changer", domain=_POSITIVE)
    ratio_step: float | None = attribute(
        D.NUMBER, "Between tap positions, counted from `ratio_min`; continuous if unset", domain=_POSITIVE
    )
    cost_tap: Series = attribute(D.MONEY, "Cost of each position moved", "0", series=True, domain=_NONNEGATIVE)
    shift_min: float | None = attribute(D.ANGLE, "Least shift of a phase shifter, which is continuous")
    shift_max: float | None = attribute(D.ANGLE, "Greatest shift of a phase shifter")
    may_switch_in: float | None = None
    """Hours until the switching period ends that an earlier schedule is in. Negative if it ended in its last step."""

    @property
    def is_free(self) -> bool:
        return isinstance(self.closed, str)

    @property
    def is_held(self) -> bool:
        """Whether it must stay as `closed_initial` has it for the first switching period."""
        return self.closed_initial is not None and (self.may_switch_in or 0.0) > 0

    @property
    def is_switched(self) -> bool:
        return isinstance(self.closed, str) or not self.closed.all()

    @property
    def changes_taps(self) -> bool:
        return self.ratio_min is not None

    @property
    def shifts_phase(self) -> bool:
        return self.shift_min is not None

    def tap_ratios(self) -> Series:
        """By position. Rounded, so that 0.9 + 6 * 0.0125 is 0.975."""
        assert self.ratio_min is not None and self.ratio_max is not None and self.ratio_step is not None
        highest = int((self.ratio_max - self.ratio_min) / self.ratio_step + 1e-6)
        return np.array([round(self.ratio_min + self.ratio_step * k, 14) for k in range(highest + 1)])


@dataclass(frozen=True, kw_only=True, eq=False)
class DcLine(Branch):
    """A controllable link. `p` enters at `from`, and `p - loss` reaches `to`; `loss = loss_fixed + loss_share * p`.

    As in MATPOWER the loss is linear in the signed flow, so state a lossy two-way link as two one-way links.
    `loss_cost` does not apply to it.
    """

    keyword = "dc_line"
    carrier = Carrier.POWER
    quantities = ("p", "loss", "q_from", "q_to")
    units = {"q_from": "Mvar", "q_to": "Mvar"}

    p_min: Series = attribute(D.POWER, "Least power entering at `from`", "0", series=True)
    p_max: Series = attribute(D.POWER, "Most power entering at `from`", required=True, series=True)
    loss_fixed: float = attribute(D.POWER, "Loss at no flow", "0", domain=_NONNEGATIVE)
    loss_share: float = attribute(D.NUMBER, "Share of `p` that is lost", "0", domain=Domain.SHARE)
    q_from_min: Series = attribute(D.REACTIVE_POWER, "Least reactive power supplied to `from`", "0", series=True)
    q_from_max: Series = attribute(D.REACTIVE_POWER, "Most reactive power supplied to `from`", "0", series=True)
    q_to_min: Series = attribute(D.REACTIVE_POWER, "Least reactive power supplied to `to`", "0", series=True)
    q_to_max: Series = attribute(D.REACTIVE_POWER, "Most reactive power supplied to `to`", "0", series=True)
    cost: Series = attribute(D.PRICE, "Cost of `p`, counted as generation", "0", series=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class GasNode(Node):
    """A node of the gas network. Both limits are needed once a pipe touches it."""

    keyword = "gas_node"
    carrier = Carrier.GAS
    quantities = ("pressure", "price")
    units = {"pressure": "bar"}

    pressure_min: Series | None = attribute(D.PRESSURE, "Lowest pressure", series=True, domain=_NONNEGATIVE)
    pressure_max: Series | None = attribute(D.PRESSURE, "Highest pressure", series=True, domain=_POSITIVE)
    pressure_initial: float | None = attribute(
        D.PRESSURE, "Before step 1, with `linepack`. Without it the horizon is cyclic", domain=_POSITIVE
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class GasBranch(Branch):
    carrier = Carrier.GAS
    quantities: ClassVar[tuple[str, ...]] = ("flow",)

    flow_max: Series | None = attribute(D.POWER, "Greatest flow, either way", series=True, domain=_NONNEGATIVE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Pipe(GasBranch):
    """A gas pipe under the Weymouth equation, given by `k` or by `length` and `diameter`.

    With `gas { linepack = true }`, `flow` enters at `from`, `flow_out` leaves at `to`, and it holds `linepack`.
    """

    keyword = "pipe"
    quantities = ("flow", "flow_out", "linepack")
    dynamic_quantities = ("flow_out", "linepack")
    units = {"linepack": "MWh"}

    k: float | None = attribute(D.FLOW_PER_PRESSURE, "Weymouth constant", domain=_POSITIVE)
    volume: float | None = attribute(D.VOLUME, "Inner volume, for `linepack` beside `k`", domain=_POSITIVE)
    length: float | None = attribute(D.LENGTH, "Length", domain=_POSITIVE)
    diameter: float | None = attribute(D.LENGTH, "Inner diameter", domain=_POSITIVE)
    roughness: float = attribute(D.LENGTH, "Roughness of the wall", "0.05 mm", domain=_POSITIVE)
    friction: float | None = attribute(D.NUMBER, "Darcy friction factor, in place of `roughness`", domain=_POSITIVE)
    direction: str = attribute(D.CHOICE, "Which way gas may flow", "both", choices=("both", "forward"))
    linepack_before: Series | None = None
    """One value, in MWh: a start that a plan or an earlier schedule gives."""

    @property
    def has_volume(self) -> bool:
        return self.k is None or self.volume is not None


@dataclass(frozen=True, kw_only=True, eq=False)
class Compressor(GasBranch):
    """Raises the pressure in the direction of flow. `flow` is what it delivers."""

    keyword = "compressor"
    quantities = ("flow", "ratio", "fuel")
    units = {"ratio": ""}

    ratio_max: Series = attribute(
        D.NUMBER, "Greatest outlet over inlet pressure", required=True, series=True, domain=_POSITIVE
    )
    ratio_min: Series = attribute(D.NUMBER, "Least outlet over inlet pressure", "1", series=True, domain=_POSITIVE)
    fuel: float = attribute(D.NUMBER, "Share of the flow that is burnt at the inlet", "0", domain=Domain.SHARE)
    direction: str = attribute(D.CHOICE, "Which way it may work", "forward", choices=("forward", "both"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Regulator(GasBranch):
    """Lets gas flow forward only, to the same or a lower pressure."""

    keyword = "regulator"


@dataclass(frozen=True, kw_only=True, eq=False)
class Valve(GasBranch):
    """Open, it joins two nodes at one pressure. Closed, it carries nothing."""

    keyword = "valve"

    open: str = attribute(
        D.CHOICE, "`free` chooses in each step and scenario", "true", choices=("true", "false", "free")
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatNode(Node):
    """A node of the heat network. It has temperatures with `heat { dynamic = true }`, if a pipe touches it."""

    keyword = "heat_node"
    carrier = Carrier.HEAT
    quantities = ("temperature", "return_temperature", "price")
    dynamic_quantities = ("temperature", "return_temperature")
    units = {"temperature": "degC", "return_temperature": "degC"}

    temperature_min: Series | None = _temperature("Coldest supply water", series=True)
    temperature_max: Series | None = _temperature("Hottest supply water", series=True)
    return_temperature_min: Series | None = _temperature("Coldest return water", series=True)
    return_temperature_max: Series | None = _temperature("Hottest return water", series=True)
    temperature_initial: float | None = _temperature("Of the supply before step 1. Without it the horizon is cyclic")
    return_temperature_initial: float | None = _temperature("Of the return before step 1")
    temperature_before: Series | None = None
    """In degC, the latest step first: a start that a plan or an earlier schedule gives. The last value goes on."""
    return_temperature_before: Series | None = None
    as_stated: "HeatNode | None" = None
    """With its own limits, where a back-test has eased them for the water that is on its way."""


@dataclass(frozen=True, kw_only=True, eq=False)
class HeatPipe(Branch):
    """A supply and return pair. It loses `loss`, or what `length` with `u_value` or `resistance` gives.

    With `heat { dynamic = true }` it needs `length` and `diameter`, and `flow_out` is the heat that leaves at `to`.
    """

    keyword = "heat_pipe"
    carrier = Carrier.HEAT
    quantities = ("flow", "flow_out", "loss")
    dynamic_quantities = ("flow_out",)

    loss: Series | None = attribute(D.POWER, "Heat lost, whatever flows", series=True, domain=_NONNEGATIVE)
    length: float | None = attribute(D.LENGTH, "Length", domain=_POSITIVE)
    u_value: float | None = attribute(D.HEAT_TRANSFER, "Loss coefficient of the supply pipe", domain=_NONNEGATIVE)
    u_value_return: float = attribute(D.HEAT_TRANSFER, "Loss coefficient of the return pipe", "0", domain=_NONNEGATIVE)
    resistance: float | None = attribute(D.THERMAL_RESISTANCE, "Thermal resistance to the ground", domain=_POSITIVE)
    flow_max: Series | None = attribute(D.POWER, "Most heat that may arrive", series=True, domain=_NONNEGATIVE)
    diameter: float | None = attribute(D.LENGTH, "Inner diameter", domain=_POSITIVE)
    velocity_max: Series | None = attribute(D.SPEED, "Fastest flow of water", series=True, domain=_NONNEGATIVE)
    direction: str = attribute(
        D.CHOICE, "`either` forbids both ends feeding the loss at once", "both", choices=("both", "forward", "either")
    )
    mass_flow: float | None = attribute(
        D.MASS_FLOW,
        "Water from `from` to `to` in the supply pipe, with `dynamic`. In a tree with one plant, an unset one "
        "carries the peak demand beyond it",
    )
    wall_capacity: float = attribute(
        D.HEAT_CAPACITY, "Heat capacity of each pipe's wall, with `dynamic`", "0", domain=_NONNEGATIVE
    )


@dataclass(frozen=True)
class EnergyContent:
    kwh: float
    per: str
    """kg or m3."""

    def __str__(self) -> str:
        return f"{self.kwh:.10g} kWh/{self.per}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Hub(Node):
    """A node of any other commodity, such as hydrogen, wood, steam or cold: a balance in MW."""

    keyword = "hub"
    carrier = Carrier.HUB
    quantities = ("price",)

    commodity: str | None = attribute(D.LABEL, "What it holds; hubs that a link joins share one", word="carrier")
    heating_value: EnergyContent | None = attribute(
        D.ENERGY_CONTENT, "Lets amounts here be stated as mass, or as volume", domain=_POSITIVE
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Link(Branch):
    """Carries between two nodes of one carrier, with no physics. `flow` leaves `from`, and `flow - loss` reaches `to`.

    Backwards, `flow` is negative. `loss_cost` does not apply to it.
    """

    keyword = "link"
    quantities = ("flow", "loss")

    carrier: Carrier  # type: ignore[misc]
    """That of its nodes."""
    flow_max: Series | None = attribute(D.POWER, "Most that enters, at either end", series=True, domain=_NONNEGATIVE)
    efficiency: Series = attribute(
        D.NUMBER, "What arrives over what enters; 0 closes it", "1", series=True, domain=Domain.SHARE
    )
    direction: str = attribute(
        D.CHOICE, "`both` is lossy either way, and never both at once", "forward", choices=("forward", "both")
    )
