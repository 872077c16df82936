"""The name at the top of a column, and the unit in it."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .._text.accents import composed

Spelling: TypeAlias = Callable[[str], str | None]
"""The proper spelling of a unit, or None for text that is not one."""

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_SUFFIX = re.compile(r"(?<!per)(?<!eur)(?<!usd)(?<!gbp)(?: in |, |[ _])([kmg](?:wh?|var?)|kv|ohm|pu)$", re.IGNORECASE)
_NO_UNIT = ("", "-", "1")
_SIGNS = {"€": "EUR", "$": "USD", "£": "GBP"}
_LONGEST = 300


class Heading(NamedTuple):
    text: str
    name: str
    """Without the unit."""
    unit: str | None
    """Properly spelt, or as written if it is in square brackets and unknown."""


@lru_cache(maxsize=65536)
def folded(text: str) -> str:
    """The same for names that differ only in case, spacing and the shape of brackets."""
    text = composed(text, "NFKC").casefold().replace("(", "[").replace(")", "]")
    return "".join(text.replace("_", "").split())


def is_sign_of(written: str, unit: str | None) -> bool:
    """Whether a cell's `€` only repeats the header's EUR/MWh, as a currency format makes it do."""
    currency = (unit or "").partition("/")[0]
    return _SIGNS.get(written, written) == _SIGNS.get(currency, currency) and "/" in (unit or "")


@lru_cache(maxsize=65536)
def heading(text: str, spelling: Spelling) -> Heading:
    text = " ".join(composed(text[:_LONGEST]).split())
    plain = text.replace("\uff08", "(").replace("\uff09", ")")
    found = list(_BRACKETED.finditer(plain))[::-1]
    square = [match for match in found if match[1] is not None]
    # What is in square brackets is meant as a unit, known or not; what is in round ones may be a remark.
    known = [match for match in square or found if spelling(match[0][1:-1])]
    for match in known or square:
        written = match[0][1:-1].strip()
        name = " ".join(f"{text[: match.start()]} {text[match.end() :]}".split())
        return Heading(text, name, None if written in _NO_UNIT else spelling(written) or written)
    if (suffix := _SUFFIX.search(text)) and (unit := spelling(suffix[1])):
        return Heading(text, text[: suffix.start()], unit)
    return Heading(text, text, None)
