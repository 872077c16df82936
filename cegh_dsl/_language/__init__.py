"""Reads `.cegh` text into a checked `Case`.

text -> syntax -> structure (the outline) -> values, attributes (drafts) -> rules -> elaboration -> Case
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from .._case import Case
from .diagnostics import CaseError, Mistake, Report, render
from .elaboration.case import elaborate
from .elaboration.variants import Variants
from .structure.files import Files
from .structure.overrides import as_text

__all__ = ["CaseError", "load", "load_variants", "loads", "render"]


def load(path: str | os.PathLike[str], *, variant: str | None = None, set: Mapping[str, object] | None = None) -> Case:
    """Read a case file, or raise `CaseError` with everything that is wrong with it.

    `set` maps a param, `component.attribute` or `block.attribute` to the text of an expression, a number or a
    bool. It is applied after the variant.
    """
    return _read(Path(path).stem, lambda files: files.read(Path(path)), variant, set)


def loads(text: str, *, variant: str | None = None, set: Mapping[str, object] | None = None) -> Case:
    """Read a case from its text, as `load` does. Included paths are relative to the working directory."""
    return _read("case", lambda files: files.read_text(text), variant, set)


def load_variants(path: str | os.PathLike[str], overrides: Mapping[str, str]) -> Variants:
    """Read a case as `load` does, and keep what makes its variants quick to check."""
    report = Report()
    files = _files(lambda files: files.read(Path(path)), report)
    return Variants(Path(path).stem, files, overrides, report)


def _files(read: Callable[[Files], None], report: Report) -> Files:
    files = Files(report)
    try:
        read(files)
    except Mistake as mistake:
        raise report.fatal(None, mistake.message, mistake.hint) from None
    return files


def _read(name: str, read: Callable[[Files], None], variant: str | None, given: Mapping[str, object] | None) -> Case:
    began, report = time.perf_counter(), Report()
    files = _files(read, report)
    overrides = {str(target): as_text(value) for target, value in (given or {}).items()}
    return elaborate(name, files, variant, overrides, report, began)
