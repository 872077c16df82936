"""What a schedule costs, split into what is settled the day before and what each outcome adds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._case import Case, DcLine, Grid, Line, Load, Purchase, Renewable, Reserve, Storage, Unit
from .._case.algebra import COST_PARTS
from .algebra import own_costs, settled_own_costs
from .commitment import TIME_ROUNDING, hours_in_state, was_on
from .controls import has_controls, switching_cost
from .outcome import Array, Group, Outcome
from .storage import initial_levels


def day_ahead_costs(forecast: Outcome) -> dict[str, float]:
    """Starts, stops, switching, no-load costs, reserves, and the output of `firm` units at the forecast's prices."""
    costs, hours = _no_costs(forecast.case), forecast.case.horizon.step
    for units in forecast.groups(Unit):
        costs["generation"] += hours * _total(units.data("cost_no_load") * units.on)
        if units.first.commit:
            costs["start_stop"] += _total(_switching_costs(units, hours))
        for part, rates in _output_rates(forecast.case, units, units).items():
            costs[part] += hours * _total(rates * units.has("firm", True))
    if "switching" in costs:
        costs["switching"] = switching_cost(forecast)
    for reserves in forecast.groups(Reserve):
        costs["reserves"] -= hours * _total(reserves.data("price", 0.0) * reserves["held"])
    return _together(costs, settled_own_costs(forecast))


def dispatch_costs(outcome: Outcome, forecast: Outcome) -> dict[str, float]:
    """All other costs of an outcome, including what its prices add to those of `firm` units."""
    rates = _no_costs(outcome.case)
    for units, planned in zip(outcome.groups(Unit), forecast.groups(Unit), strict=True):
        settled = _output_rates(outcome.case, units, planned)
        for part, actual in _output_rates(outcome.case, units, units).items():
            rates[part] += _total(actual - settled[part] * units.has("firm", True))
        if "adjustment" in rates:
            rates["adjustment"] += _total(units.data("cost_adjust", 0.0) * np.abs(units.main - planned.main))
    for reserves, sold in zip(outcome.groups(Reserve), forecast.groups(Reserve), strict=True):
        rates["reserves"] -= _total((reserves.data("price", 0.0) - sold.data("price", 0.0)) * reserves["held"])
    for links in outcome.groups(DcLine):
        rates["generation"] += _total(links.data("cost") * links["p"])
    for stores in outcome.groups(Storage):
        rates["generation"] += _total(stores.data("cost") * stores["discharge"])
    for plants in outcome.groups(Renewable):
        rates["curtailment"] += _total(plants.data("curtailment_cost") * plants["curtailed"])
    for lines in outcome.groups(Line):
        rates["losses"] += _total(outcome.case.power.loss_cost * lines["loss"])
    for loads in outcome.groups(Load):
        rates["shedding"] += _total(loads.data("shed_cost", 0.0) * loads["shed"])
    paid = settled_own_costs(forecast)
    own = {name: cost - paid[name] for name, cost in own_costs(outcome).items()}
    return _together(
        {part: outcome.case.horizon.step * rate for part, rate in rates.items()}, _at_the_end(outcome), own
    )


def _at_the_end(outcome: Outcome) -> dict[str, float]:
    """What is settled once, and not by the hour."""
    costs = _no_costs(outcome.case)
    for stores in outcome.groups(Storage) if "value_final" in costs else ():
        gained = stores["level"][:, -1:] - initial_levels(stores)
        costs["value_final"] -= _total(stores.data("value_final", 0.0)[:, -1:] * gained)
    for grids in outcome.groups(Grid) if "demand_charge" in costs else ():
        month = outcome.case.horizon.month_of_step()
        peaks = np.maximum.reduceat(grids["p"], np.unique(month, return_index=True)[1], axis=1)
        peaks[:, 0] -= grids.data("peak_initial")[:, 0]
        costs["demand_charge"] += _total(grids.data("demand_charge", 0.0)[:, :1] * np.maximum(peaks, 0.0))
    return costs


def _together(*parts: dict[str, float]) -> dict[str, float]:
    """A cost of the user's may have the name of one of the optional parts."""
    return {name: sum(part.get(name, 0.0) for part in parts) for each in parts for name in each}


def _no_costs(case: Case) -> dict[str, float]:
    optional = {
        "switching": has_controls(case),
        "adjustment": any(unit.cost_adjust is not None for unit in case.of(Unit)),
        "carbon": case.counts_emissions,
        "reserves": bool(case.of(Reserve)),
        "demand_charge": any(grid.demand_charge is not None for grid in case.of(Grid)),
        "value_final": any(store.value_final is not None for store in case.of(Storage)),
    }
    return {part: 0.0 for part in (*COST_PARTS, *optional) if optional.get(part, True)}


def _total(amounts: Array) -> float:
    return float(amounts.sum())


def _switching_costs(units: Group[Unit], hours: float) -> Array:
    change = units.on - was_on(units)
    cold_price, time_off = units.data("cost_cold_start"), hours_in_state(units, hours)
    cold = ~np.isnan(cold_price) & (time_off > units.data("cold_after", np.inf) + TIME_ROUNDING)
    start_price = np.where(cold, cold_price, units.data("cost_start"))
    for row, unit in enumerate(units.members):
        for after, cost in unit.cost_start_after or ():
            start_price[row, time_off[row] >= after - TIME_ROUNDING] = cost
    return np.maximum(change, 0.0) * start_price + np.maximum(-change, 0.0) * units.data("cost_stop")


def _output_rates(case: Case, units: Group[Unit], priced: Group[Unit]) -> dict[str, Array]:
    """The hourly costs of the output of `units`, at the prices of `priced`."""
    output = units.main
    generation = priced.data("cost") * output + priced.data("cost_quadratic") * output**2
    for row, unit in enumerate(priced.members):
        if unit.cost_curve:
            generation[row] += units.on[row] * _along_curve(unit.cost_curve, output[row])
    rates = {"generation": generation}
    if case.carbon.price is not None:
        rates["carbon"] = case.carbon.price * priced.data("emissions", 0.0) * output
    if not isinstance(units.first, Purchase):
        return rates
    price, export_price = priced.data("price"), priced.data("export_price")
    exporting = (output < 0) & ~np.isnan(export_price)
    return rates | {"purchases": np.where(exporting, export_price, price) * output}


def _along_curve(points: Sequence[tuple[float, float]], output: Array) -> Array:
    power, cost = np.array(sorted(points)).T
    if len(points) == 1:
        return np.full_like(output, cost[0])
    segment = np.clip(np.searchsorted(power, output) - 1, 0, len(points) - 2)
    return cost[segment] + (np.diff(cost) / np.diff(power))[segment] * (output - power[segment])
