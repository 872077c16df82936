"""A converter's operating points, as a region or as a curve."""

import numpy as np

from .._case import Branch, Converter, Device, Load, Purchase, Unit
from .._program import Affine
from ..backend import Vector
from .model import Model

_ROUNDING = 1e-9
# A fuel that costs less than this share of the dearest purchase is as good as free to a solver.
_TOKEN_PRICE = 1e-3
# In typical flows. A point further out than this is a way of writing "no limit".
_FAR = 100.0


def operating_flows(model: Model, converter: Converter, output: Affine, on: Affine) -> list[Affine]:
    """The flow into each node. Every form is the convex hull of off and the points, which is as tight as can be."""
    points = np.array(converter.points)
    sign = -1.0 if points[:, 0].min() < 0 else 1.0
    points[:, 0] *= sign
    if converter.shape == "curve":
        points = _corners(points)
    if len(points) == 2 and points[0, 0] != points[1, 0]:
        slopes = (points[1] - points[0]) / (points[1, 0] - points[0, 0])
        flows = [
            slope * output + (first - slope * points[0, 0]) * on for first, slope in zip(points[0], slopes, strict=True)
        ]
    else:
        flows = (_on_curve if converter.shape == "curve" else _in_region)(model, converter, points, on)
        model.builder.equate(f"{converter.name}.points", flows[0], output)
    return [sign * output, *flows[1:]]


def _corners(points: Vector) -> Vector:
    """Without the points that lie on the straight line between their neighbours, which would only cost binaries."""
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    steps = np.diff(points, axis=0) / np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny)
    directions = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    bends = np.abs(np.diff(directions, axis=0)).max(axis=1) > _ROUNDING
    return points[np.r_[True, bends, True][: len(points)]]


def _in_region(model: Model, converter: Converter, points: Vector, on: Affine) -> list[Affine]:
    weights = _shares(model, converter, f"{converter.name}.point", points)
    model.builder.equate(f"{converter.name}.region", sum(weights, Affine.of(0.0)), on)
    return _mixed(weights, points)


def _on_curve(model: Model, converter: Converter, points: Vector, on: Affine) -> list[Affine]:
    """The incremental form: each segment is filled from 0 to 1, and only once the one before it is full."""
    builder, name = model.builder, f"{converter.name}.segment"
    fills = _shares(model, converter, name, np.diff(points, axis=0))
    in_order_anyway = len(fills) < 2 or _waste_always_costs(model, converter, points)
    for number, (before, fill) in enumerate(zip([on, *fills], fills, strict=False), start=1):
        if number > 1 and not in_order_anyway:
            reached = builder.binaries(f"{name}{number}.reached", model.shape)
            builder.at_most(f"{name}{number}.after", reached, before)
            before = reached
        builder.at_most(f"{name}{number}.order", fill, before)
    return _mixed([on, *fills], np.diff(points, axis=0, prepend=0.0))


def _shares(model: Model, converter: Converter, name: str, rows: Vector) -> list[Affine]:
    """One from 0 to 1 for each row of flows. That of a far row is measured finely, or a solver would take it for 0."""
    typical = np.array([model.base[connection.carrier] for connection in converter.connections])
    scales = 1 / np.maximum(np.abs(rows / typical).max(axis=1) / _FAR, 1.0)
    return [
        model.builder.variables(f"{name}{number}", model.shape, 0.0, 1.0, scale=float(scale))
        for number, scale in enumerate(scales, start=1)
    ]


def _mixed(shares: list[Affine], rows: Vector) -> list[Affine]:
    """For each column, the sum of the rows' entries times their shares."""
    return [
        sum((share * entry for share, entry in zip(shares, column, strict=True)), Affine.of(0.0)) for column in rows.T
    ]


def _waste_always_costs(model: Model, converter: Converter, points: Vector) -> bool:
    """Whether every cheapest dispatch fills the segments in order, so that no binary has to.

    That takes a convex curve, on which any other order draws more for the same output, and a fuel that always costs.
    """
    case, steps = model.case, np.diff(points, axis=0)
    if model.soft or case.constraints or case.costs or not steps[:, 0].all():
        return False
    # By rising output: the change in each slope, which for a convex draw is never positive.
    slopes = (steps / steps[:, :1])[:: int(np.sign(steps[0, 0]))]
    bends, rounding = np.diff(slopes, axis=0), _ROUNDING * np.abs(slopes).max(axis=0)
    for connection, bend, noise in zip(converter.connections, bends.T, rounding, strict=True):
        if (np.abs(bend) > noise).any() and (
            (bend > noise).any() or converter.can_supply(connection) or not _is_only_bought(model, connection.node)
        ):
            return False
    return converter.power_factor is None


def _is_only_bought(model: Model, node: str) -> bool:
    """Whether all that is drawn at a node comes from purchases that are free to fall, and that save by falling."""
    case = model.case
    if any(node in (branch.from_node, branch.to_node) for branch in case.of(Branch)):
        return False
    if getattr(case.components[node], "shunt_p", 0.0) < 0:
        return False
    dearest = max((np.abs(model.series(each, "price")).max() for each in case.of(Purchase)), default=0.0)
    for device in case.of(Device):
        for connection in device.connections:
            if connection.node != node:
                continue
            if (
                isinstance(device, Load)
                and (model.series(device, "demand") * model.series(device, "profile") < 0).any()
            ):
                return False
            if device.can_supply(connection) and not _saves_by_falling(model, device, _TOKEN_PRICE * dearest):
                return False
    return True


def _saves_by_falling(model: Model, device: Device, least_price: float) -> bool:
    if not isinstance(device, Purchase) or _is_tied(device) or device.name in model.reserves:
        return False
    if (device.rated[0] > 0).any() or _may_gain_by_emitting(model, device):
        return False
    return bool((model.series(device, "price") + model.series(device, "cost") > least_price).all())


def _may_gain_by_emitting(model: Model, unit: Unit) -> bool:
    price = model.case.carbon.price
    return unit.emissions is not None and bool((unit.emissions < 0).any() or (price is not None and (price < 0).any()))


def _is_tied(unit: Unit) -> bool:
    """To other steps, to other outcomes, or to anything but a linear price."""
    ties = (*unit.ramps, unit.cost_adjust, unit.cost_curve, getattr(unit, "power_factor", None))
    return unit.commit or unit.firm or any(tie is not None for tie in ties)
