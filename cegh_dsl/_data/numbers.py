"""Numbers as they are written in cells, and which mark is the decimal one."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from .grid import Cell, Formatted

_MISSING = {"", "-", "--", "\u2013", "\u2014", "n/a", "n/e", "na", "n.a.", "nan", "null", "none", "#n/a", "#nv", "k.a."}
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?:(?P<money>[$€£]) ?(?P<late>-?))?"
    r"(?P<digits>[0-9]+(?:[ '.,][0-9]+)*[.,]?|[.,][0-9]+)(?P<exponent>[eE][-+]?[0-9]+)?"
    r"(?P<minus>-?)(?(open)\)) ?(?P<unit>(?:[^\W\d_]|[%°$€£])[^\s,;|]*)?"
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_PLAIN_LINES = {mark: re.compile(rf"(?:(?:-?[0-9]{{1,30}}+(?:[{mark}][0-9]++)?)?\0)*+") for mark in ".,"}
_TWO_COMMAS = re.compile(",[0-9]{3},")
_SHAPES = {
    decimal: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([ '{other}])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{decimal}][0-9]*)?")
    for decimal, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")
_LONGEST = 100


class Number(NamedTuple):
    value: float
    unit: str | None = None
    """As written beside it."""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(marks_that_fit(cell))


def marks_that_fit(cell: Cell) -> str:
    """The decimal marks under which this text is a number: both for `12` and for `1.234`."""
    match = _match(cell) if isinstance(cell, str) else None
    if match is None:
        return ""
    if match["exponent"] and (marks := re.findall("[.,]", match["digits"])):
        return marks[0] if len(marks) == 1 else ""
    return "".join(mark for mark, shape in _SHAPES.items() if shape.fullmatch(match["digits"]))


def evidence(batches: Iterable[Iterable[Cell]]) -> dict[str, str]:
    """For each mark, the first cell that it alone fits; under ".,", the first whose value depends on the mark."""
    found: dict[str, str] = {}
    for batch in batches:
        texts = [cell for cell in batch if isinstance(cell, str)]
        if not _may_tell("\0".join(texts), found):
            continue
        for cell in dict.fromkeys(texts):
            marks = marks_that_fit(cell) if _may_tell(cell, found) else ""
            if marks and marks not in found and (len(marks) == 1 or number(cell, ".") != number(cell, ",")):
                found[marks] = cell
    return found


def _may_tell(text: str, found: Collection[str]) -> bool:
    """Once one mark is known, only the other can add anything."""
    if "." in found:
        return "," in text
    return "." in text or (bool(_TWO_COMMAS.search(text)) if "," in found else "," in text)


def number(cell: Cell, decimal: str) -> Number | None:
    if not isinstance(cell, str):
        found = Number(float(cell), cell.unit if isinstance(cell, Formatted) else None)
    elif decimal == "." and _PLAIN.fullmatch(cell):
        found = Number(float(cell))
    elif (match := _match(cell)) and decimal in marks_that_fit(cell):
        signs = [match[part] for part in ("open", "sign", "late", "minus") if match[part]]
        if len(signs) > 1 or (match["money"] and match["unit"]):
            return None
        digits = re.sub(f"[^0-9{decimal}]", "", match["digits"]).replace(",", ".")
        value = float(digits + (match["exponent"] or ""))
        found = Number(value if signs in ([], ["+"]) else 0.0 - value, match["money"] or match["unit"])
    else:
        return None
    return found if math.isfinite(found.value) else None


def plain_numbers(cells: Sequence[Cell], decimal: str) -> list[float] | None:
    """The quick way through cells that are all bare numbers or empty, as in most long files. Empty ones give NaN."""
    try:
        text = "\0".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return None
    if not _PLAIN_LINES[decimal].fullmatch(text + "\0"):
        return None
    return [float(cell or "nan") for cell in text.replace(",", ".").split("\0")]


def why_not_a_number(cell: Cell) -> str | None:
    """A hint, for the causes that show in the cell."""
    if isinstance(cell, str) and cell.startswith("="):
        return "this formula has no saved value: open the file in a spreadsheet and save it"
    if isinstance(cell, str) and cell.startswith("#"):
        return "this is a spreadsheet's error: correct the formula there"
    return "check `decimal`, which does not fit this cell" if len(marks_that_fit(cell)) == 1 else None


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        # NFKC would read 10² as 102.
        if re.search("[0-9][²³¹⁰-⁹½¼¾]", text):
            return None
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return _NUMBER.fullmatch(text)
