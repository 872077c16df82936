"""What a case can say about a file, where the file itself leaves doubt."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple


class Condition(NamedTuple):
    """One entry of `where`."""

    column: str
    text: str


@dataclass(frozen=True)
class Selection:
    where: tuple[Condition, ...] = ()
    missing_codes: frozenset[float | str] | None = None
    """None if the case does not say, so that a likely code is warned of."""


@dataclass(frozen=True)
class Format:
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Timing:
    columns: tuple[str | int, ...] = ()
    zone: tzinfo | None = None
    date_order: str | None = None
    """dmy, mdy or ymd."""
    stamps: str | None = None
    """Whether a row's time is the start or the end of what it covers."""
