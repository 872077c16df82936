"""Where a case meets its data files: `read(...)`, `history(...)` and `table ... from`.

The readers are imported on first use, so a case without data does not wait for them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from ..._case import HistoryError, Horizon, Target
from .. import syntax
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..diagnostics import CaseError, Report
from ..structure.outline import Setting
from ..values.evaluation import Evaluator
from ..values.quantities import Quantity

if TYPE_CHECKING:
    from ..._data.library import Kept, Library

_Built = TypeVar("_Built")
_KEPT: ContextVar[Kept | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_data_files() -> Iterator[None]:
    """The cases loaded within share their parsed files, so one case can be read for many horizons or variants.

    A file that changes meanwhile is not read again.
    """
    kept = _KEPT.get()
    token = _KEPT.set({} if kept is None else kept)
    try:
        yield
    finally:
        _KEPT.reset(token)


class Data:
    def __init__(self, hashes: dict[str, str], report: Report) -> None:
        self.horizon: Horizon | None = None
        """None until it is known, and if it is in error."""
        self._hashes, self._report = hashes, report

    def with_units_that_fit(self, build: Callable[[], _Built]) -> _Built:
        """Builds the case, and if that fails, again without the units that its data files only imply.

        A case may supply such a unit itself, as `read("prices.csv") * 1 EUR/MWh` does under `Price EUR/MWh`.
        """
        rewind = self._report.bookmark()
        try:
            return build()
        except CaseError as error:
            if "_library" not in vars(self) or not self._library.met_implied_unit:
                raise
            with_units, errors = error, self._report.errors
        rewind()
        self._library.heeds_implied_units = False
        try:
            return build()
        except CaseError as without_units:
            raise (without_units if self._report.errors < errors else with_units) from None

    @property
    def met_gap(self) -> bool:
        return "_library" in vars(self) and self._library.met_gap

    def table(self, statement: syntax.TableFile) -> syntax.Table:
        from .table import read_table

        return read_table(statement, self._library, self._report)

    def series(self, call: syntax.Call, evaluator: Evaluator) -> Quantity:
        from .series import Reading

        return Reading(call, evaluator, self._library, self._report).over(self.horizon)

    def history(
        self, target: Target, setting: Setting, owner: Draft | Quantity, reader: AttributeReader
    ) -> HistoryError:
        from .history import read_history

        return read_history(target, setting, owner, reader, self._library, self.horizon)

    def training_days(self, histories: Sequence[HistoryError], setting: Setting) -> int:
        from .history import training_days

        return training_days(histories, setting)

    @cached_property
    def _library(self) -> Library:
        from ..._data.library import Library
        from .spelling import spelling

        return Library(self._hashes, spelling, _KEPT.get())
