"""The formats that can be imported, told apart by content. A new importer is one more entry in `FORMATS`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import matpower
from .draft import Draft
from .source import Source, refusal


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Source], bool]
    convert: Callable[[Sequence[Source], bool], Draft]
    """From its files, and whether the result is meant to be included beside other imports."""
    most_files: int = 1


FORMATS = (Format("MATPOWER", matpower.recognises, matpower.convert),)


def detect(sources: Sequence[Source]) -> Format:
    """The one format of files that together describe one network."""
    found = []
    for source in sources:
        found.append(next((candidate for candidate in FORMATS if candidate.recognises(source)), None))
        if found[-1] is None:
            known = ", ".join(candidate.name for candidate in FORMATS)
            raise refusal(f"`{source.path}` is in no format that can be imported", f"the formats are: {known}")
    first = found[0]
    if first is None or len(set(found)) > 1 or len(sources) > first.most_files:
        hint = "import each with its own --prefix, and `include` the results in one case"
        raise refusal("these files describe more than one network", hint)
    return first
