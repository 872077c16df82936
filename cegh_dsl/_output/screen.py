"""Fit labelled sections on one screen, by shortening their lists."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from rich.console import Console
from rich.text import Text

from .charts import Glyphs
from .streams import printable

_LABEL = 12
_MOST_LINES_AN_ITEM = 6


def shown_text(words: str, encoding: str, style: str = "") -> Text:
    """Users' words as the terminal will show them, so that their width is known."""
    return Text(printable(words).encode(encoding, "backslashreplace").decode(encoding), style)


def printed(console: Console, lines: Sequence[Text]) -> str:
    with console.capture() as captured:
        for line in lines:
            line.rstrip()
            console.print(line, soft_wrap=True)
    return captured.get().rstrip("\n")


@dataclass(eq=False)
class Section:
    label: str
    head: list[Text] = field(default_factory=list)
    """Always shown."""
    items: list[Text] = field(default_factory=list)
    """The most important first; those that do not fit are counted."""
    weight: float = 1.0
    """Its claim on lines when they are short. A section with 0 is dropped before any other is shortened."""
    joined: bool = False
    """Whether it follows the one before without a blank line."""


class Screen:
    def __init__(self, width: int, height: int, encoding: str = "utf-8", console: Console | None = None) -> None:
        self.width, self.height = min(max(width, 60), 110), max(height, 24)
        self.room = self.width - _LABEL
        self.glyphs = Glyphs.for_encoding(encoding)
        self._encoding = encoding
        self._console = console or Console(color_system=None)

    @staticmethod
    def of_standard_output() -> Screen:
        return Screen(*shutil.get_terminal_size(), getattr(sys.stdout, "encoding", None) or "utf-8", Console())

    def text(self, words: str, style: str = "") -> Text:
        return shown_text(words, self._encoding, style)

    def cell(self, words: str, width: int, style: str = "") -> Text:
        text = self.text(words, style)
        if text.cell_len > width:
            text.truncate(width - len(self.glyphs.ellipsis), overflow="crop")
            text.append(self.glyphs.ellipsis)
        text.truncate(width, pad=True)
        return text

    def render(self, title: Text, sections: Sequence[Section]) -> str:
        """One line is left for the prompt."""
        lists = [_Shown(section, self) for section in sections]
        spaced = True
        while len(lines := self._lines(title, lists, spaced)) >= self.height:
            optional = [each for each in lists if each.section.weight == 0]
            longest = max(lists, key=lambda each: each.excess() / (each.section.weight or 1))
            if optional and optional[0].count <= 2:
                lists.remove(optional[0])
            elif optional:
                optional[0].shorten()
            elif spaced and longest.count <= 4:
                spaced = False
            elif longest.excess():
                longest.shorten()
            else:
                lines = [*lines[: self.height - 2], Text(self.glyphs.ellipsis, "dim")]
                break
        return printed(self._console, lines)

    def wrap(self, text: Text) -> list[Text]:
        lines = list(text.wrap(self._console, self.room))
        if len(lines) > _MOST_LINES_AN_ITEM:
            lines[_MOST_LINES_AN_ITEM - 1 :] = [Text(self.glyphs.ellipsis)]
        return lines

    def _lines(self, title: Text, lists: Sequence[_Shown], spaced: bool) -> list[Text]:
        lines = [title]
        for shown in lists:
            if spaced and not shown.section.joined:
                lines.append(Text())
            for index, line in enumerate(shown.lines()):
                lines.append(Text.assemble((("" if index else shown.section.label).ljust(_LABEL), "bold"), line))
        return lines


class _Shown:
    """A section, and how many of its items are shown."""

    def __init__(self, section: Section, screen: Screen) -> None:
        self.section, self._ellipsis = section, screen.glyphs.ellipsis
        self._head = [line for text in section.head for line in screen.wrap(text)]
        self._items = [screen.wrap(text) for text in section.items[: screen.height]]
        self.count = len(self._items)

    def excess(self) -> int:
        """The lines that showing a single item would save."""
        return max(0, len(self.lines()) - len(self._head) - len(self._items[0]) - 1) if self._items else 0

    def shorten(self) -> None:
        before = len(self.lines())
        while self.count > 1 and len(self.lines()) >= before:
            self.count -= 1

    def lines(self) -> list[Text]:
        hidden = len(self.section.items) - self.count
        more = [Text(f"{self._ellipsis} {hidden:,} more; --out or --json gives all", "dim")] if hidden else []
        return [*self._head, *(line for item in self._items[: self.count] for line in item), *more]
