"""Voltages, pressures, loadings and prices over the whole horizon."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._case import Bus, Carrier, GasNode
from .._physics.outcome import Array
from . import colours
from .commodities import Commodity
from .day import Day
from .figures import Trace, axis, colour_bar, figure, height_for, label, largest, literal, numbers, padded, per_mwh
from .loading import loadings
from .page import Chart, Figure

_MOST_BRANCHES = 30


def voltage_range(day: Day) -> tuple[float, float] | None:
    """Of the colour scale: even about 1 pu, and wide enough for every outcome. None for one bus, or DC."""
    names = [bus.name for bus in day.case.of(Bus)]
    if len(names) < 2 or not day.outcomes or day.case.power.flow != "ac":
        return None
    reach = max(largest(day.series(outcome, names, "v") - 1 for outcome in day.outcomes), 0.01)
    return 1 - reach, 1 + reach


def pressure_range(day: Day) -> tuple[float, float] | None:
    names = [node.name for node in day.case.of(GasNode)]
    return extent([day.series(outcome, names, "pressure") for outcome in day.outcomes])


def state_charts(day: Day) -> Iterator[Chart]:
    buses, gas_nodes = ([node.name for node in day.case.of(kind)] for kind in (Bus, GasNode))
    if limits := voltage_range(day):
        rows = [day.series(outcome, buses, "v") for outcome in day.outcomes]
        maps = [heat_map(day, "Bus", buses, each, ("Voltage", "pu"), limits, colours.VOLTAGE_SCALE) for each in rows]
        low, high = extent(rows) or limits
        caption = f"From {low:.4f} to {high:.4f} pu" + (", over the forecast and all scenarios." if rows[1:] else ".")
        yield Chart("voltage", "Voltage", caption, maps, wide=True)
    if (limits := pressure_range(day)) and len(gas_nodes) > 1:
        rows = [day.series(outcome, gas_nodes, "pressure") for outcome in day.outcomes]
        what = ("Pressure", "bar")
        maps = [heat_map(day, "Gas node", gas_nodes, each, what, limits, colours.PRESSURE_SCALE) for each in rows]
        yield Chart("pressure", "Gas pressure", "Absolute, not gauge.", maps)
    yield from _loading(day)


def _loading(day: Day) -> Iterator[Chart]:
    found = [loadings(outcome) for outcome in day.outcomes]
    if not found or not found[0]:
        return
    peaks = {name: largest(each.get(name, ()) for each in found) for name in found[0]}
    names = sorted(peaks, key=lambda name: -round(peaks[name], 2))[:_MOST_BRANCHES]
    limits, unknown = (0.0, max(100.0, *peaks.values())), np.full(day.steps, np.nan)
    rows = [np.array([each.get(name, unknown) for name in names]) for each in found]
    maps = [heat_map(day, "Branch", names, each, ("Loading", "%"), limits, colours.INTENSITY_SCALE) for each in rows]
    which = f"the {len(names)} most loaded of {len(peaks):,}" if len(peaks) > len(names) else "all"
    yield Chart("loading", "Branch loading", f"Flow over its tightest limit, for {which} branches that have one.", maps)


def price_charts(day: Day) -> Iterator[Chart]:
    unit = per_mwh(day.result.currency)
    prices = [{each: day.series(outcome, each.nodes, "price") for each in day.commodities} for outcome in day.outcomes]
    limits = extent([rows for each in prices for rows in each.values()])
    if limits is None:
        return
    y = axis("Price", unit, range=padded(*limits))
    figures = [
        day.figure([trace for commodity, rows in each.items() for trace in _price_band(day, commodity, rows, unit)], y)
        for each in prices
    ]
    caption = "The cost of one more MWh of demand."
    if any(len(each.nodes) > 1 for each in day.commodities):
        caption += " Lines are the median node, and bands the range over nodes."
    if any(np.isnan(rows).any() for each in prices for rows in each.values()):
        caption += " Nodes without a price, as where no more can be served, are left out."
    yield Chart("prices", "Prices", caption, figures)

    buses = [bus.name for bus in day.case.of(Bus)]
    at_buses = [day.series(outcome, buses, "price") for outcome in day.outcomes]
    if len(buses) > 1 and (limits := extent(at_buses)):
        what = ("Price", unit)
        maps = [heat_map(day, "Bus", buses, rows, what, limits, "Cividis", height=320) for rows in at_buses]
        yield Chart("bus-prices", "Electricity price by bus", "Losses and binding limits set the buses apart.", maps)


def _price_band(day: Day, commodity: Commodity, rows: Array, unit: str) -> Iterator[Trace]:
    if np.isnan(rows).all():
        return
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of steps without any price
        low, middle, high = np.nanmin(rows, axis=0), np.nanmedian(rows, axis=0), np.nanmax(rows, axis=0)
    colour, group = commodity.colour, {"legendgroup": commodity.key}
    if len(rows) > 1:
        size = largest([rows])
        yield group | {
            "type": "bar",
            "base": numbers(np.nan_to_num(low), size),
            "y": numbers(high - low, size),
            "width": 1,
            "offset": -0.5,
            "marker": {"color": colours.translucent(colour, 0.18), "line": {"width": 0}},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    dash = {Carrier.POWER: "solid", Carrier.GAS: "dot", Carrier.HEAT: "dash"}.get(commodity.carrier, "dashdot")
    yield group | day.line(commodity.title, middle, colour, unit, dash=dash) | {"mode": "lines+markers"}


def heat_map(
    day: Day,
    kind: str,
    names: Sequence[str],
    rows: Array,
    quantity: tuple[str, str],
    limits: tuple[float, float],
    scale: Any,
    height: int | None = None,
) -> Figure:
    """For a single step, a profile over the names instead."""
    # Categories thin their ticks as one zooms, but would merge two names that were shortened alike.
    labels = [label(name) for name in names]
    labels = labels if len(set(labels)) == len(labels) else [literal(name) for name in names]
    if day.steps == 1:
        marker = {"color": colours.BLUE, "size": 7 if len(names) < 200 else 4}
        profile = {"type": "scatter", "mode": "markers", "x": labels, "y": numbers(rows[:, 0]), "marker": marker}
        x = axis(kind, type="category", showgrid=False, nticks=30)
        return figure([profile], x, axis(*quantity, range=padded(*limits)))
    trace = {
        "type": "heatmap",
        "y": labels,
        "z": numbers(rows),
        "zmin": limits[0],
        "zmax": limits[1],
        "colorscale": scale,
        "colorbar": colour_bar(*quantity),
        "hoverongaps": False,
        "hovertemplate": f"%{{y}}, step %{{x}}: %{{z:,.5~r}} {literal(quantity[1])}<extra></extra>",
    }
    y = axis(kind, type="category", autorange="reversed", showgrid=False, ticklabelstandoff=4)
    height = height or max(height_for(len(names) // 2), 320)
    return day.figure([trace], y, height=height, hovermode="closest", showlegend=False)


def extent(arrays: Sequence[Array]) -> tuple[float, float] | None:
    """The least and the greatest number, set a little apart if they are one."""
    known = np.concatenate([np.empty(0), *(each[np.isfinite(each)] for each in arrays)])
    if not known.size:
        return None
    low, high = float(known.min()), float(known.max())
    return low, max(high, low + 1e-5 * abs(low), low + 1e-9)
