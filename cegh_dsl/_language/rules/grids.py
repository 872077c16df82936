"""What must hold of switches, tap changers, radial operation and outages."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._case import Bus, Capacitor, Case, DcLine, Device, Line, Link
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Report
from ..structure.outline import Rank

MOST_POSITIONS = 200
_ROUNDING = 1e-6


def _own(draft: Draft, name: str) -> bool:
    """A default for all lines may name what only some of them have."""
    return draft.states(name) and draft.rank(name) > Rank.DEFAULT


def _ranges_are_complete(line: Draft) -> None:
    for quantity in ("ratio", "shift"):
        ends = [f"{quantity}_min", f"{quantity}_max"]
        for given, missing in (ends, ends[::-1]):
            if line[given] is not None and line[missing] is None:
                raise line.mistake(given, f"`{given}` needs `{missing}`")


def _tap_changer(line: Draft) -> None:
    if line["ratio_min"] is None or line["ratio_max"] is None:
        for name in ("ratio_step", "cost_tap"):
            if _own(line, name) and np.any(line[name]) and line["ratio_min"] is line["ratio_max"]:
                raise line.mistake(name, f"`{name}` needs a tap changer", "add `ratio_min` and `ratio_max`")
        return
    if np.ptp(line["ratio"]):
        hint = "to fix the ratio in each step, leave out `ratio_min` and `ratio_max`"
        raise line.mistake("ratio", "with a tap changer, `ratio` is the one value at which it starts", hint)
    if line["ratio_step"] is None:
        if _own(line, "cost_tap") and line["cost_tap"].any():
            raise line.mistake("cost_tap", "`cost_tap` is paid for each position moved, so it needs `ratio_step`")
        return
    span = line["ratio_max"] - line["ratio_min"]
    if span / line["ratio_step"] > MOST_POSITIONS:
        message = (
            f"a tap changer can have at most {MOST_POSITIONS} steps, and this has {span / line['ratio_step']:,.0f}"
        )
        raise line.mistake("ratio_step", message, "leave out `ratio_step` for a continuous ratio")
    if 0 < span < line["ratio_step"] * (1 - _ROUNDING):
        message = f"{line.show('ratio_step', line['ratio_step'])} is more than the whole range of {span:.6g}"
        raise line.mistake("ratio_step", message, f"did you mean `{line['ratio_step']:g} %`?")


def _switch(line: Draft) -> None:
    if not isinstance(line["closed"], str) and line.rank("closed") <= Rank.DEFAULT:
        for name in ("cost_switch", "closed_initial"):
            if _own(line, name):
                raise line.mistake(name, f"`{name}` needs a switch to choose", "add `closed = free`")


def _bank(bank: Draft) -> None:
    if bank["steps"] > MOST_POSITIONS:
        hint = "for a continuous source, use a `generator` with `q_min` and `q_max`"
        raise bank.mistake("steps", f"a capacitor can have at most {MOST_POSITIONS} steps", hint)
    if bank["position_initial"] > bank["steps"]:
        shown = [bank.show(name, bank[name]) for name in ("position_initial", "steps")]
        raise bank.mistake("position_initial steps", " is above ".join(shown))


LINE_RULES = (_ranges_are_complete, _tap_changer, _switch)
CAPACITOR_RULES = (_bank,)


def check_outages(drafts: Mapping[str, Draft], power: Draft) -> None:
    if not power["outages"]:
        return
    if power["flow"] != "dc":
        message = "`outages` can be secured only under DC power flow"
        raise power.mistake("outages", message, "add `flow = dc`, or leave out `outages`")
    lines = {name: draft for name, draft in drafts.items() if draft.kind is Line}
    for name in power["outages"] if isinstance(power["outages"], tuple) else ():
        if name not in lines:
            raise power.mistake("outages", f"`outages` lists lines, and `{name}` is a {drafts[name].kind.keyword}")
    if free := [name for name, line in lines.items() if isinstance(line["closed"], str)]:
        message = f"`outages` cannot be secured while switches are chosen, as for {listing(free)}"
        raise power.mistake("outages", message, "state `closed` for each line; a series will do")


def check_topology(case: Case, drafts: Mapping[str, Draft], power: Draft, report: Report) -> None:
    """Once the case is otherwise sound."""
    lines = case.of(Line)
    if case.power.radial:
        _radial(case, drafts, power, report)
    if case.power.outages and (splitting := _splitting_lines(case)):
        message = f"the loss of {listing(splitting, 'or')} would split the network, so it is left out of `outages`"
        report.warn(power.place("outages"), message)
    if case.power.flow == "dc":
        resting = [*(line for line in lines if line.changes_taps), *case.of(Capacitor)]
        if resting:
            names = listing(each.name for each in resting)
            message = f"DC power flow has no voltages to control, so no position is chosen for {names}"
            report.warn(drafts[resting[0].name].span, message)
    for line in lines:
        pays = line.ratio_step is not None and line.changes_taps and line.cost_tap.any()
        if pays and np.abs(line.tap_ratios() - line.ratio[0]).min() > _ROUNDING:
            message = f"`{line.name}` starts at a `ratio` of {line.ratio[0]:g}, which is not one of its positions"
            hint = "positions are counted from `ratio_min`, and the first move is paid by its length"
            report.warn(drafts[line.name].place("ratio", "ratio_min"), message, hint)


def _states(case: Case) -> Iterator[tuple[str, list[Line], list[Line]]]:
    """For each different step: words for when it is, the lines that are stated as closed, and those that are free."""
    stated, free = ([line for line in case.of(Line) if line.is_free == wanted] for wanted in (False, True))
    closed = np.array([line.closed for line in stated]).reshape(len(stated), case.horizon.steps)
    steps = np.sort(np.unique(closed, axis=1, return_index=True)[1]) if stated else [0]
    for step in steps:
        when = f" in step {step + 1}" if len(steps) > 1 else ""
        yield when, [line for line, state in zip(stated, closed[:, step], strict=True) if state], free


def _radial(case: Case, drafts: Mapping[str, Draft], power: Draft, report: Report) -> None:
    from scipy.cluster.hierarchy import DisjointSet

    sources = {each.node for device in case.of(Device) for each in device.connections if each.port.supplies}
    sources |= {node for link in (*case.of(DcLine), *case.of(Link)) for node in (link.from_node, link.to_node)}
    buses = [bus.name for bus in case.of(Bus)]
    for when, closed, free in _states(case):
        joined = DisjointSet(buses)
        if looping := [line for line in closed if not joined.merge(line.from_node, line.to_node)]:
            message = (
                f"the network must be `radial`, but `{looping[0].name}` closes a loop that no switch can open{when}"
            )
            report.error(drafts[looping[0].name].span, message, "give a line of that loop `closed = free` or `false`")
            return
        for line in free:
            joined.merge(line.from_node, line.to_node)
        fed = {joined[bus] for bus in buses if bus in sources}
        if unfed := [bus for bus in buses if joined[bus] not in fed]:
            message = (
                f"a `radial` network feeds every bus, but no line can join {listing(unfed, 'or')} to a source{when}"
            )
            report.error(power.place("radial"), message, "close a line to it, or remove it")
            return


def _splitting_lines(case: Case) -> list[str]:
    """The listed lines that are on no loop in some step."""
    found: set[str] = set()
    for _, closed, _ in _states(case):
        found.update(_bridges(closed))
    return [line.name for line in case.of(Line) if line.name in found and case.power.may_lose(line.name)]


def _bridges(lines: Sequence[Line]) -> set[str]:
    """Walk a spanning tree, and strike out its lines on the loop that each other line closes."""
    at: dict[str, list[tuple[Line, str]]] = {}
    for line in lines:
        at.setdefault(line.from_node, []).append((line, line.to_node))
        at.setdefault(line.to_node, []).append((line, line.from_node))
    depth: dict[str, int] = {}
    above: dict[str, tuple[Line, str]] = {}
    for root in at:
        reached = [] if root in depth else [root]
        depth.setdefault(root, 0)
        for bus in reached:
            for line, other in at[bus]:
                if other not in depth:
                    depth[other], above[other] = depth[bus] + 1, (line, bus)
                    reached.append(other)
    tree = {line.name for line, _ in above.values()}
    bridges = set(tree)
    for line in lines:
        ends = [line.from_node, line.to_node]
        while line.name not in tree and ends[0] != ends[1]:
            deeper = depth[ends[1]] > depth[ends[0]]
            passed, ends[deeper] = above[ends[deeper]]
            bridges.discard(passed.name)
    return bridges
