"""From other tools' files to the text of a case that is known to load."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._case import Diagnostic
from .._language import CaseError, loads
from .detection import detect
from .source import Source, refusal
from .writer import Line, write


@dataclass(frozen=True)
class Imported:
    format: str
    text: str
    counts: Mapping[str, int]
    """Of components, by kind."""
    notes: tuple[str, ...]
    """What was approximated or left out."""


def import_files(paths: Sequence[Path], prefix: str = "") -> Imported:
    """Raises `CaseError` for files that cannot be imported."""
    if prefix and not re.fullmatch(r"[^\W\d]\w*", prefix):
        raise refusal(f"the prefix `{prefix}` cannot begin a name", "use a letter, then letters, digits or _: `north_`")
    sources = [Source(path) for path in paths]
    detected = detect(sources)
    draft = detected.convert(sources, bool(prefix)).prefixed(prefix)
    lines = write(draft, f"Imported from {', '.join(path.name for path in paths)} ({detected.name}).")
    text = "".join(f"{line}\n" for line, _ in lines)
    try:
        loads(text)
    except CaseError as error:
        errors = (found for found in error.diagnostics if found.severity == "error")
        raise CaseError(_at_origin(found, lines, sources) for found in errors) from None
    return Imported(detected.name, text, Counter(entry.kind for entry in draft.entries), draft.notes.lines())


def _at_origin(diagnostic: Diagnostic, lines: Sequence[Line], sources: Sequence[Source]) -> Diagnostic:
    """The language's rules are not repeated by each importer. Point its complaint at the line that caused it."""
    place = diagnostic.location
    origin = lines[place.line - 1][1] if place and place.line <= len(lines) else None
    source_line = None
    if origin:
        source_line = next(source for source in sources if str(source.path) == origin.file).lines[origin.line - 1]
    return replace(diagnostic, message=f"once imported, {diagnostic.message}", location=origin, source_line=source_line)
