"""`where` and `missing_codes`: which rows of a file count, and which of its numbers are gaps."""

from __future__ import annotations

import numpy as np

from ..._data.errors import DataError
from ..._data.headings import folded
from ..._data.options import Condition, Selection
from .. import syntax
from ..diagnostics import Mistake
from ..values.quantities import Quantity
from .arguments import Arguments

SELECTION = ("where", "missing_codes")


def selection_of(*arguments: Arguments) -> Selection:
    """What these state together: a `history` adds to each of its two calls of `read`."""
    conditions: dict[str, Condition] = {}
    for given in arguments:
        for written in given.items("where"):
            condition = _condition(given, written)
            if conditions.setdefault(folded(condition.column), condition) != condition:
                message = f"`where` names `{condition.column}` twice, and a row must meet every condition"
                raise Mistake(message, "read once for each value", written.span)
    stating = [given for given in arguments if "missing_codes" in given.settings]
    codes = (code for given in stating for written in given.items("missing_codes") for code in _codes(given, written))
    return Selection(tuple(conditions.values()), frozenset(codes) if stating else None)


def code_warning(shown: str, value: str) -> DataError:
    """`shown` names the cell."""
    hint = f"if it is, add `missing_codes = [{value}]`; if it is a real value, add `missing_codes = []`"
    return DataError(f"{shown}, which looks like a code for a missing value and is read as a number", hint)


def _condition(given: Arguments, written: syntax.Expression) -> Condition:
    value = given.value(written)
    column, equals, text = value.partition("=") if isinstance(value, str) else ("", "", "")
    if not (column.strip() and equals) or column.endswith(("!", "<", ">")):
        message = "`where` takes a column's name, `=` and a text, all in double quotes"
        raise Mistake(message, 'such as "hub=WEST", or ["hub=WEST", "market=DA"]', written.span)
    return Condition(column.strip(), text.removeprefix("=").strip())


def _codes(given: Arguments, written: syntax.Expression) -> list[float | str]:
    value = given.value(written)
    if isinstance(value, str):
        return [value.strip()]
    if not (isinstance(value, Quantity) and value.plain):
        message = "`missing_codes` lists numbers as the file writes them, without a unit"
        raise Mistake(message, 'such as [-999, 9999]; a text such as "M" is written in double quotes', written.span)
    return list(np.atleast_1d(value.magnitude).tolist())
