"""Ranges of names, such as `b1..b33` and `b01..b12`."""

from .. import limits
from ..diagnostics import Mistake

_DIGITS = "0123456789"
_MOST_DIGITS = 18


def names_between(first: str, last: str) -> list[str]:
    stem = first.rstrip(_DIGITS)
    low, high = first[len(stem) :], last[len(stem) :]
    if not low or not high or last.rstrip(_DIGITS) != stem:
        raise Mistake("the ends of a range must differ only in the number that they end with", "write `b1..b33`")
    if max(len(low), len(high)) > _MOST_DIGITS or int(high) - int(low) >= limits.COMPONENTS:
        raise Mistake(f"a range can have at most {limits.COMPONENTS:,} names")
    if int(low) > int(high):
        raise Mistake("this range counts down", f"write `{last}..{first}`")
    if f"{int(high):0{len(low)}}" != high:
        raise Mistake("the ends of this range are padded with zeros differently", "write `b01..b12` or `b1..b12`")
    return [f"{stem}{number:0{len(low)}}" for number in range(int(low), int(high) + 1)]
