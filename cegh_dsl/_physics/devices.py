"""The limits and equations of loads, sources, converters and stores."""

from __future__ import annotations

import numpy as np

from .._case import Carrier, Device, devices
from .audit import Audit
from .converters import check_converters
from .injections import demand
from .limits import check_range
from .outcome import Array, Group, Outcome
from .reserves import called, check_room
from .storage import check_stores

_POWER, _HEAT = Carrier.POWER, Carrier.HEAT


def check_devices(outcome: Outcome, audit: Audit) -> None:
    for group in outcome.groups(Device):
        if isinstance(group.first, devices.Capacitor):
            continue  # It is part of the network, and is checked with the other controls.
        _check_limits(group, audit)
        if "q" in group.quantities and outcome.case.power.flow == "ac":
            _check_reactive(group, audit)
        elif "q" in group.quantities:
            audit.equal(group, "dc_flow", "`q`", group["q"], 0.0, audit.tolerances.reactive, "Mvar")
        match group.first:
            case devices.Load():
                _check_loads(group, audit)
            case devices.Renewable():
                used, usable = group["p"] + group["curtailed"], group.data("available") * group.data("forecast")
                audit.equation(_POWER, group, "forecast", "`p` plus `curtailed`", used, usable)
            case devices.Storage():
                check_stores(group, outcome.case.horizon.step, audit)
            case devices.Converter():
                check_converters(group, audit)
            case devices.Chp():
                _check_chps(outcome, group, audit)
            case devices.GasTurbine():
                _check_conversion(outcome, group, "gas", "efficiency", "p", audit)
            case devices.GasBoiler():
                _check_conversion(outcome, group, "gas", "efficiency", "heat", audit)
            case devices.ElectricBoiler():
                _check_conversion(outcome, group, "p", "efficiency", "heat", audit)
            case devices.HeatPump():
                _check_conversion(outcome, group, "p", "cop", "heat", audit)
            case devices.PowerToGas():
                _check_conversion(outcome, group, "p", "efficiency", "gas", audit)
            case device if len(device.connections) > 1:
                raise NotImplementedError(f"the check has no equation for a {device.keyword}, so it cannot pass one")


def _check_limits(group: Group[Device], audit: Audit) -> None:
    for name in group.quantities:
        if group.first.unit_of(name) == "MW":
            tolerance = audit.tolerances.flow[group.first.carrier_of(name)]
            least, most = group.data(f"{name}_min", -np.inf), group.data(f"{name}_max", np.inf)
            check_range(group, name, least, most, tolerance, "MW", audit)


def _check_reactive(group: Group[Device], audit: Audit) -> None:
    least, most, factor = group.data("q_min"), group.data("q_max"), group.data("power_factor")
    free_below = isinstance(group.first, devices.Grid) | ~np.isnan(factor)
    free_above = free_below | ~np.isnan(least)
    least = np.where(np.isnan(least), np.where(free_below, -np.inf, 0.0), least)
    most = np.where(np.isnan(most), np.where(free_above, np.inf, 0.0), most)
    least, most = (np.where(group.data("available") == 0, 0.0, limit) for limit in (least, most))
    check_range(group, "q", least, most, audit.tolerances.reactive, "Mvar", audit)

    assert group.first.at_bus is not None
    active = np.sum([np.abs(group[name]) for name in group.first.at_bus.port.flows], axis=0)
    tangent = np.tan(np.arccos(np.nan_to_num(factor, nan=1.0)))
    allowed = np.where(np.isnan(factor), np.inf, tangent * active)
    tolerance = audit.tolerances.reactive + tangent * audit.tolerances.flow[_POWER]
    audit.at_most(group, "power_factor", "the reactive power", np.abs(group["q"]), allowed, tolerance, "Mvar")


def _check_loads(loads: Group[Device], audit: Audit) -> None:
    carrier, wanted, shed = loads.first.carrier, demand(loads), loads["shed"]
    audit.equation(carrier, loads, "demand", "`served` plus `shed`", loads["served"] + shed, wanted)
    tolerance, must_serve = audit.tolerances.flow[carrier], np.isnan(loads.data("shed_cost"))
    audit.require(loads, "shed_cost", shed * must_serve, tolerance, "MW", "it sheds {amount} without a `shed_cost`")
    audit.at_most(loads, "demand", "`shed`", shed, np.maximum(wanted, 0.0), tolerance, "MW")


def _check_conversion(
    outcome: Outcome, group: Group[Device], source: str, factor: str, product: str, audit: Audit
) -> None:
    """`source` times `factor` is `product`."""
    carrier = _finer((group.first.carrier_of(product), group.first.carrier_of(source)), audit)
    audit.equation(carrier, group, factor, f"`{product}`", group[product], group.data(factor) * group[source])
    _check_idle(group, source, factor, audit)
    if source == group.quantities[0]:
        _check_follower(outcome, group, product, group.data(factor), audit)
    else:
        _check_follower(outcome, group, source, 1 / group.data(factor), audit)


def _check_follower(outcome: Outcome, units: Group[Device], name: str, slope: Array, audit: Audit) -> None:
    """A flow that moves by `slope` times the main quantity must keep its limits when reserves are called."""
    (rise, fall), tolerance = called(outcome, units), audit.tolerances.flow[units.first.carrier_of(name)]
    slope = np.where(np.isfinite(slope), slope, 0.0) * units.on
    check_room(units, f"`{name}_max`", slope * rise, units.data(f"{name}_max", np.inf) - units[name], tolerance, audit)
    least = units.data(f"{name}_min", 0.0)
    check_room(units, f"`{name}_min`", slope * fall * (least > 0), units[name] - least, tolerance, audit)


def _check_idle(group: Group[Device], source: str, factor: str, audit: Audit) -> None:
    """With a factor of 0, the equation alone would let a device draw any amount."""
    wasted, tolerance = group[source] * (group.data(factor) == 0), audit.tolerances.flow[group.first.carrier_of(source)]
    audit.require(group, factor, wasted, tolerance, "MW", f"it draws {{amount}} while its `{factor}` is 0")


def _finer(carriers: tuple[Carrier, Carrier], audit: Audit) -> Carrier:
    """What is noise to the larger network may be all that the smaller one carries."""
    return min(carriers, key=audit.tolerances.flow.__getitem__)


def _check_chps(outcome: Outcome, chps: Group[Device], audit: Audit) -> None:
    p, heat = chps["p"], chps["heat"]
    tied = chps.data("heat_ratio") * p
    allowed = np.where(chps.has("mode", "extraction"), np.minimum(heat, tied), tied)
    audit.equation(_finer((_HEAT, _POWER), audit), chps, "heat_ratio", "`heat`", heat, allowed)
    power_loss = chps.data("power_loss")
    condensing, what = p + power_loss * heat, "`p` plus the power given up for heat"
    most = np.where(power_loss > 0, chps.data("available") * chps.data("p_max"), np.inf)
    audit.at_most(chps, "p_max", what, condensing, most, audit.tolerances.flow[_POWER], "MW")
    # Extracted heat stays as it is when a reserve is called.
    extracts, ratio = chps.has("mode", "extraction"), chps.data("heat_ratio")
    (rise, fall), heat_slope = called(outcome, chps), ratio * ~extracts
    slope, tolerance = 1 + power_loss * heat_slope, audit.tolerances.flow[_POWER]
    check_room(chps, "`p_max`", slope * rise, most - condensing, tolerance, audit)
    needed_for_heat = heat / np.where(ratio > 0, ratio, np.inf)
    check_room(chps, "the heat that it extracts", fall * extracts, p - needed_for_heat, tolerance, audit)
    _check_follower(outcome, chps, "heat", heat_slope, audit)
    if "gas" in chps.quantities:
        _check_follower(outcome, chps, "gas", slope / chps.data("efficiency"), audit)
        converted = chps.data("efficiency") * chps["gas"]
        carrier = _finer((_POWER, chps.first.carrier_of("gas")), audit)
        audit.equation(carrier, chps, "efficiency", what, condensing, converted)
        _check_idle(chps, "gas", "efficiency", audit)
