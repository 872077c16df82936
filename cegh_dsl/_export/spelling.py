"""Names that every reader of LP and MPS files accepts: ASCII, unique, and never a keyword or a number."""

from __future__ import annotations

import re
from collections.abc import Iterable

from anyascii import anyascii

from .._named import Key, Names, unused

_LONGEST_WORD = 48
_LONGEST_NAME = 240  # Readers allow 255 characters.
_UNSAFE = re.compile(r"[^A-Za-z0-9_]+")
# Readers take these for the start of a number, even where the name goes on.
_LIKE_A_NUMBER = re.compile(r"\d|inf|nan|e(?![a-df-z_])", re.IGNORECASE)
_KEYWORD = re.compile(
    r"(m(in|ax)(imi[sz]e|imum)?|s\.?t\.?|subject|such|to|that|bounds?|free|gen(erals?)?|int(egers?)?|bin(ary|aries)?"
    r"|semis?|sos\d?|end|lazy|user|name|rows|columns|rhs|ranges|endata|objsense|qcmatrix)(\(.*)?",
    re.IGNORECASE,
)


class Spelling:
    def __init__(self, arrays: Iterable[Names]) -> None:
        found: dict[str | int, None] = {}
        for names in arrays:
            found |= dict.fromkeys((*names.path, *names.member, *(word for key in names.keys for word in key)))
        words = list(dict.fromkeys(map(str, found)))
        # Words that need no change keep their spelling, whatever else comes to look like them.
        self._words = {word: word for word in words if word == _plain(word)}
        taken = set(self._words)
        self.changed: dict[str, str] = {}
        """The new spelling of each word that has one."""
        for word in words:
            if word not in self._words:
                self._words[word] = self.changed[word] = unused(_plain(word), taken)
                taken.add(self._words[word])
        self._names: set[str] = set()

    def names(self, arrays: Iterable[Names]) -> list[str]:
        found = []
        for names in arrays:
            head = ".".join(self._words[word] for word in names.path)
            found += [self.claim(head + self._index((*names.member, *key))) for key in names.keys]
        return found

    def claim(self, name: str) -> str:
        if _LIKE_A_NUMBER.match(name) or _KEYWORD.fullmatch(name):
            name = f"_{name}"
        name = unused(name[:_LONGEST_NAME], self._names)
        self._names.add(name)
        return name

    def _index(self, key: Key) -> str:
        return f"({','.join([self._words[str(word)] for word in key])})" if key else ""


def _plain(word: str) -> str:
    return _UNSAFE.sub("_", anyascii(word))[:_LONGEST_WORD] or "_"
