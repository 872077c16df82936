"""Where lines end, and how they are indented and aligned.

The author's line breaks stay, and one is added only where a line is too long. So a second pass finds nothing to do,
and a changed value does not move its neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from .spacing import flat, pad, spaces, split, width
from .tokens import COMMA, Atom, Bracket, Line, Word

WIDTH = 120
_INDENT = "  "
_ROW_LENGTHS = (12, 8, 6, 4, 3, 2)
"""Of a list that must be wrapped. They divide a day's hours evenly."""
_WORTH_BREAKING = 24
"""The least width of a bracket that is opened up to shorten a line."""
WIDEST_COLUMN = 60
"""A wider cell, such as a series, juts out and does not pad the other rows."""


def lay_out(statements: Sequence[Line]) -> Iterator[str]:
    indent = ""
    for line in _tidied(statements):
        yield from _commented(_run(line.atoms, indent), line.comment, indent)
        if line.atoms:
            indent = _INDENT if line.atoms[-1].kind == "COLON" else ""


def _tidied(lines: Sequence[Line]) -> list[Line]:
    """With single blank lines, and none at either end."""
    groups = [list(group) for filled, group in groupby(lines, lambda line: bool(line.atoms or line.comment)) if filled]
    return [line for group in groups for line in (Line(), *group)][1:]


def _commented(texts: list[str], comment: str, indent: str) -> list[str]:
    if not texts:
        return [comment and indent + comment]
    return [*texts[:-1], f"{texts[-1]}  {comment}"] if comment else texts


def _is_broken(atom: Atom) -> bool:
    return isinstance(atom, Bracket) and atom.broken


def _fits(atoms: Sequence[Atom], indent: str) -> bool:
    return not any(map(_is_broken, atoms)) and width(indent + flat(atoms)) <= WIDTH


def _run(atoms: Sequence[Atom], indent: str) -> list[str]:
    """Tokens that cannot be parted except inside their brackets."""
    if not atoms:
        return []
    before = spaces(atoms)
    texts = [flat([atom]) if not _is_broken(atom) else "" for atom in atoms]
    result, head, start = [], indent, 0
    for index in (*_breaks(atoms, before, texts, len(indent)), len(atoms)):
        head += "".join(before[each] + texts[each] for each in range(start, index))
        if index < len(atoms):
            bracket = atoms[index]
            assert isinstance(bracket, Bracket)
            result += _commented([head + before[index] + bracket.opener], _opening_comment(bracket), indent)
            result += _inside(bracket, indent + _INDENT)
            head, start = indent + bracket.closer, index + 1
    return [*result, head]


def _breaks(atoms: Sequence[Atom], before: Sequence[str], texts: Sequence[str], margin: int) -> list[int]:
    """The brackets to open up: those that span lines already, then the widest of each line that is too long."""
    chosen = [index for index, atom in enumerate(atoms) if _is_broken(atom)]
    waiting = list(zip([-1, *chosen], [*chosen, len(atoms)], strict=True))
    widths = list(map(width, texts))
    while waiting:
        closed, opened = waiting.pop()
        between = range(closed + 1, opened)
        ends = (closed >= 0) + (len(before[opened]) + 1 if opened < len(atoms) else 0)
        if margin + ends + sum(len(before[index]) + widths[index] for index in between) > WIDTH:
            able = [index for index in between if _can_break(atoms[index], widths[index])]
            if able:
                middle = (closed + opened) / 2
                widest = max(able, key=lambda index: (widths[index], -abs(index - middle)))
                chosen.append(widest)
                waiting += [(closed, widest), (widest, opened)]
    return sorted(chosen)


def _can_break(atom: Atom, columns: int) -> bool:
    return atom.kind == "BODY" or (atom.kind in ("LIST", "CALL", "GROUP") and columns >= _WORTH_BREAKING)


def _opening_comment(bracket: Bracket) -> str:
    return "" if bracket.lines[0].atoms else bracket.lines[0].comment


def _inside(bracket: Bracket, indent: str) -> list[str]:
    lines = bracket.lines if bracket.lines[0].atoms else bracket.lines[1:]
    if bracket.kind == "TABLE":
        return _table(_tidied(lines), indent)
    lines = _without_outer_commas(lines) if bracket.kind == "BODY" else _with_commas_at_line_ends(lines)
    result = []
    for line in _tidied(lines):
        texts = [text for row in _rows(line.atoms, bracket.kind, indent) for text in _run(row, indent)]
        result += _commented(texts, line.comment, indent)
    return result


def _without_outer_commas(lines: Sequence[Line]) -> list[Line]:
    return [Line(_joined([part for part in split(line.atoms) if part]), line.comment) for line in lines]


def _with_commas_at_line_ends(lines: Sequence[Line]) -> list[Line]:
    """And none after the last item."""
    result: list[Line] = []
    last: list[Atom] = []
    for line in lines:
        atoms = list(line.atoms)
        if atoms[:1] == [COMMA]:
            last.append(atoms.pop(0))
        if atoms or line.comment or not line.atoms:
            result.append(Line(atoms, line.comment))
        last = atoms or last
    if last[-1:] == [COMMA]:
        last.pop()
    return result


def _joined(parts: Sequence[Sequence[Atom]]) -> list[Atom]:
    return [atom for part in parts for atom in (COMMA, *part)][1:]


def _rows(atoms: list[Atom], kind: str, indent: str) -> list[list[Atom]]:
    """One of the author's lines in a bracket, as several if it must be."""
    if _fits(atoms, indent):
        return [atoms]
    *items, last = split(atoms)
    if kind == "BODY":
        return _filled([*items, last], [COMMA], indent)
    items = [item for item in (*([*item, COMMA] for item in items), last) if item]
    if kind == "LIST" and not any(isinstance(atom, Bracket) for atom in atoms):
        for length in _ROW_LENGTHS:
            rows = [[atom for item in items[at : at + length] for atom in item] for at in range(0, len(items), length)]
            if all(_fits(row, indent) for row in rows):
                return rows
    return [row for item in items for row in _expression(item, indent)]


def _expression(atoms: list[Atom], indent: str) -> list[list[Atom]]:
    """Inside brackets a line can end before a clause, a relation or a term."""
    rows = [atoms]
    for kinds in (("FOR", "IF"), ("RELATION", "AND", "OR"), ("SIGN",)):
        rows = [shorter for row in rows for shorter in _parted(row, kinds, indent)]
    return rows


def _parted(atoms: list[Atom], kinds: Sequence[str], indent: str) -> list[list[Atom]]:
    if _fits(atoms, indent):
        return [atoms]
    starts = [index for index, atom in enumerate(atoms) if not index or (isinstance(atom, Word) and atom.kind in kinds)]
    parts = [atoms[start:end] for start, end in zip(starts, [*starts[1:], len(atoms)], strict=True)]
    return _filled(parts, [], indent)


def _filled(parts: Sequence[list[Atom]], separator: list[Atom], indent: str) -> list[list[Atom]]:
    rows = [parts[0]]
    for part in parts[1:]:
        if _fits(longer := [*rows[-1], *separator, *part], indent):
            rows[-1] = longer
        else:
            rows.append(part)
    return rows


def _table(lines: Sequence[Line], indent: str) -> list[str]:
    """A row with a cell that spans lines cannot be aligned."""
    rows = {
        index: [flat(cell) for cell in split(line.atoms)]
        for index, line in enumerate(lines)
        if line.atoms and not any(map(_is_broken, line.atoms))
    }
    widths = [
        max((each for each in map(width, column) if each <= WIDEST_COLUMN), default=0)
        for column in zip_longest(*rows.values(), fillvalue="")
    ]
    result: list[str] = []
    for index, line in enumerate(lines):
        if index in rows:
            *cells, last = rows[index]
            padded = [pad(f"{cell},", columns + 1) + " " for cell, columns in zip(cells, widths, strict=False)]
            texts = [indent + "".join(padded) + pad(last, widths[len(cells)])]
        else:
            texts = _run(line.atoms, indent)
        result += (text.rstrip(" ") for text in _commented(texts, line.comment, indent))
    return result
