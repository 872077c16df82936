"""Buses, lines and transformers, under PyPSA's linear power flow, and loads."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..draft import Measure, Value, unless, varying
from ..ledger import Cells
from ..records import Record
from . import standard_types
from .builder import Builder, Node
from .tables import Row

_ELECTRIC = ("ac", "dc", "electricity", "low voltage")


def add_buses(builder: Builder) -> None:
    """A bus is electric by its carrier, or by having a line. Any other is a hub."""
    tables = builder.tables
    branches = (row for table in ("lines", "transformers") for row in tables[table].values())
    wired = {row.text(end).removesuffix(".0") for row in branches for end in ("bus0", "bus1")}
    for key, row in tables["buses"].items():
        name, carrier = builder.name(row), row.text("carrier") or "AC"
        position: dict[str, Value] = {}
        if all(isinstance(row.cells.peek(axis), float) for axis in "xy") and (
            row.number("x", 0.0) or row.number("y", 0.0)
        ):
            position = {axis: Measure(round(row.number(axis, 0.0), 6)) for axis in "xy"}
        if key.removesuffix(".0") in wired or carrier.lower() in _ELECTRIC:
            builder.nodes[key] = node = Node(name, carrier, True, row.positive("v_nom", 1.0))
            builder.add("bus", name, (), row, voltage=Measure(node.voltage, "kV"), **position)
        else:
            row.cells.settle("v_nom")  # without a line it means nothing
            builder.nodes[key] = Node(name, carrier, False)
            builder.add("hub", name, (), row, carrier=_label(carrier), **position)
    if any(node.is_bus for node in builder.nodes.values()):
        builder.draft.settings["power"] = {"flow": "dc"}


def add_loads(builder: Builder) -> None:
    for row in builder.active("loads"):
        node, sign = builder.node(row, "bus"), -row.number("sign", -1.0)
        reactive = varying(sign * row.series("q_set", 0.0), "Mvar", 0) if node.is_bus else None
        demand = varying(sign * row.series("p_set", 0.0), "MW")
        builder.add("load", builder.name(row), (node,), row, demand=demand, reactive=reactive)


def add_branches(builder: Builder) -> None:
    for row in builder.active("lines"):
        _add_line(builder, row, builder.node(row, "bus0"), builder.node(row, "bus1"))
    for row in builder.active("transformers"):
        _add_transformer(builder, row, builder.node(row, "bus0"), builder.node(row, "bus1"))


def _label(carrier: str) -> str:
    return re.sub(r"^(?=\d)", "c", re.sub(r"\W", "_", carrier[:90]))


def _standard_type(
    builder: Builder, row: Row, columns: Sequence[str], known: Mapping[str, tuple[float, ...]]
) -> Record | None:
    if not (name := row.text("type")):
        return None
    if own := builder.tables[f"{row.kind}_types"].get(name):
        return own
    if name not in known:
        raise row.error(f"its type `{name[:60]}` is unknown", f"add it to `{row.kind}_types`, or clear it")
    return Record(row.source, row.line, "type", 0, Cells("", dict(zip(columns, map(float, known[name]), strict=True))))


def _add_line(builder: Builder, row: Row, tail: Node, head: Node) -> None:
    r, x, b = (row.number(column, 0.0) for column in "rxb")
    if kind := _standard_type(builder, row, standard_types.LINE_COLUMNS, standard_types.LINES):
        length, parallel = row.nonnegative("length", 0.0), row.nonnegative("num_parallel", 1.0)
        if not parallel:
            builder.notes.row_left_out("lines with no circuits", row)
            return
        r, x = (kind.number(f"{part}_per_length", 0.0) * length / parallel for part in "rx")
        b = 2e-9 * math.pi * kind.number("f_nom", 50.0) * kind.number("c_per_length", 0.0) * length * parallel
    angle = row.limit("v_ang_max", math.inf)
    if tail.carrier != "AC":
        builder.notes.remark(
            "lines of a DC network have their resistance as `x`, since it divides the flows", row.label
        )
        r, x, b, angle = 0.0, r, 0.0, math.inf
    # PyPSA's ohms are at the voltage of `bus0`, and a case's at that of `to`.
    referred = (head.voltage / tail.voltage) ** 2
    values = {"r": unless(0, r * referred, "ohm"), "x": Measure(x * referred, "ohm")}
    _add(builder, row, (tail, head), builder.size(row), angle, **values, b=unless(0, 1e6 * b / referred, "uS"))


def _add_transformer(builder: Builder, row: Row, tail: Node, head: Node) -> None:
    size, base = builder.size(row), row.limit("s_nom", 0.0)
    r, x, ratio = row.number("r", 0.0), row.number("x", 0.0), row.positive("tap_ratio", 1.0)
    shift, side = row.number("phase_shift", 0.0), row.flag("tap_side", False)
    if kind := _standard_type(builder, row, standard_types.TRANSFORMER_COLUMNS, standard_types.TRANSFORMERS):
        row.cells.settle("g", "b")  # those of its type, which only an AC power flow uses
        whole, real, parallel = kind.number("vsc"), kind.number("vscr", 0.0), row.positive("num_parallel", 1.0)
        r, x = real / 100 / parallel, math.sqrt(max(whole**2 - real**2, 0.0)) / 100 / parallel
        steps = row.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
        ratio, side = 1 + steps * kind.number("tap_step", 0.0) / 100, kind.flag("tap_side", False)
        shift, base = kind.number("phase_shift", 0.0), kind.positive("s_nom")
        size = size if row.flag("s_nom_extendable", False) else base
    if not (0 < base < math.inf and ratio > 0):
        raise row.error("its `s_nom` or its tap ratio is not a positive number", "its impedance is relative to them")
    # A case has the tap at `from`. One at the other side is its inverse there, with the impedance referred across it.
    ohm = head.voltage**2 / base * (ratio**2 if side else 1.0)
    values = {"r": unless(0, r * ohm, "ohm"), "x": Measure(x * ohm, "ohm")}
    values |= {"ratio": unless(1, 1 / ratio if side else ratio), "shift": unless(0, shift, "deg")}
    _add(builder, row, (tail, head), size, row.limit("v_ang_max", math.inf), **values)


def _add(builder: Builder, row: Row, ends: tuple[Node, Node], size: float, angle: float, /, **values: Value) -> None:
    if ends[0] is ends[1]:
        builder.notes.row_left_out("branches from a bus to itself", row)
        return
    shares = row.series("s_max_pu", 1.0, may_be_infinite=True)
    if math.isfinite(size) and np.isfinite(shares).any():
        rating = size * shares
        values["rating"] = varying(
            rating if np.isfinite(rating).all() else np.fmin(rating, builder.finite(row, math.inf)), "MVA"
        )
    if math.isfinite(angle):
        values |= {"angle_min": Measure(-angle, "deg"), "angle_max": Measure(angle, "deg")}
    builder.add("line", builder.name(row), ends, row, **values)
