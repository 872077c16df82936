"""MATPOWER's buses, branches, generators and DC lines as components."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from .. import matlab
from ..controls import SWITCHES, TAPS, give_a_purpose, keep_radial
from ..costs import Cost
from ..draft import Draft, Measure, Options, Value, power_of_ten_above, unless
from ..source import Source
from ..topology import reach, rival_references
from .costs import cost_of, parameters
from .reading import read
from .tables import MatpowerCase, Row

_REFERENCE, _ISOLATED = 3, 4
_STAND_IN_KV = 100.0
_LOAD_BLOCKS = 10


def convert(sources: Sequence[Source], options: Options) -> Draft:
    """A case has one `base_power`, so a draft that is `to_include` beside others has ohm and S in place of pu."""
    (source,) = sources
    draft = _Converter(read(source), per_unit=not options.to_include, controls=options.controls).convert()
    draft.credits = matlab.credits(source)
    return draft


class _Converter:
    def __init__(self, case: MatpowerCase, per_unit: bool, controls: frozenset[str]) -> None:
        self.case, self.controls = case, controls
        self.switches = SWITCHES in controls and any(row["BR_STATUS"] <= 0 for row in case.tables["branch"])
        self.draft = Draft(settings={"power": {"base_power": Measure(case.base_power, "MVA")}} if per_unit else {})
        self.notes = self.draft.notes
        self.per_unit = per_unit
        self.voltages: dict[str, float] = {}
        self.buses: dict[float, str | None] = {}
        """Names by number; None for an isolated bus."""
        drawn = sum(abs(bus[column]) for bus in case.tables["bus"] for column in ("PD", "QD", "GS", "BS"))
        charging = case.base_power * sum(abs(branch["BR_B"]) for branch in case.tables["branch"])
        self.no_limit = power_of_ten_above(2 * (drawn + charging) or case.base_power)
        self.angles = self._held_angles()

    def convert(self) -> Draft:
        tables = self.case.tables
        names = self.case.bus_names
        if names and len(names) != len(tables["bus"]):
            self.notes.left_out("bus names, which are not one to a row")
            names = []
        for index, row in enumerate(tables["bus"]):
            self._bus(row, names[index] if names else "")
        for row, number, ends in self._in_service("branch", "BR_STATUS", "F_BUS", "T_BUS"):
            self._branch(row, number, ends)
        self._check_cost_rows()
        for row, number, nodes in self._in_service("gen", "GEN_STATUS", "GEN_BUS"):
            self._generator(row, number, nodes)
        for row, number, ends in self._in_service("dcline", "BR_STATUS", "F_BUS", "T_BUS"):
            self._dc_line(row, number, ends)
        self._finish_controls()
        return self.draft

    def _finish_controls(self) -> None:
        if self.switches:
            buses = [name for name in self.buses.values() if name]
            feeding = [self.buses[row["BUS_I"]] for row in self.case.tables["bus"] if row["BUS_TYPE"] == _REFERENCE]
            lines = (entry for entry in self.draft.entries if entry.attributes.get("closed_initial") == "true")
            keep_radial(self.draft, buses, feeding, ((line.nodes[0], line.nodes[1]) for line in lines))
        elif SWITCHES in self.controls:
            self.notes.remark("no branch is out of service, so none is taken for a switch")
        if "branch_oltc_pst" in self.case.tables and TAPS not in self.controls:
            self.notes.remark("--controls taps lets the run choose the ratios and shifts")
        if self.controls:
            give_a_purpose(self.draft)

    def _ranges(self, number: int) -> dict[str, Value]:
        """Of a branch's ratio and shift."""
        rows, found = self.case.tables.get("branch_oltc_pst"), dict[str, Value]()
        if not rows or TAPS not in self.controls:
            return found
        if len(rows) != len(self.case.tables["branch"]):
            raise rows[0].error("the table begins that must have one row for each branch", "add or remove rows")
        for name, column, unit in (("ratio", "tm", ""), ("shift", "ta", "deg")):
            least, most = (Measure(rows[number - 1][f"{column}_{end}"], unit) for end in ("min", "max"))
            if least != most:
                found |= {f"{name}_min": least, f"{name}_max": most}
            elif least.number or name == "shift":
                found[name] = unless(float(name == "ratio"), least.number, unit)
        return found

    def _add(
        self,
        kind: str,
        name: str,
        nodes: tuple[str, ...],
        row: Row,
        comment: str = "",
        /,
        **values: Value,
    ) -> None:
        self.draft.add(kind, name, nodes, row.source.location(row.line), comment, **values)

    def _in_service(self, table: str, status: str, *columns: str) -> Iterator[tuple[Row, int, tuple[str, ...]]]:
        for number, row in enumerate(self.case.tables.get(table, []), start=1):
            if row[status] <= 0 and not (self.switches and table == "branch"):
                self.notes.left_out(f"rows of `{table}` that are out of service", str(number))
                self._settle(row, number)
                continue
            for column in columns:
                if row[column] not in self.buses:
                    raise row.error(f"{column} is {row[column]:.12g}, which is no bus", "use a number from `bus`")
            nodes = tuple(name for column in columns if (name := self.buses[row[column]]))
            if len(nodes) == len(columns):
                yield row, number, nodes
            else:
                self.notes.left_out(f"rows of `{table}` at isolated buses", str(number))
                self._settle(row, number)

    def _settle(self, row: Row, number: int) -> None:
        """A row that is left out takes its costs along."""
        costs = self.case.tables.get(f"{row.table}cost", [])[number - 1 :: len(self.case.tables[row.table])]
        for each in (row, *costs):
            each.cells.settle()

    def _held_angles(self) -> dict[float, float]:
        """By bus number. MATPOWER holds every reference bus at its VA."""
        buses, branches = self.case.tables["bus"], self.case.tables["branch"]
        angles = {row["BUS_I"]: row for row in buses if row["BUS_TYPE"] == _REFERENCE}
        isolated = {row["BUS_I"] for row in buses if row["BUS_TYPE"] == _ISOLATED}
        ends = ((row["F_BUS"], row["T_BUS"]) for row in branches if row["BR_STATUS"] > 0 or self.switches)
        island_of = reach(angles, (pair for pair in ends if isolated.isdisjoint(pair)))
        return {number: angles[number]["VA"] for number in rival_references(angles, island_of)}

    def _bus(self, row: Row, comment: str) -> None:
        number = row["BUS_I"]
        if number < 0 or number != int(number):
            raise row.error(f"BUS_I is {number:g}", "number the buses with whole numbers from 1")
        if number in self.buses:
            raise row.error(f"bus {number:.0f} appears for the second time", "give each bus its own number")
        if row["BUS_TYPE"] == _ISOLATED:
            self.buses[number] = None
            row.cells.settle()
            self.notes.left_out("isolated buses, with their loads", f"{number:.0f}")
            return
        name = self.buses[number] = f"b{number:.0f}"
        least, most = max(row.limit("VMIN"), 0.0), row.limit("VMAX")
        if most == math.inf:
            most = 10.0
            self.notes.approximated("an infinite VMAX is 10 pu", f"bus {number:.0f}")
        self.voltages[name] = row["BASE_KV"]
        if not (row["BASE_KV"] or self.per_unit):
            self.voltages[name] = _STAND_IN_KV
            self.notes.remark(f"buses without BASE_KV are given {_STAND_IN_KV:g} kV, which changes no result", name)
        held = least == most
        self._add(
            "bus",
            name,
            (),
            row,
            comment,
            voltage=unless(0, self.voltages[name], "kV"),
            v_min=None if held else Measure(least),
            v_max=None if held else Measure(most),
            v_set=Measure(most) if held else None,
            angle_set=Measure(self.angles[number], "deg") if number in self.angles else None,
            shunt_p=unless(0, row["GS"], "MW"),
            shunt_q=unless(0, row["BS"], "Mvar"),
        )
        if row["PD"] or row["QD"]:
            demand, reactive = Measure(row["PD"], "MW"), unless(0, row["QD"], "Mvar")
            self._add("load", f"load{number:.0f}", (name,), row, demand=demand, reactive=reactive)

    def _branch(self, row: Row, number: int, ends: tuple[str, ...]) -> None:
        least, most, rating = row.limit("ANGMIN"), row.limit("ANGMAX"), row.limit("RATE_A")
        angles_limited = bool(least or most)
        impedance_unit, admittance_unit, one_pu = "pu", "pu", 1.0
        if not self.per_unit:
            voltage = self.voltages[ends[1]]
            impedance_unit, admittance_unit, one_pu = "ohm", "S", voltage * voltage / self.case.base_power
        values: dict[str, Value] = {
            "r": Measure(row["BR_R"] * one_pu, impedance_unit),
            "x": Measure(row["BR_X"] * one_pu, impedance_unit),
            "b": unless(0, row["BR_B"] / one_pu, admittance_unit),
            "ratio": unless(1, row["TAP"] or 1),
            "shift": unless(0, row["SHIFT"], "deg"),
            "rating": None if rating == math.inf else unless(0, rating, "MVA"),
            "angle_min": Measure(least, "deg") if angles_limited and least > -360 else None,
            "angle_max": Measure(most, "deg") if angles_limited and most < 360 else None,
        }
        if self.switches:
            values |= {"closed": "free", "closed_initial": str(row["BR_STATUS"] > 0).lower()}
        self._add("line", f"l{number}", ends, row, **values | self._ranges(number))
        if row.uses("RATE_B", "RATE_C"):
            self.notes.left_out("the short-term and emergency ratings RATE_B and RATE_C")

    def _check_cost_rows(self) -> None:
        tables = self.case.tables
        for table, multiples in (("gen", (1, 2)), ("dcline", (1,))):
            count, costs = len(tables.get(table, [])), tables.get(f"{table}cost", [])
            if costs and len(costs) not in [count * multiple for multiple in multiples]:
                message = f"`{table}cost` has {len(costs)} rows for the {count} of `{table}`"
                raise costs[0].source.error(costs[0].line, message, "give each its own row, in the same order")
        if not tables.get("gencost"):
            self.notes.remark("the file has no costs, so any feasible dispatch is optimal")

    def _cost(self, table: str, number: int) -> Cost:
        rows = self.case.tables.get(f"{table}cost")
        if not rows:
            return Cost()
        if rows[number - 1].uses("STARTUP", "SHUTDOWN"):
            self.notes.left_out("start-up and shut-down costs, as every unit in service stays on")
        for reactive in rows[len(self.case.tables[table]) + number - 1 :][:1]:
            values = parameters(reactive)
            if any(values[1::2] if reactive["MODEL"] == 1 else values):
                self.notes.left_out("costs of reactive power", f"{table} {number}")
        return cost_of(rows[number - 1], self.notes, f"{table} {number}")

    def _finite(self, row: Row, column: str, subject: str) -> float:
        limit = row.limit(column)
        if math.isinf(limit):
            self.notes.approximated(f"infinite limits are {self.no_limit:g} MW or Mvar, far above all demand", subject)
            return math.copysign(self.no_limit, limit)
        return limit

    def _generator(self, row: Row, number: int, nodes: tuple[str, ...]) -> None:
        name, subject, cost = f"gen{number}", f"gen {number}", self._cost("gen", number)
        p_min, p_max, q_min = (self._finite(row, column, subject) for column in ("PMIN", "PMAX", "QMIN"))
        if row.uses("PC1", "PC2") & row.uses("QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX"):
            self.notes.left_out("sloped capability curves, which leaves the box of P and Q limits", subject)
        if row.uses("RAMP_AGC", "RAMP_10", "RAMP_30", "RAMP_Q"):
            self.notes.left_out("ramp rates, as the case has one step")
        q_max = row.limit("QMAX")
        # With both reactive limits there is no power factor to hold, and PGLib means a plain generator.
        if p_min < 0 and p_max == 0 and bool(q_min) != bool(q_max):
            self._dispatchable_load(row, number, nodes, p_min, q_min or self._finite(row, "QMAX", subject), cost)
            return
        self._add(
            "generator",
            name,
            nodes,
            row,
            p_min=Measure(p_min, "MW"),
            p_max=Measure(p_max, "MW"),
            q_min=Measure(q_min, "Mvar"),
            q_max=None if q_max == math.inf else Measure(self._finite(row, "QMAX", subject), "Mvar"),
            **cost.attributes("USD"),
        )

    def _dispatchable_load(
        self, row: Row, number: int, nodes: tuple[str, ...], p_min: float, q_limit: float, cost: Cost
    ) -> None:
        """It keeps its power factor, as a load that sheds does. So each segment of its bid becomes such a load."""
        knots = [p_min, *(power for power, _ in cost.curve[1:-1] if p_min < power < 0), 0.0]
        if cost.quadratic:
            knots = [p_min * (1 - block / _LOAD_BLOCKS) for block in range(_LOAD_BLOCKS + 1)]
            self.notes.approximated(f"quadratic bids of dispatchable loads are {_LOAD_BLOCKS} blocks", f"gen {number}")
        for block, (low, high) in enumerate(pairwise(knots), start=1):
            self._add(
                "load",
                f"gen{number}_block{block}",
                nodes,
                row,
                demand=Measure(high - low, "MW"),
                reactive=Measure((high - low) * q_limit / p_min, "Mvar"),
                shed_cost=Measure((cost.at(high) - cost.at(low)) / (high - low), "USD/MWh"),
            )
        self._constant_cost(f"gen{number}", nodes[0], row, cost.at(p_min))

    def _constant_cost(self, owner: str, node: str, row: Row, amount: float) -> None:
        if amount:
            comment = "only keeps the total cost equal to MATPOWER's"
            limit, cost = Measure(0, "MW"), Measure(amount, "USD/h")
            self._add("generator", f"{owner}_constant", (node,), row, comment, p_max=limit, cost_no_load=cost)

    def _dc_line(self, row: Row, number: int, ends: tuple[str, ...]) -> None:
        subject, cost = f"dcline {number}", self._cost("dcline", number)
        if cost.quadratic or cost.curve:
            raise self.case.tables["dclinecost"][number - 1].error("the cost is not linear", "give one price per MWh")
        if row["LOSS1"] >= 1:
            raise row.error("LOSS1 is 1 or more", "it is the share of the flow that is lost")

        def at_from(column: str) -> Measure:
            # MATPOWER applies a negative limit at `to`.
            limit = self._finite(row, column, subject)
            return Measure(limit if limit >= 0 else (limit + row["LOSS0"]) / (1 - row["LOSS1"]), "MW")

        reactive = {"q_from_min": "QMINF", "q_from_max": "QMAXF", "q_to_min": "QMINT", "q_to_max": "QMAXT"}
        self._add(
            "dc_line",
            f"dc{number}",
            ends,
            row,
            p_min=at_from("PMIN"),
            p_max=at_from("PMAX"),
            loss_fixed=unless(0, row["LOSS0"], "MW"),
            loss_share=unless(0, row["LOSS1"]),
            **{name: unless(0, self._finite(row, column, subject), "Mvar") for name, column in reactive.items()},
            cost=unless(0, cost.linear, "USD/MWh"),
        )
        self._constant_cost(f"dc{number}", ends[0], row, cost.constant)
