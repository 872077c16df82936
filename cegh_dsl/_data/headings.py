"""The name at the top of a column, and the unit in it."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .._text.accents import composed

Spelling: TypeAlias = Callable[[str], str | None]
"""The proper spelling of a unit, or None for text that is not one."""

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_SUFFIX = re.compile(
    r"(?<!per)(?<!eur)(?<!usd)(?<!gbp)(?<![ _]ct)(?<!cent)(?: in |, |[ _])([kmg](?:wh?|var?)|kv|ohm|pu)$", re.IGNORECASE
)
_PRICE_SUFFIX = re.compile(r"(?: in |, |[ _])((?:[^\W\d_]|[€$£¢])+ ?/ ?(?:[kmg]wh|therm|mmbtu|gj))$", re.IGNORECASE)
_RUN_IN_PRICE = re.compile(r"(?<![a-z])([a-z]{2,5})[ _](?:per[ _])?([kmg]wh)$", re.IGNORECASE)
_RUN_IN_UNIT = re.compile(
    r"(?<=[a-z0-9_ ])(?<![Pp]er)(?<![Pp]er[_ ])([kMG]Wh?|EUR|[DNS][KOE]K|GBP|USD|CHF|PLN|CZK|HUF)$"
)
_NO_UNIT = ("", "-", "1")
_SIGNS = {"€": "EUR", "$": "USD", "£": "GBP"}
_LONGEST = 300


class Heading(NamedTuple):
    text: str
    name: str
    """Without the unit."""
    unit: str | None
    """Properly spelt, or as written if it is in square brackets and unknown."""
    group: str = ""
    """The text above it, in a header of two rows."""
    implied: bool = False
    """The unit could as well be a remark: it is the group's, or a price at the end of the name."""

    @property
    def full(self) -> str:
        return f"{self.group} {self.text}".strip()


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
    if (suffix := _PRICE_SUFFIX.search(text) or _SUFFIX.search(text)) and (unit := spelling(suffix[1])):
        return Heading(text, text[: suffix.start()], unit, implied=suffix.re is _PRICE_SUFFIX)
    return Heading(text, text, None)


def hinted_unit(name: str, spelling: Spelling) -> str | None:
    """In a name such as `price_eur_mwh` or `LoadkW`. It is too loose to rely on, but can contradict `unit`."""
    if price := _RUN_IN_PRICE.search(name):
        return spelling(f"{price[1]}/{price[2]}")
    return spelling(unit[1]) if (unit := _RUN_IN_UNIT.search(name)) else None


def matches(headings: Sequence[Heading], wanted: str, *, by_start: bool = True) -> list[int]:
    """Those with the closest kind of match that there is."""
    plain = folded(wanted)
    tests: list[Callable[[Heading], bool]] = [
        lambda each: each.text == wanted,
        lambda each: folded(each.text) == plain,
        lambda each: plain in (folded(each.name), folded(f"{each.name}[{each.unit}]")),
    ]
    if by_start:
        tests += [
            lambda each: plain in (folded(each.full), _before_brackets(each.group) + folded(each.name)),
            lambda each: plain in (folded(each.group), _before_brackets(each.group), _before_brackets(each.text)),
            lambda each: _begins(each.text, plain) or _begins(each.full, plain),
        ]
    return next((found for test in tests if (found := [i for i, each in enumerate(headings) if test(each)])), [])


def _before_brackets(text: str) -> str:
    return folded(text).partition("[")[0]


def _begins(text: str, start: str) -> bool:
    """`bus1` is not the start of `bus12`."""
    whole = folded(text)
    return bool(start) and whole.startswith(start) and not whole[len(start) - 1 : len(start) + 1].isdecimal()
