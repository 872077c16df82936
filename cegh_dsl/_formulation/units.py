"""What sources and converters share: the main quantity with its limits and costs, purchases and reactive power."""

from itertools import pairwise

import numpy as np

from .._case import Grid, Purchase, Reactive, Unit
from .._program import Affine, Use
from ..backend import Vector
from .availability import availability_of
from .charges import add_demand_charge, add_emissions
from .commitment import add_state
from .conversions import convert
from .model import PLAN_LEEWAY, Flows, Group, Model, Rule
from .output import Output
from .ramps import add_ramps
from .reactive import add_reactive
from .reserves import held_by, shares

_TANGENTS = 5


def add_unit(model: Model, unit: Unit) -> Flows:
    output = _add_output(model, unit)
    _add_running_costs(model, unit, output)
    add_emissions(model, unit, output.value)
    if isinstance(unit, Grid):
        add_demand_charge(model, unit, output.value)
    converted = convert(unit, model, output)
    flows = {unit.quantities[0]: output.value, **converted}
    bus, power = unit.at_bus, None
    if bus is not None:
        ((quantity, sign),) = bus.port.flows.items()
        power = flows[quantity] * (sign if unit.can_supply(bus) else -sign)
    _add_exchange(model, unit, output, power)
    if unit.commit and bus and unit.can_supply(bus):
        model.plant_commitments.append(output.on)
    for quantity, value in converted.items():
        _limit(model, unit, output, quantity, value)
    return flows


def _add_output(model: Model, unit: Unit) -> Output:
    builder, quantity = model.builder, unit.quantities[0]
    availability = availability_of(unit)
    least, most = availability.least, availability.most
    state = add_state(model, unit, availability.outage)

    uncertain = model.shape[0] > 1
    firm = unit.firm and uncertain
    adjusts = unit.cost_adjust is not None and uncertain and not firm
    value = builder.variables(
        f"{unit.name}.{quantity}",
        (model.steps,) if firm else model.shape,
        np.minimum(least, 0.0),
        np.maximum(most, 0.0) if unit.commit else most,
        scale=model.base[unit.carrier],
        day_ahead=(np.arange(model.shape[0]) == 0)[:, None] if adjusts else firm,
    )
    rise, fall = _hold_reserves(model, unit, state.on)
    if unit.commit:
        most = model.limits.finite([unit], f"{quantity}_max", value + rise, most, unit.carrier)
        least = -model.limits.finite([unit], f"{quantity}_min", fall - value, -least, unit.carrier)
        builder.at_most(f"{unit.name}.{quantity}_max", value + rise, most * state.on)
    elif rise.terms:
        builder.require(f"{unit.name}.{quantity}_max", value + rise, upper=most)
    rule = Rule(Group.DEVICE, f"{quantity}_min", [unit], "MW", model.base[unit.carrier])
    model.at_least(rule, value - fall - least * state.on, 0.0, where=least != 0)
    if fall.terms:
        builder.require(
            f"{unit.name}.reserve",
            value - fall,
            lower=np.minimum(least, 0.0),
            where=(least == 0) | (rule.group in model.soft),
        )
    output = Output(value, state.on, least, most, rise, fall)
    add_ramps(model, unit, state, output, availability)

    if unit.firm or unit.cost_adjust is not None:
        _tie_to_plan(model, unit, value)
    return output


def _hold_reserves(model: Model, unit: Unit, on: Affine) -> tuple[Affine, Affine]:
    """By how much they may raise and lower its output. A consumer gives up reserve by lowering it."""
    first = unit.connections[0]
    raising, lowering = ("up", "down") if unit.can_supply(first) else ("down", "up")
    for direction, ramp in zip((raising, lowering), unit.ramps, strict=True):
        for reserve, share in shares(model, unit, direction):
            if reserve.response is not None and ramp is not None:
                name, reach = f"{unit.name}.response.{reserve.name}", ramp * reserve.response
                model.builder.at_most(name, share, reach * on)
    return held_by(model, unit, raising), held_by(model, unit, lowering)


def _tie_to_plan(model: Model, unit: Unit, value: Affine) -> None:
    builder, name, base = model.builder, f"{unit.name}.{unit.quantities[0]}", model.base[unit.carrier]
    scheduled = value.broadcast(model.shape)[0]
    planned = model.decide(name, scheduled)
    if unit.firm and planned is not None:
        builder.require(f"{name}.firm", value, planned - PLAN_LEEWAY * base, planned + PLAN_LEEWAY * base)
    elif not unit.firm and unit.cost_adjust is not None and (planned is not None or model.shape[0] > 1):
        change = value - (scheduled if planned is None else planned)
        departure = builder.variables(f"{unit.name}.adjustment", model.shape, 0.0, scale=base)
        builder.at_most(f"{unit.name}.adjustment.up", change, departure)
        builder.at_most(f"{unit.name}.adjustment.down", -change, departure)
        model.pay(unit.cost_adjust * model.dt, departure)


def _add_running_costs(model: Model, unit: Unit, output: Output) -> None:
    if not model.has_costs:
        return
    builder, value, on, base = model.builder, output.value, output.on, model.base[unit.carrier]
    model.pay(model.series(unit, "cost") * model.dt, value)
    model.pay(unit.cost_no_load * model.dt, on)

    if unit.cost_quadratic.any():
        most = np.minimum(output.most, np.maximum(output.least, 0.0) + 10 * base)
        least = np.maximum(output.least, np.minimum(most, 0.0) - 10 * base)
        size = float(np.abs([least, most]).max()) or base
        priced = unit.cost_quadratic > 0
        square = builder.variables(f"{unit.name}.square", value.shape, 0.0, np.where(priced, np.inf, 0.0))
        # The perspective form is exact when on or off, and much tighter than the plain square in between.
        builder.cone(f"{unit.name}.cost_quadratic", [value / size], square, on, where=priced)
        points = np.linspace(least, most, _TANGENTS).reshape(_TANGENTS, *[1] * (len(value.shape) - 1), -1) / size
        tangents = 2 * points * value / size - points**2 * on
        builder.at_most(f"{unit.name}.cost_quadratic.tangent", tangents, square, where=priced, use=Use.OUTLINE)
        model.pay(unit.cost_quadratic * size**2 * model.dt, square)

    if unit.cost_curve is not None:
        slopes = [(c1 - c0) / (p1 - p0) for (p0, c0), (p1, c1) in pairwise(unit.cost_curve)]
        scale = max(map(abs, slopes)) * base or abs(unit.cost_curve[0][1]) or 1.0
        rate = builder.variables(f"{unit.name}.curve_cost", value.shape, scale=scale)
        for i, (slope, (power, cost)) in enumerate(zip(slopes, unit.cost_curve, strict=False)):
            builder.at_most(f"{unit.name}.cost_curve.{i + 1}", slope * value + (cost - slope * power) * on, rate)
        model.pay(model.dt, rate)


def _limit(model: Model, unit: Unit, output: Output, quantity: str, value: Affine) -> None:
    """Of a quantity other than the main one."""
    least, most = (getattr(unit, f"{quantity}_{end}", None) for end in ("min", "max"))
    base = model.base[unit.carrier_of(quantity)]
    rules = [Rule(Group.DEVICE, f"{quantity}_{end}", [unit], "MW", base) for end in ("min", "max")]
    if least is not None:
        model.at_least(rules[0], output.lowest(value) - least * output.on, 0.0, where=least > 0)
    if most is not None:
        if unit.commit:
            most = model.limits.finite([unit], rules[1].kind, output.highest(value), most, unit.carrier_of(quantity))
        model.at_most(rules[1], output.highest(value) - most * output.on, 0.0)


def _reverse_flow(model: Model, unit: Unit, output: Output, *, exact: bool) -> Affine:
    """The negative part of the output. Unless `exact`, only its cost keeps it from being more."""
    builder, value, most_back = model.builder, output.value, np.maximum(-output.least, 0.0)
    back = builder.variables(f"{unit.name}.export", value.shape, 0.0, most_back, scale=model.base[unit.carrier])
    builder.require(f"{unit.name}.import", value + back, lower=0.0)
    if exact:
        quantity, finite = unit.quantities[0], model.limits.finite
        most = finite([unit], f"{quantity}_max", value, np.maximum(output.most, 0.0), unit.carrier)
        most_back = finite([unit], f"{quantity}_min", -value, most_back, unit.carrier)
        exporting = builder.binaries(f"{unit.name}.exporting", value.shape, day_ahead=len(value.shape) == 1)
        builder.at_most(f"{unit.name}.export_only", back, most_back * exporting)
        builder.at_most(f"{unit.name}.import_only", value + back, most * (1.0 - exporting))
    return back


def _add_exchange(model: Model, unit: Unit, output: Output, power: Affine | None) -> None:
    """Purchases and reactive power, which both depend on the direction of a flow that can reverse."""
    export_loss: Vector | float = 0.0
    if isinstance(unit, Purchase):
        price = model.series(unit, "price")
        model.pay(price * model.dt, output.value)
        if isinstance(unit, Grid) and unit.export_price is not None:
            export_loss = price - model.series(unit, "export_price")
    if power is None or not isinstance(unit, Reactive):
        return
    has_power_factor = model.ac and unit.power_factor is not None
    if (output.least < 0).any() and (has_power_factor or np.any(export_loss)):
        back = _reverse_flow(model, unit, output, exact=has_power_factor or bool(np.any(np.less(export_loss, 0))))
        model.pay(export_loss * model.dt, back)
        power = power + 2 * back
    add_reactive(model, unit, power, output.on)
