"""The first things to know about a result: status, cost, gap and the physics check."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._output.wording import money, percent, unreliable
from .._result import Result
from .page import Tile

CHECKED = ("optimal", "feasible")

_STATUSES = {
    "optimal": ("good", "A checked schedule, within the gap."),
    "feasible": ("warn", "A checked schedule, with a wider gap than asked for."),
    "relaxed": ("warn", "The cone model's answer. It is not a schedule to run."),
    "infeasible": ("bad", "No schedule can meet every limit."),
    "unbounded": ("bad", "The cost can fall without end."),
    "no_solution": ("bad", "Stopped without a schedule or a proof."),
}


def tone_of(status: str) -> str:
    return status_tile(status).tone


def status_tile(status: str, reliability_met: bool | None = None) -> Tile:
    tone, meaning = _STATUSES.get(status, ("bad", ""))
    if words := unreliable(status, reliability_met):
        meaning = f"{words.capitalize()}."
    return Tile("Status", status.replace("_", " ").capitalize(), meaning, tone=tone)


def verdict_tiles(result: Result) -> list[Tile]:
    status = status_tile(result.status, result.reliability.met if result.reliability else None)
    return [status, _cost(result), _gap(result), physics_tile(result)]


def record_of(provenance: Mapping[str, Any]) -> dict[str, str]:
    def listed(entries: Mapping[str, Any], joiner: str) -> str:
        return ", ".join(f"{key}{joiner}{value}" for key, value in entries.items() if value not in (None, {}))

    record = {f"SHA-256 of {path}": digest for path, digest in provenance.get("inputs", {}).items()}
    record["Options"] = listed(provenance.get("options", {}), " = ")
    record["Versions"] = listed(provenance.get("versions", {}), " ")
    return {key: value for key, value in record.items() if value}


def _cost(result: Result) -> Tile:
    if result.cost is None:
        return Tile("Cost", "-", "There is no schedule to price.")
    detail = "Expected, under the worst-case probabilities." if result.scenarios else "Over the whole horizon."
    return Tile("Cost", money(result.cost), detail, result.currency or "")


def _gap(result: Result) -> Tile:
    detail = "No lower bound is known."
    if result.bound is not None:
        detail = f"No schedule costs less than {money(result.bound, result.cost)} {result.currency or ''}".strip() + "."
    return Tile("Gap", "-" if result.gap is None else percent(result.gap), detail)


def physics_tile(result: Result) -> Tile:
    physics = result.physics
    mismatches = [each for each in (physics.power, physics.gas, physics.heat, physics.hubs) if each is not None]
    detail = f"Largest mismatch with the exact equations: {max(mismatches):.2g} MW." if mismatches else ""
    if physics.verified:
        return Tile("Physics check", "Verified", detail, tone="good")
    if mismatches or physics.violations:
        return Tile("Physics check", "Failed", detail, tone="bad")
    if result.schedule:
        return Tile("Physics check", "Not checked", tone="warn")
    return Tile("Physics check", "-", "There is no schedule to check.")
