"""What must hold for reserves, emissions and demand charges."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._case import Carrier, Converter, Renewable, Reserve, Storage, Unit, Variable
from ..._case.algebra import SWITCHES
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Report
from .rule import ROUNDING


def check_markets(drafts: Mapping[str, Draft], carbon: Draft, hours: float | None, report: Report) -> None:
    """`hours` is the length of a step, if it is known."""
    for reserve in (draft for draft in drafts.values() if draft.kind is Reserve):
        with report:
            if reserve["requirement"] is None and reserve["price"] is None:
                raise reserve.mistake("requirement", "a reserve needs a `requirement`, a `price` or both")
        with report:
            _whole_steps(reserve, hours)
        with report:
            _check_providers(reserve, drafts, report)
    if carbon.settings and not any("emissions" in draft.settings for draft in drafts.values()):
        hint = "give each source of fuel its factor, such as `emissions = 0.202 t/MWh` for natural gas"
        report.warn(
            carbon.place("price", "cap"), "no unit has `emissions`, so the `carbon` block changes nothing", hint
        )


def _whole_steps(reserve: Draft, hours: float | None) -> None:
    if hours and (block := reserve["block"]) and abs(block / hours - round(block / hours)) > ROUNDING * block / hours:
        raise reserve.mistake("block", f"a `block` of {block:g} h is not a whole number of steps of {hours:g} h")


def _check_providers(reserve: Draft, drafts: Mapping[str, Draft], report: Report) -> None:
    providers = reserve["providers"]
    for name in providers:
        with report:
            if obstacle := _obstacle(reserve, drafts.get(name)):
                raise reserve.mistake("providers", f"`{name}` cannot provide a reserve: {obstacle[0]}", obstacle[1])
    place = reserve.place("providers")
    if not providers:
        report.warn(place, f"`{reserve.name}` has no providers")
    stores = [name for name in providers if name in drafts and drafts[name].kind is Storage]
    if stores and reserve["duration"] is None:
        state = "empty" if reserve["direction"] == "up" else "full"
        message = f"`{reserve.name}` has no `duration`, so {listing(stores)} may hold it while {state}"
        report.warn(place, message, "say how long it must be delivered for, such as `duration = 30 min`")


def _obstacle(reserve: Draft, provider: Draft | None) -> tuple[str, str | None] | None:
    """Why it cannot provide, and what would help."""
    if provider is None:
        return "it has been removed", None
    if not issubclass(provider.kind, Unit | Renewable | Storage):
        hint = "units, wind, solar and stores can; a demand that can be moved is a `generator` with negative limits"
        return f"it is a{'n' * (provider.kind.keyword[0] in 'aeiou')} {provider.kind.keyword}", hint
    if not provider.has_port(Carrier.POWER):
        return "it is at no bus", None
    if provider.carrier is not Carrier.POWER:
        return "its main quantity is not electric", "put its bus first, after `at` and in `points`"
    if provider.name in (*Reserve.quantities, *SWITCHES, *Variable.quantities):
        return "a reserve's quantities are named after its providers, and that name has another meaning", "rename it"
    if issubclass(provider.kind, Unit) and provider.kind is not Converter and reserve["price"] is not None:
        most = f"{provider.kind.quantities[0]}_max"
        if reserve["direction"] == "up" and provider[most] is None and np.any(reserve["price"] > 0):
            return "it could sell any amount", f"give it a `{most}`"
    return None
