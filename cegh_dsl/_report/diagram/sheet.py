"""The whole picture: the first carrier's panel, then a lane of coupling devices, then the other panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import isotonic_regression

from ..._case import Branch, Carrier, Case, Device, Load, Node
from .graphs import Points
from .panel import Panel, lay_out

WIDTH = 1120.0
_GUTTER, _LANE, _LEAST_HEIGHT = 16.0, 104.0, 150.0
_MOST_LOADS = 12


@dataclass
class Sheet:
    height: float = 0.0
    boxes: dict[Carrier, tuple[float, float, float, float]] = field(default_factory=dict)
    """Left, top, right and bottom."""
    points: dict[str, Points] = field(default_factory=dict)
    """Of nodes and devices. Where loads are many, they are left to their nodes."""
    spacings: dict[str, float] = field(default_factory=dict)
    """Of the same, and of branches: how far off their neighbours usually are."""
    paths: dict[str, Points] = field(default_factory=dict)


def sheet_of(case: Case) -> Sheet:
    nodes = {carrier: [node for node in case.of(Node) if node.carrier is carrier] for carrier in Carrier}
    carriers = [carrier for carrier in Carrier if nodes[carrier]]
    few_loads = len(case.of(Load)) <= _MOST_LOADS
    devices = [each for each in case.of(Device) if few_loads or not isinstance(each, Load)]
    coupling = [each for each in devices if len(each.connections) > 1]

    def panel(carrier: Carrier, width: float, towards_lane: int) -> Panel:
        tallest = min(300 + 1.2 * len(nodes[carrier]), 720 if towards_lane > 0 else 460) + 160 * (len(carriers) == 1)
        return lay_out(
            nodes[carrier],
            [each for each in case.of(Branch) if each.carrier is carrier],
            [each for each in devices if len(each.connections) == 1 and each.carrier is carrier],
            [at.node for each in coupling for at in each.connections if at.carrier is carrier],
            (width, tallest),
            towards_lane,
        )

    sheet = Sheet()
    _add_row(sheet, {carrier: panel(carrier, WIDTH, 1) for carrier in carriers[:1]})
    if lower := carriers[1:]:
        lane = sheet.height + _LANE / 2
        sheet.height += _LANE if coupling else _GUTTER
        shares = np.array([len(nodes[carrier]) for carrier in lower]) ** 0.25
        shares = np.clip(shares / shares.sum(), 0.35, 0.65)
        widths = shares / shares.sum() * (WIDTH - _GUTTER * (len(lower) - 1))
        _add_row(sheet, {carrier: panel(carrier, width, -1) for carrier, width in zip(lower, widths, strict=True)})
        _add_lane(sheet, coupling, lane)
    return sheet


def _add_row(sheet: Sheet, panels: dict[Carrier, Panel]) -> None:
    left, top, height = 0.0, sheet.height, max(_LEAST_HEIGHT, *(panel.height for panel in panels.values()))
    for carrier, panel in panels.items():
        corner = np.array([left, top + (height - panel.height) / 2])
        sheet.boxes[carrier] = (left, top, left + panel.width, top + height)
        sheet.points |= {name: point + corner for name, point in panel.points.items()}
        sheet.paths |= {name: path + corner for name, path in panel.paths.items()}
        sheet.spacings |= dict.fromkeys([*panel.points, *panel.paths], panel.spacing)
        left += panel.width + _GUTTER
    sheet.height += height


def _add_lane(sheet: Sheet, devices: Sequence[Device], y: float) -> None:
    """Each device goes as near to the middle of its nodes as its neighbours allow."""
    if not devices:
        return
    wanted = np.array([np.mean([sheet.points[at.node][0] for at in each.connections]) for each in devices])
    order, apart = np.argsort(wanted, kind="stable"), min(125.0, (WIDTH - 160) / len(devices))
    steps = apart * np.arange(len(devices))
    placed = np.clip(isotonic_regression(wanted[order] - steps).x, 50, WIDTH - 110 - steps[-1]) + steps
    for i, x in zip(order, placed, strict=True):
        sheet.points[devices[i].name] = np.array([x, y])
        sheet.spacings[devices[i].name] = apart
