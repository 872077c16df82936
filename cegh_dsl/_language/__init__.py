"""Reads `.cegh` text into a checked `Case`.

text -> syntax -> structure (the outline) -> values, attributes (drafts) -> rules -> elaboration -> Case
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from .._case import Case
from .diagnostics import CaseError, Mistake, Report, render
from .elaboration.case import elaborate
from .structure.files import Files
from .structure.overrides import as_text

__all__ = ["CaseError", "load", "loads", "render"]


def load(path: str | os.PathLike[str], *, variant: str | None = None, set: Mapping[str, object] | None = None) -> Case:
    """Read a case file, or raise `CaseError` with everything that is wrong with it.

    `set` maps a param, `component.attribute` or `block.attribute` to the text of an expression, a number or a
    bool. It is applied after the variant.
    """
    return _read(Path(path).stem, lambda files: files.read(Path(path)), variant, set)


def loads(text: str, *, variant: str | None = None, set: Mapping[str, object] | None = None) -> Case:
    """Read a case from its text, as `load` does. Included paths are relative to the working directory."""
    return _read("case", lambda files: files.read_text(text), variant, set)


def _read(name: str, read: Callable[[Files], None], variant: str | None, given: Mapping[str, object] | None) -> Case:
    began, report = time.perf_counter(), Report()
    files = Files(report)
    try:
        read(files)
    except Mistake as mistake:
        raise report.fatal(None, mistake.message, mistake.hint) from None
    overrides = {str(target): as_text(value) for target, value in (given or {}).items()}
    with np.errstate(all="ignore"):  # every result is tested for overflow where it is made
        return elaborate(name, files, variant, overrides, report, began)
