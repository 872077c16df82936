"""The data from which `assets/diagram.js` draws."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..._case import Branch, Carrier, Component, Device, Load, Node, Storage, usual_unit
from ..._output.wording import figure
from ..._physics import Outcome
from ..._result import Finding
from .. import colours
from ..commodities import CARRIER_NAMES
from ..day import Day
from ..figures import axis, largest, money_unit, numbers
from ..figures import figure as plot
from ..loading import loadings
from ..networks import pressure_range, voltage_range
from ..units import unit_of
from .sheet import WIDTH, Sheet, sheet_of


def diagram_of(day: Day) -> dict[str, Any] | None:
    """What is the same in every outcome."""
    case, result = day.case, day.result
    if not case.of(Node):
        return None
    sheet = sheet_of(case)
    loads = defaultdict(list)
    for load in case.of(Load):
        loads[load.nodes[load.carrier]].append(load.name)
    nodes = [_marker(sheet, each) | {"carrier": each.carrier, "loads": loads[each.name]} for each in case.of(Node)]
    scales = (
        (Carrier.POWER, "v", "Voltage [pu]", voltage_range(day), colours.VOLTAGE_SCALE),
        (Carrier.GAS, "pressure", "Pressure [bar]", pressure_range(day), colours.PRESSURE_SCALE),
    )
    return {
        "width": WIDTH,
        "height": sheet.height,
        "steps": day.steps,
        "times": day.times,
        "scenarios": [outcome.name for outcome in day.outcomes],
        "panels": [
            {
                "carrier": carrier,
                "title": CARRIER_NAMES[carrier],
                "colour": colours.CARRIERS[carrier],
                "box": box,
                "largestFlow": _largest_flow(day, carrier),
            }
            for carrier, box in sheet.boxes.items()
        ],
        "scales": [
            {"carrier": carrier, "quantity": quantity, "title": title, "range": limits, "colours": scale}
            for carrier, quantity, title, limits, scale in scales
            if limits
        ],
        "nodes": nodes,
        "branches": [_branch(sheet, each) for each in case.of(Branch)],
        "devices": [_device(day, sheet, each) for each in case.of(Device) if each.name in sheet.points],
        "findings": [_finding(each) for each in (*result.diagnosis, *result.physics.violations)],
        "units": _units(day),
        "seriesLayout": plot([], day.time_axis(), axis(""))["layout"],
        "seriesColours": colours.SERIES,
    }


def states_of(day: Day) -> list[dict[str, Any]]:
    """Each outcome's schedule, with the branches' `loading`."""
    return [_state(day, outcome) for outcome in day.outcomes]


def _state(day: Day, outcome: Outcome) -> dict[str, Any]:
    sizes: dict[str, float] = defaultdict(float)
    entries = [
        (name, quantity, values, unit_of(day.case, name, quantity) or f"{name}.{quantity}")
        for name, quantities in outcome.schedule.items()
        for quantity, values in quantities.items()
    ]
    for _, _, values, unit in entries:
        sizes[unit] = max(sizes[unit], largest([values]))
    state: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, quantity, values, unit in entries:
        state[name][quantity] = numbers(values, sizes[unit])
    for name, values in loadings(outcome).items():
        state[name]["loading"] = numbers(values, 1e4)
    # As pairs, since some names mean something to a JavaScript object.
    return {"scenario": outcome.name, "schedule": list(state.items())}


def _units(day: Day) -> dict[str, Any]:
    """By quantity where its name tells the unit, and by the component's name for the rest."""
    by_quantity, by_name = {"loading": "%"}, []
    for name, quantities in day.result.schedule.items():
        units = {quantity: unit_of(day.case, name, quantity) for quantity in quantities}
        if all(unit == usual_unit(quantity, money_unit(day.case.currency)) for quantity, unit in units.items()):
            by_quantity |= units
        else:
            by_name.append((name, units))
    return {"byQuantity": by_quantity, "byName": by_name}


def _marker(sheet: Sheet, component: Component) -> dict[str, Any]:
    x, y = sheet.points[component.name].round(2).tolist()
    spacing = round(sheet.spacings[component.name], 2)
    return {"name": component.name, "kind": component.keyword, "x": x, "y": y, "spacing": spacing}


def _branch(sheet: Sheet, branch: Branch) -> dict[str, Any]:
    return {
        "name": branch.name,
        "kind": branch.keyword,
        "carrier": branch.carrier,
        "ends": [branch.from_node, branch.to_node],
        "main": branch.quantities[0],
        "path": sheet.paths[branch.name].round(2).tolist(),
        "spacing": round(sheet.spacings[branch.name], 2),
    }


def _device(day: Day, sheet: Sheet, device: Device) -> dict[str, Any]:
    role = "store" if isinstance(device, Storage) else "load" if isinstance(device, Load) else "source"
    return _marker(sheet, device) | {
        "role": "coupling" if len(device.connections) > 1 else role,
        "colour": day.colours[device.name],
        "main": "level" if isinstance(device, Storage) else device.quantities[0],
        "ports": [{"carrier": at.carrier, "node": at.node, "flows": list(at.port.flows)} for at in device.connections],
    }


def _largest_flow(day: Day, carrier: Carrier) -> float:
    """The flow that gets the widest line."""
    flows = [(each.name, each.quantities[0]) for each in day.case.of(Branch) if each.carrier is carrier]
    for device in day.case.of(Device):
        flows += [(device.name, name) for at in device.connections if at.carrier is carrier for name in at.port.flows]
    return largest([np.zeros(1), *(day.series(each, [name], flow) for each in day.outcomes for name, flow in flows)])


def _finding(finding: Finding) -> dict[str, Any]:
    amount = "" if finding.amount is None else f" {figure(finding.amount)} {finding.unit}"
    if amount and not finding.kind.endswith(("shortfall", "surplus")):
        amount = f" missed by{amount}"
    return {
        "component": finding.component,
        "kind": finding.kind,
        "amount": numbers(math.nan if finding.amount is None else finding.amount),
        "step": finding.step,
        "scenario": finding.scenario,
        "summary": f"{finding.component}: {finding.kind}{amount}".strip(),
        "message": finding.message,
    }
