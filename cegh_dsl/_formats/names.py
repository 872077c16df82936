"""Names from other tools as names of the language."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .._text.accents import composed

_LONGEST = 90
_WORDS = ("true", "false", "for", "in", "if", "and", "or", "not")


class Names:
    """Hands out each name once."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._uses = dict.fromkeys((*_WORDS, *reserved), 1)

    def take(self, wanted: str, kind: str = "") -> str:
        """A name that is taken, or begins with a digit, gets `kind` before it; failing that, a number after it."""
        base = re.sub(r"\W", "_", composed(wanted[:_LONGEST]))
        is_unfit = not base or base[0].isdigit()
        if kind and (is_unfit or base in self._uses):
            base = f"{kind}_{base}"
        elif is_unfit:
            base = f"n{base}"
        name = base
        while name in self._uses:
            self._uses[base] += 1
            name = f"{base}_{self._uses[base]}"
        self._uses[name] = 1
        return name
