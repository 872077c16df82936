"""One case, parsed once and built for each period of a back-test."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..._case import Case
from ..._case.horizon import Window
from ..data import Data
from ..diagnostics import CaseError, Mistake, Report
from ..structure.files import Files
from ..structure.overrides import apply_overrides
from ..structure.statements import outline_of
from .case import build_case, horizon_alone


class MovingCase:
    """Use it within `keeping_data_files`, or each period reads the data again. Raises `CaseError`."""

    def __init__(self, path: str | os.PathLike[str], variant: str | None, overrides: Mapping[str, str]) -> None:
        self._name, self._variant, self._overrides = Path(path).stem, variant, overrides
        report = Report()
        self._files = files = Files(report)
        try:
            files.read(Path(path))
        except Mistake as mistake:
            raise report.fatal(None, mistake.message, mistake.hint) from None
        self._outline = outline_of(files.statements, report)
        self._outline.complete &= files.complete
        apply_overrides(self._outline, variant, overrides, report)
        self.horizon, self.zone = horizon_alone(self._outline.copy(), report)
        """As the case states them. Its own dates need not be in its data."""
        self._warnings = report.diagnostics()

    def at(self, window: Window) -> Case:
        """With as much of the look-ahead as the data have."""
        if (case := self._built(window)) is not None:
            return case
        known, too_long = window.operated, window.horizon.steps
        while too_long - known > 1:
            steps = (known + too_long) // 2
            known, too_long = (steps, too_long) if self._built(window.cut_to(steps)) else (known, steps)
        return self.at(window.cut_to(known))

    def _built(self, window: Window) -> Case | None:
        """None if it has a look-ahead, and the data have a gap."""
        report, hashes = Report(), dict(self._files.hashes)
        data = Data(hashes, report)
        try:
            case, _ = data.with_units_that_fit(
                lambda: build_case(self._name, self._outline.copy(), data, report, window=window)
            )
        except CaseError:
            if data.met_gap and window.horizon.steps > window.operated:
                return None
            raise
        warnings = (*self._warnings, *case.warnings)
        return replace(case, variant=self._variant, overrides=self._overrides, inputs=hashes, warnings=warnings)
