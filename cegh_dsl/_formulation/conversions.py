"""One function for each way of converting: from a unit's main quantity to its other flows."""

from functools import singledispatch

import numpy as np

from .._case import Carrier, Unit, devices
from .._program import Affine
from ..backend import Vector
from .curves import operating_flows
from .model import Flows, Model
from .output import Output


@singledispatch
def convert(unit: Unit, model: Model, output: Output) -> Flows:
    """The quantities at its other ports. The caller limits them, reports them and ties them to their nodes."""
    return {}


def _input(product: Affine, efficiency: Vector) -> Affine:
    """Where the efficiency is 0 the unit is unavailable, and draws nothing."""
    return product / np.where(efficiency > 0, efficiency, np.inf)


@convert.register
def _gas_turbine(turbine: devices.GasTurbine, model: Model, output: Output) -> Flows:
    return {"gas": _input(output.value, turbine.efficiency)}


@convert.register
def _chp(chp: devices.Chp, model: Model, output: Output) -> Flows:
    builder, power = model.builder, output.value
    heat = chp.heat_ratio * power
    if chp.mode == "extraction":
        most = chp.heat_ratio * chp.p_max
        extracted = builder.variables(f"{chp.name}.heat", model.shape, 0.0, most, scale=model.base[Carrier.HEAT])
        builder.at_most(f"{chp.name}.heat_ratio", extracted, output.lowest(heat))
        heat = extracted
    condensing = power + chp.power_loss * heat
    builder.at_most(
        f"{chp.name}.capacity", output.highest(condensing), output.most * output.on, where=chp.power_loss > 0
    )
    if chp.has("gas") and chp.efficiency is not None:
        return {"heat": heat, "gas": _input(condensing, chp.efficiency)}
    return {"heat": heat}


@convert.register
def _gas_boiler(boiler: devices.GasBoiler, model: Model, output: Output) -> Flows:
    return {"gas": _input(output.value, boiler.efficiency)}


@convert.register
def _electric_boiler(boiler: devices.ElectricBoiler, model: Model, output: Output) -> Flows:
    return {"heat": output.value * boiler.efficiency}


@convert.register
def _heat_pump(pump: devices.HeatPump, model: Model, output: Output) -> Flows:
    return {"heat": output.value * pump.cop}


@convert.register
def _power_to_gas(plant: devices.PowerToGas, model: Model, output: Output) -> Flows:
    return {"gas": output.value * plant.efficiency}


@convert.register
def _converter(converter: devices.Converter, model: Model, output: Output) -> Flows:
    # Without `commit` too, an outage stops the flows that a point has at no output, such as a bypass.
    flows = operating_flows(model, converter, output.value, output.on * (converter.available > 0))
    return {connection.node: flow for connection, flow in zip(converter.connections, flows, strict=True)}
