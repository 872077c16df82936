"""Everything that feeds or draws power at a bus."""

from __future__ import annotations

import math

from ..costs import Cost
from ..draft import Measure, Value, power_of_ten_above, unless
from ..records import Record
from .controls import add_bank
from .costs import Costs
from .elements import Branch, Bus
from .grid import Grid

_Range = tuple[float, float]
FREE = (-math.inf, math.inf)
_UNLIMITED = 1e8
"""pandapower's own stand-in is 1e9 MW."""
_ENERGY = ("soc_percent", "min_e_mwh", "max_e_mwh")


def power_range(row: Record, quantity: str) -> _Range:
    least, most = row.limit(f"min_{quantity}", -math.inf), row.limit(f"max_{quantity}", math.inf)
    return least if least > -_UNLIMITED else -math.inf, most if most < _UNLIMITED else math.inf


def _mirrored(limits: _Range) -> _Range:
    return -limits[1], -limits[0]


def _set_point(row: Record) -> complex:
    return complex(row.number("p_mw"), row.number("q_mvar", 0.0)) * row.number("scaling", 1.0)


class Devices:
    may_empty_stores = True
    """In one step they may, as in runopp. Over a day they end as they began."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.notes, self.is_opf = grid, grid.notes, grid.is_opf
        self.costs = Costs(grid.frames, grid.notes, grid.is_opf)
        self.size = sum(abs(branch.at_tail) + abs(branch.at_head) for branch in grid.branches)
        """All the power, in MVA, that an unlimited source could have to balance."""
        self.waiting: list[tuple[str, str, tuple[str, ...], Record, dict[str, Value]]] = []

    def add_all(self) -> None:
        tables = {
            "ext_grid": self._ext_grid,
            "gen": self._gen,
            "sgen": self._sgen,
            "load": self._load,
            "storage": self._storage,
            "motor": self._motor,
            "asymmetric_load": self._asymmetric,
            "asymmetric_sgen": self._asymmetric,
            "ward": self._ward,
            "xward": self._ward,
        }
        for table, add in tables.items():
            for row, bus in self.grid.at_buses(table):
                add(row, bus)
        self._shunts()
        for row in self.grid.rows("dcline"):
            self._dc_line(row)
        self.costs.note_unused()
        stand_in = power_of_ten_above(4 * (self.size + sum(abs(bus.shunt) for bus in self.grid.buses)))
        for kind, name, nodes, row, values in self.waiting:
            for key, value in values.items():
                if isinstance(value, Measure) and math.isinf(value.number):
                    values[key] = Measure(math.copysign(stand_in, value.number), value.unit)
                    self.notes.approximated(f"no limit is {stand_in:g} MW or Mvar, far above all demand", row.label)
            self.grid.draft.add(kind, name, nodes, row.origin, row.text("name"), **values)

    def _add(self, kind: str, row: Record, *buses: Bus, **values: Value) -> None:
        is_inner = kind == "generator" and row.table == "xward"
        self.waiting.append(
            (kind, f"{row.name}_source" if is_inner else row.name, tuple(bus.name for bus in buses), row, values)
        )

    def _generator(self, row: Record, bus: Bus, p: _Range, q: _Range, cost: Cost) -> None:
        self.size += sum(abs(least) for least, most in (p, q) if least == most)
        bus.injected += complex(*(least if least == most else 0.0 for least, most in (p, q)))
        values: dict[str, Value] = {"p_min": Measure(p[0], "MW"), "p_max": Measure(p[1], "MW")}
        self._add("generator", row, bus, **values, **reactive_limits(q), **cost.attributes("EUR"))

    def _fixed_source(self, row: Record, bus: Bus, power: complex) -> None:
        self._generator(row, bus, (power.real, power.real), (power.imag, power.imag), Cost())

    def _fixed_load(self, row: Record, bus: Bus, power: complex) -> None:
        self.size += abs(power)
        bus.injected -= power
        self._add("load", row, bus, demand=Measure(power.real, "MW"), reactive=unless(0, power.imag, "Mvar"))

    def _is_controlled(self, row: Record, default: bool = False) -> bool:
        return self.is_opf and row.flag("controllable", default)

    def _ext_grid(self, row: Record, bus: Bus) -> None:
        if not self._is_controlled(row):
            bus.hold(row)
        p, q = (power_range(row, "p_mw"), power_range(row, "q_mvar")) if self.is_opf else (FREE, FREE)
        cost = self.costs.take(row)
        values = cost.attributes("EUR")
        values = {"price": values.pop("cost") or Measure(0), "p_min": Measure(p[0], "MW"), **values}
        for name, limit, unit in (("p_max", p[1], "MW"), ("q_min", q[0], "Mvar"), ("q_max", q[1], "Mvar")):
            values[name] = Measure(limit, unit) if math.isfinite(limit) else None
        self._add("grid", row, bus, **values)

    def _gen(self, row: Record, bus: Bus) -> None:
        if not self.is_opf:
            bus.hold(row)
            if row.flag("slack", False):
                self._generator(row, bus, FREE, FREE, self.costs.take(row))
            else:
                power = row.number("p_mw") * row.number("scaling", 1.0)
                self._generator(row, bus, (power, power), FREE, Cost())
            return
        if self._is_controlled(row, default=True):
            bus.limit(row)
            p = power_range(row, "p_mw")
        else:
            bus.hold(row)
            p = (row.number("p_mw"), row.number("p_mw"))
            if row.number("scaling", 1.0) != 1:
                self.notes.left_out("the `scaling` of fixed gens, as in runopp", row.label)
        self._generator(row, bus, p, self._reactive_range(row), self.costs.take(row))

    def _reactive_range(self, row: Record) -> _Range:
        if row.flag("reactive_capability_curve", False):
            self.notes.left_out("capability curves, which leaves the box of P and Q limits", row.label)
        return power_range(row, "q_mvar")

    def _sgen(self, row: Record, bus: Bus) -> None:
        if self._is_controlled(row):
            self._generator(row, bus, power_range(row, "p_mw"), self._reactive_range(row), self.costs.take(row))
            return
        limits = (power_range(row, "p_mw"), self._reactive_range(row)) if self.is_opf else (FREE, FREE)
        given = row.number("p_mw"), row.number("q_mvar", 0.0)
        p, q = (min(max(value, least), most) for value, (least, most) in zip(given, limits, strict=True))
        self._fixed_source(row, bus, complex(p, q) * row.number("scaling", 1.0))

    def _controlled_consumer(self, row: Record, bus: Bus) -> None:
        p, q = power_range(row, "p_mw"), power_range(row, "q_mvar")
        self.size += sum(abs(limit) for limit in (*p, *q) if math.isfinite(limit))
        self.notes.remark("controllable consumers are generators with a negative output", row.label)
        self._generator(row, bus, _mirrored(p), _mirrored(q), self.costs.take(row, draws=True))

    def _load(self, row: Record, bus: Bus) -> None:
        if self._is_controlled(row):
            self._controlled_consumer(row, bus)
            return
        power = _set_point(row)
        shares = []
        for part in "pq":
            impedance, current = (
                row.number(f"const_{kind}_{part}_percent", row.number(f"const_{kind}_percent", 0.0)) for kind in "zi"
            )
            # Near 1 pu a constant current is half a constant impedance and half a constant power.
            shares.append((impedance + current / 2) / 100)
            if current and not self.is_opf:
                self.notes.approximated("constant-current loads are half a shunt and half constant power", row.label)
        if any(shares) and self.is_opf:
            self.notes.left_out("how loads depend on voltage, as in runopp", row.label)
        elif any(shares):
            self.notes.remark("the part of a load that depends on voltage is in its bus's shunt", row.label)
            dependent = complex(power.real * shares[0], power.imag * shares[1])
            bus.shunt += dependent.conjugate()
            power -= dependent
        self._fixed_load(row, bus, power)

    def _storage(self, row: Record, bus: Bus) -> None:
        if not self._is_controlled(row):
            self.notes.left_out("the energy of stores at a set point, which become loads", row.label)
            row.cells.settle(*_ENERGY)
            self._fixed_load(row, bus, _set_point(row))
            return
        capacity, floor = row.limit("max_e_mwh", 0.0), row.number("min_e_mwh", 0.0)
        if self.costs.has(row) or not 0 < capacity < math.inf:
            self.notes.left_out("the energy of stores that have a cost or no capacity", row.label)
            row.cells.settle(*_ENERGY)
            self._controlled_consumer(row, bus)
            return
        self.notes.remark("stores keep within their energy over the horizon, which runopp does not check", row.label)
        least, most = power_range(row, "p_mw")
        self._add(
            "storage",
            row,
            bus,
            capacity=Measure(capacity, "MWh"),
            charge_min=unless(0, max(least, 0.0), "MW"),
            charge_max=Measure(max(most, 0.0), "MW"),
            discharge_min=unless(0, max(-most, 0.0), "MW"),
            discharge_max=Measure(max(-least, 0.0), "MW"),
            level_min=unless(0, floor, "MWh"),
            level_initial=Measure(row.number("soc_percent", 50.0), "%"),
            level_final=Measure(floor, "MWh") if self.may_empty_stores else None,
            **reactive_limits(_mirrored(power_range(row, "q_mvar"))),
        )

    def _motor(self, row: Record, bus: Bus) -> None:
        power = row.number("pn_mech_mw") * row.number("loading_percent", 100.0) * row.number("scaling", 1.0)
        power /= row.positive("efficiency_percent", 100.0)
        factor = row.positive("cos_phi")
        if factor > 1:
            raise row.error(f"`cos_phi` is {factor:g}", "it is at most 1")
        self._fixed_load(row, bus, complex(power, abs(power) * math.tan(math.acos(factor))))

    def _asymmetric(self, row: Record, bus: Bus) -> None:
        self.notes.approximated("the phases of asymmetric elements are summed, as in runpp", row.label)
        phases = (complex(row.number(f"p_{phase}_mw", 0.0), row.number(f"q_{phase}_mvar", 0.0)) for phase in "abc")
        add = self._fixed_load if row.table == "asymmetric_load" else self._fixed_source
        add(row, bus, sum(phases) * row.number("scaling", 1.0))

    def _ward(self, row: Record, bus: Bus) -> None:
        self._fixed_load(row, bus, complex(row.number("ps_mw"), row.number("qs_mvar")))
        bus.shunt += complex(row.number("pz_mw"), -row.number("qz_mvar"))
        if row.table == "xward":
            inner = self.grid.inner_bus(f"{row.name}_inner", row, "bus", "the voltage source of an extended ward")
            if self.is_opf:
                inner.least, inner.most = bus.least, bus.most
                self.notes.remark("the inner voltage of an extended ward is free, as in runopp", row.label)
            else:
                inner.hold(row)
            series = complex(row.number("r_ohm"), row.number("x_ohm")) / bus.voltage**2
            self.grid.branches.append(Branch(f"{row.name}_line", row, bus, inner, series))
            self.size += 0.1 / abs(series) if series else 0.0
            self._generator(row, inner, (0.0, 0.0), FREE, Cost())

    def _shunts(self) -> None:
        rows = self.grid.frames.table("shunt_characteristic_table").values()
        steps = {(row.number("id_characteristic"), row.number("step")): row for row in rows}
        for row, bus in self.grid.at_buses("shunt"):
            step, stated = row.number("step", 1.0), row
            if row.flag("step_dependency_table", False):
                if (key := (row.number("id_characteristic_table"), step)) not in steps:
                    raise row.error("`shunt_characteristic_table` has no row for its `step`", "add one")
                step, stated = 1.0, steps[key]
            drawn = complex(stated.number("p_mw", 0.0), stated.number("q_mvar"))
            each_step = drawn.conjugate() * (bus.voltage / row.positive("vn_kv", bus.voltage)) ** 2
            if add_bank(self.grid, row, bus, each_step):
                self.size += abs(each_step) * row.number("max_step", 1.0)
            else:
                bus.shunt += each_step * step

    def _dc_line(self, row: Record) -> None:
        power = row.number("p_mw")
        ends = ("from", "to") if power > 0 else ("to", "from")
        tail, head = (self.grid.bus(row, f"{end}_bus") for end in ends)
        if not (tail and head):
            self.notes.row_left_out("what is at a bus that is out of service or cut off", row)
            return
        if power <= 0:
            self.notes.remark("DC lines whose `p_mw` is not positive run from `to_bus` to `from_bus`", row.label)
        fixed, share = row.nonnegative("loss_mw", 0.0), row.nonnegative("loss_percent", 0.0) / 100
        values: dict[str, Value] = {"p_min": Measure(abs(power), "MW"), "p_max": Measure(abs(power), "MW")}
        self.size += abs(power)
        tail.injected -= abs(power)
        head.injected += abs(power) * (1 - share) - fixed
        if self.is_opf:
            # runopp takes the share of what arrives, and lets nothing negative arrive.
            values = {"p_min": Measure(fixed, "MW"), "p_max": Measure(power_range(row, "p_mw")[1], "MW")}
            fixed, share = fixed / (1 + share), share / (1 + share)
            if self.costs.has(row):
                values["cost"] = self._dc_price(row, power > 0)
        values |= {"loss_fixed": unless(0, fixed, "MW"), "loss_share": unless(0, share)}
        for bus, end, own in zip((tail, head), ends, ("from", "to"), strict=True):
            least, most = power_range(row, f"q_{end}_mvar") if self.is_opf else FREE
            values |= {f"q_{own}_min": Measure(least, "Mvar"), f"q_{own}_max": Measure(most, "Mvar")}
            if not self.is_opf:
                bus.hold(row, f"vm_{end}_pu")
        self._add("dc_line", row, tail, head, **values)

    def _dc_price(self, row: Record, is_forward: bool) -> Measure | None:
        cost = self.costs.take(row)
        if cost.constant or cost.quadratic or cost.curve:
            raise row.error("its cost is not one price per MW", "keep only `cp1_eur_per_mw`")
        return unless(0, cost.linear if is_forward else -cost.linear, "EUR/MWh")


def reactive_limits(limits: _Range) -> dict[str, Value]:
    if limits == (0, 0):
        return {}
    return {"q_min": Measure(limits[0], "Mvar"), "q_max": None if limits[1] == math.inf else Measure(limits[1], "Mvar")}
