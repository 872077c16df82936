"""Units as the headers of data files spell them, which is more loosely than a case may."""

import re
from functools import lru_cache

from .. import units
from ..diagnostics import Mistake

_BY_LOWER_CASE = {symbol.lower(): symbol for symbol in reversed(units.SYMBOLS)} | {"euro": "EUR", "euros": "EUR"}
_BY_LOWER_CASE |= {name: name for name in units.HUNDREDTHS if name != "c"}
_EURO_CENTS = re.compile(r"^(?:ct?€|cEUR|(?:€|euro?)-?(?:ct|cents?))(?=/)", re.IGNORECASE)
_OF_WHAT = re.compile(r"(?<=[Ww])(h?)[-_]?(?:el?|th|p|ac|dc)$", re.IGNORECASE)
_SYMBOL = re.compile(r"[^*/·^()]+")
_LONGEST = 40


@lru_cache(maxsize=4096)
def spelling(written: str) -> str | None:
    text = re.sub(r"\s+per\s+", "/", written.strip(), flags=re.IGNORECASE)
    text = _EURO_CENTS.sub("EURct", "".join(text.split()).replace("¢", "ct").replace("ct./", "ct/"))
    # Alone, such a short word is more often a name: P for power, CT for a turbine or a time zone.
    if text.lower() in ("c", "p", "ct") and text != "ct":
        return None
    text = re.sub(r"^p\.u\.?$", "pu", text, flags=re.IGNORECASE)
    if len(text) > _LONGEST or not re.fullmatch(r"(1/)?([^\W\d_]|[%°℃€£$])[\w%°℃€£$*/·^()-]*", text):
        return None
    text = _SYMBOL.sub(lambda match: _symbol(match[0]), text)
    if any(symbol in units.HUNDREDTHS for symbol in _SYMBOL.findall(text)[1:]):
        return None  # `a/c` is no unit
    try:
        units.unit(text)
    except Mistake:
        return None
    return text if re.fullmatch(r"[^()]*(\([^()]+\))?(?<![*/·])", text) else None


def _symbol(written: str) -> str:
    if units.is_unit(written):
        return written
    name = _OF_WHAT.sub(r"\1", written)
    proper = _BY_LOWER_CASE.get(name.lower(), name.upper())
    # In `mW` and `MOhm` the first letter's case is deliberate, and changes the size a billionfold.
    deliberate = name[:1] in "mM" and name[1:] != name[1:].lower() and not name.isupper()
    return written if deliberate and name[0] != proper[0] else proper
