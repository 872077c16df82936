"""Tap changers, switches and stepped shunts as decisions."""

from __future__ import annotations

import math

from ..controls import CAPACITORS, SWITCHES, TAPS, give_a_purpose, keep_radial
from ..draft import Measure, unless
from ..records import Record
from .elements import Branch, Bus
from .grid import Grid


def finish_controls(grid: Grid, slacks: set[Bus]) -> None:
    if TAPS in grid.controls or SWITCHES in grid.controls:
        _join_twins(grid)
    if any(branch.closed is not None for branch in grid.branches):
        closed = (
            (branch.tail, branch.head)
            for branch in grid.branches
            if branch.closed is not False and branch.tail is not branch.head
        )
        keep_radial(grid.draft, grid.buses, slacks, closed)
    give_a_purpose(grid.draft)


def _join_twins(grid: Grid) -> None:
    """Equal transformers side by side are run at one position, and make no loop."""
    alike: dict[object, list[Branch]] = {}
    for each in grid.branches:
        key = (each.tail, each.head, each.series, each.at_tail, each.at_head, each.ratio, each.shift, each.rating)
        alike.setdefault((*key, each.taps, each.shifts) if each.row.table == "trafo" else each, []).append(each)
    grid.branches = []
    for first, *twins in alike.values():
        count = 1 + len(twins)
        first.series, first.rating = first.series / count, first.rating * count
        first.at_tail, first.at_head = first.at_tail * count, first.at_head * count
        grid.branches.append(first)
        for twin in twins:
            grid.notes.remark("equal transformers in parallel are one", f"{twin.row.label} in {first.name}")


def add_bank(grid: Grid, row: Record, bus: Bus, each_step: complex) -> bool:
    """`each_step` is its admittance. Says whether the shunt has become a decision."""
    steps, position = row.number("max_step", 1.0), row.number("step", 1.0)
    if CAPACITORS not in grid.controls or not each_step.imag:
        return False
    if row.flag("step_dependency_table", False) or position not in range(math.floor(steps) + 1):
        grid.notes.left_out("the steps of shunts with a table, or beyond `max_step`, which stay as they are", row.label)
        return False
    if each_step.real:
        bus.shunt += each_step.real * position
        grid.notes.approximated("the losses of a capacitor bank stay those of its present `step`", row.label)
    values = {"q_step": Measure(each_step.imag, "Mvar"), "steps": Measure(math.floor(steps))}
    grid.draft.add(
        "capacitor", row.name, (bus.name,), row.origin, row.text("name"), **values, position_initial=unless(0, position)
    )
    return True
