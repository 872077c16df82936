"""Linepack and water temperatures over the horizon."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case import Branch, Carrier, HeatNode, Pipe
from .._physics import Outcome
from .._physics.outcome import Array
from . import colours
from .day import Day
from .figures import axis, padded
from .networks import extent, heat_map
from .page import Chart


def packing(outcome: Outcome, carrier: Carrier) -> Array:
    """What the pipes take in and keep, in MW. It is 0 in a network without memory."""
    total = np.zeros(outcome.case.horizon.steps)
    for pipes in outcome.groups(Branch):
        if pipes.first.carrier is carrier and pipes.first.dynamic_quantities:
            total += np.nansum(pipes["flow"] - pipes["flow_out"] - np.nan_to_num(pipes["loss"]), axis=0)
    return total


def memory_charts(day: Day) -> Iterator[Chart]:
    if day.outcomes and day.case.gas.linepack:
        yield from _linepack(day)
    if day.outcomes and day.case.heat.dynamic:
        yield from _temperatures(day)


def _total(day: Day, totals: list[Array], carrier: Carrier, key: str, title: str, caption: str) -> Chart:
    y = axis(title, "MWh", range=padded(*(extent(totals) or (0.0, 1.0))))
    figures = [
        day.figure([day.line(title, each, colours.CARRIERS[carrier], "MWh")], y, showlegend=False) for each in totals
    ]
    return Chart(key, title, caption, figures)


def _linepack(day: Day) -> Iterator[Chart]:
    pipes = [pipe.name for pipe in day.case.of(Pipe) if pipe.has_volume]
    if not pipes:
        return
    held = [day.series(outcome, pipes, "linepack") for outcome in day.outcomes]
    totals = [each.sum(axis=0) for each in held]
    yield _total(day, totals, Carrier.GAS, "linepack", "Linepack", "The gas in all pipes at the end of each step.")
    swings = [each - np.fmin.reduce(each, axis=1, keepdims=True) for each in held]
    if len(pipes) > 1 and (limits := extent(swings)):
        maps = [
            heat_map(day, "Pipe", pipes, each, ("Linepack", "MWh"), limits, colours.PRESSURE_SCALE) for each in swings
        ]
        yield Chart("linepack-by-pipe", "Linepack by pipe", "Above each pipe's own lowest of the horizon.", maps)


def _temperatures(day: Day) -> Iterator[Chart]:
    nodes = [
        node.name for node in day.case.of(HeatNode) if "temperature" in day.outcomes[0].schedule.get(node.name, ())
    ]
    if not nodes:
        return
    for quantity, title in (("temperature", "Supply temperature"), ("return_temperature", "Return temperature")):
        rows = [day.series(outcome, nodes, quantity) for outcome in day.outcomes]
        if limits := extent(rows):
            what = ("Temperature", "°C")
            maps = [heat_map(day, "Heat node", nodes, each, what, limits, colours.INTENSITY_SCALE) for each in rows]
            yield Chart(quantity.replace("_", "-"), title, "A change reaches far nodes later.", maps)
    gained = [np.cumsum(packing(outcome, Carrier.HEAT)) * day.case.horizon.step for outcome in day.outcomes]
    caption = "In the water and walls of all pipes, at the end of each step, above what they began with."
    yield _total(day, gained, Carrier.HEAT, "pipe-heat", "Heat in the pipes", caption)
