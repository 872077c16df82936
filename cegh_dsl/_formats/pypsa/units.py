"""Generators, links and processes. Each is a dispatch `p`, and a flow of some multiple of it into each of its nodes."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..draft import Expression, Measure, Value, unless, varying
from ..renewables import renewable_kind
from ..writer import format_number
from .builder import Builder, Node
from .operation import Dispatch, Operation
from .tables import Array, Row

Ports = list[tuple[Node, Array]]
"""Each node, and what flows into it for 1 MW of dispatch."""


@dataclass(frozen=True)
class Output:
    """How a case names a dispatch: it is `name.quantity` over `scale`."""

    name: str
    quantity: str
    scale: float = 1.0

    @property
    def term(self) -> str:
        return f"@{self.name}.{self.quantity}[t]"


def add_generators(builder: Builder) -> dict[Row, Output]:
    outputs = {}
    for row in builder.active("generators"):
        operation, node, sign = Operation(builder, row), builder.node(row, "bus"), row.number("sign", 1.0)
        name, emissions = builder.name(row), _emissions(builder, row)
        if sign > 0:
            output = _add_supply(operation, name, node, sign, emissions)
        else:
            ports = [(node, np.full(row.steps, sign))]
            output = add_conversion(builder, row, name, ports, operation.dispatch, operation, emissions)
        operation.add_constraints(name, output.quantity, output.scale)
        _limit_energy(builder, row, output)
        outputs[row] = output
    return outputs


def add_links(builder: Builder) -> None:
    for table in ("links", "processes"):
        for row in builder.active(table):
            operation, ports = Operation(builder, row), _ports(builder, row)
            if not operation.size:
                builder.notes.row_left_out("links and processes with no capacity", row)
                continue
            output = add_conversion(builder, row, builder.name(row), ports, operation.dispatch, operation)
            operation.add_constraints(output.name, output.quantity, output.scale)


def add_conversion(
    builder: Builder,
    row: Row,
    name: str,
    ports: Ports,
    dispatch: Dispatch,
    operation: Operation | None = None,
    emissions: Array | None = None,
) -> Output:
    """As the simplest kind that says the same."""
    merged: dict[Node, Array] = {}
    for node, factor in ports:
        merged[node] = merged.get(node, 0.0) + factor
    ports = [(node, factor) for node, factor in merged.items() if factor.any()]
    least, most = dispatch.least, dispatch.most
    is_plain = emissions is None and (operation is None or operation.is_plain)
    if is_plain and len(ports) == 2 and (ports[0][1] == -1).all():
        (tail, _), (head, efficiency) = ports
        is_lossy = bool(((efficiency > 0) & (efficiency <= 1)).all())
        if is_lossy and tail.is_bus and head.is_bus and _is_constant(efficiency):
            limits = {"p_min": varying(least, "MW", 0), "p_max": varying(most, "MW")}
            cost = varying(dispatch.cost, "EUR/MWh", 0)
            builder.add(
                "dc_line", name, (tail, head), row, **limits, loss_share=unless(0, 1 - efficiency[0]), cost=cost
            )
            return Output(name, "p")
        is_one_carrier = tail.carrier == head.carrier != "" and not (tail.is_bus or head.is_bus)
        is_two_way = most.any() and (least == -most).all() and (efficiency == 1).all()
        if is_lossy and is_one_carrier and not dispatch.cost.any() and (is_two_way or not least.any()):
            values = {"flow_max": varying(most, "MW"), "efficiency": varying(efficiency, "", 1)}
            builder.add("link", name, (tail, head), row, **values, direction="both" if is_two_way else None)
            return Output(name, "flow")
    if ports and all(_is_constant(factor) for _, factor in ports) and min(least.min(), most.min()) >= 0 and most.any():
        scale = abs(float(ports[0][1][0]))
        at_most = ", ".join(format_number(most.max() * factor[0]) for _, factor in ports)
        builder.add(
            "converter",
            name,
            tuple(node for node, _ in ports),
            row,
            points=Expression(f"[[{', '.join('0' for _ in ports)}], [{at_most}]] MW"),
            output_min=varying(scale * least, "MW", 0),
            output_max=varying(scale * most, "MW", scale * most.max()),
            cost=varying(dispatch.cost / scale, "EUR/MWh", 0),
            **_extras(operation, emissions, scale),
        )
        return Output(name, "output", scale)
    return _add_by_constraints(builder, row, name, ports, dispatch, _extras(operation, emissions, 1.0))


def _add_by_constraints(
    builder: Builder, row: Row, name: str, ports: Ports, dispatch: Dispatch, extras: dict[str, Value]
) -> Output:
    """The dispatch is a source at a hub of its own, and each port an injection that a constraint ties to it."""
    builder.notes.remark("what no kind can state is a `source` at a hub of its own, tied to injections", row.label)
    hub, output = builder.inner_hub(row, f"{name}_hub"), Output(name, "flow")
    limits = {"flow_min": varying(dispatch.least, "MW", 0), "flow_max": varying(dispatch.most, "MW")}
    builder.add("source", name, (hub,), row, price=varying(dispatch.cost, "EUR/MWh"), **limits, **extras)
    ends = np.array([np.minimum(dispatch.least, 0.0).min(), np.maximum(dispatch.most, 0.0).max()])
    for node, factor in [(hub, np.full(row.steps, -1.0)), *ports]:
        injection, flows = (
            builder.names.take(f"{name}_{'use' if node is hub else f'at_{node.name}'}"),
            np.outer(ends, factor),
        )
        builder.add(
            "injection",
            injection,
            (node,),
            row,
            flow_min=unless(0, flows.min(), "MW"),
            flow_max=Measure(flows.max(), "MW"),
        )
        if node is not hub:
            tie = f"@{injection}.flow[t] == {builder.in_step(f'{injection}_factor', factor)} * {output.term}"
            builder.state("constraint", f"{injection}_follows", row, f" for t in time: {tie}")
    return output


def _add_supply(operation: Operation, name: str, node: Node, sign: float, emissions: Array | None) -> Output:
    builder, row, dispatch = operation.builder, operation.row, operation.dispatch
    least, most = varying(sign * dispatch.least, "MW", 0), varying(sign * dispatch.most, "MW")
    kind = renewable_kind(row.text("carrier")) if node.is_bus else None
    is_free = operation.is_plain and emissions is None and not dispatch.cost.any()
    if kind and is_free and dispatch.least.min() >= 0 and 0 < dispatch.most.max() <= operation.size:
        forecast = varying(dispatch.most / operation.size) if dispatch.most.min() >= 0 else most
        builder.add(
            kind, name, (node,), row, capacity=Measure(sign * operation.size, "MW"), forecast=forecast, p_min=least
        )
        return Output(name, "p", sign)
    extras = _extras(operation, emissions, sign)
    if node.is_bus:
        cost = varying(dispatch.cost / sign, "EUR/MWh", 0)
        builder.add("generator", name, (node,), row, p_min=least, p_max=most, cost=cost, **extras)
        return Output(name, "p", sign)
    price = varying(dispatch.cost / sign, "EUR/MWh")
    builder.add("source", name, (node,), row, price=price, flow_min=least, flow_max=most, **extras)
    return Output(name, "flow", sign)


def _extras(operation: Operation | None, emissions: Array | None, scale: float) -> dict[str, Value]:
    values = operation.attributes(scale) if operation else {}
    return values | {"emissions": None if emissions is None else varying(emissions / scale, "t/MWh")}


def _ports(builder: Builder, row: Row) -> Ports:
    numbers = sorted(int(column[3:]) for column in row.cells if re.fullmatch(r"bus([2-9]|[1-9]\d{1,2})", column))
    ports = []
    for number in (0, 1, *(number for number in numbers if row.text(f"bus{number}"))):
        if row.table == "processes":
            factor = row.series(f"rate{number}", 1.0 if number else -1.0)
        elif number:
            factor = row.series("efficiency" if number == 1 else f"efficiency{number}", 1.0)
        else:
            factor = np.full(row.steps, -1.0)
        ports.append((builder.node(row, f"bus{number}"), factor))
    return ports


def primary_energy(builder: Builder, row: Row, attribute: str) -> Array | None:
    """A carrier's attribute for each MWh of a generator's dispatch, by the snapshots' weights. None if it is 0."""
    carrier = builder.tables["carriers"].get(row.text("carrier"))
    if not (carrier and (rate := carrier.number(attribute, 0.0))):
        return None
    efficiency = row.series("efficiency", 1.0)
    if not efficiency.all():
        raise row.error("`efficiency` is 0", "its emissions are those of its carrier over its efficiency")
    return rate / efficiency * builder.weights["generators"] / builder.dt


def _emissions(builder: Builder, row: Row) -> Array | None:
    return primary_energy(builder, row, "co2_emissions")


def _limit_energy(builder: Builder, row: Row, output: Output) -> None:
    for end, sense, default in (("min", ">=", -np.inf), ("max", "<=", np.inf)):
        if np.isfinite(limit := row.limit(f"e_sum_{end}", default)):
            hours = builder.in_step(f"{output.name}_hours", builder.weights["generators"], "h")
            rule = f": sum({hours} * {output.term} for t in time) {sense} {format_number(output.scale * limit)} MWh"
            builder.state("constraint", f"{output.name}_energy_{end}", row, rule)


def _is_constant(values: Array) -> bool:
    return bool((values == values[0]).all())
