"""Unicode normalisation that takes linear time."""

import re
import unicodedata
from typing import Literal

# Accents are not word characters, except two half-width ones. No script stacks this many on a letter.
_PILE = re.compile(r"((?:[^\w\x00-\x7f]|[\uff9e\uff9f]){64})")


def composed(text: str, form: Literal["NFC", "NFKC"] = "NFC") -> str:
    """Sorting a letter's accents takes quadratic time, so an absurd pile of them is normalised in pieces."""
    if text.isascii():
        return text
    return "".join(unicodedata.normalize(form, piece) for piece in _PILE.split(text))
