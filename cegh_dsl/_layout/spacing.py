"""Tokens on one line: the spaces between them, and how wide they are on a screen."""

from __future__ import annotations

from collections.abc import Sequence

from wcwidth import wcswidth

from .tokens import COMMA, Atom, Bracket, Word

_TIGHT_BEFORE = frozenset(("COMMA", "COLON", "DOT", "CALL", "INDEX"))
_TIGHT_AFTER = frozenset(("DOT", "PREFIX"))


def width(text: str) -> int:
    """East Asian characters take two columns, and accents none."""
    if text.isascii():
        return len(text)
    columns = wcswidth(text)
    return len(text) if columns < 0 else columns


def pad(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def flat(atoms: Sequence[Atom]) -> str:
    return "".join(
        space + (atom.text if isinstance(atom, Word) else _enclosed(atom))
        for space, atom in zip(spaces(atoms), atoms, strict=True)
    )


def spaces(atoms: Sequence[Atom]) -> list[str]:
    """What stands before each."""
    result = [""] * len(atoms)
    for index in range(1, len(atoms)):
        left, right = atoms[index - 1], atoms[index]
        if _binds_closely(left):
            result[index] = result[index - 1]
        elif _binds_closely(right):
            # `2 MW ^ 2` squares the value and `2 MW^2` the unit; `1. .. 5` is not `1...5`.
            result[index] = " " if isinstance(left, Word) and (left.kind == "UNIT" or left.text[-1] == ".") else ""
        elif left.kind not in _TIGHT_AFTER and right.kind not in _TIGHT_BEFORE:
            result[index] = " "
    return result


def split(atoms: Sequence[Atom]) -> list[list[Atom]]:
    """At commas, keeping the empty parts."""
    parts: list[list[Atom]] = [[]]
    for atom in atoms:
        if atom == COMMA:
            parts.append([])
        else:
            parts[-1].append(atom)
    return parts


def _binds_closely(atom: Atom) -> bool:
    return isinstance(atom, Word) and atom.text in ("^", "..")


def _enclosed(bracket: Bracket) -> str:
    inside = ", ".join(flat(part) for part in split(bracket.atoms) if part)
    return f"{{ {inside} }}" if bracket.kind == "BODY" else f"{bracket.opener}{inside}{bracket.closer}"
