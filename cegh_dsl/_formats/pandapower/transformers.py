"""Transformers as branches: pandapower's T model, turned into the pi section that it equals."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..draft import Notes
from ..records import Record
from .elements import Branch, Bus

SIDES = ("hv", "mv", "lv")


class TapTable:
    """Ratios and impedances by tap position."""

    def __init__(self, rows: Mapping[int, Record], notes: Notes, as_decisions: bool) -> None:
        self.notes, self.as_decisions = notes, as_decisions
        self._steps = {(row.number("id_characteristic"), row.number("step")): row for row in rows.values()}

    def step(self, row: Record) -> Record | None:
        if row.flag("tap_dependent_impedance", False):
            self.notes.left_out("splines of impedance over tap position", row.label)
        if not row.flag("tap_dependency_table", False):
            return None
        if found := self._steps.get((row.number("id_characteristic_table"), row.number("tap_pos"))):
            row.cells.settle(*(column for column in row.cells if column.startswith("vk")), "tap_pos")  # replaced
            return found
        raise row.error("`trafo_characteristic_table` has no row for its `tap_pos`", "add one")


@dataclass
class _Winding:
    high: float
    low: float
    """Rated voltages in kV, as the taps leave them."""
    size: float
    impedance: complex
    """On its own rating."""
    magnetising: complex
    """In MVA at rated voltage."""
    shift: float

    def tap(self, side: str, factor: complex) -> None:
        angle = math.degrees(cmath.phase(factor))
        if side == "hv":
            self.high, self.shift = self.high * abs(factor), self.shift + angle
        else:
            self.low, self.shift = self.low * abs(factor), self.shift - angle

    def branch(self, name: str, row: Record, tail: Bus, head: Bus) -> Branch:
        parallel, referred = row.positive("parallel", 1.0), (self.low / head.voltage) ** 2
        series, shunt = self.impedance / self.size * referred / parallel, self.magnetising / referred * parallel
        shares = (row.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance"))
        first = complex(series.real * next(shares), series.imag * next(shares))
        second = series - first
        if not series:
            raise row.error("a winding has no impedance", "check the short-circuit voltages")
        total = series + first * second * shunt
        ratio = self.high / self.low * head.voltage / tail.voltage
        branch = Branch(name, row, tail, head, total, shunt * second / total, shunt * first / total, ratio, self.shift)
        return branch.rate(self.size * row.number("df", 1.0) * parallel)


def two_winding(row: Record, high: Bus, low: Bus, table: TapTable) -> Branch:
    step, size = table.step(row), row.positive("sn_mva")
    voltages = row.positive("vn_hv_kv"), row.positive("vn_lv_kv")
    impedance = _impedance(step or row, "")
    winding = _Winding(*voltages, size, impedance, _magnetising(row, size), row.number("shift_degree", 0.0))
    for tap, tabled in (("tap", step), ("tap2", None)):
        side = row.choice(f"{tap}_side", "", "hv", "lv")
        winding.tap(side, _tap_factor(row, tap, tabled, table.notes))
    return _with_tap_changer(winding.branch(row.name, row, high, low), row.text("tap_side") == "hv", table)


def _with_tap_changer(branch: Branch, at_tail: bool, table: TapTable) -> Branch:
    """With the ideal transformer on the tapped side, the ratio is linear in the position and the impedance is fixed."""
    row = branch.row
    if not table.as_decisions:
        return branch
    if not all(row.text(f"tap_{name}") for name in ("side", "neutral", "min", "max")) or not _tap_kind(row, "tap"):
        return branch
    neutral = row.number("tap_neutral")
    now, least, most = (row.number(f"tap_{name}", neutral) - neutral for name in ("pos", "min", "max"))
    change, angle = row.number("tap_step_percent", 0.0) / 100, row.number("tap_step_degree", 0.0)
    if least >= most or not (change or angle):
        return branch
    kind, irregular = (
        _tap_kind(row, "tap"),
        row.flag("tap_dependency_table", False) or row.flag("tap_at_star_point", False),
    )
    if irregular or kind == "Tabular" or (change and angle) or (kind != "Ideal" and not change):
        table.notes.left_out(
            "the range of taps with a table, an angle or at a star point, which stay as set", row.label
        )
        return branch
    branch = branch if at_tail else branch.reversed()
    if kind == "Ideal":
        low, high, present = (at * angle or math.degrees(2 * math.asin(at * change / 2)) for at in (least, most, now))
        branch.shifts = branch.shift - present + min(low, high), branch.shift - present + max(low, high)
        table.notes.approximated("a phase shifter may stand between its positions", row.label)
    else:
        step = branch.ratio / (1 + now * change) * change
        low, high = sorted(branch.ratio + (at - now) * step for at in (least, most))
        branch.taps = low, high, abs(step)
    return branch


def three_winding(row: Record, ends: Mapping[str, Bus | None], star: Bus, table: TapTable) -> Iterator[Branch]:
    step, sizes = table.step(row), {side: row.positive(f"sn_{side}_mva") for side in SIDES}
    # Each short-circuit voltage is between a side and the next, on the smaller of their ratings.
    between = {
        side: _impedance(step or row, f"_{side}") / min(sizes[side], sizes[following])
        for side, following in zip(SIDES, ("mv", "lv", "hv"), strict=True)
    }
    loss_side = row.choice("loss_side", *SIDES, "star")
    if loss_side == "star":
        star.shunt += _magnetising(row, sizes["hv"]) * (star.voltage / row.positive("vn_hv_kv")) ** 2
        table.notes.remark("iron losses at a star point count, as under trafo3w_losses='star'", row.label)
    tap_side, at_star = row.choice("tap_side", "", *SIDES), row.flag("tap_at_star_point", False)
    factor = _tap_factor(row, "tap", step, table.notes)
    for side, opposite in zip(SIDES, ("mv", "lv", "hv"), strict=True):
        impedance = (sum(between.values()) / 2 - between[opposite]) * sizes[side]
        magnetising = _magnetising(row, sizes[side]) if side == loss_side else 0j
        voltages, shift = (
            (row.positive("vn_hv_kv"), row.positive(f"vn_{side}_kv")),
            row.number(f"shift_{side}_degree", 0.0),
        )
        winding = _Winding(*voltages, sizes[side], impedance, magnetising, shift)
        if tap_side == side:
            winding.tap("hv" if (side == "hv") != at_star else "lv", 1 / factor if at_star else factor)
            if at_star and factor != 1 and not step and not row.has("tap_step_degree"):
                table.notes.remark("star-point taps act, though pandapower needs a `tap_step_degree`", row.label)
        if end := ends[side]:
            branch = winding.branch(f"{row.name}_{side}", row, *((end, star) if side == "hv" else (star, end)))
            yield _with_tap_changer(branch, side == "hv", table) if tap_side == side else branch


def _impedance(row: Record, side: str) -> complex:
    whole, real = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent")
    if abs(real) > abs(whole):
        raise row.error(f"`vkr{side}_percent` is above `vk{side}_percent`", "it is the real part of that voltage")
    return complex(real, math.copysign(math.sqrt(whole**2 - real**2), whole)) / 100


def _magnetising(row: Record, size: float) -> complex:
    iron, apparent = row.number("pfe_kw", 0.0) / 1e3, row.number("i0_percent", 0.0) / 100 * size
    return complex(iron, -math.sqrt(max(apparent**2 - iron**2, 0.0)))


def _tap_kind(row: Record, tap: str) -> str:
    if f"{tap}_changer_type" in row.cells:
        return row.choice(f"{tap}_changer_type", "", "Ratio", "Symmetrical", "Ideal", "Tabular")
    return "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"


def _tap_factor(row: Record, tap: str, step: Record | None, notes: Notes) -> complex:
    """What a tap changer multiplies its winding's voltage by."""
    kind = _tap_kind(row, tap)
    neutral = row.number(f"{tap}_neutral", 0.0)
    steps = row.number(f"{tap}_pos", neutral) - neutral
    change = steps * row.number(f"{tap}_step_percent", 0.0) / 100
    angle = math.radians(row.number(f"{tap}_step_degree", 0.0))
    needs = {"side": row.text(f"{tap}_side")}
    if not step:
        needs["neutral"] = row.text(f"{tap}_neutral")
        needs["dependency_table" if kind == "Tabular" else "changer_type"] = kind.replace("Tabular", "")
        needs["step_percent"] = "given" if change or (angle and kind == "Ideal") else ""
    if lacking := next((name for name, given in needs.items() if not given), None):
        if steps or step:
            notes.left_out(f"tap positions without a `{tap}_{lacking}`, which pandapower ignores too", row.label)
        return 1
    if step:
        return cmath.rect(step.positive("voltage_ratio"), math.radians(step.number("angle_deg", 0.0)))
    if kind == "Ideal":
        if (angle and change) or abs(change) > 2:
            raise row.error("the step of its ideal phase shifter is unclear", "give it in degrees or in percent")
        return cmath.rect(1, steps * angle if angle else 2 * math.asin(change / 2))
    factor = 1 + cmath.rect(change, angle)
    if factor.real <= 0:
        raise row.error("its tap leaves the winding no voltage", f"check `{tap}_pos` and `{tap}_step_percent`")
    return factor
