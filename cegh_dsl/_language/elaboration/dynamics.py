"""Networks with memory: what they need beyond a valid steady case, and how their horizon starts and ends."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ..._case import Branch, Carrier, Case, GasNode, HeatNode, HeatPipe, Load, Pipe, attributes_of
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Report
from .water import with_water

Drafts = Mapping[str, Draft]

_STEERABLE_PIPES = 10
_TEMPERATURES = [name for name in attributes_of(HeatNode) if "temperature" in name]


def with_dynamics(case: Case, drafts: Drafts, blocks: Drafts, report: Report) -> Case:
    """For a case that is valid otherwise. What it lacks goes to `report`."""
    _warn_of_idle(drafts, blocks["gas"], "linepack", GasNode, ["pressure_initial"], report)
    _warn_of_idle(drafts, blocks["heat"], "dynamic", HeatNode, _TEMPERATURES, report)
    if case.gas.linepack:
        _check_linepack(case, drafts, report)
        case = replace(case, gas=replace(case.gas, ending=case.gas.ending or _ending(case, case.of(Pipe))))
    if case.heat.dynamic and case.of(HeatPipe):
        with report:
            case = with_water(case, drafts, report)
            _check_initial_temperatures(case, drafts, report)
        case = replace(case, heat=replace(case.heat, ending=case.heat.ending or _ending(case, case.of(HeatPipe))))
    return case


def _ending(case: Case, pipes: Sequence[Branch]) -> str | None:
    """A few plants cannot steer every pipe of a network back to its start once the demands have changed.

    In a large gas network any uncertainty changes them, through the plants that burn gas.
    """
    if case.uncertainty and len(pipes) > _STEERABLE_PIPES and pipes[0].carrier is Carrier.GAS:
        return "total"
    uncertain = [case.components[name] for name, _ in case.uncertainty.targets] if case.uncertainty else []
    loads = {each.carrier for each in uncertain if isinstance(each, Load)}
    return "total" if len(pipes) > 1 and pipes[0].carrier in loads else None


def _warn_of_idle(drafts: Drafts, block: Draft, switch: str, kind: type, names: list[str], report: Report) -> None:
    for draft in () if block.states(switch) else drafts.values():
        if draft.kind is kind and (stated := [name for name in names if name in draft.settings]):
            message = f"`{stated[0]}` has no effect without `{block.name} {{ {switch} = true }}`"
            report.warn(draft.place(stated[0]), message, f"write `{switch} = false` if that is meant")
            return


def _check_linepack(case: Case, drafts: Drafts, report: Report) -> None:
    if empty := [pipe.name for pipe in case.of(Pipe) if not pipe.has_volume]:
        message = f"a pipe that is given by `k` has no volume, so {listing(empty)} cannot hold `linepack`"
        report.warn(
            drafts[empty[0]].place("k"), message, "add its `volume`, or give `length` and `diameter` in place of `k`"
        )
    holding = {node for pipe in case.of(Pipe) if pipe.has_volume for node in (pipe.from_node, pipe.to_node)}
    if any(node.pressure_initial is not None for node in case.of(GasNode)):
        _require_start("pressure_initial", holding, drafts, report)


def _check_initial_temperatures(case: Case, drafts: Drafts, report: Report) -> None:
    """Each pipe starts at the temperatures of the nodes that feed it."""
    if any(node.temperature_initial or node.return_temperature_initial for node in case.of(HeatNode)):
        ends = [(pipe.from_node, pipe.to_node)[:: 1 if (pipe.mass_flow or 0) > 0 else -1] for pipe in case.of(HeatPipe)]
        _require_start("temperature_initial", {upstream for upstream, _ in ends}, drafts, report)
        _require_start("return_temperature_initial", {downstream for _, downstream in ends}, drafts, report)


def _require_start(attribute: str, nodes: Collection[str], drafts: Drafts, report: Report) -> None:
    if lacking := [name for name, draft in drafts.items() if name in nodes and draft[attribute] is None]:
        message = f"the starting state is stated only in part: `{attribute}` is missing at {listing(lacking)}"
        hint = "state it at every node, as with `defaults`, or at none, for a cyclic horizon"
        report.error(drafts[lacking[0]].span, message, hint)
