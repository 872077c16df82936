"""Where a case meets its data files: `read(...)`, `history(...)` and `table ... from`."""

from __future__ import annotations

from collections.abc import Sequence

from ..._case import HistoryError, Horizon
from .. import syntax
from ..attributes import AttributeReader
from ..diagnostics import Report
from ..draft import Draft
from ..evaluation import Evaluator
from ..outline import Setting, Target
from ..quantities import Quantity
from ..vocabulary import unsupported


class Data:
    def __init__(self, hashes: dict[str, str], report: Report) -> None:
        self.horizon: Horizon | None = None
        """None until it is known, and if it is in error."""
        self._hashes, self._report = hashes, report

    def table(self, statement: syntax.TableFile) -> syntax.Table:
        raise unsupported("`table ... from`", statement.span, "put the rows between `{` and `}`")

    def series(self, call: syntax.Call, evaluator: Evaluator) -> Quantity:
        raise unsupported("`read`", call.function.span, "write the series as a list: `[1, 2, 3] MW`")

    def history(self, target: Target, setting: Setting, draft: Draft, reader: AttributeReader) -> HistoryError:
        raise unsupported("`history`", setting.value.span, "use `normal(sigma = ...)`, or list scenarios")

    def training_days(self, histories: Sequence[HistoryError], setting: Setting) -> int:
        raise unsupported("`history`", setting.value.span, "use `normal(sigma = ...)`, or list scenarios")
