"""Merges a component's settings with the defaults of its kind, leaving out those that do not apply to it."""

from ..._case import Bus, Carrier, Chp, HeatPipe, Pipe, Unit
from ..structure.outline import Rank, Settings
from .draft import Draft
from .reading import AttributeReader

COMMITMENT = (
    *("cost_start", "cost_stop", "min_up", "min_down", "on_for", "off_for"),
    *("start_max", "stop_max", "cost_cold_start", "cold_after", "cost_start_after"),
    *("must_run", "starts_per_day", "starts_today"),
)
AT_A_BUS = ("reactive", "q_min", "q_max", "power_factor")
WITH_A_GAS_NODE = ("gas_min", "gas_max")

Ways = tuple[tuple[str, ...], tuple[str, ...]]

ALTERNATIVES: dict[type, tuple[Ways, ...]] = {
    Pipe: ((("k", "volume"), ("length", "diameter", "roughness", "friction")), (("friction",), ("roughness",))),
    HeatPipe: (
        (("loss",), ("u_value", "u_value_return", "resistance")),
        (("resistance",), ("u_value", "u_value_return")),
        (("flow_max",), ("velocity_max",)),
    ),
    Unit: ((("on_for",), ("off_for",)), (("cost_start_after",), ("cost_cold_start", "cold_after"))),
}
"""Two ways to state one thing."""


def alternatives_of(kind: type) -> tuple[Ways, ...]:
    return ALTERNATIVES.get(Unit if issubclass(kind, Unit) else kind, ())


def apply_defaults(draft: Draft, defaults: Settings, reader: AttributeReader) -> None:
    draft.settings = defaults | draft.settings
    for first, second in alternatives_of(draft.kind):
        _drop(draft, first, below=draft.rank(*second))
        if draft.rank(*first) > draft.rank(*second):
            _drop(draft, second, below=draft.rank(*first))
    if draft.kind is HeatPipe and draft.rank("diameter") > Rank.DEFAULT and "velocity_max" in draft.settings:
        _drop(draft, ("flow_max",))
    if draft.kind is Bus and draft.rank("v_min", "v_max") > Rank.DEFAULT:
        _drop(draft, ("v_set",))
    if draft.carrier not in (None, Carrier.POWER) and not (draft.nodes and draft.has_port(Carrier.POWER)):
        _drop(draft, AT_A_BUS)
    if draft.kind is Chp and draft.nodes and not draft.has_port(Carrier.GAS):
        _drop(draft, WITH_A_GAS_NODE)
    if issubclass(draft.kind, Unit):
        with reader.report:
            commit = draft.settings.get("commit")
            if not (commit and reader.read(commit, "commit", draft.attributes["commit"], draft)):
                _drop(draft, COMMITMENT, below=max(Rank.OWN, draft.rank("commit")))


def _drop(draft: Draft, names: tuple[str, ...], below: int = Rank.OWN) -> None:
    for name in names:
        if name in draft.settings and draft.settings[name].rank < below:
            del draft.settings[name]
