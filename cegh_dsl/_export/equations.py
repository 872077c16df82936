"""The equations of the model, each with the components that it holds for.

In a formula `@name` is an attribute of the component, and two backslashes start a new line.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _case as kinds
from .._case import Case, Component


@dataclass(frozen=True)
class Equation:
    kind: type[Component]
    title: str
    formula: str
    applies: Callable[[Any], Any] = lambda _: True


def _has(*attributes: str) -> Callable[[Any], bool]:
    return lambda component: any(getattr(component, name) is not None for name in attributes)


def _nonzero(*attributes: str) -> Callable[[Any], bool]:
    return lambda component: any(np.any(getattr(component, name)) for name in attributes)


def _commits(unit: kinds.Unit) -> bool:
    return unit.commit


def _balance(carrier: str, drawn: str = "0") -> str:
    return (
        rf"\sum_{{\text{{devices}}}} {carrier}_t - \sum_{{\text{{branch ends}}}} {carrier}^{{\text{{in}}}}_t = {drawn}"
    )


_ANGLES = r"@angle_min \le \theta_{i,t} - \theta_{j,t} \le @angle_max"

_AC = (
    Equation(
        kinds.Bus,
        "Balance of what devices supply and branches take in, where $V$ is the squared voltage. "
        "Only loads, grids and devices with reactive limits or a power factor have a $q$",
        _balance("p", "@shunt_p V_t") + r" \\ " + _balance("q", "-@shunt_q V_t"),
    ),
    Equation(kinds.Bus, "Voltage limits", r"(@v_min)^2 \le V_t \le (@v_max)^2", lambda bus: bus.v_set is None),
    Equation(kinds.Bus, "A held voltage", r"V_t = (@v_set)^2", _has("v_set")),
    Equation(kinds.Bus, "A held angle", r"\theta_t = @angle_set", _has("angle_set")),
    Equation(
        kinds.Line,
        "Branch flow from bus $i$ to bus $j$, in pu. $P$ and $Q$ enter the series impedance, $L$ is its squared "
        "current and $W$ the squared voltage behind the tap. "
        "The cone model relaxes the third line to $P^2 + Q^2 \\le L W$",
        r"W_t = V_{i,t} / @ratio^2 \\ V_{j,t} = W_t - 2 (@r P_t + @x Q_t) + (@r^2 + @x^2) L_t"
        r" \\ P_t^2 + Q_t^2 = L_t W_t"
        r" \\ p^{\text{in}}_{i,t} = P_t, \quad q^{\text{in}}_{i,t} = Q_t - @b W_t / 2"
        r" \\ p^{\text{in}}_{j,t} = @r L_t - P_t, \quad q^{\text{in}}_{j,t} = @x L_t - Q_t - @b V_{j,t} / 2"
        r" \\ \mathit{loss}_t = @r L_t",
    ),
    Equation(
        kinds.Line,
        "Angles, which matter around loops and under limits. The cone model leaves this equation out",
        r"\theta_{i,t} - \theta_{j,t} - @shift = \mathrm{atan2}(@x P_t - @r Q_t, W_t - @r P_t - @x Q_t)",
    ),
    *(
        Equation(kinds.Line, f"{title}, at both ends", formula, _has(name))
        for name, title, formula in (
            ("rating", "Apparent power", r"(p^{\text{in}}_t)^2 + (q^{\text{in}}_t)^2 \le @rating^2"),
            ("i_max", "Current", r"(p^{\text{in}}_t)^2 + (q^{\text{in}}_t)^2 \le (@i_max)^2 V_t"),
            ("p_max", "Active power", r"|p^{\text{in}}_t| \le @p_max"),
            ("q_max", "Reactive power", r"|q^{\text{in}}_t| \le @q_max"),
        )
    ),
    Equation(
        kinds.DcLine,
        "Reactive power that a link supplies",
        r"@q_from_min \le q^{\text{from}}_t \le @q_from_max, \quad @q_to_min \le q^{\text{to}}_t \le @q_to_max",
    ),
    Equation(
        kinds.Reactive,
        "Reactive limits. An unset lower one is 0, or absent for a grid and under a power factor",
        r"@q_min u_t \le q_t \le @q_max u_t",
        _has("q_min", "q_max"),
    ),
    Equation(
        kinds.Reactive,
        "Power factor, where a store's $p$ is its charge or discharge",
        r"|q_t| \le |p_t| \tan(\arccos(@power_factor))",
        _has("power_factor"),
    ),
)

_DC = (
    Equation(kinds.Bus, "Balance of what devices supply and branches take in", _balance("p", "@shunt_p")),
    Equation(
        kinds.Line,
        "Lossless flow from bus $i$ to bus $j$, in pu",
        r"@x \cdot @ratio \cdot p_t = \theta_{i,t} - \theta_{j,t} - @shift",
    ),
    *(Equation(kinds.Line, "Flow limit", rf"|p_t| \le @{name}", _has(name)) for name in ("rating", "i_max", "p_max")),
)

_LINKS = (
    Equation(kinds.Line, "Angle limits", _ANGLES, _has("angle_min", "angle_max")),
    Equation(
        kinds.DcLine,
        "A link from bus $i$ to bus $j$",
        r"@p_min \le p_t \le @p_max"
        r" \\ p^{\text{in}}_{i,t} = p_t, \quad p^{\text{in}}_{j,t} = @loss_fixed + (@loss_share - 1) p_t",
    ),
)

_GAS = (
    Equation(kinds.GasNode, "Balance of what devices supply and branches take in", _balance(r"\mathit{gas}")),
    Equation(
        kinds.GasNode,
        r"Limits on the pressure $\pi$",
        r"@pressure_min \le \pi_t \le @pressure_max",
        _has("pressure_min", "pressure_max"),
    ),
    Equation(
        kinds.Pipe,
        r"Weymouth's equation for the flow $f$ from node $i$ to node $j$. The cone model chooses a direction "
        r"with a binary, and relaxes it to $f^2 \le k^2 |\pi_i^2 - \pi_j^2|$",
        r"f_t |f_t| = @k^2 (\pi_{i,t}^2 - \pi_{j,t}^2)",
    ),
    Equation(
        kinds.Pipe,
        r"The constant from geometry, in SI units, with the cross-section $A$ and the gas's heating value $H$, "
        r"relative density $d$, temperature $\Theta$ and compressibility $Z$. "
        r"An unset friction is $(2 \log_{10}(3.7 \mathsf{diameter} / \mathsf{roughness}))^{-2}$",
        r"@k = \frac{H A}{1.293 d}"
        r" \sqrt{\frac{@diameter \cdot d}{287.05 \cdot @friction \cdot @length \cdot Z \Theta}}",
        lambda pipe: pipe.k is None,
    ),
    Equation(kinds.GasBranch, "One way only", r"f_t \ge 0", lambda each: getattr(each, "direction", "") == "forward"),
    Equation(kinds.GasBranch, "Flow limit", r"|f_t| \le @flow_max", _has("flow_max")),
    Equation(
        kinds.Compressor,
        "Compression in the direction of the flow, with fuel burnt at the inlet",
        r"@ratio_min \pi_{\text{in},t} \le \pi_{\text{out},t} \le @ratio_max \pi_{\text{in},t}"
        r" \\ \mathit{fuel}_t = @fuel |f_t|",
    ),
    Equation(kinds.Regulator, "Pressure reduction", r"f_t \ge 0, \quad \pi_{j,t} \le \pi_{i,t}"),
    Equation(kinds.Valve, "An open valve", r"\pi_{i,t} = \pi_{j,t}", lambda valve: valve.open == "true"),
    Equation(kinds.Valve, "A closed valve", "f_t = 0", lambda valve: valve.open == "false"),
    Equation(
        kinds.Valve, "A free valve", r"\pi_{i,t} = \pi_{j,t} \quad \text{or} \quad f_t = 0", lambda v: v.open == "free"
    ),
)

_HEAT = (
    Equation(kinds.HeatNode, "Balance of what devices supply and pipes take in", _balance(r"\mathit{heat}")),
    Equation(
        kinds.HeatPipe,
        "The flow $f$ from node $i$ to node $j$",
        r"\mathit{heat}^{\text{in}}_{i,t} = f_t, \quad \mathit{heat}^{\text{in}}_{j,t} = @loss - f_t",
    ),
    Equation(
        kinds.HeatPipe,
        r"Loss, in SI units, from the supply, return and ambient temperatures $\Theta$",
        r"@loss = @length (@u_value (\Theta_s - \Theta_a) + @u_value_return (\Theta_r - \Theta_a))",
        lambda pipe: pipe.loss is None and pipe.resistance is None and pipe.length is not None,
    ),
    Equation(
        kinds.HeatPipe,
        r"Loss, in SI units, from the supply and ambient temperatures $\Theta$",
        r"@loss = 2 \pi \cdot @length (\Theta_s - \Theta_a) / @resistance",
        lambda pipe: pipe.loss is None and pipe.resistance is not None,
    ),
    Equation(
        kinds.HeatPipe,
        "Limit on what arrives",
        r"-@flow_max \le f_t \le @flow_max + @loss",
        _has("flow_max", "velocity_max"),
    ),
    Equation(
        kinds.HeatPipe,
        r"That limit, in SI units, from the water's specific heat $c$ and density $\rho$",
        r"@flow_max = c \rho \cdot @velocity_max \frac{\pi @diameter^2}{4} (\Theta_s - \Theta_r)",
        lambda pipe: pipe.flow_max is None and pipe.velocity_max is not None,
    ),
    Equation(kinds.HeatPipe, "One way only", r"f_t \ge @loss", lambda pipe: pipe.direction == "forward"),
    Equation(
        kinds.HeatPipe,
        "One end feeds the loss",
        r"f_t \ge @loss \quad \text{or} \quad f_t \le 0",
        lambda pipe: pipe.direction == "either",
    ),
)

_LINEPACK = (
    Equation(
        kinds.Pipe,
        r"Linepack $m$, in SI units. Weymouth's $f$ is then the mean of `flow`, which enters at $i$, and `flow_out`. "
        "Limits on the flow hold at both ends. A `volume` stands for $A$ times the length",
        r"m_t = \frac{H A \cdot @length}{1.293 \cdot 287.05 Z \Theta} \frac{\pi_{i,t} + \pi_{j,t}}{2}"
        r" \\ m_t - m_{t-1} = (f^{\text{in}}_t - f^{\text{out}}_t) \Delta",
        lambda pipe: pipe.has_volume,
    ),
    Equation(
        kinds.Pipe,
        "The start $m_0$ is decided the day before, and each pipe returns to it. With `pressure_initial`, and in the "
        "scenarios of `ending = total`, the sum over each island must reach its start instead",
        "m_T = m_0",
        lambda pipe: pipe.has_volume,
    ),
)

_TEMPERATURES = (
    Equation(
        kinds.HeatPipe,
        r"Delay and cooling of the temperature $\Theta$ in the supply pipe, in SI units, with the cross-section $A$ "
        r"and the water's density $\rho$ and specific heat $c$. $k$ is whole and $0 \le \phi \lt 1$. The return pipe "
        "runs back, with `u_value_return`; a `resistance` $R$ stands for a `u_value` of $2 \\pi / R$",
        r"(k + \phi) \Delta = @length (\rho A + @wall_capacity / c) / @mass_flow"
        r" \\ \Theta^{\text{out}}_t - \Theta_a = \exp(-@u_value \cdot @length / (c \cdot @mass_flow))"
        r" ((1 - \phi) \Theta^{\text{in}}_{t-k} + \phi \Theta^{\text{in}}_{t-k-1} - \Theta_a)",
    ),
    Equation(
        kinds.HeatPipe,
        "The heat that it takes in at either end, which `flow_max` limits where it is negative",
        r"\mathit{heat}^{\text{in}}_t = c \cdot @mass_flow (\Theta^{\text{entering}}_t - \Theta^{\text{leaving}}_t)",
    ),
    Equation(
        kinds.HeatPipe,
        "The water in it before step 1 is decided the day before, and it ends the same. With `temperature_initial`, "
        "and in the scenarios of `ending = total`, each island's pipes end with at least their first heat instead",
        r"\Theta^{\text{in}}_{T-\tau} = \Theta^{\text{in}}_{-\tau}, \quad 0 \le \tau \lt k + \phi",
    ),
    Equation(
        kinds.HeatNode,
        "Mixing, in the supply and in the return. Where more water leaves than pipes bring, the rest comes from the "
        r"other side through the devices, at $\Theta^{\text{devices}}$",
        r"\sum_{\text{pipes in}} \dot m (\Theta^{\text{out}}_t - \Theta_t)"
        r" + \dot m^{\text{rest}} (\Theta^{\text{devices}}_t - \Theta_t) = 0",
    ),
    *(
        Equation(
            kinds.HeatNode,
            f"Limits in the {side}",
            rf"@{name}_min \le \Theta_t, \Theta^{{\text{{devices}}}}_t \le @{name}_max",
            _has(f"{name}_min", f"{name}_max"),
        )
        for side, name in (("supply", "temperature"), ("return", "return_temperature"))
    ),
)

_HUBS = (
    Equation(kinds.Hub, "Balance of what devices supply and links take in", _balance("f")),
    Equation(
        kinds.Link,
        "A link from node $i$ to node $j$, which $f^+$ enters at $i$ and $f^-$ at $j$",
        r"f^{\text{in}}_{i,t} = f^+_t - @efficiency f^-_t, \quad f^{\text{in}}_{j,t} = f^-_t - @efficiency f^+_t"
        r" \\ 0 \le f^+_t, f^-_t \le @flow_max, \quad f^+_t f^-_t = 0",
    ),
    Equation(kinds.Link, "One way only", "f^-_t = 0", lambda link: link.direction == "forward"),
)

_COMMITMENT = (
    Equation(
        kinds.Unit,
        "Switching. $u_0$ is 1 if `on_for` is set",
        r"u_t - u_{t-1} = \mathit{start}_t - \mathit{stop}_t, \quad \mathit{start}_t + \mathit{stop}_t \le 1",
        _commits,
    ),
    Equation(
        kinds.Unit,
        "Shortest time on, which counts `on_for` before step 1",
        r"\sum_{0 \le (t - \tau) \Delta \lt @min_up} \mathit{start}_\tau \le u_t",
        _nonzero("min_up"),
    ),
    Equation(
        kinds.Unit,
        "Shortest time off, which counts `off_for` before step 1",
        r"\sum_{0 \le (t - \tau) \Delta \lt @min_down} \mathit{stop}_\tau \le 1 - u_t",
        _nonzero("min_down"),
    ),
    Equation(kinds.Unit, "Where it must run, unless it is unavailable", r"u_t \ge @must_run", _nonzero("must_run")),
    Equation(
        kinds.Unit,
        "Starts in each calendar day, where the first day counts `starts_today` too",
        r"\sum_{t \in \text{day}} \mathit{start}_t \le @starts_per_day",
        _has("starts_per_day"),
    ),
    Equation(
        kinds.Unit,
        "Availability, which also scales a negative minimum. A unit that commits is off where it is 0",
        r"y_t \le @available \cdot y^{\max}_t u_t",
        lambda unit: (unit.availability < 1).any(),
    ),
    Equation(
        kinds.Unit,
        "Ramps between two steps on. Step 1 is free unless `initial` gives $y_0$",
        r"|y_t - y_{t-1}| \le @ramp \Delta \quad \text{if} \quad u_t = u_{t-1} = 1",
        lambda unit: unit.ramp is not None and not _has("ramp_up", "ramp_down")(unit),
    ),
    Equation(
        kinds.Unit,
        "Ramps between two steps on, where an unset one is `ramp`. Step 1 is free unless `initial` gives $y_0$",
        r"-@ramp_down \Delta \le y_t - y_{t-1} \le @ramp_up \Delta \quad \text{if} \quad u_t = u_{t-1} = 1",
        _has("ramp_up", "ramp_down"),
    ),
    Equation(
        kinds.Unit,
        "The first and last step on. With a ramp, an unset limit is the larger of the least output and one step's ramp",
        r"|y_t| \le @start_max \quad \text{if} \quad \mathit{start}_t = 1"
        r" \\ |y_t| \le @stop_max \quad \text{if} \quad \mathit{stop}_{t+1} = 1",
        lambda unit: unit.commit and _has("ramp", "ramp_up", "ramp_down", "start_max", "stop_max")(unit),
    ),
    Equation(kinds.Unit, "The same output in every outcome", r"y_{s,t} = y_{0,t}", lambda unit: unit.firm),
)


def _markets(case: Case) -> tuple[Equation, ...]:
    providers = {name for reserve in case.of(kinds.Reserve) for name in reserve.providers}
    return (
        Equation(
            kinds.Reserve,
            "The day-ahead reserve $r_j$ of each provider $j$. Its output, with all its reserves of one direction "
            "added or taken away, obeys every limit on that output",
            r"\mathit{held}_t = \sum_j r_{j,t} \ge @requirement, \quad r_{j,t} \ge 0",
        ),
        Equation(
            kinds.Reserve, "What a ramp gives in time", r"r_{j,t} \le \mathsf{ramp}_j \cdot @response", _has("response")
        ),
        Equation(
            kinds.Reserve,
            "Blocks",
            r"\mathit{held}_t = \mathit{held}_{t-1} \quad \text{within each} \quad @block",
            _has("block"),
        ),
        Equation(
            kinds.Storage,
            r"Energy and room for its reserves $r^\uparrow$ and $r^\downarrow$, each for its own duration $D$, "
            "with $e$ at both ends of the step",
            r"e - \sum D r^\uparrow_t / @discharge_efficiency \ge @level_min,"
            r" \quad e + @charge_efficiency \sum D r^\downarrow_t \le @level_max",
            lambda store: store.name in providers,
        ),
        Equation(
            kinds.Unit,
            "The `carbon` block's cap, over all steps and these units",
            r"\sum \Delta \cdot @emissions \cdot y_t \le \mathsf{cap}",
            lambda unit: unit.emissions is not None and case.carbon.cap is not None,
        ),
    )


def _device_kinds() -> list[type[kinds.Device]]:
    return [kind for kind in kinds.KINDS.values() if issubclass(kind, kinds.Device)]


def _declared() -> Iterator[Equation]:
    for kind in dict.fromkeys(base for each in _device_kinds() for base in reversed(each.__mro__)):
        for formula in vars(kind).get("equations", ()):
            yield Equation(kind, formula.title, formula.latex, formula.applies)


def _limits() -> Iterator[Equation]:
    flows = (name for kind in _device_kinds() for name in kind.quantities if kind.unit_of(name) == "MW")
    for quantity in dict.fromkeys(flows):
        symbol = "p_t" if quantity == "p" else rf"\mathit{{{quantity}}}_t"

        def applies(device: kinds.Device, quantity: str = quantity) -> bool:
            is_main = isinstance(device, kinds.Unit | kinds.Injection) and quantity == device.quantities[0]
            least, most = (getattr(device, f"{quantity}_{end}", None) for end in ("min", "max"))
            stated = quantity in device.quantities and (bool(np.any(least)) or most is not None)
            # A store's limits are among its own equations.
            return is_main or (stated and not isinstance(device, kinds.Storage))

        formula = rf"@{quantity}_min u_t \le {symbol} \le @{quantity}_max u_t"
        yield Equation(kinds.Device, f"Limits on `{quantity}`", formula, applies)


def _controls(case: Case) -> Iterator[Equation]:
    yield Equation(
        kinds.Line,
        "A switch, set the day before. The line's equations and limits hold while it is closed",
        r"\mathit{closed}_t \in \{0, 1\}, \quad \mathit{closed}_t = 0 \Rightarrow p_t = q_t = 0",
        lambda line: line.is_switched,
    )
    if case.power.flow == "ac":
        ratio = r"@ratio_min \le \mathit{ratio}_t \le @ratio_max"
        yield Equation(kinds.Line, "A tap changer, set the day before", ratio, _has("ratio_min"))
        position = r"\mathit{ratio}_t = @ratio_min + k_t \cdot @ratio_step, \quad k_t \in \{0, 1, \dots\}"
        yield Equation(kinds.Line, "Tap positions", position, lambda line: line.changes_taps and line.ratio_step)
    shift = r"@shift_min \le \mathit{shift}_t \le @shift_max"
    yield Equation(kinds.Line, "A phase shifter, set the day before", shift, _has("shift_min"))
    if case.power.radial:
        yield Equation(
            kinds.Bus,
            "Radial operation: each bus but a feeding point is fed by one closed line, on a path from such a point",
            r"\sum_{\text{lines into } i} \mathit{feeds}_t = 1, \quad "
            r"\mathit{feeds}^{\text{forward}}_t + \mathit{feeds}^{\text{back}}_t = \mathit{closed}_t",
        )
    if case.power.outages:
        yield Equation(
            kinds.Line,
            "After the loss of any line $k$ of `outages`, where $d_k$ is the share of its flow that this line takes "
            "over. Without a `rating_emergency`, the usual limits hold",
            r"|p_t + d_k p_{k,t}| \le @rating_emergency",
            _has("rating", "i_max", "p_max", "rating_emergency"),
        )


def sections(case: Case) -> dict[str, tuple[Equation, ...]]:
    return {
        "Electricity": (*(_AC if case.power.flow == "ac" else _DC), *_LINKS, *_controls(case)),
        "Gas": (*_GAS, *_LINEPACK * case.gas.linepack),
        "Heat": (_HEAT[0], *_TEMPERATURES) if case.heat.dynamic else _HEAT,
        "Hubs and links": _HUBS,
        "Devices": (*_limits(), *_declared()),
        "Commitment and ramps": _COMMITMENT,
        "Reserves and emissions": _markets(case),
    }


def cost_terms(case: Case) -> tuple[Equation, ...]:
    """Each formula is what a component costs in one step."""
    varying = case.uncertainty.targets if case.uncertainty else set()

    def priced(name: str) -> Callable[[Any], bool]:
        return lambda component: _nonzero(name)(component) or (component.name, name) in varying

    return (
        Equation(kinds.Unit, "Output", r"\Delta \cdot @cost \cdot y_t", priced("cost")),
        Equation(kinds.Unit, "Output squared", r"\Delta \cdot @cost_quadratic y_t^2", _nonzero("cost_quadratic")),
        Equation(kinds.Unit, "A cost curve", r"\Delta \cdot u_t \cdot @cost_curve (y_t)", _has("cost_curve")),
        Equation(kinds.Unit, "Being on", r"\Delta \cdot @cost_no_load u_t", _nonzero("cost_no_load")),
        Equation(
            kinds.Unit,
            "Starts and stops",
            r"@cost_start \mathit{start}_t + @cost_stop \mathit{stop}_t",
            _nonzero("cost_start", "cost_stop"),
        ),
        Equation(
            kinds.Unit,
            "Cold starts",
            r"(@cost_cold_start - @cost_start) \mathit{start}_t \quad \text{if off for more than} \quad @cold_after",
            _has("cost_cold_start"),
        ),
        Equation(
            kinds.Unit,
            r"Starts after $\tau$ hours off, at the cost of the last tier that $\tau$ has reached",
            r"(@cost_start_after (\tau) - @cost_start) \mathit{start}_t",
            _has("cost_start_after"),
        ),
        Equation(kinds.Storage, "Discharging", r"\Delta \cdot @cost \cdot d_t", priced("cost")),
        Equation(kinds.Storage, "What is left, once", r"-@value_final (e_T - e_0)", _has("value_final")),
        Equation(
            kinds.Unit,
            "Departing from the forecast's schedule",
            r"\Delta \cdot @cost_adjust |y_{s,t} - y_{0,t}|",
            lambda unit: unit.cost_adjust is not None and case.uncertainty is not None,
        ),
        Equation(
            kinds.Grid,
            "Electricity bought",
            r"\Delta \cdot @price \cdot p_t",
            lambda grid: grid.export_price is None,
        ),
        Equation(
            kinds.Grid,
            "Electricity bought and sold",
            r"\Delta (@price \max(p_t, 0) - @export_price \max(-p_t, 0))",
            _has("export_price"),
        ),
        Equation(kinds.GasSource, "Gas bought", r"\Delta \cdot @price \cdot \mathit{gas}_t"),
        Equation(kinds.Source, "What is bought", r"\Delta \cdot @price \cdot y_t", priced("price")),
        Equation(
            kinds.Unit,
            "Emissions, at the `carbon` block's price",
            r"\Delta \cdot \mathsf{price}_{\mathsf{carbon}} \cdot @emissions \cdot y_t",
            lambda unit: unit.emissions is not None and case.carbon.price is not None,
        ),
        Equation(
            kinds.Grid,
            "The demand charge, once for each calendar month, with `peak_initial` in the first only",
            r"@demand_charge \max(0, \max_{t \in \text{month}} p_t - @peak_initial)",
            _has("demand_charge"),
        ),
        Equation(kinds.Reserve, "Reserves sold", r"-\Delta \cdot @price \cdot \mathit{held}_t", _has("price")),
        Equation(
            kinds.Line,
            "Switching",
            r"@cost_switch |\mathit{closed}_t - \mathit{closed}_{t-1}|",
            lambda line: line.is_free and line.cost_switch.any(),
        ),
        Equation(
            kinds.Line,
            "Tap moves",
            r"@cost_tap |k_t - k_{t-1}|",
            lambda line: line.changes_taps and line.ratio_step and line.cost_tap.any(),
        ),
        Equation(kinds.Capacitor, "Steps switched", r"@cost_switch |n_t - n_{t-1}|", _nonzero("cost_switch")),
        Equation(kinds.DcLine, "Use of a link", r"\Delta \cdot @cost \cdot p_t", _nonzero("cost")),
        Equation(
            kinds.Renewable,
            "Curtailment",
            r"\Delta \cdot @curtailment_cost \mathit{curtailed}_t",
            priced("curtailment_cost"),
        ),
        Equation(kinds.Load, "Shedding", r"\Delta \cdot @shed_cost \mathit{shed}_t", _has("shed_cost")),
        Equation(
            kinds.Line,
            "Losses",
            r"\Delta \cdot @loss_cost \mathit{loss}_t",
            lambda _: case.power.flow == "ac" and case.power.loss_cost.any(),
        ),
    )
