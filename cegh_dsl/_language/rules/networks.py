"""What must hold between components, and between them and the blocks."""

from collections.abc import Collection, Mapping

import numpy as np

from ..._case import HeatPipe, Pipe
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Report
from .rule import first_step, in_step


def check_networks(drafts: Collection[Draft], blocks: Mapping[str, Draft], report: Report) -> None:
    _pressure_limits(drafts, report)
    for draft in drafts:
        with report:
            if draft.kind is HeatPipe:
                _loses_heat(draft, blocks["heat"], report)
                _diameter_has_a_use(draft, blocks["heat"])


def _pressure_limits(drafts: Collection[Draft], report: Report) -> None:
    touched = {node for draft in drafts if draft.kind is Pipe for node in draft.nodes or ()}
    lacking: dict[tuple[str, ...], list[Draft]] = {}
    for node in filter(touched.__contains__, drafts):
        if missing := tuple(name for name in ("pressure_min", "pressure_max") if name not in node.settings):
            lacking.setdefault(missing, []).append(node)
    for missing, nodes in lacking.items():
        message = f"a pipe touches {listing(node.name for node in nodes)}, so {listing(missing)} must be given"
        hint = "to set both on every node, write `defaults gas_node { pressure_min = 2 bar, pressure_max = 4 bar }`"
        report.error(nodes[0].span, message, hint)


def _diameter_has_a_use(pipe: Draft, heat: Draft) -> None:
    """A case that says whether it is `dynamic` may be switched, and keeps its geometry for that."""
    limited = pipe["flow_max"] is not None or pipe.states("velocity_max")
    if pipe.states("diameter") and not (limited or heat.states("dynamic") or pipe.states("mass_flow")):
        raise pipe.mistake("diameter", "`diameter` needs `velocity_max`")


def _loses_heat(pipe: Draft, heat: Draft, report: Report) -> None:
    if pipe["u_value"] is None and pipe["resistance"] is None:
        return
    ambient = heat["ambient"]
    loss = heat["supply_temperature"] - ambient
    if pipe["u_value"] is not None:
        loss = pipe["u_value"] * loss + pipe["u_value_return"] * (heat["return_temperature"] - ambient)
    step = first_step(loss < 0)
    if step is not None and np.min([heat["supply_temperature"], heat["return_temperature"]]) > 173.15:
        message = f"`ambient` is so warm that the heat pipe `{pipe.name}` would gain heat{in_step(step, ambient)}"
        report.error(heat.place("ambient", "supply_temperature", "return_temperature"), message, once="heat gain")
