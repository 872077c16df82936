"""Global constraints: limits on emissions or another attribute of primary energy, and on a carrier's production."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from ..draft import Measure
from ..writer import format_number
from .builder import Builder
from .stores import Level
from .tables import Row
from .units import Output, primary_energy

_OF_INVESTMENT = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
_TERMS_IN_A_GROUP = 20
"""A sum nests one level for each term, and the language limits the depth."""


def add_limits(builder: Builder, outputs: Mapping[Row, Output], levels: Mapping[Row, Level], has_blocks: bool) -> None:
    for row in builder.tables["global_constraints"].values():
        kind = row.text("type") or "primary_energy"
        if kind in _OF_INVESTMENT:
            builder.notes.row_left_out("limits on investment, as the capacities are fixed", row)
        elif kind in ("primary_energy", "operational_limit"):
            _add_limit(builder, row, kind == "primary_energy", outputs, levels, has_blocks)
        else:
            row.cells.settle()
            builder.notes.warning(
                "global constraints of a type that PyPSA's `optimize` does not know are left out", row.label
            )


def _add_limit(
    builder: Builder,
    row: Row,
    is_primary: bool,
    outputs: Mapping[Row, Output],
    levels: Mapping[Row, Level],
    has_blocks: bool,
) -> None:
    attribute = row.text("carrier_attribute") or "co2_emissions"
    sense, limit = row.choice("sense", "==", "<=", ">=", "="), row.number("constant", 0.0)
    is_carbon = is_primary and attribute == "co2_emissions"
    rate_unit, unit = ("t/MWh", "t") if is_carbon else ("", "MWh")

    def rate_of(owner: Row) -> float:
        if not is_primary:
            return float(_carrier(builder, owner) == attribute)
        carrier = builder.tables["carriers"].get(_carrier(builder, owner))
        return carrier.number(attribute, 0.0) if carrier else 0.0

    stores = [
        (level, rate) for store, level in levels.items() if level.initial is not None and (rate := rate_of(store))
    ]
    if (
        is_carbon
        and sense == "<="
        and limit >= 0
        and has_blocks
        and not stores
        and "carbon" not in builder.draft.settings
    ):
        builder.draft.settings["carbon"] = {"cap": Measure(limit, "t")}
        return
    alike: dict[tuple[bytes, str], list[Output]] = defaultdict(list)
    rates = {}
    for generator, output in outputs.items():
        weighted = rate_of(generator) * builder.weights["generators"] / builder.dt
        by_step = primary_energy(builder, generator, attribute) if is_primary else weighted
        if by_step is not None and by_step.any():
            key = (by_step / output.scale).tobytes(), output.quantity
            alike[key].append(output)
            rates[key] = by_step / output.scale
    name = builder.name(row)
    terms = []
    for key, members in alike.items():
        factor, names = builder.in_step(f"{name}_rate", rates[key], rate_unit), ", ".join(f"@{m.name}" for m in members)
        terms.append(f"sum({factor} * unit.{key[1]}[t] * dt for t in time for unit in [{names}])")
    for level, share in stores:
        used = f"{format_number(level.initial or 0.0)} MWh - {level.name}[{builder.tables.steps}]"
        terms.append(f"{f'{format_number(share)} {rate_unit}'.strip()} * ({used})")
    if not terms:
        builder.notes.left_out("global constraints that nothing counts towards, as in PyPSA", row.label)
        return
    while len(terms) > 1:
        groups = (terms[first : first + _TERMS_IN_A_GROUP] for first in range(0, len(terms), _TERMS_IN_A_GROUP))
        terms = ["(\n  " + "\n  + ".join(group) + "\n)" for group in groups]
    rule = f": {terms[0]} {'==' if sense == '=' else sense} {format_number(limit)} {unit}"
    builder.draft.state("constraint", name, rule, row.origin)


def _carrier(builder: Builder, row: Row) -> str:
    """A store without a carrier has that of its bus."""
    return row.text("carrier") or (builder.node(row, "bus").carrier if row.table == "stores" else "")
