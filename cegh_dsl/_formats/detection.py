"""The formats that can be imported, told apart by content. A new importer is one more entry in `FORMATS`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import gaslib, matgas, matpower, pandapipes, pandapower, pglib_uc, pypsa
from .draft import Draft, Options
from .source import SEVERAL_NETWORKS, Source, refusal


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Source], bool]
    convert: Callable[[Sequence[Source], Options], Draft]
    most_files: int = 1
    has_problems: bool = False
    """Whether it reads `Options.problem`."""
    has_controls: bool = False


FORMATS = (
    Format("PyPSA", pypsa.recognises, pypsa.convert),
    Format("pandapipes", pandapipes.recognises, pandapipes.convert),
    Format("pandapower", pandapower.recognises, pandapower.convert, has_problems=True, has_controls=True),
    Format("pglib-uc", pglib_uc.recognises, pglib_uc.convert),
    Format("GasLib", gaslib.recognises, gaslib.convert, most_files=3),
    Format("matgas", matgas.recognises, matgas.convert),
    Format("MATPOWER", matpower.recognises, matpower.convert, has_controls=True),
)
MOST_FILES = max(candidate.most_files for candidate in FORMATS)


def detect(sources: Sequence[Source]) -> Format:
    """The one format of files that together describe one network."""
    found = []
    for source in sources:
        found.append(next((candidate for candidate in FORMATS if candidate.recognises(source)), None))
        if found[-1] is None:
            if (source.path.parent / "buses.csv").is_file() and source.path.suffix == ".csv":
                raise refusal(f"`{source.path}` is one table of a PyPSA network", "name its folder instead")
            known = ", ".join(candidate.name for candidate in FORMATS)
            raise refusal(f"`{source.path}` is in no format that can be imported", f"the formats are: {known}")
    first = found[0]
    if first is None or len(set(found)) > 1 or len(sources) > first.most_files:
        raise refusal(*SEVERAL_NETWORKS)
    return first
