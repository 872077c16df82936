"""GasLib's files, and their values, each of which carries its unit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._language import limits
from .. import xml_tree
from ..gas import ATMOSPHERE
from ..source import SEVERAL_NETWORKS, Source, refusal
from ..xml_tree import Element

Units = Mapping[str, tuple[float, float]]
"""By name, the factor and offset that give the fixed unit."""

BAR: Units = {"bar": (1, 0), "barg": (1, ATMOSPHERE), "Pa": (1e-5, 0)}
BAR_DIFFERENCE: Units = {"bar": (1, 0), "barg": (1, 0), "Pa": (1e-5, 0)}
METRE: Units = {"m": (1, 0), "meter": (1, 0), "mm": (1e-3, 0), "cm": (1e-2, 0), "km": (1e3, 0)}
M3_PER_SECOND: Units = {"1000m_cube_per_hour": (1 / 3.6, 0), "m_cube_per_hour": (1 / 3600, 0), "m_cube_per_s": (1, 0)}
KELVIN: Units = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
KWH_PER_M3: Units = {"MJ_per_m_cube": (1 / 3.6, 0)}
KG_PER_M3: Units = {"kg_per_m_cube": (1, 0)}
KG_PER_KMOL: Units = {"kg_per_kmol": (1, 0)}
PLAIN: Units = {"": (1, 0)}

_IRRELEVANT = {
    "how the file was saved": "*.xmlns *.xmlns:* *.xsi:* network.information network.information.* information.*",
    "labels": "*.scenario.id *.alias",
    "only for diagrams": "*.geo* pipe.path* path.node.*",
    "for the temperature of the gas, which a note says is one": "*.coefficient-?-heatCapacity.* "
    "*.heatTransferCoefficient.* *.gasCoolerExisting *.gasPreheaterExisting *.soilTemperature.* scenario.pipe.id",
    "for the fuel and the losses of stations, which a note says are left out": "*.fuelGasVertex *.diameterIn.* "
    "*.diameterOut.*",
}

_NUMBER = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")


@dataclass(frozen=True)
class Files:
    network: Element
    nominations: Element
    has_compressor_file: bool
    credits: list[str]


def recognises(source: Source) -> bool:
    roots = r"<(\w{1,40}:)?(network|boundaryValue|compressorStations)[\s>]"
    return bool(re.match(r"\s*+<", source.text) and re.search(roots, source.text))


def read(sources: Sequence[Source]) -> Files:
    roots: dict[str, Element] = {}
    credits: list[str] = []
    for source in sources:
        root, comments = xml_tree.parse(source, may_be_empty=("nodes", "connections"))
        source.ledger.declare_irrelevant(_IRRELEVANT)
        if root.tag in roots:
            raise refusal(*SEVERAL_NETWORKS)
        if root.tag not in ("network", "boundaryValue", "compressorStations"):
            raise root.error(f"<{root.tag}> does not begin a GasLib file", "give a .net and a .scn file")
        roots[root.tag] = root
        if root.tag == "compressorStations":
            source.ledger.declare_irrelevant({"a note says that this file is left out": "*"})
        if root.tag == "network" and re.search("copyright|licen[sc]e", " ".join(comments), re.I):
            credits = [" ".join(filter(None, (text.strip(" -\n") for text in comments)))]
    for tag, missing in (("network", "network (.net)"), ("boundaryValue", "nomination (.scn)")):
        if tag not in roots:
            stem = sources[0].path.stem
            raise refusal(f"GasLib's {missing} is missing", f"give both files: {stem}.net {stem}.scn")
    return Files(roots["network"], roots["boundaryValue"], "compressorStations" in roots, credits)


def number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and abs(float(text)) <= limits.LARGEST else None


def value(element: Element, units: Units) -> float:
    """Without a `unit`, a height is in metres, and a quantity that has only one unit is in that."""
    amount = number(element["value"])
    if amount is None:
        hint = f"write one like 0.5 or 1e-3, up to {limits.LARGEST:g}"
        raise element.error(f"`{element['value'][:40]}` is not a number", hint)
    if "unit" not in element.attributes and (len(units) == 1 or element.tag == "height"):
        return amount * next(iter(units.values()))[0]
    if "unit" not in element.attributes:
        raise element.error(f"this <{element.tag}> has no `unit`", f"add one of: {', '.join(units)}")
    unit = "" if units is PLAIN else element["unit"]
    if unit not in units:
        raise element.error(f"<{element.tag}> cannot be in `{unit[:40]}`", f"use one of: {', '.join(units)}")
    return amount * units[unit][0] + units[unit][1]


def positive(parent: Element, tag: str, units: Units) -> float:
    amount = value(parent.child(tag), units)
    if amount < 1 / limits.LARGEST:
        raise parent.child(tag).error(f"<{tag}> must be more than 0", "correct its value")
    return amount


def optional(parent: Element, tag: str, units: Units, default: float = 0.0) -> float:
    return value(child, units) if (child := parent.find(tag)) else default


def bounds(node: Element, tag: str, units: Units) -> tuple[float, float]:
    """What a nomination allows; infinite where it is silent."""
    found: dict[str, float] = {}
    for element in node.all(tag):
        sides = {"lower": ["lower"], "upper": ["upper"], "both": ["lower", "upper"]}.get(element["bound"])
        if sides is None or found.keys() & sides:
            raise element.error("this `bound` is unknown or repeated", "give `both`, or `lower` and `upper` once each")
        found |= dict.fromkeys(sides, value(element, units))
    return found.get("lower", -math.inf), found.get("upper", math.inf)
