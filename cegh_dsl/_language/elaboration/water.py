"""The fixed water flows of a dynamic heat network: those that follow from the demand, and whether all can be."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._case import Carrier, Case, Device, HeatPipe, HeatSettings, Load, Storage
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Mistake, Report

_WATT = 1e-6
_FREEZING = 273.15
_SAME_FLOW = 1e-7
_LONGEST_DELAY = 10_000
"""In steps."""

Drafts = Mapping[str, Draft]


def with_water(case: Case, drafts: Drafts, report: Report) -> Case:
    """Each heat pipe gets its `mass_flow`, and keeps its geometry."""
    report.each([drafts[pipe.name] for pipe in case.of(HeatPipe)], _has_geometry)
    case = _with_water_flows(case, drafts)
    _check_water(case, drafts, report)
    return case


def _has_geometry(pipe: Draft) -> None:
    if missing := [name for name in ("length", "diameter") if pipe[name] is None]:
        message = f"with `heat {{ dynamic = true }}`, the heat pipe `{pipe.name}` needs {listing(missing)}"
        raise Mistake(message, "they give the time that water takes to pass", pipe.span, once=tuple(missing))
    if pipe["loss"] is not None and np.ptp(pipe["loss"]):
        hint = "the loss follows the water's temperature, so give `u_value` and `u_value_return`"
        raise pipe.mistake("loss", "`loss` cannot be a series with `heat { dynamic = true }`", hint)
    if pipe["mass_flow"] == 0:
        raise pipe.mistake("mass_flow", "`mass_flow` cannot be 0", "without a flow, leave the pipe out")


def _neighbours(pipes: Iterable[HeatPipe]) -> dict[str, list[tuple[HeatPipe, str]]]:
    found = defaultdict(list)
    for pipe in pipes:
        found[pipe.from_node].append((pipe, pipe.to_node))
        found[pipe.to_node].append((pipe, pipe.from_node))
    return found


def _walk(first: str, neighbours: Mapping[str, list[tuple[HeatPipe, str]]]) -> dict[str, HeatPipe | None]:
    """Each node of an island, after the one that it is reached from, with the pipe between them."""
    reached: dict[str, HeatPipe | None] = {first: None}
    waiting = [first]
    while waiting:
        for pipe, node in neighbours[waiting.pop()]:
            if node not in reached:
                reached[node] = pipe
                waiting.append(node)
    return reached


def _islands(neighbours: Mapping[str, list[tuple[HeatPipe, str]]]) -> list[list[str]]:
    islands, seen = [], set[str]()
    for node in neighbours:
        if node not in seen:
            islands.append(list(_walk(node, neighbours)))
            seen.update(islands[-1])
    return islands


def _devices(case: Case) -> dict[str, list[tuple[Device, bool, bool]]]:
    """By heat node, each device with whether it can supply heat there and whether it can draw it."""
    found = defaultdict(list)
    for device in case.of(Device):
        for each in device.connections:
            if each.carrier is Carrier.HEAT:
                supplies, draws = bool(each.port.supplies), bool(each.port.draws)
                if isinstance(device, Load):
                    supplies = bool((device.demand * device.profile < 0).any())
                elif (least := getattr(device, f"{each.port.supplies}_min", None)) is not None:
                    draws |= bool((least < 0).any())
                found[each.node].append((device, supplies, draws))
    return found


def _peak_demands(case: Case) -> dict[str, float]:
    demands: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(case.horizon.steps))
    for load in case.of(Load):
        demands[load.connections[0].node] += load.demand * load.profile
    return defaultdict(float, {node: max(float(demand.max()), 0.0) for node, demand in demands.items()})


def _with_water_flows(case: Case, drafts: Drafts) -> Case:
    """A flow that follows from the demand is negative in a pipe that is written towards the plant."""
    pipes, water = case.of(HeatPipe), case.heat
    flows = {pipe.name: drafts[pipe.name]["mass_flow"] for pipe in pipes}
    neighbours, devices, beyond = _neighbours(pipes), _devices(case), _peak_demands(case)
    per_kilogram = _WATT * water.specific_heat * (water.supply_temperature - water.return_temperature)
    for island in _islands(neighbours):
        members = {pipe.name: pipe for node in island for pipe, _ in neighbours[node]}
        unset = [name for name in members if flows[name] is None]
        if not unset:
            continue
        plants = [
            node
            for node in island
            if any(supplies and not isinstance(device, Storage | Load) for device, supplies, _ in devices[node])
        ]
        if len(members) >= len(island) or len(plants) != 1:
            found = f"heat is supplied at {listing(plants)}" if plants else "nothing supplies heat here"
            hint = "it follows from the demand only in a tree with one plant, and "
            hint += "these pipes form a loop" if len(members) >= len(island) else found
            raise Mistake(f"{listing(unset)} need{'s' * (len(unset) == 1)} `mass_flow`", hint, drafts[unset[0]].span)
        for node, pipe in reversed(_walk(plants[0], neighbours).items()):
            if pipe is None:
                continue
            forward = pipe.to_node == node
            beyond[pipe.from_node if forward else pipe.to_node] += beyond[node]
            if flows[pipe.name] is None and not beyond[node]:
                message = f"`{pipe.name}` needs `mass_flow`, since there is no demand beyond it"
                raise Mistake(message, "without a flow, leave the pipe out", drafts[pipe.name].span)
            flows[pipe.name] = flows[pipe.name] or beyond[node] / per_kilogram * (1 if forward else -1)
    completed = {pipe.name: _completed(pipe, drafts[pipe.name], flows[pipe.name], water) for pipe in pipes}
    return replace(case, components={**case.components, **completed})


def _completed(pipe: HeatPipe, draft: Draft, mass_flow: float, water: HeatSettings) -> HeatPipe:
    """A stated `loss` is that of the supply pipe at the block's `supply_temperature`."""
    pipe = replace(pipe, mass_flow=mass_flow, length=draft["length"], diameter=draft["diameter"])
    if pipe.loss is None or not pipe.loss.any():
        return pipe
    if (warmth := water.supply_temperature - float(water.ambient.mean())) <= 0:
        raise draft.mistake(
            "loss", "`loss` needs a `supply_temperature` above `ambient`", "give `u_value` in its place"
        )
    return replace(pipe, loss=None, u_value=float(pipe.loss[0]) / _WATT / draft["length"] / warmth)


def _check_water(case: Case, drafts: Drafts, report: Report) -> None:
    brought, taken = defaultdict[str, float](float), defaultdict[str, float](float)
    for pipe in case.of(HeatPipe):
        assert pipe.mass_flow is not None
        upstream, downstream = (pipe.from_node, pipe.to_node)[:: 1 if pipe.mass_flow > 0 else -1]
        taken[upstream] += abs(pipe.mass_flow)
        brought[downstream] += abs(pipe.mass_flow)
        with report:
            _can_carry(case, pipe, drafts[pipe.name])
    islands, devices, peaks = _islands(_neighbours(case.of(HeatPipe))), _devices(case), _peak_demands(case)
    for island in islands:
        nodes = [drafts[name] for name in island]
        for node in nodes:
            with report:
                _balances(node, brought[node.name], taken[node.name], devices[node.name], report)
        _has_limits(nodes, report)
        coldest = min((node["temperature_min"].min() for node in nodes if node.states("temperature_min")), default=0)
        for node in nodes if coldest else ():
            rest = _WATT * case.heat.specific_heat * (brought[node.name] - taken[node.name])
            if rest > 0 and node["return_temperature_min"] is None and coldest - peaks[node.name] / rest < _FREEZING:
                message = f"the peak demand at `{node.name}` cools its water by {peaks[node.name] / rest:.0f} K"
                hint = "give it a `return_temperature_min`, or more `mass_flow`"
                report.warn(node.span, f"{message}, which may take it below freezing", hint, once="freezing")


def _can_carry(case: Case, pipe: HeatPipe, draft: Draft) -> None:
    assert pipe.mass_flow and pipe.length and pipe.diameter
    flow = f"a `mass_flow` of {abs(pipe.mass_flow):.4g} kg/s" + ("" if draft["mass_flow"] else ", for the peak demand,")
    if pipe.mass_flow < 0 and pipe.direction == "forward":
        raise draft.mistake("direction", f"water must run backwards in `{pipe.name}`", "swap its ends")
    speed = abs(pipe.mass_flow) / (case.heat.density * math.pi * pipe.diameter**2 / 4)
    if pipe.velocity_max is not None and speed > (most := pipe.velocity_max.min()) * (1 + 1e-6):
        message = f"{flow} moves at {speed:.3g} m/s, which is above `velocity_max` ({most:g} m/s)"
        raise draft.mistake("mass_flow velocity_max", message, "lower the flow, or widen the pipe")
    metres = pipe.length * (1 + pipe.wall_capacity * speed / case.heat.specific_heat / abs(pipe.mass_flow))
    if (steps := metres / speed / 3600 / case.horizon.step) > _LONGEST_DELAY:
        message = f"{flow} takes {steps:.3g} steps to pass `{pipe.name}`, and the limit is {_LONGEST_DELAY:,}"
        raise draft.mistake("mass_flow length", message, "check the units of the flow and the geometry")


def _balances(
    node: Draft, brought: float, taken: float, devices: list[tuple[Device, bool, bool]], report: Report
) -> None:
    supplies, draws = (any(each[i] for each in devices) for i in (1, 2))
    flows = f"pipes bring {brought:.9g} kg/s to `{node.name}` and take {taken:.9g} kg/s away"
    hint = "water runs from a pipe's `from` to its `to`; correct its ends or its `mass_flow`"
    if abs(brought - taken) <= _SAME_FLOW * max(brought, taken):
        firm = [each for each, _, _ in devices if isinstance(each, Load) and each.shed_cost is None]
        if supplies != draws:
            message = f"{flows}, so the `mass_flow` leaves no water for `{devices[0][0].name}`"
            tell = report.error if any((each.demand * each.profile).any() for each in firm) else report.warn
            tell(node.span, message, "a node's devices get the difference between the two")
    elif taken > brought and not supplies:
        raise Mistake(f"the `mass_flow` cannot balance: {flows}, but nothing there heats the rest", hint, node.span)
    elif brought > taken and not draws and (devices or taken):
        raise Mistake(f"the `mass_flow` cannot balance: {flows}, but nothing there cools the rest", hint, node.span)
    elif not devices:
        report.warn(node.span, f"nothing draws heat at `{node.name}`, so its {brought:.4g} kg/s go back uncooled")


def _has_limits(nodes: Sequence[Draft], report: Report) -> None:
    def any_states(*names: str) -> bool:
        return any(node.states(name) for node in nodes for name in names)

    hint = "write `defaults heat_node { temperature_min = 70 degC, temperature_max = 110 degC }`"
    message = f"no node of the network of `{nodes[0].name}` has a "
    if not any_states("temperature_min", "return_temperature_min", "temperature_initial"):
        report.error(nodes[0].span, message + "`temperature_min`, so the water would be as cold as can be", hint)
    elif not any_states("temperature_max", "return_temperature_max"):
        report.warn(nodes[0].span, message + "`temperature_max`, so its pipes can store any amount of heat", hint)
